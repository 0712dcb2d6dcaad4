"""NOAA's Global Historical Climatology Network: daily, and monthly version 4. All four files have fixed widths."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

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

_MISSING = "-9999"
_VARIABLES = {
    "PRCP": ("rainfall", 10), "MDPR": ("rainfall", 10), "TAVG": ("temperature", 10), "TSUN": ("sunshine", 60),
    "TMAX": ("temperature-max", 10), "TMIN": ("temperature-min", 10), "ASLP": ("pressure", 10),
}  # fmt: skip
_ID, _POSITION = r"[A-Z]{2}[\w-]{9}", r" [ \d.-]{8} [ \d.-]{9} [ \d.-]{6} "


def _station_list(path: Path, options: ReadOptions, name: slice) -> Contents:
    def parse(line: str) -> Iterator[tuple[str, ...]]:
        height = "" if float(line[31:37]) in (9999, -999, -999.9) else line[31:37]
        yield line[:11], line[name], line[12:20], line[21:30], height, "", "", ""

    return Contents(stations=table_of(path, STATIONS, lines_of(path, options), parse, options, wide=True))


def _slots(line: str, start: int, count: int) -> Iterator[tuple[int, str, str, str]]:
    """Each day's or month's number, value, measurement flag and quality flag, unless it is missing."""
    if len(line) < start + 8 * count - 3:
        raise ValueError
    for number in range(count):
        slot = line[start + 8 * number :].ljust(8)
        if slot[:5] != _MISSING:
            yield number + 1, slot[:5], slot[5], slot[6].strip()


def _monthly(path: Path, options: ReadOptions) -> Contents:
    def parse(line: str) -> Iterator[tuple[str, ...]]:
        for month, value, measurement, quality in _slots(line, 19, 12):
            flag = "rejected" if quality not in ("", "A") else "estimated" if measurement == "E" else ""
            yield line[:11], line[11:15], str(month), _VARIABLES[line[15:19]][0], scaled(value, 100), flag

    return Contents(observations=table_of(path, MONTHS, lines_of(path, options), parse, options, wide=True))


def _daily(path: Path, options: ReadOptions) -> Contents:
    def rows() -> Iterator[Row]:
        for key, lines in groupby(lines_of(path, options), lambda numbered: numbered[1][:17]):
            found: dict[tuple[str, int], tuple[int, str, str]] = {}
            for number, line in lines:
                try:
                    found |= _days_in(number, line)
                except ValueError:
                    table.problems.add(number, f"{quoted(line)} is not a whole line of GHCN-Daily. Mend or remove it.")
            for (variable, day), (number, value, flag) in _by_variable(found).items():
                yield number, key[:11], key[11:15], key[15:17], str(day), variable, value, flag

    table = ListedTable(path, DAYS, rows(), options)
    return Contents(observations=table)


def _days_in(number: int, line: str) -> dict[tuple[str, int], tuple[int, str, str]]:
    code, found = line[17:21], {}
    for day, value, measurement, quality in _slots(line, 21, 31):
        if code in _VARIABLES and measurement != "P":  # P is a zero presumed for a missing day
            flag = "rejected" if quality else "accumulated" if code == "MDPR" else "trace" if measurement == "T" else ""
            found[code, day] = number, scaled(value, _VARIABLES[code][1]), flag
    return found


def _by_variable(found: dict[tuple[str, int], tuple[int, str, str]]) -> dict[tuple[str, int], tuple[int, str, str]]:
    """A total over several days overrules the day's own, and the mean of the extremes overrules TAVG."""
    ordered = sorted(found, key=lambda key: key[0] == "MDPR")
    values = {(_VARIABLES[code][0], day): found[code, day] for code, day in ordered}
    for code, day in found:
        if code == "TMAX" and ("TMIN", day) in found:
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
