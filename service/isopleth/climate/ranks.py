"""Putting like periods in order. Ranks go by the values as they are printed, so a tie shares one."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from isopleth.errors import InputError, quoted
from isopleth.periods import MONTH_NAMES, Kind, Period, month_end, month_start
from isopleth.quantities import Element

_SEASON_ENDS = {"djf": 1, "winter": 1, "mam": 4, "spring": 4, "jja": 7, "summer": 7, "son": 10, "autumn": 10}
_KINDS_BY_LENGTH: dict[int, Kind] = {1: "month", 3: "season"}


@dataclass(frozen=True)
class Rank:
    """A period's place among ``count`` periods, which run from the ``first`` to the ``last`` year.

    ``highest`` and ``lowest`` count from 1 at either end. ``is_joint`` says that another period has the same value.
    """

    highest: int
    lowest: int
    is_joint: bool
    count: int
    first: int
    last: int


@dataclass(frozen=True)
class Comparable:
    """A kind of period whose members can be ranked together, such as all Marches or all seasons.

    They are ``length`` months long, and end in one of the calendar months ``ends``, counting January as 0.
    """

    length: int
    ends: tuple[int, ...]

    @classmethod
    def named(cls, word: str) -> "Comparable":
        """Find the kind that a user's word names, such as ``month``, ``March`` or ``DJF``.

        The names of seasons are those of the northern hemisphere.
        """
        key = word.strip().lower()
        kinds = {"month": cls(1, tuple(range(12))), "season": cls(3, (1, 4, 7, 10)), "year": cls(12, (11,))}
        kinds |= {name: cls(3, (end,)) for name, end in _SEASON_ENDS.items()}
        for month, name in enumerate(MONTH_NAMES):
            spellings = (name.lower(), name[:3].lower(), str(month + 1), f"{month + 1:02}")
            kinds |= dict.fromkeys(spellings, cls(1, (month,)))
        found = kinds.get(key) or kinds.get(key.removesuffix("s"))
        if not found:
            raise InputError(f"{quoted(word)} is not a kind of period. Write month, season, year, March or DJF.")
        return found

    @classmethod
    def like(cls, period: Period) -> "Comparable":
        """Give the kind made of this period and the same time of every other year."""
        return cls(len(period.months), (period.last.month - 1,))

    @property
    def calendar_months(self) -> set[int]:
        """The calendar months that these periods cover, counting January as 0."""
        return {(end - back) % 12 for end in self.ends for back in range(self.length)}

    def values(self, element: Element, monthly: Mapping[int, float]) -> dict[Period, float]:
        """Sum or average each such period, from values by month number. A period needs all of its months."""
        kind = _KINDS_BY_LENGTH.get(self.length, "year")
        found = {}
        for last in sorted(month for month in monthly if month % 12 in self.ends):
            months = range(last - self.length + 1, last + 1)
            if all(month in monthly for month in months):
                period = Period(month_start(months[0]), month_end(last), kind)
                total = sum(monthly[month] for month in months)
                found[period] = total if element.is_total else total / self.length
        return found


def ranked(values: Mapping[Period, float], decimals: int) -> dict[Period, Rank]:
    """Rank each period among all of them, by its value rounded to ``decimals``."""
    printed = {period: round(value, decimals) for period, value in values.items()}
    order = sorted(printed.values())
    years = [period.last.year for period in values]
    first = min(years, default=0)
    last = max(years, default=0)
    ranks = {}
    for period, value in printed.items():
        below = bisect_left(order, value)
        above = len(order) - bisect_right(order, value)
        equal = len(order) - below - above
        ranks[period] = Rank(above + 1, below + 1, is_joint=equal > 1, count=len(order), first=first, last=last)
    return ranks


def ranked_among_like(values: Mapping[Period, float], decimals: int) -> dict[Period, Rank]:
    """Rank each period among those of the same time of year: each March among Marches, and so on."""
    ranks: dict[Period, Rank] = {}
    for group in by_time_of_year(values):
        ranks |= ranked({period: values[period] for period in group}, decimals)
    return ranks


def by_time_of_year(periods: Iterable[Period]) -> list[list[Period]]:
    """Group periods by the calendar month in which they end, January's first."""
    groups = defaultdict(list)
    for period in periods:
        groups[period.last.month].append(period)
    return [groups[month] for month in sorted(groups)]
