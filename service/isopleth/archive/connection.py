"""Reach the database, and turn the driver's errors into our own."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from isopleth import errors
from isopleth.errors import ArchiveError, InputError

OLDEST_SERVER = 15


@contextmanager
def open_database(location: str | Path) -> Iterator[Engine]:
    """Connect to a server by its URL, or to the embedded one by its folder."""
    with ExitStack() as stack:
        url = _parse_url(location) if isinstance(location, str) else _embedded(location, stack)
        defaults = {"connect_timeout": "10", "application_name": "isopleth", "client_encoding": "utf8"}
        engine = create_engine(url.update_query_dict({**defaults, **url.query}), pool_pre_ping=True)
        stack.callback(engine.dispose)
        event.listen(engine, "connect", _standardise_session)
        try:
            _check_server(engine, url)
            yield engine
        except (DBAPIError, psycopg.Error) as error:
            raise ArchiveError(
                f"{explain(error)}\nWhat was unfinished is not stored. Mend that, and try again."
            ) from error


@contextmanager
def exclusively(engine: Engine, name: str, *, wait: bool = True) -> Iterator[bool]:
    """Be the only client of the archive doing the work of this name. Without ``wait``, yields whether it is."""
    own_engine = create_engine(engine.url, poolclass=NullPool, isolation_level="AUTOCOMMIT")
    connection = own_engine.connect()
    try:
        # So that the lock of a machine that dies without a word is freed within a minute.
        connection.exec_driver_sql(
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3; "
            "SET idle_session_timeout = 0; SET statement_timeout = 0; SET lock_timeout = 0"
        )
        lock = func.pg_advisory_lock if wait else func.pg_try_advisory_lock
        yield connection.scalar(select(lock(_lock_key(name)))) is not False
    finally:
        with suppress(DBAPIError):  # if the server has gone, so has the lock
            connection.execute(select(func.pg_advisory_unlock_all()))
        connection.close()


def is_passing(error: BaseException) -> bool:
    """Whether trying again later could help: the fault is the server's, the disk's or the machine's."""
    causes = error, error.__cause__
    return any(
        isinstance(cause, (OperationalError, psycopg.OperationalError, OSError, MemoryError)) for cause in causes
    )


def explain(error: BaseException) -> str:
    """As ``errors.explain``, for errors that may come straight from the driver."""
    if isinstance(error, DBAPIError | psycopg.Error):
        return f"The database reported: {_cause(error)}"
    return errors.explain(error)


def lock_until_commit(connection: Connection, name: str) -> None:
    connection.execute(select(func.pg_advisory_xact_lock(_lock_key(name))))


def _standardise_session(connection: psycopg.Connection[Any], _: object) -> None:
    """A server may be set up to write dates and numbers in ways that lose detail or cannot be read back."""
    connection.execute("SET DateStyle = ISO; SET TimeZone = UTC; SET extra_float_digits = 1")
    connection.commit()


def _lock_key(name: str) -> int:
    return int.from_bytes(sha256(f"isopleth {name}".encode()).digest()[:8], signed=True)


def _embedded(folder: Path, stack: ExitStack) -> URL:
    if sys.platform == "win32":
        raise ArchiveError("The embedded database needs Linux or macOS. Name a PostgreSQL server with --database.")
    from isopleth.archive.embedded.server import embedded_server

    return stack.enter_context(embedded_server(folder))


def _parse_url(text: str) -> URL:
    try:
        url = make_url(text)
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url.set(drivername="postgresql+psycopg")
    except (ArgumentError, ValueError):
        pass
    # The text may hold a password, so it is not repeated.
    raise InputError("The database URL is not a PostgreSQL one. Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE.")


def _check_server(engine: Engine, url: URL) -> None:
    shown = url.set(drivername="postgresql").difference_update_query(["password"]).render_as_string()
    try:
        with engine.connect() as connection:
            version = connection.dialect.server_version_info or (0,)
    except DBAPIError as error:
        raise ArchiveError(
            f"Cannot connect to {shown}: {_cause(error)}\nCheck the URL, and that the server is running."
        ) from error
    if version < (OLDEST_SERVER,):
        raise ArchiveError(f"{shown} runs PostgreSQL {version[0]}. Version {OLDEST_SERVER} or later is needed.")


def _cause(error: BaseException) -> str:
    message = str(getattr(error, "orig", error)).strip() or type(error).__name__
    return re.sub(r"^connection failed: ", "", message.splitlines()[0])
