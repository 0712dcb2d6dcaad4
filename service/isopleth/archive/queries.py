"""Questions that SQL answers by itself. Each gives its column names and a stream of rows."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Select,
    Table,
    Text,
    cast,
    exists,
    extract,
    func,
    literal,
    null,
    select,
    true,
    union_all,
)
from sqlalchemy.dialects.postgresql import aggregate_order_by

from isopleth.answers import Answer
from isopleth.archive import tables
from isopleth.archive.changes import in_force
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.selection import Selection

_station, _site, _run = tables.station, tables.site, tables.run
_Query = Select[*tuple[Any, ...]]


def observations(connection: Connection, selection: Selection, variables: Collection[str] = ELEMENTS) -> Answer:
    """The latest revision of each value. Without an element, only those that are mapped."""
    daily = selection.kind == "day"
    table, time = (tables.daily_observation, "day") if daily else (tables.observation, "month")
    row, later = table.c, table.alias().c
    superseded = exists().where(
        later.station_id == row.station_id,
        later.element == row.element,
        later[time] == row[time],
        later.revision > row.revision,
        _sees(selection, later.change_id),
    )
    days = [] if daily else [row.days]
    when = [row.day.label("date")] if daily else _year_and_month(row.month)
    query = (
        select(_station.c.code.label("station_id"), *when, row.element, row.value, _flag_or_ruling(table), *days)
        .add_columns(*_facts_apart(table))
        .join_from(table, _station, _station.c.id == row.station_id)
        .where(row[time].between(selection.first if daily else selection.first.replace(day=1), selection.last))
        .where(row.value.is_not(None))
        .where(
            ~superseded, _sees(selection, row.change_id), true() if selection.element else row.element.in_(variables)
        )
        .order_by(_station.c.code.collate("C"), row[time], row.element)
    )
    return _answer(connection, _narrowed(query, selection, row.element))


def flags(connection: Connection, selection: Selection) -> Answer:
    """The latest check of each month, or of each day."""
    row, check, later, daily = (
        tables.flag.c,
        tables.quality_check.c,
        tables.quality_check.alias().c,
        selection.kind == "day",
    )
    superseded = exists().where(
        later.element == check.element,
        later.period == check.period,
        later.id > check.id,
        _saw(selection, later.checked_at),
    )
    query = (
        select(_station.c.code.label("station_id"), *_year_and_month(check.first_day), check.element, row.value)
        .add_columns(row.estimate, row.rmse, row.statistic, row.verdict, row.ruled)
        .add_columns(*([check.first_day.label("date")] if daily else []))
        .join_from(tables.flag, _station)
        .join(tables.quality_check)
        .where(check.last_day >= selection.first, check.first_day <= selection.last, ~superseded)
        .where((check.first_day == check.last_day) if daily else (check.first_day != check.last_day))
        .where(row.verdict.in_(selection.verdicts) if selection.verdicts else true(), _saw(selection, check.checked_at))
        .order_by(_station.c.code.collate("C"), check.first_day, check.element)
    )
    return _answer(connection, _narrowed(query, selection, check.element))


def area_means(connection: Connection, selection: Selection) -> Answer:
    """From the latest edition of each period that has the product."""
    row, run, newer, newer_mean = tables.area_mean.c, _run.c, _run.alias().c, tables.area_mean.alias().c
    superseded = exists().where(
        newer.period == run.period,
        newer.edition > run.edition,
        newer_mean.run_id == newer.id,
        newer_mean.product == row.product,
        newer_mean.area_id == row.area_id,
        _saw(selection, newer.finished_at),
    )
    products = [
        name
        for name, p in PRODUCTS.items()
        if selection.product in (None, name) and selection.element in (None, p.element.name)
    ]
    in_county = (
        row.area_id.in_(select(tables.county.c.id).filter_by(name=selection.county)) if selection.county else true()
    )
    query = (
        select(row.area_id, run.period, row.product, row.value, row.rmse, run.method, run.edition)
        .join(_run)
        .where(row.product.in_(products), in_county, ~superseded, _saw(selection, run.finished_at))
        .where(run.first_day >= selection.first, run.last_day <= selection.last)
        .order_by(row.area_id, run.first_day, run.period, row.product)
    )
    return _answer(connection, query)


def models(connection: Connection, selection: Selection) -> Answer:
    model = tables.model.c
    query = select(model.id.label("version"), model.element, model.fitted_at, model.reason).order_by(model.id)
    query = query.where(model.element == selection.element) if selection.element else query
    return _answer(connection, query.where(_saw(selection, model.fitted_at)))


def revisions(connection: Connection, selection: Selection) -> Answer:
    """Every revision of each value, with where it came from and the editions that were made while it stood."""
    daily = selection.kind == "day"
    table, time = (tables.daily_observation, "day") if daily else (tables.observation, "month")
    row, later, change, run = table.c, table.alias().c, tables.change.c, _run.c
    replaced_by = (
        select(func.min(later.change_id))
        .correlate(table)
        .where(
            later.station_id == row.station_id,
            later.element == row.element,
            later[time] == row[time],
            later.revision > row.revision,
        )
    )
    name = run.period + "/" + cast(run.edition, Text)
    editions = (
        select(func.string_agg(name, aggregate_order_by(literal("; "), run.id)))
        .correlate(table)
        .where(
            row[time].between(run.first_day, run.last_day),
            (run.first_day == run.last_day) if daily else (run.first_day != run.last_day),
            run.last_change >= row.change_id,
            run.last_change < func.coalesce(replaced_by.scalar_subquery(), run.last_change + 1),
            exists()
            .where(tables.grid.c.run_id == run.id, tables.grid.c.details["element"].astext == row.element)
            .correlate(table, _run),
        )
    )
    query = (
        select(
            _station.c.code.label("station_id"),
            func.to_char(row[time], "YYYY-MM-DD" if daily else "YYYY-MM").label("period"),
        )
        .add_columns(row.element, row.revision, row.value, _flag_or_ruling(table))
        .add_columns(change.recorded_at, change.author, change.reason)
        .add_columns(
            change.source, func.nullif(row.line, 0).label("line"), editions.scalar_subquery().label("editions")
        )
        .add_columns(*_facts_apart(table))
        .join_from(table, _station, _station.c.id == row.station_id)
        .join(tables.change, change.id == row.change_id)
        .where(row[time].between(selection.first, selection.last), _sees(selection, row.change_id))
        .order_by(_station.c.code.collate("C"), row[time], row.element, row.revision)
    )
    if not selection.periods:  # a whole record's first revisions would bury the few that matter
        query = query.where((row.revision > 1) | replaced_by.scalar_subquery().is_not(None))
    return _answer(connection, _narrowed(query, selection, row.element))


def site_revisions(connection: Connection, selection: Selection) -> Answer:
    site, change = _site.c, tables.change.c
    query = (
        select(_station.c.code.label("station_id"), site.name, site.latitude, site.longitude, site.elevation_m)
        .add_columns(site.opened, site.closed, site.retired_by.is_(None).label("current"), change.recorded_at)
        .add_columns(change.author, change.reason, change.source, func.nullif(site.line, 0).label("line"))
        .join_from(_site, _station)
        .join(tables.change, change.id == site.change_id)
        .where(
            _sees(selection, site.change_id), _station.c.code.in_(selection.stations) if selection.stations else true()
        )
    )
    return _answer(connection, query.order_by(_station.c.code.collate("C"), site.id))


def estimates(connection: Connection, selection: Selection) -> Answer:
    """For each month and element, the estimates of the latest edition that analysed it."""
    row, grid, newer = tables.estimate.c, tables.grid.c, _run.alias().c
    superseded = exists().where(
        newer.period == _run.c.period,
        newer.edition > _run.c.edition,
        grid.run_id == newer.id,
        _saw(selection, newer.finished_at),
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
        .where(_saw(selection, _run.c.finished_at))
        .order_by(_station.c.code.collate("C"), _run.c.first_day, row.element)
    )
    return _answer(connection, _narrowed(query, selection, row.element))


def runs(connection: Connection, selection: Selection) -> Answer:
    """Then the jobs that wait in the queue, which have no run yet."""
    run, job = _run.c, tables.job.c
    made = select(run.id.label("run_id"), run.period, run.method, run.status, run.edition, run.reason)
    made = made.add_columns(run.started_at, run.finished_at, run.error, run.stage, run.author)
    waiting = select(null(), job.period, job.method, job.status, null(), job.reason, null(), null(), job.error)
    waiting = waiting.add_columns(job.stage, job.author).where(job.status == "queued")
    both = union_all(
        made.where(run.first_day >= selection.first, run.last_day <= selection.last, _saw(selection, run.started_at)),
        waiting.where(job.first_day >= selection.first, job.last_day <= selection.last, _saw(selection, job.queued_at)),
    ).subquery()
    return _answer(connection, select(both).order_by(both.c.run_id, both.c.period))


def steps(connection: Connection, selection: Selection) -> Answer:
    step, run = tables.run_step.c, _run.c
    query = (
        select(step.run_id, run.period, step.name.label("step"), step.outcome, step.started_at, step.seconds)
        .join(_run)
        .where(run.first_day >= selection.first, run.last_day <= selection.last, _saw(selection, step.started_at))
        .order_by(step.run_id, step.position)
    )
    return _answer(connection, query)


def jobs(connection: Connection, selection: Selection) -> Answer:
    job = tables.job.c
    query = (
        select(job.id.label("job_id"), job.period, job.stage, job.status, job.edition, job.reason, job.author)
        .add_columns(job.attempts, job.queued_at, job.worker, job.error)
        .where(job.first_day >= selection.first, job.last_day <= selection.last, _saw(selection, job.queued_at))
    )
    return _answer(connection, query.order_by(job.id))


def _sees(selection: Selection, change: ColumnElement[int]) -> ColumnElement[bool]:
    return true() if selection.as_of is None else change <= selection.as_of


def _saw(selection: Selection, time: ColumnElement[datetime]) -> ColumnElement[bool]:
    return true() if selection.instant is None else time <= selection.instant


def _flag_or_ruling(table: Table) -> ColumnElement[str]:
    """The one word that says most about a value. Programs rely on this column to show a rejection."""
    return func.coalesce(table.c.ruling, table.c.flag).label("flag")


def _facts_apart(table: Table) -> list[ColumnElement[str]]:
    return [table.c.flag.label("source_flag"), table.c.ruling, table.c.made_from]


def _year_and_month(day: ColumnElement[date]) -> list[ColumnElement[int]]:
    return [cast(extract(part, day), Integer).label(part) for part in ("year", "month")]


def _narrowed(query: _Query, selection: Selection, element: ColumnElement[str]) -> _Query:
    if selection.stations:
        query = query.where(_station.c.code.in_(selection.stations))
    if selection.county:
        in_county = select(_site.c.station_id).join(tables.county).where(tables.county.c.name == selection.county)
        query = query.where(_station.c.id.in_(in_county.where(in_force(_site, selection.as_of or 2**31 - 1))))
    return query.where(element == selection.element) if selection.element else query


def _answer(connection: Connection, query: _Query) -> Answer:
    result = connection.execute(query.execution_options(yield_per=10_000))
    return Answer(list(result.keys()), result)
