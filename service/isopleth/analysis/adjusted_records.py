"""What the adjustments do to one station's record, and to the whole network's, year by year."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.departures import ratio
from isopleth.climate.homogenisation.references import FEWEST_MONTHS
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.climate.network import Series

WhyUntested = Literal["record too short", "too few useful neighbours"]
_SHARE_OF_FULLEST_YEAR = 0.2


class Level(NamedTuple):
    """The fitted difference from the neighbours between two breaks. ``start`` and ``end`` are in years."""

    start: float
    end: float
    height: float


@dataclass(frozen=True, eq=False)
class AdjustedRecord:
    """One station's yearly values as reported and as adjusted. They are NaN in a year that lacks a month.

    ``found`` has this station alone. ``site_changes`` are its first months at each new site.
    """

    years: Ints
    raw: Floats
    adjusted: Floats
    found: Homogenisation
    site_changes: list[int]

    @classmethod
    def of(cls, series: Series, found: Homogenisation, site_changes: list[int]) -> "AdjustedRecord":
        """Sum up a series of one station by year."""
        over_year = np.sum if found.is_total else np.mean
        raw = over_year(series.values[0], axis=1)
        adjusted = over_year(found.adjusted_series(series).values[0], axis=1)
        return cls(series.first_year + np.arange(len(raw)), raw, adjusted, found, site_changes)

    @property
    def tested_years(self) -> Ints:
        """The years that have a difference from the neighbours."""
        return self.found.first_year + np.flatnonzero(np.isfinite(self.found.differences[0]))

    @property
    def differences(self) -> Floats:
        """The difference in each of the tested years; for a total, in percent."""
        differences = self.found.differences[0, self.tested_years - self.found.first_year]
        return as_shown(differences, is_total=self.found.is_total)

    @property
    def levels(self) -> list[Level]:
        """The steps that are adjusted for, in the unit of the differences. The latest level is nought."""
        years, breaks = self.tested_years, self.found.breaks
        if not len(years):
            return []
        dates = [step.time / 12 for step in breaks]
        edges = [min([float(years[0]), *dates]), *dates, max([float(years[-1] + 1), *dates])]
        levels = []
        for place, (start, end) in enumerate(pairwise(edges)):
            later = [step.step for step in breaks[place:]]
            height = 100 * (1 / np.prod(later) - 1) if self.found.is_total else -sum(later)
            levels.append(Level(start, end, float(height)))
        return levels

    @property
    def rejected(self) -> list[int]:
        """The months of the breaks that an operator rejected."""
        return [step.time for step in self.found.steps if step.basis == "rejected"]


class Effect(NamedTuple):
    """The network's mean of adjusted less raw in each year, and the slope of that. For a total, they are in percent."""

    years: Ints
    means: Floats
    per_decade: float | None


def effect_on_mean(found: Homogenisation, series: Series) -> Effect:
    """Work out what the adjustments add to the mean of all reports, tested or not, and so to its trend.

    Years with few reports are left out. One long record would otherwise stand for the network, and set the slope.
    """
    reports = np.isfinite(series.values).sum(axis=(0, 2))
    added = np.nansum(found.adjusted_series(series).values - series.values, axis=(0, 2))
    divisors = np.nansum(series.values, axis=(0, 2)) / 100 if found.is_total else reports
    means = ratio(added, divisors)
    known = np.flatnonzero(np.isfinite(means) & (reports >= _SHARE_OF_FULLEST_YEAR * reports.max(initial=0)))
    per_decade = 10 * float(np.polyfit(known, means[known], 1)[0]) if len(known) > 1 else None
    return Effect(series.first_year + known, means[known], per_decade)


def as_shown(steps: Floats | list[float], *, is_total: bool) -> Floats:
    """Turn the ratios of a total into changes in percent. Differences stay as they are."""
    figures = np.asarray(steps, float)
    return 100 * (figures - 1) if is_total else figures


def why_untested(found: Homogenisation, row: int) -> WhyUntested | None:
    """Say why a station was left alone. None if it was tested."""
    if found.months_tested[row]:
        return None
    return "record too short" if found.months_reported[row] < FEWEST_MONTHS else "too few useful neighbours"
