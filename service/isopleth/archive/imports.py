"""Imports: the changes that came from files, how much each brought, and whether it has been withdrawn."""

from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, Table, func, literal, or_, select, true, union_all
from sqlalchemy.dialects.postgresql import DATERANGE, Range

from isopleth.archive import tables
from isopleth.archive.changes import Source
from isopleth.archive.registers import station_numbers
from isopleth.periods import parse_period
from isopleth.selection import Selection

_change = tables.change.c
_batch = tables.batch.c
_withdrawal = tables.withdrawal.c
_ONE_ROW_A_RECORD = (tables.site, tables.imported_normal, tables.imported_index, tables.background, tables.area_outline)


class Import(NamedTuple):
    """One imported file, as tables show it. ``rows`` counts what it added or revised, and nothing derived from that."""

    change: int
    recorded_at: datetime
    author: str
    subject: str
    source: str
    rows: int
    withdrawn: bool
    reason: str | None
    withdrawn_at: datetime | None
    withdrawn_by: str | None
    withdrawal_reason: str | None
    sha256: str


def load_imports(connection: Connection, selection: Selection) -> list[Import]:
    """List the imports that brought anything of the selected stations, element and period, the earliest first."""
    conditions = [] if selection.as_of is None else [_change.id <= selection.as_of]
    if selection.stations:
        conditions.append(_has_stations(connection, selection))
    if selection.element:
        conditions.append(_has_element(selection.element))
    if selection.periods:
        conditions.append(_has_periods(connection, selection))
    return [Import(*row) for row in connection.execute(_imports(selection.as_of).where(*conditions))]


def find_import(connection: Connection, change: int) -> Import | None:
    """Look up the import that has this number. None if there is no such change, or it came from no file."""
    row = connection.execute(_imports(None).where(_change.id == change)).one_or_none()
    return Import(*row) if row else None


def import_numbers(connection: Connection) -> set[int]:
    """List the numbers of the changes that are imports."""
    return set(connection.scalars(select(_change.id).where(_change.sha256.is_not(None))))


def _imports(as_of: int | None) -> Select[*tuple[Any, ...]]:
    parts = union_all(
        select(_batch.change_id, func.sum(_batch.from_file).label("rows")).group_by(_batch.change_id),
        *(select(table.c.change_id, func.count()).group_by(table.c.change_id) for table in _ONE_ROW_A_RECORD),
    ).subquery()
    total = func.sum(parts.c.rows).cast(_change.id.type)
    counts = select(parts.c.change_id, total.label("rows")).group_by(parts.c.change_id).subquery()
    undoing = tables.change.alias()
    is_by_then = true() if as_of is None else _withdrawal.change_id <= as_of
    return (
        select(_change.id, _change.recorded_at, _change.author, _change.subject, _change.source)
        .add_columns(func.coalesce(counts.c.rows, 0), undoing.c.id.is_not(None), _change.reason)
        .add_columns(undoing.c.recorded_at, undoing.c.author, undoing.c.reason, _change.sha256)
        .outerjoin_from(tables.change, counts, counts.c.change_id == _change.id)
        .outerjoin(tables.withdrawal, (_withdrawal.undone_id == _change.id) & is_by_then)
        .outerjoin(undoing, undoing.c.id == _withdrawal.change_id)
        .where(_change.sha256.is_not(None))
        .order_by(_change.id)
    )


def _has_stations(connection: Connection, selection: Selection) -> ColumnElement[bool]:
    numbers = list(station_numbers(connection, selection.station_ids).values())
    in_registers = [_brought(table, table.c.station_id.in_(numbers)) for table in (tables.site, tables.imported_normal)]
    return or_(_brought(tables.batch, _batch.station_ids.overlap(numbers)), *in_registers)


def _has_element(element: str) -> ColumnElement[bool]:
    with_elements = tables.batch, tables.imported_normal, tables.background
    return or_(*(_brought(table, table.c.element == element) for table in with_elements))


def _has_periods(connection: Connection, selection: Selection) -> ColumnElement[bool]:
    spans = [(each.first, each.last) for each in selection.periods]
    if not selection.has_gaps:
        spans = [(selection.first, selection.last)]
    ranges = [literal(Range(first, last, bounds="[]"), DATERANGE) for first, last in spans]
    background = tables.background.c
    periods = map(parse_period, connection.scalars(select(background.period).distinct()))
    selected = [str(period) for period in periods if selection.covers(period.first, period.last)]
    return or_(
        _brought(tables.batch, or_(*(_batch.dates.op("&&", is_comparison=True)(each) for each in ranges))),
        _brought(tables.background, background.period.in_(selected)),
    )


def _brought(table: Table, condition: ColumnElement[bool]) -> ColumnElement[bool]:
    """Make the condition that a change added to a table some row that meets a condition."""
    return _change.id.in_(select(table.c.change_id).where(condition))


def standing_imports_of(connection: Connection, source: Source) -> list[int]:
    """List the earlier imports of a file with the same content and subject that have not been withdrawn."""
    query = select(_change.id).where(_change.sha256 == source.sha256, _change.subject == source.subject)
    return list(connection.scalars(query.where(_change.id.not_in(select(_withdrawal.undone_id))).order_by(_change.id)))
