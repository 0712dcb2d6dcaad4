"""Each product's map classes. They are kept, so that maps compare even across refits of the model."""

from sqlalchemy import Connection, select, update
from sqlalchemy.dialects.postgresql import insert

from isopleth.archive import tables


def load_breaks(connection: Connection, product: str, kind: str) -> list[float] | None:
    """Read the class breaks of a product's maps for a kind of period. None if they are yet to be chosen."""
    return connection.scalar(select(tables.legend.c.breaks).filter_by(product=product, kind=kind))


def keep_breaks(connection: Connection, product: str, kind: str, breaks: list[float]) -> None:
    """Store the class breaks of a product's maps for a kind of period, unless it has some already."""
    connection.execute(insert(tables.legend).values(product=product, kind=kind, breaks=breaks).on_conflict_do_nothing())


def replace_breaks(connection: Connection, product: str, kind: str, old: list[float], new: list[float]) -> None:
    """Store other class breaks in place of these old ones, unless another run has done so already."""
    connection.execute(update(tables.legend).filter_by(product=product, kind=kind, breaks=old).values(breaks=new))
