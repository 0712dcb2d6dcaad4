"""Weighted means of departures, with no equations to solve (Sinha, Narkhedkar, Talwalkar and Mahajan 2003)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.spatial import KDTree

from isopleth.arrays import Floats
from isopleth.errors import InputError, one_of
from isopleth.methods.kriging.covariance import squared_distances
from isopleth.methods.synoptic.space import Space
from isopleth.methods.synoptic.surface import Scheme, Surface
from isopleth.parallel import map_blocks

GEOMETRIC_WEIGHTS: dict[str, Callable[[Floats], Floats]] = {
    "ratio": lambda r: np.maximum(1 - r**2, 0) / (1 + r**2),
    "exponential": lambda r: np.exp(-4 * r**2),
    "power": lambda r: (np.maximum(1 - r**2, 0) / (1 + r**2)) ** 4,
}
"""The paper's weights, each a function of distance over the radius."""
_RADII_IN_SPACINGS = (8, 5, 3, 2)
_PAIRS_AT_ONCE = 2_000_000
_MOST_DIRECTIONS = 12
_BINS = 2000  # of distance, across the whole network
_LEVELLED = 0.995  # the share of its final value at which the cumulative semivariogram has levelled off


@dataclass(frozen=True, kw_only=True)
class Cressman(Scheme):
    """Successive scans with the paper's geometric weights, each correcting what the last left at the stations.

    The ``radii`` default to 8, 5, 3 and 2 station spacings. ``damping`` is a weight given to no correction, so that a
    lone station's fades out instead of ending in a cliff; the paper has none.
    """

    weights: str = "ratio"
    radii: Sequence[float] | None = None
    damping: float = 0.05

    def __post_init__(self) -> None:
        self._require_numbers("damping")
        one_of(str(self.weights), GEOMETRIC_WEIGHTS, "kind of weights")
        if self.radii is not None and not _are_lengths(self.radii):
            raise InputError(f"radii cannot be {self.radii!r}. Give a list of lengths, such as [600, 300].")

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> Surface:
        return _ScannedSurface(space, self, departures, first_guess)


def _are_lengths(radii: Sequence[float]) -> bool:
    if np.ndim(radii) != 1 or not len(radii):
        return False
    return all(isinstance(radius, Real) and 0 < float(radius) < np.inf for radius in radii)


class _ScannedSurface(Surface):
    def __init__(self, space: Space, settings: Cressman, departures: Floats, first_guess: float) -> None:
        super().__init__(space, first_guess)
        if settings.radii is None:
            radii = [share * space.spacing for share in _RADII_IN_SPACINGS]
        else:
            radii = list(settings.radii)
        self._settings = settings
        self._tree = KDTree(space.stations)
        self.parameters = {"weights": settings.weights, "radii": radii, "damping": settings.damping}
        self._scans: list[tuple[float, Floats]] = []
        for radius in radii:
            self._scans.append((radius, departures))
            departures = departures - self._corrections(space.stations, self._scans[-1:])

    def _departures(self, embedded: Floats) -> Floats:
        return self._corrections(embedded, self._scans)

    def _corrections(self, embedded: Floats, scans: list[tuple[float, Floats]]) -> Floats:
        weigh = GEOMETRIC_WEIGHTS[self._settings.weights]
        reach = max(radius for radius, _ in scans)
        if self._settings.weights == "exponential":  # these do not end at the radius
            reach *= 2

        def block(rows: slice) -> Floats:
            places = embedded[rows]
            pairs = KDTree(places).sparse_distance_matrix(self._tree, reach, output_type="ndarray")
            distance = self._space.along_ground(pairs["v"])
            total = np.zeros(len(places))
            for radius, residuals in scans:
                weights = weigh(distance / radius)
                sums = np.bincount(pairs["i"], weights, len(places)) + self._settings.damping + 1e-300
                total += np.bincount(pairs["i"], weights * residuals[pairs["j"]], len(places)) / sums
            return total

        return np.concatenate(map_blocks(block, len(embedded), _PAIRS_AT_ONCE // self._tree.n + 1))


@dataclass(frozen=True, kw_only=True)
class Semivariogram(Scheme):
    """A weighted mean of departures, whose weights and radius come from their cumulative semivariogram.

    There is one curve overall, or one for each of several ``directions``.
    """

    directions: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.directions, int) or not 1 <= self.directions <= _MOST_DIRECTIONS:
            raise InputError(
                f"directions cannot be {self.directions!r}. Give a whole number from 1 to {_MOST_DIRECTIONS}."
            )

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> "SemivariogramSurface":
        return SemivariogramSurface(space, self.directions, departures, first_guess)


class SemivariogramSurface(Surface):
    """A field fitted with the semivariogram's weights, which it keeps for inspection.

    ``weights`` has a row for each direction, anticlockwise from east, and a column for each of ``distances``.
    """

    def __init__(self, space: Space, directions: int, departures: Floats, first_guess: float) -> None:
        super().__init__(space, first_guess)
        self._values = departures
        self._directions = directions
        self._flat = space.flat(space.stations)
        self._bin = (float(np.linalg.norm(np.ptp(space.stations, axis=0))) or 1.0) / (_BINS - 1)

        def sums(rows: slice) -> np.ndarray:
            bins, turn = self._locate(space.stations[rows])
            halves = (departures[rows, None] - departures) ** 2 / 2
            direction = np.rint(turn).astype(int) % directions
            slots = direction * (_BINS + 1) + bins
            return np.bincount(slots.ravel(), halves.ravel(), directions * (_BINS + 1))

        cumulative = np.sum(map_blocks(sums, len(departures), 200), axis=0).reshape(directions, -1).cumsum(axis=1)
        self.distances = space.along_ground(self._bin * np.arange(_BINS + 1))
        self.weights = np.where(cumulative[:, -1:] > 0, 1 - cumulative / np.maximum(cumulative[:, -1:], 1e-300), 1)
        # The radius is where the curve has levelled off.
        radii = self.distances[np.minimum((self.weights > 1 - _LEVELLED).sum(axis=1), _BINS)]
        self.weights[self.distances > radii[:, None]] = 0
        self.parameters = {"directions": directions, "radii": radii.tolist()}

    def _locate(self, embedded: Floats) -> tuple[np.ndarray, Floats]:
        """For each place and station, the bin of their distance, and their bearing in units of one direction."""
        squares = squared_distances(embedded / self._bin, self._space.stations / self._bin)
        bins = np.minimum(np.sqrt(np.abs(squares, out=squares), out=squares) + 0.5, _BINS).astype(np.int32)
        if self._directions == 1:
            return bins, np.zeros((1, 1))
        x, y = self._space.flat(embedded).T
        return bins, np.arctan2(y[:, None] - self._flat[:, 1], x[:, None] - self._flat[:, 0]) * self._directions / np.pi

    def _departures(self, embedded: Floats) -> Floats:
        def block(places: Floats) -> Floats:
            bins, turn = self._locate(places)
            if self._directions == 1:
                weights = self.weights[0].take(bins)
            else:  # between two directions' curves, so that the field has no spokes
                below = np.floor(turn).astype(int)
                part = turn % 1
                clockwise = self.weights[below % self._directions, bins]
                anticlockwise = self.weights[(below + 1) % self._directions, bins]
                weights = (1 - part) * clockwise + part * anticlockwise
            return weights @ self._values / np.maximum(weights.sum(axis=1), 1e-12)

        return self._in_blocks(block, embedded)
