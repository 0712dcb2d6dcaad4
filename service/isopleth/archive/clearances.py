"""Clearances: operators' rulings that a month's reports are right, whatever is suspected of them."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, insert, select

from isopleth.archive import tables
from isopleth.notes import Note
from isopleth.periods import month_number, month_start

_clearance = tables.clearance.c
_change = tables.change.c


@dataclass(frozen=True)
class Clearance:
    """The letting through of one element's reports for a month, as they stood at its ``change``."""

    element: str
    month: int
    suspicion: Note
    change: int
    recorded_at: datetime
    author: str
    reason: str


def add_clearance(connection: Connection, element: str, month: int, suspicion: Note, change: int) -> None:
    """Record that a change lets a month through, and what was suspected of it."""
    row = {"element": element, "month": month_start(month), "suspicion": suspicion.as_json(), "change_id": change}
    connection.execute(insert(tables.clearance).values(row))


def load_clearances(connection: Connection, as_of: int) -> list[Clearance]:
    """Read every clearance up to a change, the earliest first."""
    query = select(tables.clearance, _change.recorded_at, _change.author, _change.reason)
    query = query.join_from(tables.clearance, tables.change).where(_clearance.change_id <= as_of)
    return [
        Clearance(
            element=row.element,
            month=month_number(row.month),
            suspicion=Note.from_json(row.suspicion),
            change=row.change_id,
            recorded_at=row.recorded_at,
            author=row.author,
            reason=row.reason,
        )
        for row in connection.execute(query.order_by(_clearance.change_id))
    ]
