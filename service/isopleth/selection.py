"""What a question is narrowed to."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise

from isopleth.periods import Period


@dataclass(frozen=True)
class Selection:
    """The options of a question. Nothing given means everything, as it stands now.

    ``near`` is a latitude and longitude. ``of`` says which periods to compare: ``month``, ``season``, ``year``, a
    month's number, or a season's letters or name. ``as_of`` is the last change that was made by ``instant``.
    ``earlier_ids`` are those that were joined to the ``stations``. With an ``area_set``, ``county`` names one of
    that set's areas. ``homogenised`` asks for series that are adjusted for their breaks.
    """

    stations: Sequence[str] = ()
    county: str | None = None
    element: str | None = None
    periods: Sequence[Period] = ()
    product: str | None = None
    daily: bool = False
    verdicts: Sequence[str] = ()
    name: str | None = None
    near: tuple[float, float] | None = None
    within_km: float | None = None
    of: str | None = None
    lowest: bool = False
    top: int | None = None
    instant: datetime | None = None
    as_of: int | None = None
    earlier_ids: Sequence[str] = ()
    area_set: str | None = None
    homogenised: bool = False

    @property
    def station_ids(self) -> list[str]:
        """Every id under which anything of the selected stations was ever stored."""
        return [*self.stations, *self.earlier_ids]

    @property
    def first(self) -> date:
        """The first day that is selected."""
        return self.periods[0].first if self.periods else date.min

    @property
    def last(self) -> date:
        """The last day that is selected."""
        return self.periods[-1].last if self.periods else date.max

    @property
    def kind(self) -> str | None:
        """The kind of period that is asked about, if any is."""
        if self.daily:
            return "day"
        return self.periods[0].kind if self.periods else None

    @cached_property
    def has_gaps(self) -> bool:
        """Whether days between the first and the last are left out, as they are from one season in each year."""
        return any((later.first - earlier.last).days > 1 for earlier, later in pairwise(self.periods))

    def covers(self, first: date, last: date) -> bool:
        """Tell whether every day from ``first`` to ``last`` is selected."""
        if self.has_gaps:
            return any(period.first <= first and last <= period.last for period in self.periods)
        return self.first <= first and last <= self.last

    def asks_for(self, period: Period) -> bool:
        """Tell whether a period within the selected days is of the sort asked about, and not a shorter one."""
        if self.kind == "season":
            return period in self.periods
        return self.kind in (None, period.kind)
