"""Dates as files write them. Parsers raise ValueError with what to write, to follow the cell's text."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from isopleth.readers import fields

_TIME = r"(?:[ T]\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?:Z| ?[AP]M| UTC)?)?"
# Each form names a year and a month, and most a day. The first that fits is taken.
_MONTH_FORMS = (
    re.compile(r"(?P<year>\d{4})(?:[-/. M]|(?=\d\d$))(?P<month>\d\d?|[^\W\d]+)"),
    re.compile(r"(?P<month>\d\d?|[^\W\d]+)[-/., ]+(?P<year>\d{4})"),
)
_UNAMBIGUOUS_FORMS = (
    *_MONTH_FORMS,
    re.compile(rf"(?P<year>\d{{4}})(?P<mark>[-/.])(?P<month>\d\d?|[^\W\d]+)(?:(?P=mark)(?P<day>\d\d?){_TIME})?"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-./ ]*(?P<month>[^\W\d]+)[-./, ]*(?P<year>\d{4})"),
    re.compile(r"(?P<month>[^\W\d]+)\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})"),
)
# Either the first or the second number may be the day.
_YEAR_LAST = re.compile(rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<year>\d{{4}}){_TIME}")
_NOT_A_DATE = "is not a date. Write 1986, 1986-04 or 1986-04-30, with all four digits of the year."


def is_year_and_month(cell: str) -> bool:
    """Whether a cell is written as a month of some year, such as ``1986-04`` or ``Apr 1986``."""
    return any(form.fullmatch(cell) for form in _MONTH_FORMS)


@dataclass
class Dates:
    """Reads the dates of one file, which puts day and month in one order: the one given, or the one it shows."""

    day_first: bool | None = None

    def learn(self, texts: Iterable[str]) -> None:
        """Settle the order, if it is still open, from the first date in which a number is too large for a month."""
        for parts in filter(None, map(_YEAR_LAST.fullmatch, texts)):
            first = int(parts["first"])
            if self.day_first is None and max(first, int(parts["second"])) > 12:
                self.day_first = first > 12

    def first_day(self, cell: str) -> date | None:
        """The day on which the year, month or day in a cell begins; None if it is blank."""
        if fields.is_blank(cell):
            return None
        first, _ = self.span(cell)
        return first

    def last_day(self, cell: str) -> date | None:
        """The day on which the year, month or day in a cell ends; None if it is blank or open-ended."""
        if fields.is_blank(cell) or "9999" in cell:  # how databases write "not yet"
            return None
        _, last = self.span(cell)
        return last

    def span(self, cell: str) -> tuple[date, date]:
        """The first and last day of the year, month or day that the cell names."""
        if re.fullmatch(r"\d{4}([.,]0+)?", cell):
            return date(fields.year(cell), 1, 1), date(fields.year(cell), 12, 31)
        year, month, day = self._parts(cell)
        try:
            first = date(fields.year(year), fields.month(month), int(day or 1))
        except ValueError:
            raise ValueError(_NOT_A_DATE) from None
        if day:
            return first, first
        _, days_in_month = calendar.monthrange(first.year, first.month)
        return first, first.replace(day=days_in_month)

    def _parts(self, cell: str) -> tuple[str, str, str | None]:
        """The texts of the year, the month and the day, if there is one."""
        for form in _UNAMBIGUOUS_FORMS:
            if parts := form.fullmatch(cell):
                return parts["year"], parts["month"], parts.groupdict().get("day")
        parts = _YEAR_LAST.fullmatch(cell)
        if not parts:
            raise ValueError(_NOT_A_DATE)
        if self.day_first is None and int(parts["first"]) != int(parts["second"]):
            raise ValueError("could have its day or its month first. Settle it with --date-order dmy or mdy.")
        if self.day_first:
            return parts["year"], parts["second"], parts["first"]
        return parts["year"], parts["first"], parts["second"]
