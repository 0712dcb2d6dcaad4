"""The years that normals describe, and the rule for a record complete enough to average (WMO-No. 1203)."""

from dataclasses import dataclass

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.network import Series

STANDARD_YEARS = 30
FEWEST_YEARS = 3
# A period that only a stray station or two cover is not one that the network covers.
_SHARE_OF_BEST_COVERAGE = 0.1


@dataclass(frozen=True)
class Baseline:
    first_year: int
    last_year: int

    @property
    def length(self) -> int:
        return self.last_year - self.first_year + 1

    @property
    def years_needed(self) -> int:
        """Four fifths of the years, rounded up: 24 of 30."""
        return -(-4 * self.length // 5)

    @property
    def label(self) -> str:
        """Only a thirty-year mean is called a normal."""
        return f"{self.first_year}–{self.last_year} {'normal' if self.length == STANDARD_YEARS else 'average'}"

    def means(self, series: Series) -> Floats:
        """Each station's mean for each calendar month, NaN where too many years are missing."""
        values = series.between(self.first_year, self.last_year)
        count = np.isfinite(values).sum(axis=1)
        return np.nansum(values, axis=1) / np.where(count >= self.years_needed, count, np.nan)


def choose_baseline(series: Series, wanted: Baseline | None, *, mostly_imported: bool) -> Baseline | None:
    """The wanted period, or else the latest standard one, if some station covers it.

    Failing that, imported normals set the level if most stations have them, whatever their years; otherwise
    the longest stretch that a station does cover serves, under its own name.
    """
    standard = [Baseline(last - STANDARD_YEARS + 1, last) for last in range(series.last_year // 10 * 10, 1600, -10)]
    candidates = [wanted] if wanted else [period for period in standard if period.last_year > series.first_year]
    coverage = [_complete_stations(series, period) for period in candidates]
    for period, stations in zip(candidates, coverage, strict=True):
        if stations and stations >= _SHARE_OF_BEST_COVERAGE * max(coverage):
            return period
    if mostly_imported:
        return wanted
    first, last = series.first_year, series.last_year
    if wanted:
        first, last = max(first, wanted.first_year), min(last, wanted.last_year)
    return _longest_covered(series, first, last)


def _complete_stations(series: Series, period: Baseline) -> int:
    return int(np.isfinite(period.means(series)).all(axis=1).sum())


def _longest_covered(series: Series, first: int, last: int) -> Baseline | None:
    present = np.isfinite(series.between(first, last))
    reported = present.sum(axis=2) > 0
    so_far = np.concatenate([np.zeros_like(present[:, :1], np.int16), present.cumsum(axis=1, dtype=np.int16)], axis=1)
    for length in range(last - first + 1, FEWEST_YEARS - 1, -1):
        fewest = (so_far[:, length:] - so_far[:, :-length]).min(axis=2)
        # The first and last years that a label names must be years that the station reported in.
        at_both_ends = reported[:, : 1 - length] & reported[:, length - 1 :]
        stations = ((fewest >= Baseline(1, length).years_needed) & at_both_ends).sum(axis=0)
        if stations.any():
            start = first + len(stations) - 1 - int(stations[::-1].argmax())
            return Baseline(start, start + length - 1)
    return None
