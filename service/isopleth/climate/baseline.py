"""The years that normals describe, and the rule for a record complete enough to average (WMO-No. 1203)."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.network import Series
from isopleth.notes import Note, note
from isopleth.periods import FIRST_YEAR

STANDARD_YEARS = 30
FEWEST_YEARS = 3
# A period that only a stray station or two cover is not one that the network covers.
_SHARE_OF_BEST_COVERAGE = 0.1


@dataclass(frozen=True)
class Baseline:
    """The years that normals are the mean of, from the first to the last, both included."""

    first_year: int
    last_year: int

    @property
    def length(self) -> int:
        """How many years it has."""
        return self.last_year - self.first_year + 1

    @property
    def years_needed(self) -> int:
        """How many of its years a mean needs: four fifths, rounded up, which is 24 of 30."""
        return math.ceil(4 * self.length / 5)

    @property
    def label(self) -> Note:
        """What readers are told that these years' mean is. Only one of thirty years is called a normal."""
        code = "normal" if self.length == STANDARD_YEARS else "average"
        return note(code, first_year=self.first_year, last_year=self.last_year)

    def means(self, series: Series) -> Floats:
        """Average each station's values for each calendar month, giving NaN where too many years are missing."""
        values = series.between(self.first_year, self.last_year)
        count = np.isfinite(values).sum(axis=1)
        return np.nansum(values, axis=1) / np.where(count >= self.years_needed, count, np.nan)


def choose_baseline(series: Series, wanted: Baseline | None, *, mostly_imported: bool) -> Baseline | None:
    """Choose the years for normals: the wanted period, or else the latest standard one, if a station covers it.

    Failing that, imported normals set the level if most stations have them, whatever their years; otherwise the longest
    stretch that a station does cover serves, under its own name.
    """
    decade_ends = range(series.last_year // 10 * 10, FIRST_YEAR, -10)
    standard = [Baseline(last - STANDARD_YEARS + 1, last) for last in decade_ends]
    candidates = [wanted] if wanted else [period for period in standard if period.last_year > series.first_year]
    coverage = [_complete_stations(series, period) for period in candidates]
    for period, stations in zip(candidates, coverage, strict=True):
        if stations and stations >= _SHARE_OF_BEST_COVERAGE * max(coverage):
            return period
    if mostly_imported:
        return wanted
    first = series.first_year
    last = series.last_year
    if wanted:
        first = max(first, wanted.first_year)
        last = min(last, wanted.last_year)
    return _longest_covered(series, first, last)


def last_year_for_normals(months: Collection[int], wanted: Baseline | None) -> int:
    """Choose the last year that normals rest on, given the numbers of the months that have reports.

    The year still being reported is left out, so that a new month does not alter the earlier ones' inputs. Where the
    normals are an average of the whole span, a year joins them with its December.
    """
    years = {month // 12 for month in months}
    latest = max(years, default=FIRST_YEAR)
    period_end = wanted.last_year if wanted else latest // 10 * 10
    standard = Baseline(period_end - STANDARD_YEARS + 1, period_end)
    years_in_standard = sum(1 for year in years if standard.first_year <= year <= standard.last_year)
    if wanted or years_in_standard >= standard.years_needed:
        return latest - 1 if latest > period_end else latest
    has_december = 12 * latest + 11 in months
    return latest - 1 if len(years) > FEWEST_YEARS and not has_december else latest


def last_year_for_model(years: Collection[int], last_of_normals: int) -> int:
    """Choose the last year that a model learns from: that of the normals, unless too few years would be left."""
    years_left = sum(1 for year in years if year <= last_of_normals)
    return last_of_normals if years_left >= FEWEST_YEARS else max([last_of_normals, *years])


def _complete_stations(series: Series, period: Baseline) -> int:
    return int(np.isfinite(period.means(series)).all(axis=1).sum())


def _longest_covered(series: Series, first: int, last: int) -> Baseline | None:
    """Find the longest stretch of these years that a station covers: the one that most do, and then the latest."""
    present = np.isfinite(series.between(first, last))
    reported = present.sum(axis=2) > 0
    so_far = np.concatenate([np.zeros_like(present[:, :1], np.int16), present.cumsum(axis=1, dtype=np.int16)], axis=1)
    for length in range(last - first + 1, FEWEST_YEARS - 1, -1):
        # By station and starting year, the years of reports in the calendar month that has fewest.
        fewest = (so_far[:, length:] - so_far[:, :-length]).min(axis=2)
        # The first and last years that a label names must be years that the station reported in.
        at_both_ends = reported[:, : 1 - length] & reported[:, length - 1 :]
        stations = ((fewest >= Baseline(1, length).years_needed) & at_both_ends).sum(axis=0)
        if stations.any():
            start = first + int(np.flatnonzero(stations == stations.max()).max())
            return Baseline(start, start + length - 1)
    return None
