"""McLain's distance-weighted least-squares quadratic, as used by Hamilton, Lennon and O'Donnell (1987).

At each place a quadratic is fitted to the stations around it (equations 1-4), with weights
``exp(-s) / (eps + s)``, ``s = (d / d_scal)^2`` (equation 5), and read at that place.

The result is a weighted sum of the reports, ``sum(l_i z_i)`` with ``sum(l_i) = 1``. Its *gain*, ``sum(|l_i|)``,
is the most by which it can magnify an error in them: near 1.5 among stations, and without bound beyond the
last one. That is why the plain method fails at coasts and in voids. Here it is kept exactly while its gain is
small, and fades to a plane, and then to a weighted mean, over a wider search as the gain grows.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from isopleth.arrays import Floats
from isopleth.errors import InputError
from isopleth.methods.base import Prediction, checked_points, checked_stations
from isopleth.parallel import map_blocks

KM_PER_DEGREE = 111.195
EPSILON = 1e-6


class _Preset(NamedTuple):
    """A row of table 1: d_cutoff and d_scal in degrees of latitude, N_enough, and the network they were chosen for."""

    cutoff: float
    scale: float
    enough: int | None
    stations: int


_TABLE_1 = {
    "sunshine": _Preset(2.5, 1.2, None, 80),
    "temperature": _Preset(2.25, 1.2, None, 140),
    "rainfall-percent": _Preset(0.7, 1.2, 18, 470),
    "rainfall": _Preset(0.7, 1.2, 18, 1100),
}
_IRELAND_KM2 = 84_400
# A network within this factor of the paper's spacing gets the paper's very settings.
_SPACING_TOLERANCE = 1.5

# Gains between which a fit goes from full trust to none. They keep the gain of the blend under 3, so that
# no value lies further outside the range of the reports than that range is wide.
_QUADRATIC_GAINS = (2.0, 3.0)
_PLANE_GAINS = (1.3, 2.6)
# Six stations determine a quadratic but do not check it. Trust fades as this many-th nearest reaches the cutoff.
_FEWEST_FOR_QUADRATIC = 8
_CUTOFF_MARGIN = 0.2
_WIDE_SEARCH_STATIONS = 18
_USUAL_WITHIN_CUTOFF = 100  # stations; only for sizing blocks
_BLOCK_PAIRS = 60_000  # keeps a block's work arrays in cache


@dataclass(frozen=True, kw_only=True)
class McLain:
    """The method's settings. Lengths are in the unit of the positions; the presets are in km.

    Parameters
    ----------
    scale : float
        ``d_scal``, the distance beyond which weights fall off quickly.
    cutoff : float
        ``d_cutoff``. Stations further away take no part in the quadratic.
    enough : int, optional
        ``N_enough``. Only this many of the nearest stations take part.
    """

    scale: float
    cutoff: float
    enough: int | None = None

    def __post_init__(self) -> None:
        if not (self.scale > 0 and self.cutoff > 0):
            raise InputError(f"McLain's scale ({self.scale}) and cutoff ({self.cutoff}) must both be above zero.")
        if self.enough is not None and self.enough < _FEWEST_FOR_QUADRATIC:
            raise InputError(f"enough is {self.enough}, but a safe quadratic needs {_FEWEST_FOR_QUADRATIC} stations.")

    @classmethod
    def preset(cls, name: str, *, network: ArrayLike | None = None) -> "McLain":
        """A row of the paper's table 1, in km: sunshine, temperature, rainfall-percent or rainfall.

        Given the ``network``'s positions in km, the lengths are scaled to its station spacing.
        """
        if name not in _TABLE_1:
            raise InputError(f"There is no preset {name!r}. Choose from {', '.join(_TABLE_1)}.")
        row = _TABLE_1[name]
        settings = cls(scale=row.scale * KM_PER_DEGREE, cutoff=row.cutoff * KM_PER_DEGREE, enough=row.enough)
        spacing = None if network is None else station_spacing(checked_points(network))
        if spacing is None:
            return settings
        ratio = spacing / np.sqrt(_IRELAND_KM2 / row.stations)
        return settings.scaled(float(ratio / np.clip(ratio, 1 / _SPACING_TOLERANCE, _SPACING_TOLERANCE)))

    def scaled(self, factor: float) -> "McLain":
        """The same settings with both lengths multiplied."""
        return replace(self, scale=self.scale * factor, cutoff=self.cutoff * factor)

    def fit(self, points: ArrayLike, values: ArrayLike) -> "McLainSurface":
        """Take the stations: positions shaped (n, 2), and n values with NaN for none."""
        return McLainSurface(self, *checked_stations(points, values))


@dataclass(frozen=True)
class McLainPrediction(Prediction):
    """Values at the places asked for, with how much of each is the quadratic's.

    ``quadratic_share`` is 1 where the value is exactly McLain's, and 0 where it is wholly a simpler fit.
    """

    quadratic_share: Floats = field(kw_only=True)


class McLainSurface:
    """A fitted surface, which can be read anywhere."""

    def __init__(self, settings: McLain, points: Floats, values: Floats) -> None:
        self._settings = settings
        self._values = values
        self._x, self._y = np.ascontiguousarray(points.T)
        self._tree = KDTree(points)

    def predict(self, points: ArrayLike) -> McLainPrediction:
        """Values at positions shaped (m, 2). The method has no error estimate, so ``rmse`` is None."""
        places = checked_points(points)
        per_place = self._settings.enough or min(len(self._values), _USUAL_WITHIN_CUTOFF)
        blocks = map_blocks(lambda block: self._blend(places[block]), len(places), _BLOCK_PAIRS // per_place)
        values, shares = zip(*blocks, strict=True)
        return McLainPrediction(np.concatenate(values), quadratic_share=np.concatenate(shares))

    def _blend(self, places: Floats) -> tuple[Floats, Floats]:
        value, share = self._quadratic(places)
        doubtful = share < 1
        if doubtful.any():
            simpler = self._plane_or_mean(places[doubtful])
            value[doubtful] = simpler + share[doubtful] * (value[doubtful] - simpler)
        return value, share

    def _quadratic(self, places: Floats) -> tuple[Floats, Floats]:
        """McLain's own value, and how far to trust it."""
        cutoff = self._settings.cutoff
        if len(self._values) < _FEWEST_FOR_QUADRATIC or not len(places):
            return np.zeros(len(places)), np.zeros(len(places))
        count = self._settings.enough or self._tree.query_ball_point(places, cutoff, return_length=True).max()
        distance, x, y, z = self._nearest(places, max(count, _FEWEST_FOR_QUADRATIC))
        weight = self._weight(distance) * (distance <= cutoff)
        value, gain = _local_fit(np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1), weight, z)
        support = _fade(distance[:, _FEWEST_FOR_QUADRATIC - 1] / cutoff, 1 - _CUTOFF_MARGIN, 1)
        return value, _fade(gain, *_QUADRATIC_GAINS) * support

    def _plane_or_mean(self, places: Floats) -> Floats:
        """A safe value from the nearest stations, however far they are."""
        distance, x, y, z = self._nearest(places, _WIDE_SEARCH_STATIONS)
        weight = self._weight(distance)
        if len(self._values) > _WIDE_SEARCH_STATIONS:
            # A station leaves the search with no weight, so the surface has no steps.
            reach = distance[:, -1:] * (1 + 1e-6) + 1e-9 * self._settings.scale
            weight *= (1 - (distance / reach) ** 2) ** 2
        mean = (weight * z).sum(axis=1) / weight.sum(axis=1)
        plane, gain = _local_fit(np.stack([np.ones_like(x), x, y], axis=1), weight, z)
        return mean + _fade(gain, *_PLANE_GAINS) * (plane - mean)

    def _nearest(self, places: Floats, count: int) -> tuple[Floats, Floats, Floats, Floats]:
        """Distance, offsets from the place, and value of the nearest stations, each shaped (places, stations)."""
        count = min(count, len(self._values))
        distance, index = (found.reshape(len(places), count) for found in self._tree.query(places, count))
        return distance, self._x[index] - places[:, :1], self._y[index] - places[:, 1:], self._values[index]

    def _weight(self, distance: Floats) -> Floats:
        s = (distance / self._settings.scale) ** 2
        # A factor common to a place's weights changes nothing, and this one stops them all underflowing.
        return np.exp(s[:, :1] - s) / (EPSILON + s)


def station_spacing(points: Floats) -> float | None:
    """The side of the square that a typical station has to itself; None for a single position."""
    distinct = np.unique(points, axis=0)
    rank = min(6, len(distinct) - 1)
    if rank < 1:
        return None
    distances, _ = KDTree(distinct).query(distinct, [rank + 1])
    radius = np.median(distances)
    # Among scattered points, the median circle out to the k-th neighbour holds k - 1/3 stations' area.
    return float(radius * np.sqrt(np.pi / (rank - 1 / 3)))


def _local_fit(basis: Floats, weight: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The constant term of a weighted least-squares fit at each place, and its gain.

    ``basis`` is (places, terms, stations), with the constant first. Where the stations do not determine the
    fit, the value is 0 and the gain infinite.
    """
    weighted = basis * weight[:, None, :]
    normal = weighted @ basis.transpose(0, 2, 1)
    size = np.sqrt(np.maximum(np.einsum("pii->pi", normal), 1e-150))
    normal /= size[:, :, None] * size[:, None, :]
    normal += 1e-14 * np.eye(basis.shape[1])  # keeps a singular system solvable; the check below rejects it
    first = np.zeros((*size.shape, 1))
    first[:, 0, 0] = 1
    solution = np.linalg.solve(normal, first)[..., 0]
    shares = ((solution / (size * size[:, :1]))[:, None, :] @ weighted)[:, 0]
    determined = np.abs(shares.sum(axis=1) - 1) < 1e-6
    value = np.einsum("ps,ps->p", shares, values)
    return np.where(determined, value, 0), np.where(determined, np.abs(shares).sum(axis=1), np.inf)


def _fade(measure: Floats, start: float, end: float) -> Floats:
    """1 up to ``start`` and 0 from ``end``, with no kink at either."""
    t = np.clip((end - measure) / (end - start), 0, 1)
    return t * t * (3 - 2 * t)
