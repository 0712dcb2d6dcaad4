"""Every table out of the database and into another, through COPY. Unlike pg_dump, this serves any server version."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import IO

from psycopg import sql
from sqlalchemy import Connection, Engine

from isopleth.archive import schema, tables
from isopleth.archive.bulk import cursor_of
from isopleth.errors import InputError

_BLOCK_BYTES = 1 << 20

Layout = dict[str, list[str]]
"""The columns of each table, with the tables in an order that their foreign keys allow."""


def layout() -> Layout:
    """List this release's tables and their columns, in an order in which they can be loaded."""
    # Observations refer to stations and changes by trigger, which the sorting cannot see.
    ordered = tables.station, tables.change, *tables.metadata.sorted_tables
    return {table.name: list(table.columns.keys()) for table in ordered}


@contextmanager
def frozen(engine: Engine) -> Iterator[Connection]:
    """Open a read-only connection that sees one instant of the archive, and holds up no other."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True) as connection:
        connection.exec_driver_sql("SELECT 1")
        yield connection


def dump_table(connection: Connection, table: str, columns: Sequence[str], file: IO[bytes]) -> None:
    """Write these columns of a table to a file, in PostgreSQL's binary format."""
    with cursor_of(connection) as cursor, cursor.copy(_copy(table, columns, "TO STDOUT")) as copy:
        pending = bytearray()
        for row in copy:
            pending += row
            if len(pending) > _BLOCK_BYTES:
                file.write(pending)
                pending.clear()
        file.write(pending)


def load_tables(
    connection: Connection, revision: str, stored: Layout, opener: Callable[[str], AbstractContextManager[IO[bytes]]]
) -> None:
    """Make the tables as they were at ``revision``, fill them, and bring them up to date, in one transaction."""
    if schema.revision(connection) is not None:
        raise InputError("The database already holds an archive, and is left as it is. Name an empty database.")
    schema.upgrade(connection, revision)
    for table, columns in stored.items():
        with cursor_of(connection) as cursor:
            with opener(table) as file, cursor.copy(_copy(table, columns, "FROM STDIN")) as copy:
                while block := file.read(_BLOCK_BYTES):
                    copy.write(block)
            if "id" in columns:
                restart = sql.SQL("SELECT setval(pg_get_serial_sequence(%s, 'id'), max(id)) FROM {} HAVING max(id) > 0")
                cursor.execute(restart.format(sql.Identifier(table)), [table])
    schema.upgrade(connection)
    connection.exec_driver_sql(f"ANALYZE {', '.join(layout())}")


def _copy(table: str, columns: Sequence[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {} (FORMAT binary)").format(sql.Identifier(table), names, sql.SQL(direction))
