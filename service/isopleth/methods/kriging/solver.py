"""Ordinary kriging: the weights that add up to one and give the least expected error.

With ``C`` the covariance among the stations and ``c`` that between them and a target (Szentimrey's notation)::

    lambda = C^-1 (c + (1 - 1' C^-1 c) / (1' C^-1 1) * 1)
    RMSE^2 = c_00 - c' C^-1 c + (1 - 1' C^-1 c)^2 / (1' C^-1 1)
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.linalg import lapack

from isopleth.arrays import Floats, Ints
from isopleth.methods.kriging.covariance import Covariance, Sites
from isopleth.methods.kriging.positive import without_negatives
from isopleth.methods.kriging.tiles import Tile, Tiling
from isopleth.parallel import in_parallel, one_blas_thread

T = TypeVar("T")
_PAIRS_AT_ONCE, _MOST_TARGETS = 1_000_000, 11_000  # large enough that Python's share of the time is small


class _System:
    """One tile's equations, solved."""

    def __init__(self, tile: Tile, covariance: Covariance, sites: Sites, noise: Floats) -> None:
        self.members, self.own, self.sites = tile.members, tile.members[: tile.own], sites[tile.members]
        self.matrix = covariance.between(self.sites, self.sites)
        self.matrix.flat[:: len(self.members) + 1] += noise[self.members]
        whitening = lapack.dtrtri(np.linalg.cholesky(self.matrix), lower=True)[0]
        inverse = whitening.T @ whitening
        self.total = inverse.sum()
        self.mean_weights = inverse.sum(axis=1) / self.total
        self.precision = inverse - self.total * np.outer(self.mean_weights, self.mean_weights)
        self.whitening = np.vstack([whitening, self.total * self.mean_weights]).astype(np.float32)

    def weights(self, cross: Floats) -> Floats:
        return self.mean_weights[:, None] + self.precision @ cross

    def explained(self, cross: Floats) -> Floats:
        """How much of a target's variance the stations take away."""
        whitened = self.whitening @ cross
        return np.einsum("st,st->t", whitened[:-1], whitened[:-1]) - (1 - whitened[-1]) ** 2 / self.total

    def withheld_weights(self) -> Floats:
        """For each own station, as a column, the weights of the others."""
        weights = -self.precision[:, : len(self.own)] / np.diag(self.precision)[: len(self.own)]
        np.fill_diagonal(weights, 0)
        return weights


class Kriging:
    """``noise`` is each station's own variance, the nugget included. Values come as columns, a row per station.

    Variances at targets are those of the smooth field: add the nugget for what a station there would measure.
    With ``non_negative``, no weight falls below zero, at the price of a small solve for every target.
    """

    def __init__(self, covariance: Covariance, sites: Sites, noise: Floats, *, non_negative: bool = False) -> None:
        self.covariance, self.sites, self.noise, self._non_negative = covariance, sites, noise, non_negative
        self._tiling = Tiling(sites[:, :2])
        self._systems = in_parallel(lambda tile: _System(tile, covariance, sites, noise), self._tiling.tiles)

    def withheld(self, values: Floats) -> Floats:
        """What the other stations expect at each station. A lone station expects its own value."""
        expected = values.astype(float)
        for system in self._systems if len(values) > 1 else ():
            weights = system.withheld_weights()
            if self._non_negative:
                own = np.arange(len(system.own))
                weights = without_negatives(weights, system.matrix, system.matrix[:, own], barred=own)
            expected[system.own] = weights.T @ values[system.members]
        return expected

    @cached_property
    def withheld_variance(self) -> Floats:
        """The variance of each station's value about ``withheld``, its noise included."""
        variance = self.covariance.variance(self.sites) + self.noise
        for system in self._systems if len(variance) > 1 else ():
            variance[system.own] = 1 / np.diag(system.precision)[: len(system.own)]
        return variance

    def predict(self, values: Floats, targets: Sites, *, with_variance: bool = True) -> tuple[Floats, Floats]:
        """Values shaped (targets, columns), and their error variance, which is zero if not wanted."""
        terms = {
            system: (system.mean_weights @ values[system.members], (system.precision @ values[system.members]).T)
            for system in self._systems
        }

        def block(system: _System, rows: Ints) -> Floats:
            found, (mean, pull) = np.zeros((len(rows), values.shape[1] + 1)), terms[system]
            if not with_variance and not self._non_negative:
                found[:, :-1] = mean + self.covariance.combined(pull, system.sites, targets.take(rows, axis=0)).T
                return found
            cross = self.covariance.between(system.sites, targets[rows], np.float32)
            if with_variance:
                found[:, -1] = self.covariance.variance(targets[rows]) - system.explained(cross)
            if self._non_negative:
                free = system.weights(cross)
                weights = without_negatives(free, system.matrix, cross)
                found[:, :-1] = weights.T @ values[system.members]
                found[:, -1] += with_variance * np.einsum("st,st->t", weights - free, system.matrix @ (weights - free))
            else:
                found[:, :-1] = mean + (pull.astype(np.float32) @ cross).T
            return found

        found = self._blend(targets[:, :2], block, values.shape[1] + 1)
        return found[:, :-1], np.maximum(found[:, -1], 0)

    def box_variance(self, boxes: Sites) -> Floats:
        """The error variance of the mean over each box, given as its points: shaped (boxes, points, ...)."""

        def block(system: _System, rows: Ints) -> Floats:
            cross = self.covariance.between(system.sites, boxes[rows].reshape(-1, boxes.shape[2]), np.float32)
            within = self.covariance.between(boxes[rows], boxes[rows]).mean(axis=(1, 2))
            return (within - system.explained(cross.reshape(len(cross), len(rows), -1).mean(axis=2)))[:, None]

        return np.maximum(self._blend(boxes[..., :2].mean(axis=1), block, 1, boxes.shape[1])[:, 0], 0)

    def weights(self, targets: Sites) -> Floats:
        """Shaped (targets, stations), so for a sample of targets only."""
        weights = np.zeros((len(targets), len(self.sites)))
        for system, rows, share, found in self._by_tile(
            targets[:, :2], lambda s, rows: s.weights(self.covariance.between(s.sites, targets[rows]))
        ):
            weights[np.ix_(rows, system.members)] += share[:, None] * found.T
        return weights

    def error_covariance(self, targets: Sites) -> Floats:
        """Between the errors at every two targets."""
        weights = self.weights(targets)
        half = weights @ (self._times_matrix(weights.T) / 2 - self.covariance.between(self.sites, targets))
        return self.covariance.between(targets, targets) + half + half.T

    def area_variances(self, targets: Sites, areas: list[Ints], cells: Ints) -> Floats:
        """The error variance of the mean over each area, from the targets that are a random sample of its ``cells``."""
        means = np.zeros((len(areas), len(targets)))
        for mean, rows in zip(means, areas, strict=True):
            mean[rows] = 1 / len(rows)

        def block(system: _System, rows: Ints) -> tuple[Floats, Floats]:
            cross = self.covariance.between(system.sites, targets[rows], np.float32)
            return cross, self.covariance.variance(targets[rows]) - system.explained(cross)

        weights, own = np.zeros((len(self.sites), len(areas))), np.zeros(len(targets))
        for system, rows, share, (cross, variance) in self._by_tile(targets[:, :2], block):
            part = (means[:, rows] * share).T
            weights[system.members] += np.outer(system.mean_weights, part.sum(axis=0)) + system.precision @ (
                cross @ part
            )
            own[rows] += share * variance
        pulled = self._times_matrix(weights)

        def area(number: int) -> float:
            rows, used = areas[number], np.flatnonzero(weights[:, number])
            cross = self.covariance.between(self.sites[used], targets[rows], np.float32).mean(axis=1, dtype=float)
            of_mean = self.covariance.between(targets[rows], targets[rows], np.float32).mean(dtype=float)
            of_mean += weights[used, number] @ (pulled[used, number] - 2 * cross)
            if len(rows) == 1:
                return of_mean
            # A point's covariance with itself weighs more in the sample than in the area.
            of_pairs = (len(rows) * of_mean - own[rows].mean()) / (len(rows) - 1)
            return max(of_pairs, 0) * (1 - 1 / cells[number]) + own[rows].mean() / cells[number]

        with one_blas_thread():
            return np.maximum([area(number) for number in range(len(areas))], 0)

    def _times_matrix(self, weights: Floats) -> Floats:
        """``C @ weights`` across all tiles, without ever holding the whole of ``C``."""
        product = self.noise[:, None] * weights

        def add(system: _System) -> None:
            product[system.own] += self.covariance.between(self.sites[system.own], self.sites) @ weights

        in_parallel(add, self._systems)
        return product

    def _by_tile(
        self, positions: Floats, work: Callable[[_System, Ints], T], points_each: int = 1
    ) -> list[tuple[_System, Ints, Floats, T]]:
        size = min(_PAIRS_AT_ONCE // len(self._systems[0].members), _MOST_TARGETS) // points_each + 1
        jobs = [
            (self._systems[tile], rows[start : start + size], share[start : start + size])
            for tile, rows, share in self._tiling.shares(positions)
            for start in range(0, len(rows), size)
        ]
        return in_parallel(lambda job: (*job, work(*job[:2])), jobs)

    def _blend(
        self, positions: Floats, work: Callable[[_System, Ints], Floats], columns: int, points_each: int = 1
    ) -> Floats:
        blended = np.zeros((len(positions), columns))
        for _, rows, share, found in self._by_tile(positions, work, points_each):
            blended[rows] += share[:, None] * found
        return blended
