"""Keep the database's tables at the revision that this program expects."""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, text

from isopleth.archive.connection import lock_until_commit
from isopleth.errors import ArchiveError
from isopleth.version import __version__

if TYPE_CHECKING:
    from alembic.config import Config

# Stated here so that an up-to-date archive opens without loading Alembic. Revisions are numbered in order.
HEAD = "0014"
VERSION_TABLE = "isopleth_revision"


def revision(connection: Connection) -> str | None:
    """Read the revision of the archive's tables. It is None for a database that holds no archive."""
    if connection.scalar(text("SELECT to_regclass(:name)"), {"name": VERSION_TABLE}) is None:
        return None
    return connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))


def upgrade(connection: Connection, target: str = HEAD) -> None:
    """Create or update the tables, within the caller's transaction."""
    from alembic import command

    lock_until_commit(connection, "schema")
    found = revision(connection)
    if found is not None and found > HEAD:
        raise ArchiveError(
            f"The archive is at revision {found}, but Isopleth {__version__} knows only up to {HEAD}. "
            "Upgrade Isopleth; the archive is untouched."
        )
    command.upgrade(alembic_config(connection), target)


def require_archive(engine: Engine) -> str:
    """Bring the archive up to date, and return its id."""
    with engine.begin() as connection:
        found = revision(connection)
        if found is None:
            raise ArchiveError("The database holds no archive. Check --database, or make one with `isopleth init`.")
        if found != HEAD:
            upgrade(connection)
        return connection.execute(text("SELECT archive_id FROM region")).scalar_one()


def alembic_config(connection: Connection) -> "Config":
    """Set Alembic up to migrate over this connection, from an installed package or from a checkout."""
    from alembic.config import Config

    installed = Path(__file__).with_name("migrations")
    scripts = installed if installed.is_dir() else Path(__file__).parents[3] / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config
