"""Reach the database, and turn the driver's errors into our own."""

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
from isopleth.archive.embedded.builds import OLDEST_MAJOR, describe_programs
from isopleth.errors import ArchiveError, InputError
from isopleth.progress import SILENT, Progress


@contextmanager
def open_database(location: str | Path, progress: Progress = SILENT) -> Iterator[Engine]:
    """Connect to a server by its URL, or to the embedded one by its folder.

    ``progress`` shows the installation of PostgreSQL, if the embedded server needs one.
    """
    with ExitStack() as stack:
        url = _parse_url(location) if isinstance(location, str) else _embedded(location, stack, progress)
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


def forbid_changes(engine: Engine) -> None:
    """Have the server refuse all writing through an engine from now on, and end a query whose client has gone."""
    event.listen(engine, "connect", _restrict_session)
    engine.dispose()  # so that no earlier connection is used again


def describe_server(engine: Engine, folder: Path | None) -> str:
    """Say which build of PostgreSQL serves the archive, as in "PostgreSQL 18.6 from conda-forge, in /path".

    ``folder`` is the embedded server's, or None for an external server. The server itself is asked, so the answer is
    right even if another process started it, or a newer build has been installed since.
    """
    with engine.connect() as connection:
        version = connection.exec_driver_sql("SHOW server_version").scalar_one()
        if folder is None:
            return f"PostgreSQL {version}, on an external server"
        programs = connection.exec_driver_sql("SELECT setting FROM pg_config WHERE name = 'BINDIR'").scalar_one()
    return describe_programs(Path(programs), version)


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
    """Tell whether trying again later could help: the fault is the server's, the disk's or the machine's."""
    causes = [error, error.__cause__]
    return any(
        isinstance(cause, (OperationalError, psycopg.OperationalError, OSError, MemoryError)) for cause in causes
    )


def explain(error: BaseException) -> str:
    """Word a failure for the user. Unlike ``errors.explain``, this knows the database driver's errors too."""
    if isinstance(error, DBAPIError | psycopg.Error):
        return f"The database reported: {_cause(error)}"
    return errors.explain(error)


def lock_until_commit(connection: Connection, name: str) -> None:
    """Make other clients that ask for the lock of this name wait until this transaction ends."""
    connection.execute(select(func.pg_advisory_xact_lock(_lock_key(name))))


def _standardise_session(connection: psycopg.Connection[Any], _: object) -> None:
    """Set how dates and numbers are written, as a server's own way may lose detail or be unreadable."""
    connection.execute("SET DateStyle = ISO; SET TimeZone = UTC; SET extra_float_digits = 1")
    connection.commit()


def _restrict_session(connection: psycopg.Connection[Any], _: object) -> None:
    connection.execute("SET default_transaction_read_only = on")
    connection.commit()
    with suppress(psycopg.errors.InvalidParameterValue), connection.transaction():  # servers on Windows cannot tell
        connection.execute("SET client_connection_check_interval = '1s'")


def _lock_key(name: str) -> int:
    return int.from_bytes(sha256(f"isopleth {name}".encode()).digest()[:8], signed=True)


def _embedded(folder: Path, stack: ExitStack, progress: Progress) -> URL:
    if sys.platform == "win32":
        raise ArchiveError("The embedded database needs Linux or macOS. Name a PostgreSQL server with --database.")
    from isopleth.archive.embedded.server import embedded_server

    return stack.enter_context(embedded_server(folder, progress))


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
            major, *_minor = connection.dialect.server_version_info or (0,)
    except DBAPIError as error:
        raise ArchiveError(
            f"Cannot connect to {shown}: {_cause(error)}\nCheck the URL, and that the server is running."
        ) from error
    if int(major) < OLDEST_MAJOR:
        raise ArchiveError(f"{shown} runs PostgreSQL {major}. Version {OLDEST_MAJOR} or later is needed.")


def _cause(error: BaseException) -> str:
    message = str(getattr(error, "orig", error)).strip() or type(error).__name__
    first_line, *_details = message.splitlines()
    return first_line.removeprefix("connection failed: ")
