"""The values that the history's sieve has set aside. Every version is kept, so that editions can be made again."""

from typing import NamedTuple

from sqlalchemy import Connection, insert, select

from isopleth.archive.tables import sieved_history


class Sieved(NamedTuple):
    """The gross errors of an element's history, as ``stations`` and ``months`` in step, and its months in doubt."""

    stations: list[str]
    months: list[int]
    months_in_doubt: list[int]


def save_sieved(connection: Connection, element: str, sieved: Sieved) -> int:
    """Store what was set aside from one element's history, and return its id."""
    row = insert(sieved_history).values(element=element, **sieved._asdict())
    return connection.execute(row.returning(sieved_history.c.id)).scalar_one()


def load_sieved(connection: Connection, number: int) -> Sieved:
    """Read the version that has this id."""
    row = connection.execute(select(sieved_history).filter_by(id=number)).one()
    return Sieved(row.stations, row.months, row.months_in_doubt)
