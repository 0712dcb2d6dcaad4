"""Monthly observations: one to a row, a column per element, or a column per month."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np

from isopleth.arrays import Ints
from isopleth.elements import ELEMENTS
from isopleth.errors import quoted
from isopleth.periods import month_number, month_start
from isopleth.readers import fields
from isopleth.readers.headers import MONTH_COLUMNS
from isopleth.readers.problems import Problems
from isopleth.readers.table import Block, Table
from isopleth.readers.values import measured_values
from isopleth.records import FLAGS, OBSERVATION

LAYOUT = "station_id,year,month,element,value; or a column per element, or per month, in place of value"
_ELEMENT_NAMES = list(ELEMENTS)


def read_observations(table: Table, stations: Sequence[str], today: date) -> np.ndarray:
    """The file's values as ``OBSERVATION`` records in key order, each key once. Missing values are left out."""
    columns = _value_columns(table)
    rows = {station: row for row, station in enumerate(stations)}
    parts = [np.empty(0, OBSERVATION)]
    for block in table.blocks():
        parts += _records(table, block, columns, rows, today)
    return _without_repeats(np.concatenate(parts), stations, table.problems)


def describe(record: np.void, stations: Sequence[str]) -> str:
    element, month = _ELEMENT_NAMES[record["element"]], month_start(int(record["month"]))
    return f"{element} for station {quoted(stations[record['station']])} in {month:%Y-%m} is {record['value']:g}"


def known_station(cell: str, stations: Collection[str]) -> str:
    station = fields.identifier(cell)
    if station not in stations:
        padded = (station.zfill(width) for width in range(len(station), 13))
        similar = next((other for other in (*padded, station.lstrip("0")) if other in stations), None)
        hint = f" Ids are text: is it {quoted(similar)}?" if similar else ""
        raise ValueError(f"is not a station in the archive.{hint} Correct it, or import the station first.")
    return station


def _value_columns(table: Table) -> list[str]:
    if "day" in table or ("date" in table and "year" not in table):
        raise table.header_error(f"this looks like daily values, but only monthly ones are taken: {LAYOUT}.")
    by_element = [name for name in ELEMENTS if name in table]
    by_month = [name for name in MONTH_COLUMNS if name in table]
    if by_month and "month" not in table:
        table.require("station_id", "year", "element", layout=LAYOUT)
        return by_month
    if by_element and "value" not in table:
        table.require("station_id", "year", "month", layout=LAYOUT)
        return by_element
    table.require("station_id", "year", "month", "element", "value", layout=LAYOUT)
    return ["value"]


def _records(
    table: Table, block: Block, columns: list[str], stations: dict[str, int], today: date
) -> Iterator[np.ndarray]:
    common = np.zeros(len(block.lines), OBSERVATION)
    common["line"] = block.lines
    common["station"] = block.parse("station_id", lambda cell: stations[known_station(cell, stations)], int)
    common["month"] = 12 * block.parse("year", fields.year, int)
    common["flag"] = block.parse("flag", _flag, int)
    if columns[0] not in MONTH_COLUMNS:
        common["month"] += block.parse("month", fields.month, int) - 1
    if columns[0] not in ELEMENTS:
        common["element"] = block.parse("element", lambda cell: _ELEMENT_NAMES.index(fields.element(cell)), int)
    block.learn_decimal_mark(columns)
    parts = []
    for column in columns:
        records = common.copy()
        if column in ELEMENTS:
            records["element"] = _ELEMENT_NAMES.index(column)
        elif column in MONTH_COLUMNS:
            records["month"] += MONTH_COLUMNS.index(column)
        records["value"], is_trace = measured_values(table, block, column, np.array(_ELEMENT_NAMES)[records["element"]])
        records["flag"][is_trace] = FLAGS.index("trace")
        _check_calendar(block, column, records, today)
        parts.append(records)
    return (records[block.good & np.isfinite(records["value"])] for records in parts)


def _check_calendar(block: Block, column: str, records: np.ndarray, today: date) -> None:
    def when(row: int) -> str:
        return f"{column} {block.text(column, row)} is for {month_start(int(records['month'][row])):%Y-%m}"

    in_future = np.isfinite(records["value"]) & (records["month"] > month_number(today))
    block.reject(in_future, lambda row: f"{when(row)}, which is yet to come. Correct the date.")
    months = (records["month"] - 1970 * 12).astype("datetime64[M]")
    hours = ((months + 1).astype("datetime64[h]") - months).astype(int)
    too_sunny = (records["element"] == _ELEMENT_NAMES.index("sunshine")) & (records["value"] > hours)
    block.reject(too_sunny, lambda row: f"{when(row)}, which has only {hours[row]} hours. Correct it.")


def _flag(cell: str) -> int:
    if cell.lower() not in FLAGS:
        raise ValueError(f"is not a flag. Use {', '.join(FLAGS[1:])} or nothing, or rename the column to ignore it.")
    return FLAGS.index(cell.lower())


def _without_repeats(records: np.ndarray, stations: Sequence[str], problems: Problems) -> np.ndarray:
    """Keep one of each repeated row, and none of the rows that give one key different values."""
    key = (records["station"].astype(np.int64) << 32) | (records["element"].astype(np.int64) << 24) | records["month"]
    order = key.argsort(kind="stable")
    records, is_first = records[order], np.diff(key[order], prepend=-1) != 0
    if is_first.all():
        return records
    first: Ints = np.flatnonzero(is_first)[is_first.cumsum() - 1]
    clashes = np.flatnonzero(records["value"] != records["value"][first])

    def explain(row: int) -> tuple[int, str]:
        record, earlier = records[row], records[first[row]]
        fault = f"{describe(record, stations)}, but line {earlier['line']} gives {earlier['value']:g}"
        return int(record["line"]), f"{fault}. Keep the right one."

    problems.add_many(len(clashes), map(explain, clashes[records["line"][clashes].argsort()]))
    is_first[first[clashes]] = False
    return records[is_first]
