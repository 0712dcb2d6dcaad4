"""The columns that many tables share, and the metadata that holds all the tables."""

from typing import Any

from sqlalchemy import (
    Column,
    Date,
    DateTime,
    ForeignKey,
    Identity,
    Integer,
    MetaData,
    Text,
    func,
    text,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_key",
        "fk": "%(table_name)s_%(column_0_name)s_exists",
        "uq": "%(table_name)s_%(column_0_N_name)s_unique",
        "ck": "%(table_name)s_%(constraint_name)s",
    }
)
IS_CURRENT = text("retired_by IS NULL")


def id_column() -> Column[int]:
    """Declare a table's own running number."""
    return Column("id", Integer, Identity(), primary_key=True)


def required(name: str, kind: Any, **options: Any) -> Column[Any]:
    """Declare a column that cannot be empty."""
    return Column(name, kind, nullable=False, **options)


def key(name: str, kind: Any) -> Column[Any]:
    """Declare a column of the primary key."""
    return Column(name, kind, primary_key=True, autoincrement=False)


def link(table: str, **options: Any) -> Column[int]:
    """Declare the id of a row of another table."""
    return Column(f"{table}_id", Integer, ForeignKey(f"{table}.id"), nullable=False, **options)


def now(name: str) -> Column[Any]:
    """Declare a time that is that of the row's making, unless one is given."""
    return required(name, DateTime(timezone=True), server_default=func.now())


def period_columns() -> list[Column[Any]]:
    """Declare the three columns by which tables name a period."""
    return [required("period", Text), required("first_day", Date), required("last_day", Date)]


def provenance() -> list[Column[int]]:
    """The change and line that a row came from, and the change that replaced it."""
    return [link("change"), required("line", Integer), Column("retired_by", Integer, ForeignKey("change.id"))]
