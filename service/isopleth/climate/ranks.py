"""Putting like periods in order. Ranks go by the values as they are printed, so a tie shares one."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from isopleth.errors import InputError, quoted
from isopleth.periods import MONTH_NAMES, Period
from isopleth.quantities import Element
from isopleth.seasons import NO_NAMES, Season, SeasonNames

# A rank is clear while no more periods than the larger of these cannot be told from its own.
_ALIKE_ALLOWED = 2
_SHARE_ALIKE_ALLOWED = 0.25


@dataclass(frozen=True)
class Rank:
    """A period's place among ``count`` periods, which run from the ``first`` to the ``last`` year.

    ``highest`` and ``lowest`` count from 1 at either end. ``is_joint`` says that another period has the same value.
    ``rival`` is the closest year that cannot be told from it. If there are many such, the rank is not clear, and must
    not be claimed.
    """

    highest: int
    lowest: int
    is_joint: bool
    count: int
    first: int
    last: int
    is_clear: bool = True
    rival: int | None = None


@dataclass(frozen=True)
class Comparable:
    """A kind of period whose members can be ranked together, such as all Marches or all seasons.

    They are ``length`` months long, and end in one of the calendar months ``ends``, counting January as 0.
    """

    length: int
    ends: tuple[int, ...]

    @classmethod
    def named(cls, word: str, names: SeasonNames = NO_NAMES) -> "Comparable":
        """Find the kind that a user's word names, such as ``month``, ``March``, ``JJAS`` or one of the ``names``.

        The word may be a plural. ``season`` stands for the four standard seasons.
        """
        key = word.strip().lower()
        kinds = {"month": cls(1, tuple(range(12))), "season": cls(3, (1, 4, 7, 10)), "year": cls(12, (11,))}
        for month, name in enumerate(MONTH_NAMES):
            spellings = (name.lower(), name[:3].lower(), str(month + 1), f"{month + 1:02}")
            kinds |= dict.fromkeys(spellings, cls(1, (month,)))
        for spelling in (key, key.removesuffix("s")):
            if season := names.find(spelling):
                return cls.of_season(season)
            if spelling in kinds:
                return kinds[spelling]
        raise InputError(
            f"{quoted(word)} is not a kind of period. Write month, season, year, or one time of year such as March."
            f"{names.advice(word)}"
        )

    @classmethod
    def of_season(cls, season: Season) -> "Comparable":
        """Give the kind made of one season in every year."""
        return cls(season.length, (season.last_month - 1,))

    @classmethod
    def like(cls, period: Period) -> "Comparable":
        """Give the kind made of this period and the same time of every other year."""
        return cls(len(period.months), (period.last.month - 1,))

    @property
    def calendar_months(self) -> set[int]:
        """The calendar months that these periods cover, counting January as 0."""
        return {(end - back) % 12 for end in self.ends for back in range(self.length)}

    def periods(self, months: Collection[int]) -> list[Period]:
        """List the periods of this kind that have all of their months among these month numbers."""
        runs = [range(last - self.length + 1, last + 1) for last in sorted(months) if last % 12 in self.ends]
        whole = [run for run in runs if all(month in months for month in run)]
        return [Period.of_months(run) for run in whole]

    def values(self, element: Element, monthly: Mapping[int, float]) -> dict[Period, float]:
        """Give a station's total or mean for each such period, from its values by month number."""
        totals = {period: sum(monthly[month] for month in period.months) for period in self.periods(monthly)}
        return totals if element.is_total else {period: total / self.length for period, total in totals.items()}


def ranked(
    values: Mapping[Period, float],
    decimals: int,
    errors: Mapping[Period, float] | None = None,
    dry_below: float = -np.inf,
) -> dict[Period, Rank]:
    """Rank each period among all of them, by its value rounded to ``decimals``.

    Two periods cannot be told apart if they print alike, or differ by less than the error of that difference. Where
    most values are under ``dry_below``, no rank is clear among those that are.
    """
    if not values:
        return {}
    exact = np.array(list(values.values()))
    printed = np.array([round(value, decimals) for value in values.values()])
    rmse = np.array([errors.get(period, 0.0) if errors else 0.0 for period in values])
    years = np.array([period.last.year for period in values])
    is_equal = printed[:, None] == printed
    gaps = np.abs(exact[:, None] - exact)
    is_alike = is_equal | (gaps < np.hypot(rmse[:, None], rmse))
    np.fill_diagonal(is_alike, False)
    alike = is_alike.sum(axis=1)
    is_clear = alike <= max(_ALIKE_ALLOWED, _SHARE_ALIKE_ALLOWED * len(values))
    if np.median(exact) < dry_below:
        is_clear &= exact >= dry_below
    above = (printed > printed[:, None]).sum(axis=1)
    below = (printed < printed[:, None]).sum(axis=1)
    closest = years[np.where(is_alike, gaps, np.inf).argmin(axis=1)]
    first, last = int(years.min()), int(years.max())
    return {
        period: Rank(
            highest=int(above[row]) + 1,
            lowest=int(below[row]) + 1,
            is_joint=bool(above[row] + below[row] + 1 < len(values)),
            count=len(values),
            first=first,
            last=last,
            is_clear=bool(is_clear[row]),
            rival=int(closest[row]) if alike[row] else None,
        )
        for row, period in enumerate(values)
    }


def ranked_among_like(values: Mapping[Period, float], decimals: int, dry_below: float = -np.inf) -> dict[Period, Rank]:
    """Rank each period among those of the same time of year: each March among Marches, and so on."""
    ranks: dict[Period, Rank] = {}
    for group in by_time_of_year(values):
        ranks |= ranked({period: values[period] for period in group}, decimals, dry_below=dry_below)
    return ranks


def by_time_of_year(periods: Iterable[Period]) -> list[list[Period]]:
    """Group periods by the calendar month in which they end, January's first."""
    groups = defaultdict(list)
    for period in periods:
        groups[period.last.month].append(period)
    return [groups[month] for month in sorted(groups)]
