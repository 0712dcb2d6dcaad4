"""Putting like periods in order. Ranks go by the values as they are printed, so a tie shares one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from isopleth.errors import InputError, quoted
from isopleth.periods import MONTH_NAMES, Period, month_end, month_start
from isopleth.quantities import Element

_SEASON_ENDS = {"djf": 1, "winter": 1, "mam": 4, "spring": 4, "jja": 7, "summer": 7, "son": 10, "autumn": 10}


@dataclass(frozen=True)
class Rank:
    """Counted from the ``highest`` and from the ``lowest``, among ``count`` periods from ``first`` to ``last`` year."""

    highest: int
    lowest: int
    is_joint: bool
    count: int
    first: int
    last: int


@dataclass(frozen=True)
class Comparable:
    """Periods of ``length`` months that end in one of these calendar months, counting January as 0."""

    length: int
    ends: tuple[int, ...]

    @classmethod
    def named(cls, word: str) -> "Comparable":
        """The names of seasons are those of the northern hemisphere."""
        key = word.strip().lower()
        kinds = {"month": cls(1, tuple(range(12))), "season": cls(3, (1, 4, 7, 10)), "year": cls(12, (11,))}
        kinds |= {name: cls(3, (end,)) for name, end in _SEASON_ENDS.items()}
        for month, name in enumerate(MONTH_NAMES):
            kinds |= dict.fromkeys(
                (name.lower(), name[:3].lower(), str(month + 1), f"{month + 1:02}"), cls(1, (month,))
            )
        if not (found := kinds.get(key) or kinds.get(key.removesuffix("s"))):
            raise InputError(f"{quoted(word)} is not a kind of period. Write month, season, year, March or DJF.")
        return found

    @classmethod
    def like(cls, period: Period) -> "Comparable":
        return cls(len(period.months), (period.last.month - 1,))

    @property
    def calendar_months(self) -> set[int]:
        return {(end - back) % 12 for end in self.ends for back in range(self.length)}

    def values(self, element: Element, monthly: Mapping[int, float]) -> dict[Period, float]:
        """From values by month number. A season or year needs all of its months."""
        found = {}
        for last in sorted(month for month in monthly if month % 12 in self.ends):
            months = range(last - self.length + 1, last + 1)
            if all(month in monthly for month in months):
                period = Period(
                    month_start(months[0]),
                    month_end(last),
                    "month" if self.length == 1 else "season" if self.length == 3 else "year",
                )
                found[period] = sum(monthly[month] for month in months) / (1 if element.is_total else self.length)
        return found


def ranked(values: Mapping[Period, float], decimals: int) -> dict[Period, Rank]:
    """Among all of them."""
    printed, years = {period: round(value, decimals) for period, value in values.items()}, [p.last.year for p in values]
    order = sorted(printed.values())
    below = {value: place for place, value in reversed(list(enumerate(order)))}
    above = {value: len(order) - 1 - place for place, value in enumerate(order)}
    span = len(order), min(years, default=0), max(years, default=0)
    return {
        p: Rank(above[v] + 1, below[v] + 1, above[v] + below[v] < len(order) - 1, *span) for p, v in printed.items()
    }


def ranked_among_like(values: Mapping[Period, float], decimals: int) -> dict[Period, Rank]:
    """Each March among Marches, and so on."""
    return {
        period: rank
        for group in by_time_of_year(values)
        for period, rank in ranked({p: values[p] for p in group}, decimals).items()
    }


def by_time_of_year(periods: Iterable[Period]) -> list[list[Period]]:
    groups = defaultdict(list)
    for period in periods:
        groups[period.last.month].append(period)
    return [groups[month] for month in sorted(groups)]
