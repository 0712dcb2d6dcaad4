"""The ledger of derived data: what has been built, and from which inputs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ARRAY, Connection, Text, any_, delete, insert, literal, select, update

from isopleth.archive import tables

_row = tables.derivation.c


@dataclass(frozen=True)
class Entry:
    """One thing that was built. ``result`` is its id in its own table, and ``last_change`` the last that it saw.

    ``element`` and ``period`` are empty where they do not apply.
    """

    kind: str
    element: str
    period: str
    fingerprint: str
    result: int | None
    last_change: int


def entries(connection: Connection, kind: str, element: str, periods: Collection[str] | None = None) -> list[Entry]:
    """List what has been built of one kind, the newest first: for some periods, or for all."""
    query = select(_row.period, _row.fingerprint, _row.result, _row.last_change).filter_by(kind=kind, element=element)
    if periods is not None:
        query = query.where(_row.period == any_(literal(list(periods), ARRAY(Text))))
    rows = connection.execute(query.order_by(_row.id.desc()))
    return [Entry(kind, element, period, key, result, last_change) for period, key, result, last_change in rows]


def inputs_of(connection: Connection, found: Collection[Entry]) -> dict[Entry, dict[str, Any]]:
    """Read what these entries, which are all of one kind and element, were built from."""
    if not found:
        return {}
    by_key = {(entry.period, entry.fingerprint): entry for entry in found}
    some = next(iter(found))
    query = select(_row.period, _row.fingerprint, _row.inputs).filter_by(kind=some.kind, element=some.element)
    query = query.where(_row.period == any_(literal(list({entry.period for entry in found}), ARRAY(Text))))
    rows = connection.execute(query)
    return {by_key[period, key]: inputs for period, key, inputs in rows if (period, key) in by_key}


def record(connection: Connection, entry: Entry, inputs: Mapping[str, Any], *, keeps_versions: bool) -> None:
    """Enter what has just been built. Unless versions are kept, it takes the place of the earlier entry."""
    replaced = delete(tables.derivation).filter_by(kind=entry.kind, element=entry.element, period=entry.period)
    connection.execute(replaced.filter_by(fingerprint=entry.fingerprint) if keeps_versions else replaced)
    connection.execute(insert(tables.derivation).values(inputs=dict(inputs), **vars(entry)))


def restate(connection: Connection, entry: Entry, inputs: Mapping[str, Any]) -> None:
    """Write down the inputs of an entry from a release that did not record them, unless it has been replaced."""
    key = {"kind": entry.kind, "element": entry.element, "period": entry.period, "fingerprint": entry.fingerprint}
    connection.execute(update(tables.derivation).filter_by(**key).values(inputs=dict(inputs)))
