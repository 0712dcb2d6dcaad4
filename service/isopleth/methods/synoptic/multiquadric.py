"""Multiquadric interpolation with smoothing (Sinha, Mahakur and Mahajan 2002, equations 2 and 11).

On the unit domain, the basis is ``-sqrt(1 + (r / c)^2)``, and ``N * theta * sigma^2`` is added to the diagonal.
"""

from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy import linalg

from isopleth.arrays import Floats, Ints
from isopleth.errors import InputError, one_of
from isopleth.methods.kriging.covariance import squared_distances
from isopleth.methods.kriging.tiles import compact_groups
from isopleth.methods.synoptic.space import Space
from isopleth.methods.synoptic.surface import Scheme, Surface
from isopleth.parallel import in_parallel

_GROUP_SIZE, _GROUPS = 450, 4
_C_IN_SPACINGS = (0.05, 0.5, 1.2)
_SMOOTHINGS = np.geomspace(3e-3, 300, 36)  # as multiples of the basis's rise over one spacing


@dataclass(frozen=True, kw_only=True)
class Multiquadric(Scheme):
    """``theta`` and ``c``, if left as None, are those that best predict each station from the others.

    ``sigma`` is the error of a report. We add a ``constant`` term, which the paper lacks: without it the field runs
    away beyond the stations, and some values of ``theta`` make the equations singular.
    """

    theta: float | None = None
    c: float | None = None
    sigma: float = 1.0
    constant: bool = True

    def __post_init__(self) -> None:
        self._require_numbers("theta")

    @classmethod
    def preset(cls, name: str = "paper") -> "Multiquadric":
        one_of(name, ["paper"], "preset")
        return cls(theta=0.025, c=0.001, constant=False)

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> Surface:
        horizontal = space.flat(space.stations) if space.geographic else space.stations
        side = float(np.ptp(horizontal, axis=0).max()) or 1.0
        settings = self if self.theta is not None and self.c else self._by_withholding(space, departures, side)
        return _MultiquadricSurface(space, settings, side, departures, first_guess)

    def _by_withholding(self, space: Space, departures: Floats, side: float) -> "Multiquadric":
        """One eigendecomposition gives the withheld errors for every smoothing at once (Rippa 1999)."""
        groups, per_theta = compact_groups(space.flat(space.stations), _GROUP_SIZE), len(departures) * self.sigma**2
        trials = []
        for c in [self.c] if self.c else [share * space.spacing / side for share in _C_IN_SPACINGS]:
            rise = np.hypot(1, space.spacing / side / c) - 1
            thetas = _SMOOTHINGS * rise / per_theta if self.theta is None else np.array([self.theta + 1e-12])

            def errors(rows: Ints, c: float = c, thetas: Floats = thetas) -> Floats:
                if len(rows) < 3:
                    return thetas
                contrasts = linalg.null_space(np.ones((1, len(rows))))
                values, vectors = np.linalg.eigh(
                    contrasts.T @ _basis(space.stations[rows], space.stations[rows], c * side) @ contrasts
                )
                vectors, inverse = contrasts @ vectors, 1 / (np.maximum(values, 0)[:, None] + per_theta * thetas)
                return (
                    (vectors @ (inverse * (departures[rows] @ vectors)[:, None]) / (vectors**2 @ inverse)) ** 2
                ).sum(axis=0)

            total = np.sum(in_parallel(errors, groups[:: -(-len(groups) // _GROUPS)]), axis=0)
            trials.append((total.min(), c, thetas[total.argmin()]))
        _, c, theta = min(trials)
        return replace(self, c=float(c), theta=float(theta) if self.theta is None else self.theta)


class _MultiquadricSurface(Surface):
    def __init__(
        self, space: Space, settings: Multiquadric, side: float, departures: Floats, first_guess: float
    ) -> None:
        super().__init__(space, first_guess)
        assert settings.c and settings.theta is not None
        self.parameters, self._width, self._points = asdict(settings), settings.c * side, space.stations
        smoothing = len(departures) * settings.theta * settings.sigma**2
        if not smoothing:  # an exact fit cannot pass through two values at one place
            self._points, spot = np.unique(self._points, axis=0, return_inverse=True)
            departures = np.bincount(spot.ravel(), departures) / np.bincount(spot.ravel())
        count = len(departures)
        matrix = np.pad(_basis(self._points, self._points, self._width), (0, int(settings.constant)), constant_values=1)
        matrix[np.diag_indices(count)] += smoothing
        matrix[count:, count:] = 0
        _, _, solution, failed = linalg.lapack.dgesv(
            matrix.T, np.pad(departures, (0, len(matrix) - count)), overwrite_a=True
        )
        if failed:
            raise InputError("The multiquadric's equations are singular. Give a smaller c, or another theta.")
        self._weights, self._constant = solution[:count], solution[count:].sum()
        # 1 + (r / c)^2 is then one matrix product for each block of places.
        self._centre = self._points.mean(axis=0)
        scaled = (self._points - self._centre) / self._width
        self._terms = np.vstack([-2 * scaled.T, 1 + (scaled**2).sum(axis=1), np.ones(count)])

    def _departures(self, embedded: Floats) -> Floats:
        def block(places: Floats) -> Floats:
            scaled = (places - self._centre) / self._width
            squares = np.column_stack([scaled, np.ones(len(scaled)), (scaled**2).sum(axis=1)]) @ self._terms
            return self._constant - np.sqrt(squares, out=squares) @ self._weights

        return self._in_blocks(block, embedded)


def _basis(a: Floats, b: Floats, width: float) -> Floats:
    squares = squared_distances(a / width, b / width)
    squares += 1
    return np.negative(np.sqrt(squares, out=squares), out=squares)
