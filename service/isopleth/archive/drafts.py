"""Drafts: bulletins that wait for a person's approval. A period has at most one that is waiting."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Connection, func, insert, select, update

from isopleth.archive import tables
from isopleth.periods import Period, parse_period

_draft = tables.draft.c
Ending = Literal["approved", "replaced", "discarded"]


@dataclass(frozen=True)
class Draft:
    """What is on record of a draft, which is all that it takes to tell whether an edition is the same.

    ``edition`` is the number that it would be published under, and ``request`` the order that it was made to. ``look``
    is a digest of the templates, catalogues and software, and ``content`` one of all that its bulletins say.
    """

    period: Period
    number: int
    edition: int
    request: dict[str, Any]
    inputs: dict[str, Any]
    look: str
    content: str
    made_at: datetime

    def __str__(self) -> str:
        return f"draft {self.number} of {self.period}"


def next_number(connection: Connection, period: Period) -> int:
    """Number a period's next draft. The caller must hold the period's lock."""
    return (connection.scalar(select(func.max(_draft.number)).filter_by(period=str(period))) or 0) + 1


def add_draft(connection: Connection, run: int, draft: Draft) -> None:
    """Record the draft that a run has made, in place of any that was waiting."""
    settle(connection, draft.period, "replaced")
    connection.execute(insert(tables.draft).values(vars(draft) | {"period": str(draft.period), "run_id": run}))


def settle(connection: Connection, period: Period, ending: Ending, by: str | None = None) -> int | None:
    """End the wait of a period's draft, and give its number. None if no draft was waiting."""
    waiting = update(tables.draft).filter_by(period=str(period), status="waiting")
    return connection.scalar(waiting.values(status=ending, settled_by=by).returning(_draft.number))


def waiting_drafts(connection: Connection) -> dict[Period, Draft]:
    """Read each draft that is waiting, the oldest first."""
    rows = connection.execute(select(tables.draft).filter_by(status="waiting").order_by(_draft.made_at))
    drafts = [
        Draft(
            period=parse_period(row.period),
            number=row.number,
            edition=row.edition,
            request=row.request,
            inputs=row.inputs,
            look=row.look,
            content=row.content,
            made_at=row.made_at,
        )
        for row in rows
    ]
    return {draft.period: draft for draft in drafts}
