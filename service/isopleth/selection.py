"""What a question is narrowed to."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from isopleth.periods import Period


@dataclass(frozen=True)
class Selection:
    """The options of a question. Nothing given means everything, as it stands now.

    ``near`` is a latitude and longitude. ``of`` says which periods to compare: ``month``, ``season``, ``year``, a
    month's number or a season's letters. ``as_of`` is the last change that was made by ``instant``.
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
