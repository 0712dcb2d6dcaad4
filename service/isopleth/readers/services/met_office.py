"""The UK Met Office's historic station files."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from isopleth.readers.headers import folded
from isopleth.readers.services.common import (
    MONTHS,
    STATIONS,
    Contents,
    Format,
    Row,
    header_until,
    lines_of,
    table_of,
)
from isopleth.readers.table import ListedTable, ReadOptions

_VARIABLES = ("temperature-max", "temperature-min", "frost-days", "rainfall", "sunshine")
# A star marks an estimate. The other marks say which sunshine sensor was used, and are dropped.
_VALUE = r"(?: +(---|-?[0-9]+(?:\.[0-9]+)?) ?([*#$]*))"
_LINE = re.compile(rf" *([0-9]{{4}}) +([0-9]{{1,2}}){_VALUE * 4}{_VALUE}? *([A-Za-z(].*)?")
_HEIGHT = re.compile(r"(?P<metres>-?\d+) ?m(?:etres)? amsl")
_DEGREES = re.compile(r"Lat:? *(?P<latitude>-?[\d.]+),? *Lon:? *(?P<longitude>-?[\d.]+\d)")
_GRID_REFERENCE = re.compile(r"(?P<easting>\d{5,6})E (?P<northing>\d{5,7})N")
_MOVE = re.compile(r"(?:from |\()(?P<year>\d{4})\b")


def _station_file(path: Path, options: ReadOptions) -> Contents:
    lines = lines_of(path, options)
    title, *description = header_until(path, lines, r"\s*degC")
    name = re.split(r"[/(]|  ", title.strip())[0].strip()
    named = re.fullmatch(r"(?P<station>[a-z]+)data", path.name.lower().split(".")[0])
    station = options.station or (named["station"] if named else folded(name))

    def parse(line: str) -> Iterator[tuple[str, ...]]:
        if line.strip().lower() == "site closed":
            return
        parts = _LINE.fullmatch(line.expandtabs())
        if not parts:
            raise ValueError
        year, month, *cells, remark = parts.groups("")
        for variable, value, marks in zip(_VARIABLES, cells[::2], cells[1::2], strict=True):
            yield station, year, month, variable, value, _flag(marks, remark)

    sites = ListedTable(path, STATIONS, _sites(station, name, " ".join(description[:2])), options)
    return Contents(sites, table_of(path, MONTHS, lines, parse, options))


def _flag(marks: str, remark: str) -> str:
    flags = []
    if "*" in marks:
        flags.append("estimated")
    if "provisional" in remark.lower():
        flags.append("provisional")
    return " ".join(flags)


def _sites(station: str, name: str, location: str) -> list[Row]:
    """Read a station's site from the lines on its location, or both sites of one that moved.

    The later site has degrees. The earlier has only a grid reference.
    """
    from isopleth.region.grid import project

    described, _, _ = location.partition("Estimated data")
    earlier, _, later = described.rpartition(" & ")
    degrees = _DEGREES.search(later)
    if not degrees:
        return []
    later_site = station, name, degrees["latitude"], degrees["longitude"], _height_in(later), ""
    move = _MOVE.search(later)
    reference = _GRID_REFERENCE.search(earlier)
    if not (move and reference):
        return [(2, *later_site, "", "")]
    system = "EPSG:29902" if "Irish Grid" in location else "EPSG:27700"
    on_grid = np.array([[float(reference["easting"]), float(reference["northing"])]])
    longitude, latitude = project(on_grid, "EPSG:4326", system)[0]
    earlier_site = station, name, f"{latitude:.3f}", f"{longitude:.3f}", _height_in(earlier), ""
    year_before = str(int(move["year"]) - 1)
    return [(2, *earlier_site, "", year_before), (3, *later_site, move["year"], "")]


def _height_in(text: str) -> str:
    found = _HEIGHT.search(text)
    return found["metres"] if found else ""


FORMATS = (
    Format(
        "Met Office station file",
        "observations",
        re.compile(r".*\nLocation.*\n(.*\n){0,8} *yyyy +mm +tmax"),
        _station_file,
    ),
)
