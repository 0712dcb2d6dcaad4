"""Ordinary kriging: the weights that add up to one and give the least expected error.

With ``C`` the covariance among the stations and ``c`` that between them and a target (Szentimrey's notation)::

    lambda = C^-1 (c + (1 - 1' C^-1 c) / (1' C^-1 1) * 1)
    RMSE^2 = c_00 - c' C^-1 c + (1 - 1' C^-1 c)^2 / (1' C^-1 1)
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from isopleth.arrays import Floats, Ints
from isopleth.methods.kriging.covariance import Covariance, Sites, whitening_of
from isopleth.methods.kriging.positive import without_negatives
from isopleth.methods.kriging.tiles import Tile, Tiling
from isopleth.parallel import in_parallel, one_blas_thread

T = TypeVar("T")
# The size of a block of work: large enough that Python's share of the time is small.
_PAIRS_AT_ONCE = 1_000_000
_MOST_TARGETS = 11_000


class _System:
    """One tile's equations, solved."""

    def __init__(self, tile: Tile, covariance: Covariance, sites: Sites, noise: Floats) -> None:
        self.members = tile.members
        self.own = tile.members[: tile.own]
        self.sites = sites[tile.members]
        self.matrix = covariance.between(self.sites, self.sites)
        self.matrix.flat[:: len(self.members) + 1] += noise[self.members]
        whitening = whitening_of(self.matrix)
        inverse = whitening.T @ whitening
        self.total = inverse.sum()
        self.mean_weights = inverse.sum(axis=1) / self.total
        self.precision = inverse - self.total * np.outer(self.mean_weights, self.mean_weights)
        self.whitening = np.vstack([whitening, self.total * self.mean_weights]).astype(np.float32)

    def weights(self, cross: Floats) -> Floats:
        """The members' weights, given their covariances with the targets. Both are shaped (members, targets)."""
        return self.mean_weights[:, None] + self.precision @ cross

    def explained(self, cross: Floats) -> Floats:
        """How much of a target's variance the stations take away."""
        whitened = self.whitening @ cross
        return np.einsum("st,st->t", whitened[:-1], whitened[:-1]) - (1 - whitened[-1]) ** 2 / self.total

    def withheld_weights(self) -> Floats:
        """The leave-one-out weights: for each own station, as a column, those of the others."""
        weights = -self.precision[:, : len(self.own)] / np.diag(self.precision)[: len(self.own)]
        np.fill_diagonal(weights, 0)
        return weights


class _Job(NamedTuple):
    """A block of targets for one tile: their ``rows``, and the tile's ``share`` in the result at each."""

    system: _System
    rows: Ints
    share: Floats


class Kriging:
    """A network's kriging equations, solved once, to interpolate any values and to state the errors.

    ``noise`` is each station's own variance, the nugget included. Values come as columns, a row per station.

    Variances at targets are those of the smooth field: add the nugget for what a station there would measure. With
    ``non_negative``, no weight falls below zero, at the price of a small solve for every target.
    """

    def __init__(self, covariance: Covariance, sites: Sites, noise: Floats, *, non_negative: bool = False) -> None:
        self.covariance = covariance
        self.sites = sites
        self.noise = noise
        self._non_negative = non_negative
        self._tiling = Tiling(sites[:, :2])
        self._systems = in_parallel(lambda tile: _System(tile, covariance, sites, noise), self._tiling.tiles)

    def withheld(self, values: Floats) -> Floats:
        """Leave-one-out estimates: what the other stations expect at each one. A lone one expects its own value."""
        expected = values.astype(float)
        if len(values) <= 1:
            return expected
        for system in self._systems:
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
        if len(variance) <= 1:
            return variance
        for system in self._systems:
            variance[system.own] = 1 / np.diag(system.precision)[: len(system.own)]
        return variance

    def predict(self, values: Floats, targets: Sites, *, with_variance: bool = True) -> tuple[Floats, Floats]:
        """Interpolate to the targets: values shaped (targets, columns), and their error variance (zero if unwanted)."""
        means = {system: system.mean_weights @ values[system.members] for system in self._systems}
        dual_weights = {system: (system.precision @ values[system.members]).T for system in self._systems}

        def block(system: _System, rows: Ints) -> Floats:
            """A column for each of the values', and a last one for the variance."""
            found = np.zeros((len(rows), values.shape[1] + 1))
            mean = means[system]
            dual = dual_weights[system]
            if not with_variance and not self._non_negative:
                found[:, :-1] = mean + self.covariance.combined(dual, system.sites, targets.take(rows, axis=0)).T
                return found
            cross = self.covariance.between(system.sites, targets[rows], np.float32)
            if with_variance:
                found[:, -1] = self.covariance.variance(targets[rows]) - system.explained(cross)
            if self._non_negative:
                free = system.weights(cross)
                weights = without_negatives(free, system.matrix, cross)
                found[:, :-1] = weights.T @ values[system.members]
                if with_variance:
                    shift = weights - free
                    found[:, -1] += np.einsum("st,st->t", shift, system.matrix @ shift)
            else:
                found[:, :-1] = mean + (dual.astype(np.float32) @ cross).T
            return found

        found = self._blend(targets[:, :2], block, values.shape[1] + 1)
        return found[:, :-1], np.maximum(found[:, -1], 0)

    def predict_many(self, values: Floats, targets: Sites) -> Floats:
        """Interpolate many columns with free weights, and without errors. Beyond a few, ``predict`` is slower."""
        dual_weights = {system: (system.precision @ values[system.members]) for system in self._systems}

        def block(system: _System, rows: Ints) -> Floats:
            cross = self.covariance.between(targets[rows], system.sites, np.float32)
            return system.mean_weights @ values[system.members] + cross @ dual_weights[system].astype(np.float32)

        return self._blend(targets[:, :2], block, values.shape[1])

    def box_variance(self, boxes: Sites) -> Floats:
        """The error variance of the mean over each box, given as its points: shaped (boxes, points, ...)."""

        def block(system: _System, rows: Ints) -> Floats:
            cross = self.covariance.between(system.sites, boxes[rows].reshape(-1, boxes.shape[2]), np.float32)
            within = self.covariance.between(boxes[rows], boxes[rows]).mean(axis=(1, 2))
            mean_cross = cross.reshape(len(cross), len(rows), -1).mean(axis=2)
            return (within - system.explained(mean_cross))[:, None]

        centres = boxes[..., :2].mean(axis=1)
        variance = self._blend(centres, block, columns=1, points_each=boxes.shape[1])
        return np.maximum(variance[:, 0], 0)

    def weights(self, targets: Sites) -> Floats:
        """Each station's weight at each target. It is shaped (targets, stations), so pass only a sample of targets."""

        def block(system: _System, rows: Ints) -> Floats:
            return system.weights(self.covariance.between(system.sites, targets[rows]))

        weights = np.zeros((len(targets), len(self.sites)))
        for (system, rows, share), found in self._by_tile(targets[:, :2], block):
            weights[np.ix_(rows, system.members)] += share[:, None] * found.T
        return weights

    def error_covariance(self, targets: Sites) -> Floats:
        """The covariance between the interpolation errors at every two targets."""
        weights = self.weights(targets)
        half = weights @ (self._times_matrix(weights.T) / 2 - self.covariance.between(self.sites, targets))
        return self.covariance.between(targets, targets) + half + half.T

    def area_variances(self, targets: Sites, areas: list[Ints], cells: Ints) -> Floats:
        """The error variance of the mean over each area, from the targets that are a random sample of its ``cells``."""
        counts = np.array([len(rows) for rows in areas])
        entries = np.concatenate(areas), np.repeat(np.arange(len(areas)), counts)
        means = sparse.csr_array((np.repeat(1 / counts, counts), entries), (len(targets), len(areas)))

        def block(system: _System, rows: Ints) -> tuple[Floats, Floats]:
            cross = self.covariance.between(system.sites, targets[rows], np.float32)
            return cross, self.covariance.variance(targets[rows]) - system.explained(cross)

        weights = np.zeros((len(self.sites), len(areas)))
        point_variance = np.zeros(len(targets))
        for (system, rows, share), (cross, variance) in self._by_tile(targets[:, :2], block):
            present = np.unique(means[rows].indices)  # few of thousands of areas have targets in one block
            part = means[rows][:, present].toarray() * share[:, None]
            through_mean = np.outer(system.mean_weights, part.sum(axis=0))
            weights[np.ix_(system.members, present)] += through_mean + system.precision @ (cross @ part)
            point_variance[rows] += share * variance
        with_stations = self._times_matrix(weights)

        def area(number: int) -> float:
            rows = areas[number]
            used = np.flatnonzero(weights[:, number])
            cross = self.covariance.between(self.sites[used], targets[rows], np.float32).mean(axis=1, dtype=float)
            of_mean = self.covariance.between(targets[rows], targets[rows], np.float32).mean(dtype=float)
            of_mean += weights[used, number] @ (with_stations[used, number] - 2 * cross)
            if len(rows) == 1:
                return of_mean
            # A point's covariance with itself weighs more in the sample than in the area.
            of_pairs = (len(rows) * of_mean - point_variance[rows].mean()) / (len(rows) - 1)
            return max(of_pairs, 0) * (1 - 1 / cells[number]) + point_variance[rows].mean() / cells[number]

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
    ) -> list[tuple[_Job, T]]:
        """Do ``work`` for each tile, on blocks of the positions that it has a share in."""
        size = min(_PAIRS_AT_ONCE // len(self._systems[0].members), _MOST_TARGETS) // points_each + 1
        jobs = [
            _Job(self._systems[tile], rows[start : start + size], share[start : start + size])
            for tile, rows, share in self._tiling.shares(positions)
            for start in range(0, len(rows), size)
        ]
        return in_parallel(lambda job: (job, work(job.system, job.rows)), jobs)

    def _blend(
        self, positions: Floats, work: Callable[[_System, Ints], Floats], columns: int, points_each: int = 1
    ) -> Floats:
        """As ``_by_tile``, with the tiles' results added up by their shares, shaped (positions, columns)."""
        blended = np.zeros((len(positions), columns))
        for job, found in self._by_tile(positions, work, points_each):
            blended[job.rows] += job.share[:, None] * found
        return blended
