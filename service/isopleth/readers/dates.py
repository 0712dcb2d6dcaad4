"""Dates as files write them. Parsers raise ValueError with what to write, to follow the cell's text."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from isopleth.readers import fields

_TIME = r"(?:[ T]\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?:Z| ?[AP]M| UTC)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/.])(\d\d?|[^\W\d]+)(?:\2(\d\d?){_TIME})?")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_TIME}")
_DAY_THEN_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-./ ]*([^\W\d]+)[-./, ]*(\d{4})")
_NAME_THEN_DAY = re.compile(r"([^\W\d]+)\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})")
_MONTHS = (
    re.compile(r"(?P<year>\d{4})(?:[-/. M]|(?=\d\d$))(?P<month>\d\d?|[^\W\d]+)"),
    re.compile(r"(?P<month>\d\d?|[^\W\d]+)[-/., ]+(?P<year>\d{4})"),
)
_NOT_A_DATE = "is not a date. Write 1986, 1986-04 or 1986-04-30, with all four digits of the year."


def is_year_and_month(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in _MONTHS)


@dataclass
class Dates:
    """Reads the dates of one file, which puts day and month in one order: the one given, or the one it shows."""

    day_first: bool | None = None

    def learn(self, texts: Iterable[str]) -> None:
        for parts in filter(None, map(_YEAR_LAST.fullmatch, texts)):
            if self.day_first is None and max(int(parts[1]), int(parts[3])) > 12:
                self.day_first = int(parts[1]) > 12

    def first_day(self, cell: str) -> date | None:
        return None if fields.is_blank(cell) else self.span(cell)[0]

    def last_day(self, cell: str) -> date | None:
        is_open_ended = fields.is_blank(cell) or "9999" in cell  # how databases write "not yet"
        return None if is_open_ended else self.span(cell)[1]

    def span(self, cell: str) -> tuple[date, date]:
        """The first and last day of the year, month or day that the cell names."""
        if re.fullmatch(r"\d{4}([.,]0+)?", cell):
            return date(fields.year(cell), 1, 1), date(fields.year(cell), 12, 31)
        year, month, day = self._parts(cell)
        try:
            first = date(fields.year(year), fields.month(month), int(day or 1))
        except ValueError:
            raise ValueError(_NOT_A_DATE) from None
        return first, first if day else first.replace(day=calendar.monthrange(first.year, first.month)[1])

    def _parts(self, cell: str) -> tuple[str, str, str | None]:
        if parts := _MONTHS[0].fullmatch(cell) or _MONTHS[1].fullmatch(cell):
            return parts["year"], parts["month"], None
        if parts := _YEAR_FIRST.fullmatch(cell) or re.fullmatch(r"(\d{4})()(\d\d)(\d\d)", cell):
            return parts[1], parts[3], parts[4]
        if parts := _DAY_THEN_NAME.fullmatch(cell):
            return parts[3], parts[2], parts[1]
        if parts := _NAME_THEN_DAY.fullmatch(cell):
            return parts[3], parts[1], parts[2]
        if not (parts := _YEAR_LAST.fullmatch(cell)):
            raise ValueError(_NOT_A_DATE)
        if self.day_first is None and int(parts[1]) != int(parts[3]):
            raise ValueError("could have its day or its month first. Settle it with --date-order dmy or mdy.")
        return (parts[4], parts[3], parts[1]) if self.day_first else (parts[4], parts[1], parts[3])
