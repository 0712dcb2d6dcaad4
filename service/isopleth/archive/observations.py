"""Monthly observations. Rows are only ever added: a correction is the next revision of its key."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from sqlalchemy import Connection, text

from isopleth.archive import tables
from isopleth.archive.bulk import copy_columns
from isopleth.archive.registers import station_numbers
from isopleth.arrays import Floats, Ints
from isopleth.climate.network import Series
from isopleth.elements import ELEMENTS
from isopleth.periods import FIRST_YEAR, LAST_YEAR, month_start
from isopleth.records import FLAGS

_EPOCH = np.datetime64("2000-01-01")  # PostgreSQL counts days from here
_NUMPY_FIRST_MONTH = 1970 * 12
_PACKED = np.dtype([("day", ">i4"), ("revision", ">i2"), ("value", ">f8"), ("flag", ">i2")])


def stored_values(
    connection: Connection, records: np.ndarray, stations: Sequence[str], as_of: int
) -> tuple[Floats, Ints, Ints]:
    """For each ``OBSERVATION`` record, the value, flag and revision now stored under its key; revision 0 if none."""
    values, revisions = np.full(len(records), np.nan), np.zeros(len(records), np.int16)
    flags = np.zeros(len(records), np.int8)
    for number, element in enumerate(ELEMENTS):
        ours = np.flatnonzero(records["element"] == number)
        if not len(ours):
            continue
        months, present = records["month"][ours], np.unique(records["station"][ours]).tolist()
        span = month_start(int(months.min())), month_start(int(months.max()))
        row, month, stored = _latest(connection, element, [stations[station] for station in present], as_of, *span)
        if len(stored):
            keys, wanted = (row << 32) | month, (np.searchsorted(present, records["station"][ours]) << 32) | months
            at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            found = keys[at] == wanted
            values[ours[found]], revisions[ours[found]] = stored["value"][at[found]], stored["revision"][at[found]]
            flags[ours[found]] = stored["flag"][at[found]]
    return values, flags, revisions


def append(connection: Connection, records: np.ndarray, revisions: Ints, stations: Sequence[str], change: int) -> None:
    """Add ``OBSERVATION`` records as the given revisions."""
    numbers = station_numbers(connection)
    station_ids = np.array([numbers[station] for station in stations], np.int32)
    kinds = records["element"] * len(FLAGS) + records["flag"]
    for kind in np.unique(kinds).tolist():  # so that within a COPY every row has the same length
        element, flag = divmod(kind, len(FLAGS))
        chosen = records[kinds == kind]
        first_days = (chosen["month"] - _NUMPY_FIRST_MONTH).astype("datetime64[M]").astype("datetime64[D]")
        columns = {
            "station_id": station_ids[chosen["station"]],
            "element": list(ELEMENTS)[element],
            "month": (first_days - _EPOCH).astype(np.int32),
            "revision": revisions[kinds == kind].astype(np.int16),
            "value": chosen["value"],
            "change_id": np.int32(change),
            "line": chosen["line"],
        }
        copy_columns(connection, tables.observation, len(chosen), columns | ({"flag": FLAGS[flag]} if flag else {}))


def load_series(
    connection: Connection,
    element: str,
    stations: Sequence[str],
    as_of: int,
    first_year: int = FIRST_YEAR,
    last_year: int = LAST_YEAR,
) -> Series:
    """The latest revision of each value, over the years that have any, with a row for each of ``stations``."""
    row, month, stored = _latest(connection, element, stations, as_of, date(first_year, 1, 1), date(last_year, 12, 1))
    if not len(stored):
        return Series(first_year, np.empty((len(stations), 0, 12)))
    first, last = int(month.min()) // 12, int(month.max()) // 12
    values = np.full((len(stations), (last - first + 1) * 12), np.nan)
    values[row, month - first * 12] = stored["value"]
    return Series(first, values.reshape(len(stations), -1, 12))


def _latest(
    connection: Connection, element: str, stations: Sequence[str], as_of: int, first: date, last: date
) -> tuple[Ints, Ints, np.ndarray]:
    """Position in ``stations``, month number and packed record of each key's latest revision, in key order."""
    # One packed row a station crosses to Python many times faster than a row a value.
    query = text("""
        SELECT position - 1, packed
        FROM unnest(CAST(:stations AS text[])) WITH ORDINALITY wanted (code, position) JOIN station USING (code),
        LATERAL (
            SELECT string_agg(
                date_send(month) || int2send(revision) || float8send(value)
                || int2send(CAST(coalesce(array_position(CAST(:flags AS text[]), flag), 0) AS int2)), ''
            ) AS packed
            FROM observation
            WHERE station_id = station.id AND element = :element AND month BETWEEN :first AND :last
              AND change_id <= :as_of
        ) series WHERE packed IS NOT NULL
    """)
    terms = {"stations": list(stations), "element": element, "as_of": as_of, "first": first, "last": last}
    found = connection.execute(query, terms | {"flags": list(FLAGS[1:])}).all()
    stored = np.frombuffer(b"".join(packed for _, packed in found), _PACKED)
    counts = np.array([len(packed) // _PACKED.itemsize for _, packed in found], int)
    row = np.repeat(np.array([position for position, _ in found], np.int64), counts)
    month = (_EPOCH + stored["day"].astype(np.int64)).astype("datetime64[M]").astype(np.int64) + _NUMPY_FIRST_MONTH
    key = (row << 32) | month
    order = np.argsort((row << 32) | (month << 16) | stored["revision"], kind="stable")
    latest = order[np.diff(key[order], append=-1) != 0]
    return row[latest], month[latest], stored[latest]


def changes_by_year(connection: Connection, element: str, as_of: int) -> dict[int, int]:
    """For each year with values of the element, the last change that touched it."""
    query = text("""
        SELECT month, max(change_id) AS last FROM observation
        WHERE element = :element AND change_id <= :as_of GROUP BY month ORDER BY last
    """)
    return {row.month.year: row.last for row in connection.execute(query, {"element": element, "as_of": as_of})}
