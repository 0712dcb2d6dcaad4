"""An index of drought between the stations, with unit variance over its calibration years at every place.

Interpolation averages, so it pulls an index towards zero, and the more so the fewer the stations. Each place's value is
therefore standardised again, by what the very same interpolation gives there in each of the calibration years.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.drought import SPEI_LIMIT, Fit, StationIndex
from isopleth.climate.neighbours import nearby_mean, nearest
from isopleth.climate.reach import is_within_reach_by_time
from isopleth.methods.kriging.covariance import Sites
from isopleth.methods.kriging.solver import Kriging

_LENDERS = 6
_FEWEST_LENDERS = 2
_NEIGHBOURS_SEARCHED = 24
# Where the stations around cancel one another, what is left is noise, and is not blown up more than twice.
_LEAST_DEVIATION = 0.5
# Thirty years say nothing of odds beyond this, and one wild station should not colour the land around it.
MAP_LIMIT = SPEI_LIMIT
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Wanted:
    """An index over so many ``months``, and the ``times`` to map it for. Those count from its first January."""

    index: StationIndex
    months: int
    times: Ints


class Mapped(NamedTuple):
    """An index at some places and times, shaped (places, times).

    It is NaN where the months are normally rainless, and on other land that no station with an index reaches.
    """

    values: Floats
    is_beyond_reach: Bools


class DroughtField:
    """The kriging of one network's indices. One set of weights serves every time and every length of index.

    ``kriging`` is among the stations that have a long enough record, which are these ``rows`` of an index.
    """

    def __init__(
        self, rows: Ints, kriging: Kriging, calibration: slice, *, reach_km: float, dry_below_mm: float
    ) -> None:
        self._rows = rows
        self._plane = kriging.sites[:, :2]
        self._calibration = calibration
        self._reach_km = reach_km
        self._dry_below_mm = dry_below_mm
        self._kriging = kriging

    def at(self, places: Sites, normals: Floats, wanted: Sequence[Wanted]) -> list[Mapped]:
        """Read some indices at places that have these ``normals`` of rainfall, shaped (places, 12)."""
        layouts = [_Layout(each, self._rows, self._plane, self._calibration) for each in wanted]
        columns = np.hstack([layout.columns for layout in layouts])
        ends = np.cumsum([layout.columns.shape[1] for layout in layouts])[:-1]
        blocks: list[list[tuple[Floats, Bools]]] = []
        for sites in np.array_split(places, len(places) * columns.shape[1] // _VALUES_AT_ONCE + 1):
            kriged = self._kriging.predict_many(columns, sites)
            blocks.append([each.read(own) for each, own in zip(layouts, np.hsplit(kriged, ends), strict=True)])
        has_index = np.hstack([layout.has_index for layout in layouts])
        is_reached = is_within_reach_by_time(self._plane, has_index, places[:, :2], self._reach_km)
        reached_by_index = np.hsplit(is_reached, np.cumsum([len(each.times) for each in wanted])[:-1])

        found = []
        for each, own_blocks, is_own_reached in zip(wanted, zip(*blocks, strict=True), reached_by_index, strict=True):
            values, is_rainless = map(np.vstack, zip(*own_blocks, strict=True))
            is_rainless |= _normal_sums(normals, each) < self._dry_below_mm
            values = np.where(is_rainless | ~is_own_reached, np.nan, values)
            found.append(Mapped(values, ~is_own_reached & ~is_rainless))
        return found


class _Layout:
    """One index as columns to krige, and the way back from them.

    There is a column for each time that is wanted or calibrates, and one for each calendar month that is 1 at the
    stations where that is normally rainless.
    """

    def __init__(self, wanted: Wanted, rows: Ints, plane: Floats, calibration: slice) -> None:
        by_time = np.clip(wanted.index.values[rows].reshape(len(rows), -1), -MAP_LIMIT, MAP_LIMIT)
        all_times = np.arange(by_time.shape[1])
        months, self._month_of_time = np.unique(wanted.times % 12, return_inverse=True)
        calibrating = all_times.reshape(-1, 12)[calibration, months].ravel()
        calibrating = calibrating[np.isfinite(by_time[:, calibrating]).any(axis=0)]
        times = np.union1d(calibrating, wanted.times)
        self._wanted = np.searchsorted(times, wanted.times)
        self._samples = [np.searchsorted(times, calibrating[calibrating % 12 == month]) for month in months]
        self._first_flag = len(times)

        fit = wanted.index.fit[rows][:, months]
        flags = np.where(fit == Fit.SHORT, np.nan, fit == Fit.RAINLESS)
        self.columns = _gaps_filled(np.hstack([by_time[:, times], flags]), plane)
        self.has_index = np.isfinite(by_time[:, wanted.times])

    def read(self, kriged: Floats) -> tuple[Floats, Bools]:
        """Standardise the kriged columns, and tell where the months are normally rainless."""
        means = np.zeros((len(kriged), len(self._samples)))
        deviations = np.ones_like(means)
        for month, sample in enumerate(self._samples):
            if len(sample):
                years = kriged[:, sample]
                means[:, month] = years.mean(axis=1)
                deviations[:, month] = np.maximum(years.std(axis=1), _LEAST_DEVIATION)
        values = (kriged[:, self._wanted] - means[:, self._month_of_time]) / deviations[:, self._month_of_time]
        is_rainless = kriged[:, self._first_flag + self._month_of_time] >= 0.5
        return np.clip(values, -MAP_LIMIT, MAP_LIMIT), is_rainless


def _gaps_filled(columns: Floats, plane: Floats) -> Floats:
    """Give each station without a value the mean of its nearest neighbours', so that the weights need never change."""
    has_value = np.isfinite(columns)
    values = np.nan_to_num(columns)
    sums = np.zeros_like(values)
    total_weights = np.zeros_like(values)
    lenders = np.zeros(values.shape, np.int8)
    # One search serves all the columns, except where most of a station's neighbours lack a value too.
    index, weights = nearest(plane, plane, _NEIGHBOURS_SEARCHED)
    for neighbour, weight in zip(index.T, weights.T, strict=True):
        lends = has_value[neighbour] & (lenders < _LENDERS)
        lenders += lends
        share = lends * weight[:, None]
        sums += share * values[neighbour]
        total_weights += share
    filled = np.where(has_value, values, sums / np.where(lenders > 0, total_weights, 1))
    is_unserved = ~has_value & (lenders < _FEWEST_LENDERS)
    for column in np.flatnonzero(is_unserved.any(axis=0) & has_value.any(axis=0)):
        known, unknown = has_value[:, column], is_unserved[:, column]
        filled[unknown, column] = nearby_mean(plane[known], values[known, column], plane[unknown], _LENDERS)
    return filled


def _normal_sums(normals: Floats, wanted: Wanted) -> Floats:
    """Sum each place's monthly normals over the months that the index covers at each time."""
    months_back = (wanted.times - np.arange(12)[:, None]) % 12
    return normals @ (months_back < wanted.months)
