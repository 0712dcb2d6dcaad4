"""Operators' rulings on breaks. None is ever altered: a later one on the same break takes its place."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, insert, select

from isopleth.archive import tables
from isopleth.archive.registers import station_numbers
from isopleth.periods import month_number, month_start

Action = Literal["add", "move", "reject", "undo"]
_ruling = tables.break_ruling.c
_change = tables.change.c


@dataclass(frozen=True)
class BreakRuling:
    """One decision on a break. ``month`` is the first after it, and only a move has one that it is ``moved_to``."""

    station: str
    element: str
    action: Action
    month: int
    moved_to: int | None
    change: int
    recorded_at: datetime
    author: str
    reason: str


def add_break_ruling(
    connection: Connection, change: int, station: str, element: str, action: Action, month: int, moved_to: int | None
) -> None:
    """Record the ruling that a change makes."""
    row = insert(tables.break_ruling).values(
        change_id=change,
        station_id=station_numbers(connection)[station],
        element=element,
        action=action,
        month=month_start(month),
        moved_to=None if moved_to is None else month_start(moved_to),
    )
    connection.execute(row)


def load_break_rulings(connection: Connection, as_of: int) -> list[BreakRuling]:
    """Read every ruling up to a change, the earliest first."""
    query = select(tables.break_ruling, tables.station.c.code, _change.recorded_at, _change.author, _change.reason)
    query = query.join_from(tables.break_ruling, tables.change).join_from(tables.break_ruling, tables.station)
    return [
        BreakRuling(
            station=row.code,
            element=row.element,
            action=row.action,
            month=month_number(row.month),
            moved_to=month_number(row.moved_to) if row.moved_to else None,
            change=row.change_id,
            recorded_at=row.recorded_at,
            author=row.author,
            reason=row.reason,
        )
        for row in connection.execute(query.where(_ruling.change_id <= as_of).order_by(_ruling.change_id))
    ]
