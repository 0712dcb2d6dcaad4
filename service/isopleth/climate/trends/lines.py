"""The trend of a yearly series, or the reason why it has none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.departures import ratio
from isopleth.climate.homogenisation.results import DEVIATIONS_OF_INTERVAL
from isopleth.climate.trends.adjusting import Uncertainty, slope_variances
from isopleth.climate.trends.slopes import slopes

DECADE = 10
FEWEST_YEARS = 10
LEAST_SHARE_OF_YEARS = 2 / 3
_ROWS_AT_ONCE = 200  # a bound on memory
_ROUNDING = 1e-9  # a change that is no larger is none, however exactly the values lie on their line

Reason = Literal["no values", "beyond the network's reach", "too few years", "too many years missing", "too dry"]


@dataclass(frozen=True, eq=False)
class Trend:
    """A series that has ``values`` in these ``years``, and its change in a decade, give or take a 95% ``margin``.

    Those two are NaN if there is a ``reason`` to give none. If the series is adjusted, ``share_tested`` is how much
    of it was tested for breaks.
    """

    years: Ints
    values: Floats
    per_decade: float = math.nan
    margin: float = math.nan
    reason: Reason | None = None
    share_tested: float = math.nan

    @property
    def low(self) -> float:
        """The lower end of the interval."""
        return self.per_decade - self.margin

    @property
    def high(self) -> float:
        """The upper end of the interval."""
        return self.per_decade + self.margin

    @property
    def is_significant(self) -> bool:
        """Whether the interval leaves out zero."""
        return abs(self.per_decade) > self.margin + _ROUNDING

    @property
    def mean(self) -> float:
        """The mean of the values."""
        return float(self.values.mean())


def trends_of(
    years: Ints, values: Floats, *, dry_below: float = -math.inf, uncertainty: Uncertainty | None = None
) -> list[Trend]:
    """Find the trend of each row of ``values``, which are shaped (series, years) and NaN where missing.

    Give ``dry_below`` for totals, and only for them. One with a mean under that, or with nothing in most years, is too
    dry for a line. Give the ``uncertainty`` of adjusted series, which widens their intervals.
    """
    is_total = math.isfinite(dry_below)
    found: dict[int, Trend] = {}
    for rows in _with_the_same_years(values):
        has_value = np.isfinite(values[rows[0]])
        used, alike = years[has_value], values[rows][:, has_value]
        if reason := why_no_trend(used):
            found |= {row: Trend(used, own, reason=reason) for row, own in zip(rows, alike, strict=True)}
            continue
        changes, margins = slopes(used, alike)
        if uncertainty:
            errors = np.sqrt(slope_variances(years, used, uncertainty.step_variances[rows]))
            margins = np.hypot(margins, DEVIATIONS_OF_INTERVAL * errors * (alike.mean(axis=1) if is_total else 1))
        is_dry = is_total & ((alike.mean(axis=1) < dry_below) | (np.median(alike, axis=1) == 0))
        for place, row in enumerate(rows):
            if is_dry[place]:
                found[row] = Trend(used, alike[place], reason="too dry")
            else:
                found[row] = Trend(used, alike[place], DECADE * float(changes[place]), DECADE * float(margins[place]))
    trends = [found[row] for row in range(len(values))]
    if uncertainty is None:
        return trends
    shares = ratio((uncertainty.tested * np.isfinite(values)).sum(axis=1), np.isfinite(values).sum(axis=1))
    return [replace(trend, share_tested=share) for trend, share in zip(trends, shares.tolist(), strict=True)]


def why_no_trend(years: Ints) -> Reason | None:
    """Say why a series that has these years gets no figure, if it gets none."""
    if not len(years):
        return "no values"
    if len(years) < FEWEST_YEARS:
        return "too few years"
    if len(years) < LEAST_SHARE_OF_YEARS * (years[-1] - years[0] + 1):
        return "too many years missing"
    return None


def _with_the_same_years(values: Floats) -> Iterator[list[int]]:
    """Group the rows that have values in the same years, since they can be fitted together."""
    groups: dict[bytes, list[int]] = {}
    for row, has_value in enumerate(np.isfinite(values)):
        groups.setdefault(has_value.tobytes(), []).append(row)
    for rows in groups.values():
        yield from (rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE))
