"""Moving many rows at once, through COPY."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
import psycopg
from sqlalchemy import Connection, Table

_BINARY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_BINARY_TRAILER = b"\xff\xff"
_ROWS_PER_WRITE = 100_000


def copy_rows(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> None:
    """Append rows that have a value for each of the table's columns, in order."""
    with cursor_of(connection) as cursor, cursor.copy(f"COPY {table.name} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def copy_columns(connection: Connection, table: Table, count: int, columns: dict[str, Any]) -> None:
    """Append rows in PostgreSQL's binary format. A column is a NumPy array or scalar of its exact type, or a text."""
    arrays = [np.asarray(column.encode() if isinstance(column, str) else column) for column in columns.values()]
    layout: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, array in zip(columns, arrays, strict=True):
        layout += [(f"{name} size", ">i4"), (name, array.dtype.newbyteorder(">"))]
    command = f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    with cursor_of(connection) as cursor, cursor.copy(command) as copy:
        copy.write(_BINARY_HEADER)
        for start in range(0, count, _ROWS_PER_WRITE):
            rows = np.empty(min(_ROWS_PER_WRITE, count - start), layout)
            rows["fields"] = len(columns)
            for name, array in zip(columns, arrays, strict=True):
                rows[f"{name} size"] = array.itemsize
                rows[name] = array[start : start + len(rows)] if array.ndim else array
            copy.write(rows.tobytes())
        copy.write(_BINARY_TRAILER)


def cursor_of(connection: Connection) -> psycopg.Cursor[Any]:
    """Open a cursor of the driver's own in the connection's transaction, since SQLAlchemy has no COPY."""
    return cast(psycopg.Connection[Any], connection.connection.driver_connection).cursor()
