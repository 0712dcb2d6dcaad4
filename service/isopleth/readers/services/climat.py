"""WMO CLIMAT reports as Deutscher Wetterdienst tabulates them, and their station list."""

import re
from collections.abc import Iterator
from pathlib import Path

from isopleth.readers.services.common import MONTHS, STATIONS, Contents, Format, lines_of, scaled, table_of
from isopleth.readers.table import ReadOptions

# Names repeat in the header, so columns go by position. A temperature's sign is in the column before it.
_YEAR = 0
_MONTH = 1
_STATION = 2
_PRESSURE = 6
_RAIN = 19
_WET_DAYS = 21
_SUNSHINE = 23
_TEMPERATURES = {9: "temperature", 13: "temperature-max", 15: "temperature-min"}
_TRACE = "9999"
# What to divide tenths of a degree by, for each code of the sign.
_DIVISORS = {"0": 10, "1": -10}


def _station_list(path: Path, options: ReadOptions) -> Contents:
    def parse(line: str) -> Iterator[tuple[str, ...]]:
        station, name, latitude, longitude, height, _ = line.split(";")
        yield station, name, latitude, longitude, height, "", "", ""

    lines = lines_of(path, options)
    next(lines)
    return Contents(stations=table_of(path, STATIONS, lines, parse, options, wide=True))


def _reports(path: Path, options: ReadOptions) -> Contents:
    def parse(line: str) -> Iterator[tuple[str, ...]]:
        cells = [cell.strip() if cell.strip("/ ") else "" for cell in line.split(";")]
        when = cells[_STATION].zfill(5), cells[_YEAR], cells[_MONTH]
        for column, variable in _TEMPERATURES.items():
            sign, tenths = cells[column - 1], cells[column]
            if tenths and sign in _DIVISORS:
                yield *when, variable, scaled(tenths, _DIVISORS[sign]), ""
        if cells[_RAIN] == _TRACE:
            yield *when, "rainfall", "0", "trace"
        else:
            yield *when, "rainfall", cells[_RAIN], ""
        yield *when, "wet-days", cells[_WET_DAYS], ""
        yield *when, "sunshine", cells[_SUNSHINE], ""
        if cells[_PRESSURE] and 9000 <= int(cells[_PRESSURE]) <= 10850:  # high stations give a geopotential instead
            yield *when, "pressure", scaled(cells[_PRESSURE], 10), ""

    lines = lines_of(path, options)
    next(lines)
    return Contents(observations=table_of(path, MONTHS, lines, parse, options, wide=True))


FORMATS = (
    Format("CLIMAT station list", "stations", re.compile("WMO-Station ID; *StationName;"), _station_list),
    Format("CLIMAT reports", "observations", re.compile("year;month;IIiii;G1;Po;G1;P;G1;sn;T;"), _reports),
)
