"""A file of one quantity at stations, perhaps at several times and levels; or a list of places."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from isopleth.arrays import Bools, Floats
from isopleth.errors import InputError
from isopleth.readers import fields
from isopleth.readers.delimited import open_table
from isopleth.readers.stations import angles
from isopleth.readers.table import Block, ReadOptions, Table
from isopleth.readers.values import MISSING_CODES

LAYOUT = "station_id,latitude,longitude,value, and optionally elevation_m,time,level_hpa"
_MOST_ROWS = 5_000_000


@dataclass(frozen=True, eq=False)
class ReportFile:
    """Parallel arrays. ``times`` are in UTC without a zone, or None; missing numbers are NaN."""

    ids: np.ndarray
    lonlat: Floats
    elevation: Floats
    times: np.ndarray
    levels: Floats
    values: Floats
    lines: np.ndarray

    def __getitem__(self, rows: Bools) -> "ReportFile":
        return ReportFile(*(column[rows] for column in vars(self).values()))


def read_reports(path: Path, options: ReadOptions, *, with_values: bool = True) -> ReportFile:
    with open_table(path, options) as table:
        column = next((name for name in ("value", "pressure", "temperature", "rainfall") if name in table), "value")
        table.require("station_id", "latitude", "longitude", *[column] * with_values, layout=LAYOUT)
        parts = []
        for block in table.blocks():
            parts.append(_rows(table, block, column if with_values else None))
            if sum(len(part.ids) for part in parts) > _MOST_ROWS:
                raise InputError(f"{path} has over {_MOST_ROWS:,} rows. Keep only the times that are wanted.")
        table.problems.refuse_if_any("Mend the file, and try again.")
    if not any(len(part.ids) for part in parts):
        raise InputError(
            f"{path} has a header but no {'values' if with_values else 'places'}. Add a row for each station."
        )
    return ReportFile(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def moment(text: str) -> datetime:
    """A time in UTC. A month stands for its first day. Raises ValueError, to follow the text."""
    try:
        time = datetime.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
        return (time.astimezone(UTC) if time.tzinfo else time).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise ValueError("is not a time. Write 1991-08-19T18:00Z, 1991-08-19 or 1991-08.") from None


def _rows(table: Table, block: Block, column: str | None) -> ReportFile:
    ids = block.parse("station_id", fields.identifier)
    lonlat = np.column_stack([angles(table, block, "longitude", "EW"), angles(table, block, "latitude", "NS")])
    block.reject(
        ~(np.abs(lonlat) <= (360, 90)).all(axis=1),
        lambda row: (
            f"latitude {block.text('latitude', row)}, longitude {block.text('longitude', row)} "
            "is not on Earth. Give both, in degrees."
        ),
    )
    elevation, levels, values = (block.numbers(name) for name in ("elevation_m", "level", column or ""))
    for numbers in (elevation, values):
        numbers[np.isin(numbers, MISSING_CODES)] = np.nan
    times = block.parse("date" if column else "", lambda cell: moment(cell) if column and "date" in table else None)
    found = ReportFile(
        ids, lonlat, elevation * table.conversion("elevation_m", "m")[0], times, levels, values, block.lines
    )
    return found[block.good & (np.isfinite(values) | (column is None))]
