"""The trend of a yearly series, or the reason why it has none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from isopleth.arrays import Floats, Ints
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

    Those two are NaN if there is a ``reason`` to give none.
    """

    years: Ints
    values: Floats
    per_decade: float = math.nan
    margin: float = math.nan
    reason: Reason | None = None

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


def trends_of(years: Ints, values: Floats, *, dry_below: float = -math.inf) -> list[Trend]:
    """Find the trend of each row of ``values``, which are shaped (series, years) and NaN where missing.

    For totals, give ``dry_below``. One with a mean under that, or with nothing in most years, is too dry for a line.
    """
    found: dict[int, Trend] = {}
    for rows in _with_the_same_years(values):
        has_value = np.isfinite(values[rows[0]])
        own_years, own_values = years[has_value], values[rows][:, has_value]
        if reason := why_no_trend(own_years):
            found |= {row: Trend(own_years, own, reason=reason) for row, own in zip(rows, own_values, strict=True)}
            continue
        for row, own, slope, margin in zip(rows, own_values, *slopes(own_years, own_values), strict=True):
            if math.isfinite(dry_below) and (own.mean() < dry_below or np.median(own) == 0):
                found[row] = Trend(own_years, own, reason="too dry")
            else:
                found[row] = Trend(own_years, own, DECADE * float(slope), DECADE * float(margin))
    return [found[row] for row in range(len(values))]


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
