"""Multiquadric interpolation with smoothing (Sinha, Mahakur and Mahajan 2002, equations 2 and 11).

On the unit domain, the basis is ``-sqrt(1 + (r / c)^2)``, and ``N * theta * sigma^2`` is added to the diagonal.
"""

from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
from scipy import linalg

from isopleth.arrays import Floats, Ints
from isopleth.errors import InputError, one_of
from isopleth.methods.kriging.covariance import squared_distances
from isopleth.methods.kriging.tiles import compact_groups, spaced_sample
from isopleth.methods.synoptic.space import Space, merge_coincident
from isopleth.methods.synoptic.surface import Scheme, Surface
from isopleth.parallel import in_parallel

# Settings are chosen on at most this many groups of this many neighbours, which bounds the cost.
_GROUPS = 4
_GROUP_SIZE = 450
_C_IN_SPACINGS = (0.05, 0.5, 1.2)
_SMOOTHINGS = np.geomspace(3e-3, 300, 36)  # as multiples of the basis's rise over one spacing


@dataclass(frozen=True, kw_only=True)
class Multiquadric(Scheme):
    """A smooth surface that is a sum of hyperboloids, one centred on each station.

    ``theta`` sets the smoothing and ``c`` how rounded the hyperboloids are. If left as None, they are those that best
    predict each station from the others.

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
        """The settings of the 2002 paper, which has no constant term. ``paper`` is the only preset."""
        one_of(name, ["paper"], "preset")
        return cls(theta=0.025, c=0.001, constant=False)

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> Surface:
        horizontal = space.flat(space.stations) if space.geographic else space.stations
        side = float(np.ptp(horizontal, axis=0).max()) or 1.0
        settings = self if self.theta is not None and self.c else self._cross_validated(space, departures, side)
        return _MultiquadricSurface(space, settings, side, departures, first_guess)

    def _cross_validated(self, space: Space, departures: Floats, side: float) -> "Multiquadric":
        """These settings, with ``c`` and ``theta`` filled in to give the least leave-one-out error."""
        groups = spaced_sample(compact_groups(space.flat(space.stations), _GROUP_SIZE), _GROUPS)
        per_theta = len(departures) * self.sigma**2

        def squared_errors(c: float, thetas: Floats, rows: Ints) -> Floats:
            if len(rows) < 3:  # too few to tell, so the least smoothing wins
                return thetas
            return _leave_one_out_squares(space.stations[rows], departures[rows], c * side, per_theta * thetas)

        candidates = [self.c] if self.c else [share * space.spacing / side for share in _C_IN_SPACINGS]
        trials = []
        for c in candidates:
            rise = np.hypot(1, space.spacing / side / c) - 1
            thetas = _SMOOTHINGS * rise / per_theta if self.theta is None else np.array([self.theta + 1e-12])
            total = np.sum(in_parallel(partial(squared_errors, c, thetas), groups), axis=0)
            trials.append((total.min(), c, thetas[total.argmin()]))
        _, c, theta = min(trials)
        return replace(self, c=float(c), theta=float(theta) if self.theta is None else self.theta)


class _MultiquadricSurface(Surface):
    def __init__(
        self, space: Space, settings: Multiquadric, side: float, departures: Floats, first_guess: float
    ) -> None:
        super().__init__(space, first_guess)
        assert settings.c and settings.theta is not None
        self.parameters = asdict(settings)
        self._width = settings.c * side
        self._points = space.stations
        smoothing = len(departures) * settings.theta * settings.sigma**2
        if not smoothing:  # an exact fit cannot pass through two values at one place
            self._points, departures = merge_coincident(self._points, departures)
        count = len(departures)
        border = 1 if settings.constant else 0  # a row and a column for the constant term
        matrix = np.pad(_basis(self._points, self._points, self._width), (0, border), constant_values=1)
        matrix[np.diag_indices(count)] += smoothing
        matrix[count:, count:] = 0
        _, _, solution, failed = linalg.lapack.dgesv(matrix.T, np.pad(departures, (0, border)), overwrite_a=True)
        if failed:
            raise InputError("The multiquadric's equations are singular. Give a smaller c, or another theta.")
        self._weights = solution[:count]
        self._constant = solution[count:].sum()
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


def _leave_one_out_squares(points: Floats, departures: Floats, width: float, smoothings: Floats) -> Floats:
    """The sum of squared leave-one-out errors under each smoothing, all from one eigendecomposition (Rippa 1999)."""
    contrasts = linalg.null_space(np.ones((1, len(points))))
    eigenvalues, vectors = np.linalg.eigh(contrasts.T @ _basis(points, points, width) @ contrasts)
    vectors = contrasts @ vectors
    inverse = 1 / (np.maximum(eigenvalues, 0)[:, None] + smoothings)
    weights = vectors @ (inverse * (departures @ vectors)[:, None])
    errors = weights / (vectors**2 @ inverse)
    return (errors**2).sum(axis=0)


def _basis(a: Floats, b: Floats, width: float) -> Floats:
    squares = squared_distances(a / width, b / width)
    squares += 1
    return np.negative(np.sqrt(squares, out=squares), out=squares)
