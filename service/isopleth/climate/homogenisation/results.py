"""What homogenisation is told, and what it finds. A month is a number: 12 times its year, plus 0 for January."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.network import Series

# Raise this with any change to the results.
VERSION = 1
METHOD = "optimal partitioning and joint least squares"
DEVIATIONS_OF_INTERVAL = 1.96
"""How many standard errors a 95% interval reaches to either side."""

Basis = Literal["found", "site change", "added", "moved", "rejected", "not significant"]
"""Why a break is listed. The last two are not adjusted for. ``added``, ``moved`` and ``rejected`` are rulings."""


class Ruling(NamedTuple):
    """An operator's decision that the station in this row breaks at ``ruled``, and not at ``found``.

    One that adds a break has no ``found``, and one that rejects a break has no ``ruled``.
    """

    station: int
    found: int | None
    ruled: int | None


@dataclass(frozen=True)
class Break:
    """A lasting step in the series of the station in one row. ``time`` is the first month after it.

    ``step`` is after less before over a whole year, or for a total their ratio. ``low`` and ``high`` bound it with 95%
    confidence, and ``by_month`` gives it for January to December. ``statistic`` is the square of the step in standard
    errors. ``p_value`` is the chance of so large a one without a break: anywhere, or at a date that was given.
    """

    station: int
    time: int
    step: float
    low: float
    high: float
    by_month: tuple[float, ...]
    statistic: float
    p_value: float
    basis: Basis

    @property
    def year(self) -> int:
        """The year of the first month after it."""
        return self.time // 12

    @property
    def month(self) -> int:
        """The first month after it, from 1 to 12."""
        return self.time % 12 + 1

    @property
    def is_adjusted(self) -> bool:
        """Whether the values before it are adjusted for it."""
        return self.basis not in ("rejected", "not significant")


@dataclass(eq=False)
class Homogenisation:
    """One element's breaks, and how far each station could be tested. Every array has a row for each station.

    ``steps`` are in order of station and time. Beside the breaks, they hold the rejected ones, and the likeliest step
    of each tested station that has no other.

    ``differences`` are shaped (stations, years), from ``first_year``. They give a station's unadjusted values against
    its adjusted neighbours, as a difference or for a total as a ratio. They are 0, or 1, for its latest segment on
    average, and NaN in a year that was not tested. ``neighbours`` is how many a station usually had. ``version`` is its
    number in the archive, or 0 if it is not stored.
    """

    is_total: bool
    first_year: int
    steps: Sequence[Break]
    differences: Floats
    neighbours: Ints
    months_reported: Ints
    months_tested: Ints
    version: int = 0

    @property
    def last_year(self) -> int:
        """The last year that was searched. Later values belong to the latest segment."""
        return self.first_year + self.differences.shape[1] - 1

    @property
    def is_tested(self) -> Bools:
        """Which stations had useful neighbours for long enough. The others are left as they are."""
        return self.months_tested > 0

    @cached_property
    def breaks(self) -> list[Break]:
        """The steps that the series are adjusted for."""
        return [step for step in self.steps if step.is_adjusted]

    def adjusted(self, values: Floats, months: Ints) -> Floats:
        """Bring values to each station's latest segment. They are shaped (stations, times), with a month for each."""
        return values * self.corrections(months) if self.is_total else values + self.corrections(months)

    def adjusted_series(self, series: Series) -> Series:
        """Adjust a whole series, and keep its flags and rulings."""
        history = series.as_history()
        return replace(series, values=self.adjusted(history.values, history.times).reshape(series.values.shape))

    def corrections(self, months: Ints) -> Floats:
        """Give what is added to each station's value in these months, or what a total is multiplied by."""
        rows, times, by_month = self._table
        combine = np.multiply if self.is_total else np.add
        corrections = np.full((len(self.neighbours), len(months)), float(combine.identity))
        steps = np.where(months < times[:, None], by_month[:, months % 12], combine.identity)
        combine.at(corrections, rows, steps)
        return corrections

    def of_stations(self, rows: Sequence[int]) -> "Homogenisation":
        """Keep some stations, which are numbered anew in the order given."""
        places = {row: place for place, row in enumerate(rows)}
        steps = [replace(step, station=places[step.station]) for step in self.steps if step.station in places]
        kept = list(rows)
        return replace(
            self,
            steps=sorted(steps, key=lambda step: step.station),
            differences=self.differences[kept],
            neighbours=self.neighbours[kept],
            months_reported=self.months_reported[kept],
            months_tested=self.months_tested[kept],
        )

    @cached_property
    def _table(self) -> tuple[Ints, Ints, Floats]:
        rows = np.array([each.station for each in self.breaks], int)
        times = np.array([each.time for each in self.breaks], int)
        return rows, times, np.array([each.by_month for each in self.breaks], float).reshape(-1, 12)
