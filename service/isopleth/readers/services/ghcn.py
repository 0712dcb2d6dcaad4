"""NOAA's Global Historical Climatology Network: daily, and monthly version 4. All four files have fixed widths."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from isopleth.errors import quoted
from isopleth.readers.services.common import (
    DAYS,
    MONTHS,
    STATIONS,
    Contents,
    Format,
    Row,
    lines_of,
    scaled,
    table_of,
)
from isopleth.readers.table import ListedTable, ReadOptions


class _Variable(NamedTuple):
    """Our name for one of GHCN's elements, and what to divide its daily values by."""

    name: str
    daily_divisor: int


_VARIABLES = {
    "PRCP": _Variable("rainfall", 10),
    "MDPR": _Variable("rainfall", 10),  # a total over several days
    "TAVG": _Variable("temperature", 10),
    "TSUN": _Variable("sunshine", 60),
    "TMAX": _Variable("temperature-max", 10),
    "TMIN": _Variable("temperature-min", 10),
    "ASLP": _Variable("pressure", 10),
}
_MISSING = "-9999"
_MISSING_HEIGHTS = (9999, -999, -999.9)
_ID = r"[A-Z]{2}[\w-]{9}"
_POSITION = r" [ \d.-]{8} [ \d.-]{9} [ \d.-]{6} "

# Where each field stands in a line.
_STATION = slice(0, 11)
_LATITUDE = slice(12, 20)
_LONGITUDE = slice(21, 30)
_HEIGHT = slice(31, 37)
_YEAR = slice(11, 15)
_MONTH = slice(15, 17)
_MONTHLY_CODE = slice(15, 19)
_DAILY_CODE = slice(17, 21)
_SLOT_WIDTH = 8  # five letters of value, and three flags

# A month's readings by element and day: the line's number, the value and the flag. Plain tuples, as there are millions.
_Days = dict[tuple[str, int], tuple[int, str, str]]


def _station_list(path: Path, options: ReadOptions, name: slice) -> Contents:
    def parse(line: str) -> Iterator[tuple[str, ...]]:
        height = "" if float(line[_HEIGHT]) in _MISSING_HEIGHTS else line[_HEIGHT]
        yield line[_STATION], line[name], line[_LATITUDE], line[_LONGITUDE], height, "", "", ""

    return Contents(stations=table_of(path, STATIONS, lines_of(path, options), parse, options, wide=True))


def _slots(line: str, start: int, count: int) -> Iterator[tuple[int, str, str, str]]:
    """Each day's or month's number, value, measurement flag and quality flag, unless it is missing."""
    if len(line) < start + _SLOT_WIDTH * count - 3:  # the last flags may be blank, and trimmed
        raise ValueError
    for number in range(count):
        slot = line[start + _SLOT_WIDTH * number :].ljust(_SLOT_WIDTH)
        value = slot[:5]
        if value != _MISSING:
            measurement = slot[5]
            quality = slot[6].strip()
            yield number + 1, value, measurement, quality


def _monthly(path: Path, options: ReadOptions) -> Contents:
    def parse(line: str) -> Iterator[tuple[str, ...]]:
        for month, value, measurement, quality in _slots(line, _MONTHLY_CODE.stop, 12):
            variable = _VARIABLES[line[_MONTHLY_CODE]].name
            flag = _monthly_flag(measurement, quality)
            yield line[_STATION], line[_YEAR], str(month), variable, scaled(value, 100), flag

    return Contents(observations=table_of(path, MONTHS, lines_of(path, options), parse, options, wide=True))


def _monthly_flag(measurement: str, quality: str) -> str:
    if quality not in ("", "A"):
        return "rejected"
    return "estimated" if measurement == "E" else ""


def _daily(path: Path, options: ReadOptions) -> Contents:
    def rows() -> Iterator[Row]:
        for start, lines in groupby(lines_of(path, options), _station_and_month):
            station, year, month = start[_STATION], start[_YEAR], start[_MONTH]
            by_code: _Days = {}
            for number, line in lines:
                try:
                    by_code |= _days_in(number, line)
                except ValueError:
                    table.problems.add(number, f"{quoted(line)} is not a whole line of GHCN-Daily. Mend or remove it.")
            for (variable, day), (number, value, flag) in _by_variable(by_code).items():
                yield number, station, year, month, str(day), variable, value, flag

    table = ListedTable(path, DAYS, rows(), options)
    return Contents(observations=table)


def _station_and_month(numbered_line: tuple[int, str]) -> str:
    _, line = numbered_line
    return line[: _MONTH.stop]


def _days_in(number: int, line: str) -> _Days:
    code = line[_DAILY_CODE]
    days = {}
    for day, value, measurement, quality in _slots(line, _DAILY_CODE.stop, 31):
        if code in _VARIABLES and measurement != "P":  # P is a zero presumed for a missing day
            flag = _daily_flag(code, measurement, quality)
            days[code, day] = number, scaled(value, _VARIABLES[code].daily_divisor), flag
    return days


def _daily_flag(code: str, measurement: str, quality: str) -> str:
    if quality:
        return "rejected"
    if code == "MDPR":
        return "accumulated"
    return "trace" if measurement == "T" else ""


def _by_variable(by_code: _Days) -> _Days:
    """Put a month's readings under our names for them.

    A total over several days overrules the day's own, and the mean of the extremes overrules TAVG.
    """
    values = {(_VARIABLES[code].name, day): reading for (code, day), reading in by_code.items() if code != "MDPR"}
    for (code, day), reading in by_code.items():
        if code == "MDPR":
            values[_VARIABLES[code].name, day] = reading
        elif code == "TMAX" and ("TMIN", day) in by_code:
            values.pop(("temperature", day), None)  # the archive makes the mean from these two
    return values


FORMATS = (
    Format("GHCN-Daily", "observations", re.compile(rf"{_ID}\d{{6}}[A-Z][A-Z\d]{{3}}[ \d-]{{5}}"), _daily),
    Format("GHCN-Monthly", "observations", re.compile(rf"{_ID}\d{{4}}T(AVG|MAX|MIN)[ \d-]{{5}}"), _monthly),
    Format(
        "GHCN-Daily station list",
        "stations",
        re.compile(rf"{_ID}{_POSITION}([A-Z]{{2}}|  ) .{{30}} "),
        lambda path, options: _station_list(path, options, slice(41, 71)),
    ),
    Format(
        "GHCN-Monthly inventory",
        "stations",
        re.compile(_ID + _POSITION),
        lambda path, options: _station_list(path, options, slice(38, 68)),
    ),
)
