"""What the readers of services' formats share."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from isopleth.errors import InputError, quoted
from isopleth.readers.table import ListedTable, ReadOptions, Table
from isopleth.readers.text import open_text, short_lines

Row = tuple[int | str, ...]
"""A line number, and then cells."""
Lines = Iterator[tuple[int, str]]
"""A file's lines, each after its number."""
# The columns of the plain tables that the readers make.
STATIONS = "station_id,name,latitude,longitude,elevation_m,county,opened,closed"
MONTHS = "station_id,year,month,element,value,flag"
DAYS = "station_id,year,month,day,element,value,flag"
_MOST_HEADER_LINES = 100


@dataclass(frozen=True)
class Contents:
    """What a file holds. One that describes its own station beside its observations has both."""

    stations: Table | None = None
    observations: Table | None = None


@dataclass(frozen=True)
class Format:
    """One of a weather service's file formats: how to know it by its ``start``, and how to ``read`` it.

    ``subject`` is what the file is mainly about.
    """

    name: str
    subject: str
    start: re.Pattern[str]
    read: Callable[[Path, ReadOptions], Contents]


def lines_of(path: Path, options: ReadOptions) -> Lines:
    """Read a file's lines with their numbers, leaving out blank ones.

    These services write UTF-8 or Latin-1, so a guess at the encoding needs no warning.
    """
    with open_text(path, options.encoding, lambda _: None) as text:
        for number, line in enumerate(short_lines(path, text), 1):
            if line.strip(" \t\r\n\x1a"):
                yield number, line.rstrip("\r\n")


def table_of(
    path: Path,
    columns: str,
    lines: Lines,
    parse: Callable[[str], Iterable[tuple[str, ...]]],
    options: ReadOptions,
    *,
    wide: bool = False,
) -> Table:
    """Make a plain table from a service's lines, in which a line that cannot be parsed counts as a fault.

    ``parse`` gives a line's rows, or raises ValueError if it is not laid out as the format's lines are.
    """

    def rows() -> Iterator[Row]:
        for number, line in lines:
            try:
                parsed: list[Row] = [(number, *row) for row in parse(line)]
                yield from parsed
            except (ValueError, LookupError):
                table.problems.add(
                    number, f"{quoted(line)} is not laid out as this format's lines are. Mend or remove it."
                )

    table = ListedTable(path, columns, rows(), options, wide=wide)
    return table


def header_until(path: Path, lines: Lines, last: str) -> list[str]:
    """Take a file's header: the lines up to and including the first that matches ``last``."""
    header = []
    for _, line in lines:
        header.append(line)
        if re.match(last, line):
            return header
        if len(header) > _MOST_HEADER_LINES:
            break
    raise InputError(f"{path} begins like a weather service's file, but its column names never come. Fetch it again.")


def scaled(whole_number: str, divisor: int) -> str:
    """Convert a cell in tenths, say, to one in whole units. A blank stays blank."""
    return repr(int(whole_number) / divisor) if whole_number.strip() else ""
