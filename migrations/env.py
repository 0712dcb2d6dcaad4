"""Alembic's entry point, for the program, which hands over a connection, and for the `alembic` command."""

import os
from pathlib import Path

from alembic import context
from sqlalchemy import Connection

from isopleth.archive.connection import open_database
from isopleth.archive.schema import VERSION_TABLE
from isopleth.archive.tables import metadata


def migrate(connection: Connection) -> None:
    """Run the migrations that Alembic was asked for, over this connection."""
    context.configure(connection=connection, target_metadata=metadata, version_table=VERSION_TABLE)
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    migrate(context.config.attributes["connection"])
else:
    embedded = Path(os.environ.get("ISOPLETH_HOME", "isopleth-home")) / "database"
    with open_database(os.environ.get("ISOPLETH_DATABASE_URL") or embedded) as engine, engine.begin() as opened:
        migrate(opened)
