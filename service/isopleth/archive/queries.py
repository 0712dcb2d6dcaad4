"""Questions that SQL answers by itself. Each gives its column names and a stream of rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Connection, Integer, Select, cast, exists, extract, func, select

from isopleth.archive import tables

_station, _site, _run = tables.station, tables.site, tables.run
_Query = Select[*tuple[Any, ...]]


@dataclass(frozen=True)
class Answer:
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]


@dataclass(frozen=True)
class Selection:
    """What a question is narrowed to. Nothing given means everything."""

    stations: Sequence[str] = ()
    county: str | None = None
    element: str | None = None
    first: date = date.min
    last: date = date.max


def observations(connection: Connection, selection: Selection) -> Answer:
    """The latest revision of each value."""
    row, later = tables.observation.c, tables.observation.alias().c
    superseded = exists().where(
        later.station_id == row.station_id,
        later.element == row.element,
        later.month == row.month,
        later.revision > row.revision,
    )
    query = (
        select(_station.c.code.label("station_id"), *_year_and_month(row.month), row.element, row.value, row.flag)
        .join_from(tables.observation, _station, _station.c.id == row.station_id)
        .where(row.month.between(selection.first.replace(day=1), selection.last), ~superseded)
        .order_by(_station.c.code.collate("C"), row.month, row.element)
    )
    return _answer(connection, _narrowed(query, selection, row.element))


def estimates(connection: Connection, selection: Selection) -> Answer:
    """For each month and element, the estimates of the latest edition that analysed it."""
    row, grid, newer = tables.estimate.c, tables.grid.c, _run.alias().c
    superseded = exists().where(
        newer.period == _run.c.period,
        newer.edition > _run.c.edition,
        grid.run_id == newer.id,
        grid.details["element"].astext == row.element,
    )
    query = (
        select(_station.c.code.label("station_id"), *_year_and_month(_run.c.first_day), row.element, row.value)
        .add_columns(
            row.normal, row.kind, row.departure, row.rule, func.array_to_string(row.sources, "; ").label("sources")
        )
        .add_columns(row.used, row.run_id, _run.c.period)
        .join_from(tables.estimate, _station)
        .join(_run)
        .where(_run.c.first_day >= selection.first.replace(day=1), _run.c.last_day <= selection.last, ~superseded)
        .order_by(_station.c.code.collate("C"), _run.c.first_day, row.element)
    )
    return _answer(connection, _narrowed(query, selection, row.element))


def runs(connection: Connection, selection: Selection) -> Answer:
    run = _run.c
    query = (
        select(run.id.label("run_id"), run.period, run.method, run.status, run.edition, run.reason)
        .add_columns(run.started_at, run.finished_at, run.error)
        .where(run.first_day >= selection.first, run.last_day <= selection.last)
        .order_by(run.id)
    )
    return _answer(connection, query)


def _year_and_month(day: ColumnElement[date]) -> list[ColumnElement[int]]:
    return [cast(extract(part, day), Integer).label(part) for part in ("year", "month")]


def _narrowed(query: _Query, selection: Selection, element: ColumnElement[str]) -> _Query:
    if selection.stations:
        query = query.where(_station.c.code.in_(selection.stations))
    if selection.county:
        in_county = select(_site.c.station_id).join(tables.county).where(tables.county.c.name == selection.county)
        query = query.where(_station.c.id.in_(in_county.where(_site.c.retired_by.is_(None))))
    return query.where(element == selection.element) if selection.element else query


def _answer(connection: Connection, query: _Query) -> Answer:
    result = connection.execute(query.execution_options(yield_per=10_000))
    return Answer(list(result.keys()), result)
