"""Gandin's optimum interpolation, as used by Sinha, Mahakur and Mahajan (2002), equations 12 and 13.

The correlation of departures ``d`` apart is ``a * exp(-(d / length)^2)``, which is the papers' ``a * exp(-b * s^2)``.
The weights solve ``(C + noise * I) w = c``, and the expected error is ``sqrt(variance * (1 - w' c))``.
"""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize_scalar

from isopleth.arrays import Floats, Ints
from isopleth.errors import InputError, one_of
from isopleth.methods.base import Prediction
from isopleth.methods.kriging.covariance import squared_distances, whitening_of
from isopleth.methods.kriging.tiles import Tile, Tiling, compact_groups, spaced_sample
from isopleth.methods.mclain import KM_PER_DEGREE
from isopleth.methods.synoptic.space import Space
from isopleth.methods.synoptic.surface import Scheme, Surface
from isopleth.parallel import in_parallel

# a, b per square degree, and the noise ratio. The papers give no noise for pressure; there, a alone smooths.
_PRESETS = {
    "pressure": (0.793, 0.003, 0.0),
    "850": (0.6939, 0.0023, 0.1666),
    "700": (0.4881, 0.0027, 0.6313),
    "500": (0.2372, 0.0046, 2.3527),
}
_ONE_SOLVE = 900  # stations; a larger network is tiled
_TARGETS_AT_ONCE = 1500
_NOISES = np.geomspace(1e-3, 10, 41)
# Settings are fitted on at most this many groups of neighbours, which bounds the cost.
_GROUPS = 4
_FIELD_GROUP_SIZE = 200
_SERIES_GROUP_SIZE = 600
# What it takes to fit correlations to a series: times in common, stations with that many, and bins of distance.
_FEWEST_TIMES = 10
_FEWEST_STATIONS = 5
_FEWEST_BINS = 3
# The curve is fitted out to where the correlation falls to this share of that in the first bins.
_FITTED_DOWN_TO = 0.4
# A bin with more pairs than this gains no more weight.
_FULL_BIN = 100


@dataclass(frozen=True, kw_only=True)
class OptimumInterpolation(Scheme):
    """The weighted sum of departures that has the least expected error, under a Gaussian correlation.

    ``length`` is the correlation's range and ``a`` its limit at no distance. ``variance`` is that of the departures,
    and ``noise`` is a report's error variance as a share of it.

    What is left as None is fitted to the field: ``length`` and ``noise`` by maximum likelihood.
    """

    length: float | None = None
    noise: float | None = None
    a: float = 1.0
    variance: float | None = None

    def __post_init__(self) -> None:
        self._require_numbers("noise")
        if self.a > 1:
            raise InputError(f"a is a correlation, so it cannot be {self.a}. Give at most 1.")

    @classmethod
    def preset(cls, name: str) -> "OptimumInterpolation":
        """The papers' constants for India: ``pressure``, or the heights of ``850``, ``700`` or ``500`` hPa."""
        a, b, noise = _PRESETS[one_of(name, _PRESETS, "preset")]
        return cls(length=KM_PER_DEGREE / b**0.5, noise=noise, a=a)

    @classmethod
    def from_series(
        cls, points: ArrayLike, departures: ArrayLike, *, geographic: bool = False
    ) -> "OptimumInterpolation":
        """Settings fitted to the binned correlations of departures shaped (stations, times), NaN where missing.

        What the curve lacks of 1 at no distance is the reports' own error. With too few times in common, nothing is
        fitted here, and ``fit`` falls back on the one field.
        """
        series = np.asarray(departures, dtype=float)
        if series.ndim != 2 or len(series) != len(np.asarray(points)):
            raise InputError(
                f"The series has shape {series.shape}. Give a row for each station, and a column for each time."
            )
        long_enough = np.flatnonzero(np.isfinite(series).sum(axis=1) >= _FEWEST_TIMES)
        if len(long_enough) < _FEWEST_STATIONS:
            return cls()
        space = Space(np.asarray(points)[long_enough], geographic)
        correlogram = _correlogram(space, series[long_enough])
        if len(correlogram.distance) < _FEWEST_BINS:
            return cls()
        a, length = _fit_gaussian(correlogram, space.spacing)
        return cls(length=length, noise=(1 - a) / a)

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> "OptimumSurface":
        return OptimumSurface(space, self.settled(space, space.stations, departures[:, None]), departures, first_guess)

    def settled(self, space: Space, points: Floats, columns: Floats) -> "OptimumInterpolation":
        """These settings, with the length and the noise filled in by maximum likelihood.

        ``columns`` holds fields at the embedded ``points``. Groups of neighbours count as independent, which bounds the
        cost.
        """
        if self.length and self.noise is not None:
            return self
        groups = spaced_sample(compact_groups(space.flat(points), _FIELD_GROUP_SIZE), _GROUPS)
        noises = _NOISES if self.noise is None else np.array([self.noise + 1e-9])

        def costs(log_length: float) -> Floats:
            """The negative log-likelihood of each of the noises, apart from constants."""

            def spectrum(rows: Ints) -> Floats:
                values, vectors = np.linalg.eigh(replace(self, length=float(np.exp(log_length))).among(points[rows]))
                return np.array([np.maximum(values, 0), ((vectors.T @ columns[rows]) ** 2).sum(axis=1)])

            values, squares = np.concatenate(in_parallel(spectrum, groups), axis=1)
            spread = values + noises[:, None]
            return np.log((squares / spread).mean(axis=1) + 1e-30) + np.log(spread).mean(axis=1)

        if self.length is None:
            limits = np.log(space.spacing * np.array([0.7, 40]))
            best = minimize_scalar(lambda x: costs(x).min(), bounds=limits, options={"xatol": 0.05}).x
        else:
            best = np.log(self.length)
        noise = float(noises[costs(best).argmin()]) if self.noise is None else self.noise
        return replace(self, length=self.length or float(np.exp(best)), noise=noise)

    def correlation(self, a: Floats, b: Floats, dtype: type = np.float64) -> Floats:
        """The correlation of each embedded point of ``a`` with each of ``b``. The length must be known."""
        assert self.length
        exponents = squared_distances(a / self.length, b / self.length, dtype, sign=-1)
        np.exp(np.maximum(exponents, -40, out=exponents), out=exponents)
        return exponents if self.a == 1 else self.a * exponents

    def among(self, points: Floats) -> Floats:
        """The correlation matrix of embedded points, with 1 on its diagonal and no noise."""
        matrix = self.correlation(points, points)
        np.fill_diagonal(matrix, 1)
        return matrix


class _Solved(NamedTuple):
    """A tile's equations, solved: ``dual_weights`` is ``(C + noise * I)^-1 @ columns``."""

    whitening: Floats
    dual_weights: Floats


class _Job(NamedTuple):
    """A block of targets for one tile: their ``rows``, and the tile's ``share`` in the result at each."""

    tile: int
    rows: Ints
    share: Floats


class Interpolator:
    """Interpolates several columns of values at once, under settled settings. Large networks are solved in tiles."""

    def __init__(self, space: Space, settings: OptimumInterpolation, points: Floats, columns: Floats) -> None:
        self._space = space
        self._settings = settings
        self._points = points
        self._column_count = columns.shape[1]
        self._tiling = Tiling(space.flat(points), _ONE_SOLVE)

        def solve(tile: Tile) -> _Solved:
            matrix = settings.among(points[tile.members]) + max(settings.noise or 0, 1e-8) * np.eye(len(tile.members))
            whitening = whitening_of(matrix)
            return _Solved(whitening, whitening.T @ (whitening @ columns[tile.members]))

        self._solved = in_parallel(solve, self._tiling.tiles)

    def withheld_variance(self) -> float:
        """The variance of departures that the leave-one-out errors of the first column bear out."""
        parts = []
        for tile, solved in zip(self._tiling.tiles, self._solved, strict=True):
            precision = (solved.whitening[:, : tile.own] ** 2).sum(axis=0)
            parts.append(solved.dual_weights[: tile.own, 0] ** 2 / precision)
        return float(np.concatenate(parts).mean())

    def at(self, embedded: Floats, *, with_error: bool = False) -> Floats:
        """Interpolate the columns to embedded points. ``with_error`` adds one: the share of the variance left."""
        jobs = [
            _Job(tile, rows[start : start + _TARGETS_AT_ONCE], share[start : start + _TARGETS_AT_ONCE])
            for tile, rows, share in self._tiling.shares(self._space.flat(embedded))
            for start in range(0, len(rows), _TARGETS_AT_ONCE)
        ]

        def block(job: _Job) -> Floats:
            solved = self._solved[job.tile]
            members = self._tiling.tiles[job.tile].members
            cross = self._settings.correlation(self._points[members], embedded[job.rows])
            values = cross.T @ solved.dual_weights
            if not with_error:
                return values
            whitened = solved.whitening.astype(np.float32) @ cross.astype(np.float32)
            unexplained = np.maximum(1 - np.einsum("st,st->t", whitened, whitened), 0)
            return np.column_stack([values, unexplained])

        width = self._column_count + 1 if with_error else self._column_count
        blended = np.zeros((len(embedded), width))
        for job, found in zip(jobs, in_parallel(block, jobs), strict=True):
            blended[job.rows] += job.share[:, None] * found
        return blended


class OptimumSurface(Surface):
    """A field fitted by optimum interpolation, which states its own error."""

    def __init__(self, space: Space, settings: OptimumInterpolation, departures: Floats, first_guess: float) -> None:
        super().__init__(space, first_guess)
        self._interpolator = Interpolator(space, settings, space.stations, departures[:, None])
        self.parameters = asdict(settings) | {"variance": settings.variance or self._interpolator.withheld_variance()}

    def predict(self, points: ArrayLike) -> Prediction:
        """The values at some positions, and their expected error.

        The ``rmse`` is that of the true field. A report there would differ by a further variance of
        ``noise * variance``.
        """
        value, left = self._interpolator.at(self._space.embed(points), with_error=True).T
        return Prediction(self._first_guess + value, np.sqrt(self.parameters["variance"] * left))

    def _departures(self, embedded: Floats) -> Floats:
        return self._interpolator.at(embedded)[:, 0]


class _Correlogram(NamedTuple):
    """The mean distance and correlation in each bin of distance that has pairs of stations, and how many it has."""

    distance: Floats
    correlation: Floats
    pairs: Ints


def _correlogram(space: Space, series: Floats) -> _Correlogram:
    """In bins half a station spacing wide."""
    groups = compact_groups(space.flat(space.stations), _SERIES_GROUP_SIZE)[:_GROUPS]
    distance, correlation = np.concatenate([_pairs(space.stations[rows], series[rows]) for rows in groups], axis=1)
    bins = (distance / (space.spacing / 2)).astype(int)
    counts = np.bincount(bins)
    used = counts > 0
    return _Correlogram(
        distance=np.bincount(bins, distance)[used] / counts[used],
        correlation=np.bincount(bins, correlation)[used] / counts[used],
        pairs=counts[used],
    )


def _fit_gaussian(correlogram: _Correlogram, spacing: float) -> tuple[float, float]:
    """Fit ``a`` and ``length`` to the nearer bins by least squares. Full bins and high correlations weigh most."""
    floor = _FITTED_DOWN_TO * correlogram.correlation[:_FEWEST_BINS].mean()
    first_below = int(np.argmax(np.append(correlogram.correlation, 0) < floor))
    near = slice(max(first_below, _FEWEST_BINS))
    distance = correlogram.distance[near]
    correlation = correlogram.correlation[near]
    weight = np.sqrt(np.minimum(correlogram.pairs[near], _FULL_BIN)) / (1.05 - correlation)

    def misfit(guess: Floats) -> Floats:
        a, log_length = guess
        return weight * (a * np.exp(-((distance / np.exp(log_length)) ** 2)) - correlation)

    start = np.log(distance[-1] + spacing)
    a, log_length = least_squares(misfit, [0.8, start], bounds=([0.05, start - 5], [0.999, start + 3])).x
    return float(a), float(np.exp(log_length))


def _pairs(points: Floats, series: Floats) -> Floats:
    """The distance and correlation of each pair with enough times in common. Moments are about the first guess."""
    present = np.isfinite(series).astype(float)
    values = np.nan_to_num(series)
    squares = values**2 @ present.T
    pairs = np.triu(present @ present.T >= _FEWEST_TIMES, 1) & (squares * squares.T > 0)
    distance = np.sqrt(np.abs(squared_distances(points, points)))
    return np.array([distance[pairs], (values @ values.T)[pairs] / np.sqrt((squares * squares.T)[pairs])])
