"""Gandin's optimum interpolation, as used by Sinha, Mahakur and Mahajan (2002), equations 12 and 13.

The correlation of departures ``d`` apart is ``a * exp(-(d / length)^2)``, which is the papers' ``a * exp(-b * s^2)``.
The weights solve ``(C + noise * I) w = c``, and the expected error is ``sqrt(variance * (1 - w' c))``.
"""

from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.optimize import least_squares, minimize_scalar

from isopleth.arrays import Floats, Ints
from isopleth.errors import InputError, one_of
from isopleth.methods.base import Prediction
from isopleth.methods.kriging.covariance import squared_distances
from isopleth.methods.kriging.tiles import Tile, Tiling, compact_groups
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
_ONE_SOLVE, _TARGETS_AT_ONCE = 900, 1500
_NOISES = np.geomspace(1e-3, 10, 41)
_FEWEST_TIMES, _MOST_PAIRED = 10, 600


@dataclass(frozen=True, kw_only=True)
class OptimumInterpolation(Scheme):
    """What is left as None is fitted to the field: ``length`` and ``noise`` by maximum likelihood."""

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
        """Fitted to the binned correlations of departures shaped (stations, times), NaN where missing.

        What the curve lacks of 1 at no distance is the reports' own error. With too few times in common, nothing is
        fitted here, and ``fit`` falls back on the one field.
        """
        series = np.asarray(departures, dtype=float)
        if series.ndim != 2 or len(series) != len(np.asarray(points)):
            raise InputError(
                f"The series has shape {series.shape}. Give a row for each station, and a column for each time."
            )
        long = np.flatnonzero(np.isfinite(series).sum(axis=1) >= _FEWEST_TIMES)
        if len(long) < 5:
            return cls()
        space = Space(np.asarray(points)[long], geographic)
        groups = compact_groups(space.flat(space.stations), _MOST_PAIRED)[:4]
        distance, correlation = np.concatenate(
            [_pairs(space.stations[rows], series[long[rows]]) for rows in groups], axis=1
        )
        bins = (distance / (space.spacing / 2)).astype(int)
        counts = np.bincount(bins)
        distance, correlation = (
            np.bincount(bins, each)[counts > 0] / counts[counts > 0] for each in (distance, correlation)
        )
        near = (
            slice(max(int(np.argmax(np.append(correlation, 0) < 0.4 * correlation[:3].mean())), 3))
            if len(distance) >= 3
            else None
        )
        if near is None:
            return cls()
        trust = np.sqrt(np.minimum(counts[counts > 0], 100))[near] / (1.05 - correlation[near])

        def misfit(guess: Floats) -> Floats:
            return trust * (guess[0] * np.exp(-((distance[near] / np.exp(guess[1])) ** 2)) - correlation[near])

        start = np.log(distance[near][-1] + space.spacing)
        a, length = least_squares(misfit, [0.8, start], bounds=([0.05, start - 5], [0.999, start + 3])).x
        return cls(length=float(np.exp(length)), noise=float((1 - a) / a))

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> "OptimumSurface":
        return OptimumSurface(space, self.settled(space, space.stations, departures[:, None]), departures, first_guess)

    def settled(self, space: Space, points: Floats, columns: Floats) -> "OptimumInterpolation":
        """With the length and the noise filled in. Groups of neighbours count as independent, which bounds the cost."""
        if self.length and self.noise is not None:
            return self
        groups = compact_groups(space.flat(points), 200)
        groups, noises = (
            groups[:: -(-len(groups) // 4)],
            _NOISES if self.noise is None else np.array([self.noise + 1e-9]),
        )

        def costs(log_length: float) -> Floats:
            def spectrum(rows: Ints) -> Floats:
                values, vectors = np.linalg.eigh(replace(self, length=float(np.exp(log_length))).among(points[rows]))
                return np.array([np.maximum(values, 0), ((vectors.T @ columns[rows]) ** 2).sum(axis=1)])

            values, squares = np.concatenate(in_parallel(spectrum, groups), axis=1)
            spread = values + noises[:, None]
            return np.log((squares / spread).mean(axis=1) + 1e-30) + np.log(spread).mean(axis=1)

        limits = np.log(space.spacing * np.array([0.7, 40]))
        best = (
            minimize_scalar(lambda x: costs(x).min(), bounds=limits, options={"xatol": 0.05}).x
            if self.length is None
            else np.log(self.length)
        )
        noise = float(noises[costs(best).argmin()]) if self.noise is None else self.noise
        return replace(self, length=self.length or float(np.exp(best)), noise=noise)

    def correlation(self, a: Floats, b: Floats, dtype: type = np.float64) -> Floats:
        assert self.length
        exponents = squared_distances(a / self.length, b / self.length, dtype, sign=-1)
        np.exp(np.maximum(exponents, -40, out=exponents), out=exponents)
        return exponents if self.a == 1 else self.a * exponents

    def among(self, points: Floats) -> Floats:
        matrix = self.correlation(points, points)
        np.fill_diagonal(matrix, 1)
        return matrix


class Interpolator:
    """Several columns of values at any points, under settled settings. Large networks are solved in blended tiles."""

    def __init__(self, space: Space, settings: OptimumInterpolation, points: Floats, columns: Floats) -> None:
        self._space, self._settings, self._points = space, settings, points
        self._tiling = Tiling(space.flat(points), _ONE_SOLVE)

        def solve(tile: Tile) -> tuple[Floats, Floats]:
            matrix = settings.among(points[tile.members]) + max(settings.noise or 0, 1e-8) * np.eye(len(tile.members))
            whitening = lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]
            return whitening, whitening.T @ (whitening @ columns[tile.members])

        self._solved = in_parallel(solve, self._tiling.tiles)

    def withheld_variance(self) -> float:
        """The variance of departures that the errors at withheld stations bear out."""
        parts = [
            (pulls[: tile.own, 0] ** 2 / (whitening[:, : tile.own] ** 2).sum(axis=0))
            for tile, (whitening, pulls) in zip(self._tiling.tiles, self._solved, strict=True)
        ]
        return float(np.concatenate(parts).mean())

    def at(self, embedded: Floats, *, with_error: bool = False) -> Floats:
        """The columns, and then the share of the variance that is left, if wanted."""
        jobs = [
            (tile, rows[start : start + _TARGETS_AT_ONCE], share[start : start + _TARGETS_AT_ONCE])
            for tile, rows, share in self._tiling.shares(self._space.flat(embedded))
            for start in range(0, len(rows), _TARGETS_AT_ONCE)
        ]

        def block(job: tuple[int, Ints, Floats]) -> Floats:
            (whitening, pulls), members = self._solved[job[0]], self._tiling.tiles[job[0]].members
            cross = self._settings.correlation(self._points[members], embedded[job[1]])
            if not with_error:
                return cross.T @ pulls
            whitened = whitening.astype(np.float32) @ cross.astype(np.float32)
            return np.column_stack([cross.T @ pulls, np.maximum(1 - np.einsum("st,st->t", whitened, whitened), 0)])

        blended = np.zeros((len(embedded), self._solved[0][1].shape[1] + with_error))
        for (_, rows, share), found in zip(jobs, in_parallel(block, jobs), strict=True):
            blended[rows] += share[:, None] * found
        return blended


class OptimumSurface(Surface):
    """The ``rmse`` is that of the true field. A report there would differ by ``noise * variance`` more."""

    def __init__(self, space: Space, settings: OptimumInterpolation, departures: Floats, first_guess: float) -> None:
        super().__init__(space, first_guess)
        self._interpolator = Interpolator(space, settings, space.stations, departures[:, None])
        self.parameters = asdict(settings) | {"variance": settings.variance or self._interpolator.withheld_variance()}

    def predict(self, points: ArrayLike) -> Prediction:
        value, left = self._interpolator.at(self._space.embed(points), with_error=True).T
        return Prediction(self._first_guess + value, np.sqrt(self.parameters["variance"] * left))

    def _departures(self, embedded: Floats) -> Floats:
        return self._interpolator.at(embedded)[:, 0]


def _pairs(points: Floats, series: Floats) -> Floats:
    """The distance and correlation of each pair with enough times in common. Moments are about the first guess."""
    present, values = np.isfinite(series).astype(float), np.nan_to_num(series)
    squares = values**2 @ present.T
    pairs = np.triu(present @ present.T >= _FEWEST_TIMES, 1) & (squares * squares.T > 0)
    distance = np.sqrt(np.abs(squared_distances(points, points)))
    return np.array([distance[pairs], (values @ values.T)[pairs] / np.sqrt((squares * squares.T)[pairs])])
