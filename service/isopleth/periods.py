"""Stretches of time as users write them: a day, month, season, year or long-term mean, and ranges of these."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from isopleth.errors import InputError, quoted
from isopleth.seasons import CALENDAR_YEAR, NO_NAMES, Season, SeasonNames

FIRST_YEAR, LAST_YEAR = 1600, 2200
MOST_YEARS = 400
"""The longest range. No station has reported for so long."""
MOST_ANALYSED = 20_000
"""The most periods that one command analyses: over fifty years of days."""
# Spelled out because `calendar` follows the locale, and published text must not.
MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_FORMS = "Write 2015-12, 2015-12-05, 2016-DJF, 2015, 1991-2020, or a range such as 2011-01..2015-12."

_PERIOD = re.compile(
    r"""
    (?P<year>\d{4})
    (?:-(?:
        (?P<last_year>\d{4})
        | (?P<month>\d\d?) (?:-(?P<day>\d\d?))?
        | (?P<season>(?=.*[^\W\d_]) .+)  # any text that has a letter
    ))?
    """,
    re.VERBOSE,
)

Kind = Literal["day", "month", "season", "year", "mean"]


def month_number(day: date) -> int:
    """Number a day's month, from January of year 0, so that months can be counted and used as indices."""
    return day.year * 12 + day.month - 1


def month_start(number: int) -> date:
    """Give the first day of the month that has this number."""
    return date(number // 12, number % 12 + 1, 1)


def month_end(number: int) -> date:
    """Give the last day of the month that has this number."""
    first = month_start(number)
    _weekday, days = calendar.monthrange(first.year, first.month)
    return first.replace(day=days)


@dataclass(frozen=True, order=True)
class Period:
    """A day, month, season, year or long-term mean: the days from ``first`` to ``last``, both included."""

    first: date
    last: date
    kind: Kind

    @classmethod
    def month(cls, year: int, month: int) -> "Period":
        """Make the period of one month of a year. January is 1."""
        return cls(date(year, month, 1), month_end(year * 12 + month - 1), "month")

    @classmethod
    def numbered(cls, kind: Kind, time: int) -> "Period":
        """Make the day that has this ordinal, or the month that has this month number."""
        if kind == "day":
            return cls(date.fromordinal(time), date.fromordinal(time), "day")
        return cls(month_start(time), month_end(time), "month")

    @classmethod
    def years(cls, first: int, last: int) -> "Period":
        """Make the period of one year, or of the long-term mean over several."""
        return cls(date(first, 1, 1), date(last, 12, 31), "year" if first == last else "mean")

    @classmethod
    def of_months(cls, months: range) -> "Period":
        """Make the month, season or year that is a run of up to twelve month numbers."""
        kind: Kind = "season"
        if len(months) == 1:
            kind = "month"
        elif Season(len(months), months[-1] % 12 + 1) == CALENDAR_YEAR:
            kind = "year"
        return cls(month_start(months[0]), month_end(months[-1]), kind)

    @classmethod
    def of_season(cls, season: Season, year: int) -> "Period":
        """Make the period of a season that ends in this year. January to December gives the year itself."""
        end = year * 12 + season.last_month
        return cls.of_months(range(end - season.length, end))

    @property
    def season(self) -> Season | None:
        """The time of year that it covers, if it is a season."""
        return Season(len(self.months), self.last.month) if self.kind == "season" else None

    @property
    def months(self) -> range:
        """The numbers of the months that it touches."""
        return range(month_number(self.first), month_number(self.last) + 1)

    @property
    def number(self) -> int:
        """A day's ordinal, or else the number of the first month."""
        return self.first.toordinal() if self.kind == "day" else month_number(self.first)

    @property
    def year_and_month(self) -> tuple[int | str, int | str | None]:
        """Its year and month as tables give them.

        A season's letters stand for the month, and a year or long-term mean has none.
        """
        if self.kind == "mean":
            return str(self), None
        if self.kind == "year":
            return self.last.year, None
        if self.season:
            return self.last.year, self.season.letters
        return self.last.year, self.last.month

    @property
    def parts(self) -> list["Period"]:
        """The periods that stations report it in: its months, or the day itself."""
        return [self] if self.kind == "day" else [Period.numbered("month", month) for month in self.months]

    @property
    def reported_as(self) -> Kind:
        """Whether stations report it as a ``day`` or by the ``month``."""
        return "day" if self.kind == "day" else "month"

    @property
    def times(self) -> range:
        """The numbers of its parts: a day's ordinal, or else its months' numbers."""
        return range(self.number, self.number + 1) if self.kind == "day" else self.months

    @property
    def days(self) -> int:
        """How many days it has."""
        return (self.last - self.first).days + 1

    @property
    def days_per_value(self) -> float:
        """The days that a total covers. A long-term mean's is that of one year."""
        return self.days / (len(self.months) / 12 if self.kind == "mean" else 1)

    @property
    def middle(self) -> date:
        """The day halfway through it."""
        return self.first + (self.last - self.first) / 2

    @property
    def title(self) -> str:
        """Its name as a reader would say it: ``April 1986``."""
        if self.kind in ("year", "mean"):
            return str(self).replace("-", "–")
        end = f"{MONTH_NAMES[self.last.month - 1]} {self.last.year}"
        if self.kind == "season":
            year = f" {self.first.year}" if self.first.year != self.last.year else ""
            return f"{MONTH_NAMES[self.first.month - 1]}{year} to {end}"
        return f"{self.first.day} {end}" if self.kind == "day" else end

    def titled(self, season_name: str) -> str:
        """Give its title under its season's name, if there is one: ``monsoon (June to September 2007)``."""
        return f"{season_name} ({self.title})" if season_name else self.title

    def preceding(self) -> "Period":
        """Give the period of the same kind and length that ends just before it."""
        last = self.first - timedelta(days=1)
        first = last if self.kind == "day" else month_start(month_number(self.first) - len(self.months))
        return Period(first, last, self.kind)

    def following(self) -> "Period":
        """Give the period of the same kind and length that begins just after it. After ``FMAM``, that is ``JJAS``."""
        first = self.last + timedelta(days=1)
        last = first if self.kind == "day" else month_end(month_number(first) + len(self.months) - 1)
        return Period(first, last, self.kind)

    def __str__(self) -> str:
        if self.season:
            return f"{self.last.year}-{self.season.letters}"
        if self.kind == "mean":
            return f"{self.first.year}-{self.last.year}"
        if self.kind == "year":
            return f"{self.first.year:04}"
        if self.kind == "month":
            return f"{self.first.year:04}-{self.first.month:02}"
        return self.first.isoformat()


def parse_period(text: str, names: SeasonNames = NO_NAMES) -> Period:
    """Read one period, such as ``2015-12``, ``2015-12-05``, ``2007-JJAS``, ``2015`` or ``1991-2020``.

    A season may also go by one of the ``names``, as in ``2007-monsoon``. What Isopleth stores always has the letters.
    """
    match = _PERIOD.fullmatch(text.strip())
    if not match or ".." in text:
        raise InputError(f"{quoted(text)} is not a period. {_FORMS}")
    year = int(match["year"])
    last_year = int(match["last_year"] or year)
    if not FIRST_YEAR <= year <= last_year <= LAST_YEAR:
        raise InputError(f"{quoted(text)} is not a period: years run forwards, from {FIRST_YEAR} to {LAST_YEAR}.")
    if word := match["season"]:
        if season := names.find(word):
            return Period.of_season(season, year)
        raise InputError(f"{quoted(text)} is not a period.{names.advice(word)} A month is written as 2015-12.")
    try:
        if match["day"]:
            day = date(year, int(match["month"]), int(match["day"]))
            return Period(day, day, "day")
        if match["month"]:
            return Period.month(year, int(match["month"]))
        return Period.years(year, last_year)
    except ValueError:
        raise InputError(f"{quoted(text)} is not in the calendar. {_FORMS}") from None


def parse_periods(text: str, names: SeasonNames = NO_NAMES) -> list[Period]:
    """Read one period, or every period of a range such as ``2011-01..2015-12``.

    From one season to the same in a later year, a range is that season in each year. But between the letters of
    standard seasons it has all four, as those follow one another without a gap.
    """
    start, is_range, end = text.partition("..")
    first = parse_period(start, names)
    if not is_range:
        return [first]
    last = parse_period(end, names)
    if last.kind != first.kind or last.kind == "mean" or last < first:
        raise InputError(
            f"{quoted(text)} is not a range. Give two days, months, seasons or years, the earlier one first."
        )
    if last.last.year - first.first.year >= MOST_YEARS:
        raise InputError(f"{quoted(text)} spans more than {MOST_YEARS} years. Give a shorter range.")
    if first.kind == "day":
        return days_of([first, last])
    if first.season and last.season:
        are_standard = first.season.is_standard and last.season.is_standard
        if first.season == last.season and (_is_by_name(start) or _is_by_name(end) or not are_standard):
            return [Period.of_season(first.season, year) for year in range(first.last.year, last.last.year + 1)]
        if not are_standard:
            raise InputError(
                f"{quoted(text)} is not a range. Give the same season at both ends, such as 2011-FMAM..2015-FMAM."
            )
    periods = [first]
    while periods[-1] < last:
        periods.append(periods[-1].following())
    return periods


def needs_names(text: str) -> bool:
    """Tell whether a period or range has a word that only a home's names for its seasons could explain."""
    return any(map(_is_by_name, text.split("..")))


def _is_by_name(text: str) -> bool:
    match = _PERIOD.fullmatch(text.strip())
    return bool(match and match["season"] and not NO_NAMES.find(match["season"]))


def require_few_enough(periods: Sequence[Period], most: int = MOST_ANALYSED) -> None:
    """Refuse a range that has too many periods to analyse one by one."""
    if len(periods) > most:
        raise InputError(f"That is {len(periods):,} periods. Ask for up to {most:,} at a time.")


def days_of(periods: Sequence[Period]) -> list[Period]:
    """List every day from the start of the first period to the end of the last."""
    first = periods[0].first.toordinal()
    last = periods[-1].last.toordinal()
    return [Period.numbered("day", day) for day in range(first, last + 1)]
