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
_HEIGHT = r"(-?\d+) ?m(?:etres)? amsl"


def _station_file(path: Path, options: ReadOptions) -> Contents:
    lines = lines_of(path, options)
    header = header_until(path, lines, r"\s*degC")
    name = re.split(r"[/(]|  ", header[0].strip())[0].strip()
    named = re.fullmatch(r"([a-z]+)data", path.name.lower().split(".")[0])
    station = options.station or (named[1] if named else folded(name))

    def parse(line: str) -> Iterator[tuple[str, ...]]:
        if line.strip().lower() == "site closed":
            return
        if not (parts := _LINE.fullmatch(line.expandtabs())):
            raise ValueError
        year, month, *cells, remark = parts.groups("")
        values, is_estimated = (
            dict(zip(_VARIABLES, cells[::2], strict=True)),
            dict(zip(_VARIABLES, cells[1::2], strict=True)),
        )
        for variable, value in values.items():
            flags = ["estimated"] * ("*" in is_estimated[variable]) + ["provisional"] * (
                "provisional" in remark.lower()
            )
            yield station, year, month, variable, value, " ".join(flags)

    sites = ListedTable(path, STATIONS, _sites(station, name, " ".join(header[1:3])), options)
    return Contents(sites, table_of(path, MONTHS, lines, parse, options))


def _sites(station: str, name: str, location: str) -> list[Row]:
    """The later site of a station that moved has degrees. The earlier has only a grid reference."""
    from isopleth.region.grid import project

    earlier, _, later = location.split("Estimated data")[0].rpartition(" & ")
    position, height = re.search(r"Lat:? *(-?[\d.]+),? *Lon:? *(-?[\d.]+\d)", later), re.search(_HEIGHT, later)
    if not position:
        return []
    moved, grid = re.search(r"(?:from |\()(\d{4})\b", later), re.search(r"(\d{5,6})E (\d{5,7})N", earlier)
    site = station, name, position[1], position[2], height[1] if height else "", ""
    if not (moved and grid):
        return [(2, *site, "", "")]
    system = "EPSG:29902" if "Irish Grid" in location else "EPSG:27700"
    longitude, latitude = project(np.array([[float(grid[1]), float(grid[2])]]), "EPSG:4326", system)[0]
    height = re.search(_HEIGHT, earlier)
    first = station, name, f"{latitude:.3f}", f"{longitude:.3f}", height[1] if height else "", ""
    return [(2, *first, "", str(int(moved[1]) - 1)), (3, *site, moved[1], "")]


FORMATS = (
    Format(
        "Met Office station file",
        "observations",
        re.compile(r".*\nLocation.*\n(.*\n){0,8} *yyyy +mm +tmax"),
        _station_file,
    ),
)
