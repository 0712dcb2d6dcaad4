"""Deutscher Wetterdienst: the station list, a station's monthly values and its site history, loose or in their zip."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from isopleth.errors import InputError
from isopleth.readers.services.common import MONTHS, STATIONS, Contents, Format, Lines, lines_of, table_of
from isopleth.readers.table import ReadOptions, Table

_VARIABLES = {
    "MO_TT": "temperature", "MO_RR": "rainfall", "MO_SD_S": "sunshine", "MO_TX": "temperature-max",
    "MO_TN": "temperature-min", "MX_TX": "temperature-highest", "MX_TN": "temperature-lowest",
    "MX_RS": "rainfall-highest",
}  # fmt: skip
_LISTED = re.compile(r" *(\d+) +(\d{8}) +(\d{8}) +(\S+) +(\S+) +(\S+) +(.*?) +(\S+)(?: +Frei)? *")
_STILL_OPEN = timedelta(days=62)  # the list ends each open station's dates at its own
_MAX_MEMBER_BYTES = 20_000_000


def _station_list(path: Path, options: ReadOptions) -> Contents:
    lines = [(number, line) for number, line in lines_of(path, options) if not line.startswith(("Stations_id", "---"))]
    latest = max((found[3] for _, line in lines if (found := _LISTED.fullmatch(line))), default="")

    def parse(line: str) -> Iterator[tuple[str, ...]]:
        if not (found := _LISTED.fullmatch(line)):
            raise ValueError
        station, opened, closed, height, latitude, longitude, name, _ = found.groups()
        is_open = date.fromisoformat(latest) - date.fromisoformat(closed) < _STILL_OPEN
        yield station.zfill(5), name, latitude, longitude, height, "", opened, "" if is_open else closed

    return Contents(stations=table_of(path, STATIONS, iter(lines), parse, options, wide=True))


def _values(path: Path, lines: Lines, options: ReadOptions) -> Table:
    columns = [name.strip() for name in next(lines, (0, ""))[1].split(";")]

    def parse(line: str) -> Iterator[tuple[str, ...]]:
        cells = dict(zip(columns, map(str.strip, line.split(";")), strict=True))
        when = cells["STATIONS_ID"].zfill(5), cells["MESS_DATUM_BEGINN"][:4], cells["MESS_DATUM_BEGINN"][4:6]
        return ((*when, variable, cells[column], "") for column, variable in _VARIABLES.items() if column in cells)

    return table_of(path, MONTHS, lines, parse, options)


def _sites(path: Path, lines: Lines, options: ReadOptions) -> Table:
    """Rows that follow each other at one position are one site."""
    next(lines, None)
    merged: list[tuple[int, list[str]]] = []
    for number, line in lines:
        cells = [cell.strip() for cell in line.split(";")]
        with suppress(ValueError, IndexError):
            last = merged[-1][1]
            if last[:4] == cells[:4] and date.fromisoformat(cells[4]) - date.fromisoformat(last[5]) <= timedelta(
                days=1
            ):
                last[5:] = cells[5:]
                continue
        merged.append((number, cells))

    def parse(line: str) -> Iterator[tuple[str, ...]]:
        station, height, latitude, longitude, opened, closed, name = line.split(";")
        yield station.zfill(5), name, latitude, longitude, height, "", opened, closed

    return table_of(path, STATIONS, ((number, ";".join(cells)) for number, cells in merged), parse, options)


def is_archive(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any("produkt_klima_monat" in name for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        return False


def _archive(path: Path, options: ReadOptions) -> Contents:
    tables = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                for start, read in (("Metadaten_Geographie", _sites), ("produkt_klima_monat", _values)):
                    if Path(member.filename).name.startswith(start) and member.filename.endswith(".txt"):
                        if member.file_size > _MAX_MEMBER_BYTES or read in tables:
                            raise InputError(f"{path} holds more than one station's file would. Unpack it first.")
                        numbered = enumerate(archive.read(member).decode(options.encoding or "latin-1").splitlines(), 1)
                        tables[read] = read(
                            path / member.filename, (n for n in numbered if n[1].strip(" \x1a")), options
                        )
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError, LookupError) as error:
        raise InputError(f"{path} is a damaged or locked zip file ({error}). Fetch it again.") from None
    return Contents(tables.get(_sites), tables.get(_values))


ARCHIVE = Format("DWD station archive", "observations", re.compile("PK"), _archive)
FORMATS = (
    Format("DWD station list", "stations", re.compile("Stations_id von_datum bis_datum Stationshoehe"), _station_list),
    Format(
        "DWD site history",
        "stations",
        re.compile(r"Stations_id;Stationshoehe;Geogr\.Breite"),
        lambda path, options: Contents(stations=_sites(path, lines_of(path, options), options)),
    ),
    Format(
        "DWD monthly values",
        "observations",
        re.compile(r"STATIONS_ID; *MESS_DATUM_BEGINN;.*MO_(TT|RR)"),
        lambda path, options: Contents(observations=_values(path, lines_of(path, options), options)),
    ),
)
