"""Monthly and daily observations. Rows are only ever added: a correction is the next revision of its key."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection, Table, insert, text
from sqlalchemy.dialects.postgresql import Range

from isopleth.archive import tables
from isopleth.archive.bulk import copy_columns
from isopleth.archive.registers import station_numbers
from isopleth.arrays import Floats, Ints
from isopleth.climate.network import History, Series
from isopleth.elements import VARIABLES
from isopleth.periods import FIRST_YEAR, LAST_YEAR, Kind, Period, month_number
from isopleth.records import FLAGS

_EPOCH = np.datetime64("2000-01-01")  # PostgreSQL counts days from here
_PACKED = np.dtype([("day", ">i4"), ("revision", ">i2"), ("value", ">f8"), ("flag", ">i2"), ("days", ">i2")])
_HELD = [("value", "f8"), ("revision", "i2"), ("flag", "i1"), ("days", "i1")]


@dataclass(frozen=True)
class Cadence:
    """A table of observations. ``kind`` is also its date column; ``at_1970`` is the number of NumPy's first time."""

    table: Table
    kind: Kind
    unit: str
    at_1970: int

    def to_days(self, times: Ints) -> Ints:
        return ((times - self.at_1970).astype(self.unit).astype("datetime64[D]") - _EPOCH).astype(np.int32)

    def from_days(self, days: Ints) -> Ints:
        return (_EPOCH + days.astype(np.int64)).astype(self.unit).astype(np.int64) + self.at_1970


MONTHLY = Cadence(tables.observation, "month", "datetime64[M]", 1970 * 12)
DAILY = Cadence(tables.daily_observation, "day", "datetime64[D]", date(1970, 1, 1).toordinal())
CADENCES = {cadence.kind: cadence for cadence in (MONTHLY, DAILY)}


def stored_values(
    connection: Connection, cadence: Cadence, records: np.ndarray, stations: Sequence[str], as_of: int
) -> np.ndarray:
    """For each ``OBSERVATION`` record, the value, flag, days and revision stored under its key; revision 0 if none."""
    held = np.zeros(len(records), _HELD)
    for number, element in enumerate(VARIABLES):
        ours = np.flatnonzero(records["element"] == number)
        if not len(ours):
            continue
        times, present = records["time"][ours], np.unique(records["station"][ours]).tolist()
        first, last = (Period.numbered(cadence.kind, int(time)).first for time in (times.min(), times.max()))
        row, time, stored = _latest(connection, cadence, element, [stations[s] for s in present], as_of, first, last)
        if len(stored):
            keys, wanted = (row << 32) | time, (np.searchsorted(present, records["station"][ours]) << 32) | times
            at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            found = keys[at] == wanted
            for name, _ in _HELD:
                held[name][ours[found]] = stored[name][at[found]]
    return held


def append(
    connection: Connection, cadence: Cadence, records: np.ndarray, revisions: Ints, stations: Sequence[str], change: int
) -> None:
    """Add ``OBSERVATION`` records as the given revisions."""
    used, station_ids = np.flatnonzero(np.bincount(records["station"])).tolist(), np.zeros(len(stations), np.int32)
    numbers = station_numbers(connection, [stations[station] for station in used])
    station_ids[used] = [numbers[stations[station]] for station in used]
    kinds = (records["element"].astype(np.int16) * len(FLAGS) + records["flag"]) * 2 + (records["days"] > 0)
    for kind in np.unique(kinds).tolist():  # so that within a COPY every row has the same length
        element, flag = divmod(kind // 2, len(FLAGS))
        chosen = records[kinds == kind]
        columns = {
            "station_id": station_ids[chosen["station"]],
            "element": list(VARIABLES)[element],
            cadence.kind: cadence.to_days(chosen["time"]),
            "revision": revisions[kinds == kind].astype(np.int16),
            "value": chosen["value"],
            "change_id": np.int32(change),
            "line": chosen["line"],
        }
        columns |= {"flag": FLAGS[flag]} if flag else {}
        columns |= {"days": chosen["days"].astype(np.int16)} if kind % 2 else {}
        copy_columns(connection, cadence.table, len(chosen), columns)
    for element in np.flatnonzero(np.bincount(records["element"])).tolist():
        ours = records["element"] == element
        present = station_ids[np.flatnonzero(np.bincount(records["station"][ours]))]
        _record_batch(connection, cadence, list(VARIABLES)[element], records["time"][ours], present, change)


def load_series(
    connection: Connection,
    element: str,
    stations: Sequence[str],
    as_of: int,
    first_year: int = FIRST_YEAR,
    last_year: int = LAST_YEAR,
) -> Series:
    """The latest revision of each value, over the years that have any, with a row for each of ``stations``."""
    span = date(first_year, 1, 1), date(last_year, 12, 1)
    row, month, stored = _latest(connection, MONTHLY, element, stations, as_of, *span)
    if not len(stored):
        return Series(first_year, np.empty((len(stations), 0, 12)))
    first, last = int(month.min()) // 12, int(month.max()) // 12
    values, flags = _spread((len(stations), (last - first + 1) * 12), row, month - first * 12, stored)
    return Series(first, values.reshape(len(stations), -1, 12), flags.reshape(len(stations), -1, 12))


def load_history(
    connection: Connection, cadence: Cadence, element: str, stations: Sequence[str], as_of: int, times: range
) -> History:
    """The latest revision of each value at these times, with a row for each of ``stations``."""
    first, last = (Period.numbered(cadence.kind, time).first for time in (times[0], times[-1]))
    row, time, stored = _latest(connection, cadence, element, stations, as_of, first, last)
    values, flags = _spread((len(stations), len(times)), row, time - times[0], stored)
    return History(values, np.array(times), flags)


def first_with_values(connection: Connection, element: str, stations: Sequence[str], count: int) -> list[str]:
    """The first few of these stations that have ever had a monthly value of the element."""
    query = text("""
        SELECT code FROM unnest(CAST(:stations AS text[])) WITH ORDINALITY wanted (code, position)
        WHERE (
            SELECT true FROM observation JOIN station ON station.id = station_id
            WHERE station.code = wanted.code AND element = :element LIMIT 1
        ) ORDER BY position LIMIT :count
    """)
    return list(connection.scalars(query, {"stations": list(stations), "element": element, "count": count}))


def span(connection: Connection, cadence: Cadence, element: str, as_of: int) -> tuple[date, date] | None:
    """The first and last dates with a value."""
    query = text("""
        SELECT min(lower(dates)), max(upper(dates)) - 1 FROM batch
        WHERE element = :element AND kind = :kind AND change_id <= :as_of
    """)
    first, last = connection.execute(query, {"element": element, "kind": cadence.kind, "as_of": as_of}).one()
    return (first, last.replace(day=1) if cadence is MONTHLY else last) if first else None


def changes_by_month(connection: Connection, element: str, as_of: int) -> dict[int, int]:
    """For the number of each month with values of the element, the last change that touched it."""
    query = text("""
        SELECT lower(run), upper(run), max(change_id) FROM batch, unnest(dates) run
        WHERE element = :element AND kind = 'month' AND change_id <= :as_of GROUP BY run ORDER BY 3
    """)
    last = np.zeros(12 * (LAST_YEAR + 1), int)
    for first, after, change in connection.execute(query, {"element": element, "as_of": as_of}):
        last[month_number(first) : month_number(after)] = change
    return {month: int(last[month]) for month in np.flatnonzero(last).tolist()}


def _record_batch(
    connection: Connection, cadence: Cadence, element: str, times: Ints, station_ids: Ints, change: int
) -> None:
    is_present = np.bincount(times - times.min()) > 0
    edges = times.min() + np.flatnonzero(np.diff(is_present, prepend=False, append=False))
    runs = (_EPOCH + cadence.to_days(edges)).reshape(-1, 2).tolist()
    connection.execute(
        insert(tables.batch).values(
            change_id=change,
            element=element,
            kind=cadence.kind,
            count=len(times),
            dates=[Range(first, after) for first, after in runs],
            station_ids=sorted(station_ids.tolist()),
        )
    )


def _spread(shape: tuple[int, int], row: Ints, column: Ints, stored: np.ndarray) -> tuple[Floats, Ints]:
    values, flags = np.full(shape, np.nan), np.zeros(shape, np.int8)
    values[row, column], flags[row, column] = stored["value"], stored["flag"]
    return values, flags


def _latest(
    connection: Connection, cadence: Cadence, element: str, stations: Sequence[str], as_of: int, first: date, last: date
) -> tuple[Ints, Ints, np.ndarray]:
    """Position in ``stations``, time and packed record of each key's latest revision, in key order."""
    # One packed row a station crosses to Python many times faster than a row a value.
    query = text(f"""
        SELECT position - 1, packed
        FROM unnest(CAST(:stations AS text[])) WITH ORDINALITY wanted (code, position) JOIN station USING (code),
        LATERAL (
            SELECT string_agg(
                date_send({cadence.kind}) || int2send(revision) || float8send(value)
                || int2send(CAST(coalesce(array_position(CAST(:flags AS text[]), flag), 0) AS int2))
                || int2send(CAST(coalesce({"days" if cadence is MONTHLY else "NULL"}, 0) AS int2)), ''
            ) AS packed
            FROM {cadence.table.name}
            WHERE station_id = station.id AND element = :element AND {cadence.kind} BETWEEN :first AND :last
              AND change_id <= :as_of
        ) series WHERE packed IS NOT NULL
    """)
    terms = {"stations": list(stations), "element": element, "as_of": as_of, "first": first, "last": last}
    found = connection.execute(query, terms | {"flags": list(FLAGS[1:])}).all()
    stored = np.frombuffer(b"".join(packed for _, packed in found), _PACKED)
    counts = np.array([len(packed) // _PACKED.itemsize for _, packed in found], int)
    row = np.repeat(np.array([position for position, _ in found], np.int64), counts)
    time = cadence.from_days(stored["day"])
    key = (row << 24) | time
    order = np.argsort((key << 16) | stored["revision"], kind="stable")
    latest = order[np.diff(key[order], append=-1) != 0]
    return row[latest], time[latest], stored[latest]
