"""Each station's value for one time of year, such as the whole year or March, in every year."""

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.departures import ratio
from isopleth.climate.network import Series
from isopleth.climate.ranks import Comparable

_LEAST_SHARE_REPORTED = 0.8


def yearly_values(series: Series, season: Comparable, *, is_total: bool) -> Floats:
    """Give the total or mean of one month, season or year, shaped (stations, years), under the year in which it ends.

    It needs four fifths of its months or, for a total, months that usually bring four fifths of it. The missing ones
    are taken to be as far from the station's usual as the others were, so a missing January does not warm a year.
    A season that begins before a station's record, or ends after it, has no value.
    """
    months = _months_of(series.values, season, np.nan)
    is_reported = np.isfinite(months)
    usual = ratio(np.nansum(months, axis=1), is_reported.sum(axis=1))[:, None]
    usual_of_all = usual.sum(axis=2)
    usual_of_reported = np.where(is_reported, usual, 0).sum(axis=2)
    reported = np.nansum(months, axis=2)
    if is_total:
        share = ratio(usual_of_reported, usual_of_all)
        share[is_reported.all(axis=2)] = 1  # even where it has never rained
        values = ratio(reported, share)
    else:
        share = is_reported.mean(axis=2)
        values = (usual_of_all + ratio(reported - usual_of_reported, share)) / season.length
    is_within_record = _months_of(_within_records(series), season, 0).all(axis=2)
    return np.where(is_within_record & (share >= _LEAST_SHARE_REPORTED), values, np.nan)


def _months_of(by_month: np.ndarray, season: Comparable, padding: float) -> np.ndarray:
    """Pick each year's season from an array shaped (stations, years, 12)."""
    stations, years, _ = by_month.shape
    from_year_before = np.pad(by_month.reshape(stations, years * 12), ((0, 0), (12, 0)), constant_values=padding)
    ends = 12 * np.arange(1, years + 1) + season.ends[0] + 1
    return from_year_before[:, ends[:, None] + np.arange(-season.length, 0)]


def _within_records(series: Series) -> np.ndarray:
    """Mark the months from each station's first value to its last."""
    is_reported = np.isfinite(series.as_history().values)
    has_begun = np.logical_or.accumulate(is_reported, axis=1)
    goes_on = np.logical_or.accumulate(is_reported[:, ::-1], axis=1)[:, ::-1]
    return (has_begun & goes_on).reshape(series.values.shape)
