"""Questions that SQL answers by itself. Each gives its column names and a stream of rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Numeric,
    Select,
    case,
    cast,
    exists,
    extract,
    false,
    func,
    null,
    select,
    true,
    union_all,
)

from isopleth.archive import tables
from isopleth.archive.differences import is_stale
from isopleth.elements import Product

_station, _site, _run = tables.station, tables.site, tables.run
_Query = Select[*tuple[Any, ...]]
_KINDS = {"day": r"^\d+-\d+-\d+$", "month": r"^\d+-\d\d$", "season": "[A-Z]$", "year": r"^\d+$", "mean": r"-\d{4}$"}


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


def observations(connection: Connection, selection: Selection, *, daily: bool = False) -> Answer:
    """The latest revision of each value."""
    table, time = (tables.daily_observation, "day") if daily else (tables.observation, "month")
    row, later = table.c, table.alias().c
    superseded = exists().where(
        later.station_id == row.station_id,
        later.element == row.element,
        later[time] == row[time],
        later.revision > row.revision,
    )
    when = [row.day.label("date")] if daily else _year_and_month(row.month)
    query = (
        select(_station.c.code.label("station_id"), *when, row.element, row.value, row.flag)
        .join_from(table, _station, _station.c.id == row.station_id)
        .where(row[time].between(selection.first if daily else selection.first.replace(day=1), selection.last))
        .where(~superseded)
        .order_by(_station.c.code.collate("C"), row[time], row.element)
    )
    return _answer(connection, _narrowed(query, selection, row.element))


def flags(connection: Connection, selection: Selection, *, daily: bool = False, verdicts: Sequence[str] = ()) -> Answer:
    """The latest check of each month, or of each day."""
    row, check, later = tables.flag.c, tables.quality_check.c, tables.quality_check.alias().c
    superseded = exists().where(later.element == check.element, later.period == check.period, later.id > check.id)
    query = (
        select(_station.c.code.label("station_id"), *_year_and_month(check.first_day), check.element, row.value)
        .add_columns(row.estimate, row.rmse, row.statistic, row.verdict, row.ruled)
        .add_columns(*([check.first_day.label("date")] if daily else []))
        .join_from(tables.flag, _station)
        .join(tables.quality_check)
        .where(check.last_day >= selection.first, check.first_day <= selection.last, ~superseded)
        .where((check.first_day == check.last_day) if daily else (check.first_day != check.last_day))
        .where(row.verdict.in_(verdicts) if verdicts else true())
        .order_by(_station.c.code.collate("C"), check.first_day, check.element)
    )
    return _answer(connection, _narrowed(query, selection, check.element))


def areas(connection: Connection, selection: Selection, *, products: Sequence[Product], kind: str | None) -> Answer:
    """Means from each period's latest edition, ranked from the highest among like periods analysed by one method.

    Ranks are by the values as they are printed, so a tie shares one.
    """
    row, run, newer, newer_mean = tables.area_mean.c, _run.c, _run.alias().c, tables.area_mean.alias().c
    superseded = exists().where(
        newer.period == run.period,
        newer.edition > run.edition,
        newer_mean.run_id == newer.id,
        newer_mean.product == row.product,
        newer_mean.area == row.area,
    )
    printed = func.round(cast(row.value, Numeric), case({p.name: p.decimals for p in products}, value=row.product))
    alike = [row.product, row.area, run.method, func.substr(run.period, 5)]
    ranked = (
        select(tables.area_mean, run.period, run.method, run.edition, run.first_day, run.last_day)
        .add_columns(
            func.rank().over(partition_by=alike, order_by=printed.desc()).label("rank"),
            func.count().over(partition_by=alike).label("among"),
        )
        .join(_run)
        .where(row.product.in_([product.name for product in products]), ~superseded)
        .subquery()
    )
    mean, county = ranked.c, tables.county.c
    whole = select(func.coalesce(func.nullif(tables.region.c.name, ""), "Whole region")).scalar_subquery()
    query = (
        select(
            func.coalesce(county.name, whole).label("area"), cast(extract("year", mean.last_day), Integer).label("year")
        )
        .add_columns(
            case((mean.period.regexp_match(_KINDS["month"]), _year_and_month(mean.last_day)[1])).label("month")
        )
        .add_columns(mean.product, mean.value, mean.rmse, case((mean.among > 1, mean.rank)).label("rank"))
        .add_columns(mean.among.label("ranked_among"), mean.period, mean.method, mean.edition)
        .join_from(ranked, tables.county, county.id == mean.area, isouter=True)
        .where(mean.first_day >= selection.first, mean.last_day <= selection.last)
        .where(mean.period.regexp_match(_KINDS[kind]) if kind else true())
        .where(county.name == selection.county if selection.county else true())
        .order_by(mean.area, mean.first_day, mean.period, mean.product)
    )
    return _answer(connection, query)


def models(connection: Connection, selection: Selection) -> Answer:
    model = tables.model.c
    query = select(model.id.label("version"), model.element, model.fitted_at, model.reason).order_by(model.id)
    return _answer(connection, query.where(model.element == selection.element) if selection.element else query)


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
    """Then the jobs that wait in the queue, which have no run yet."""
    run, job = _run.c, tables.job.c
    made = select(run.id.label("run_id"), run.period, run.method, run.status, run.edition, run.reason)
    made = made.add_columns(
        run.started_at, run.finished_at, run.error, run.stage, run.author, is_stale().label("stale")
    )
    waiting = select(null(), job.period, job.method, job.status, null(), job.reason, null(), null(), job.error)
    waiting = waiting.add_columns(job.stage, job.author, false()).where(job.status == "queued")
    both = union_all(
        made.where(run.first_day >= selection.first, run.last_day <= selection.last),
        waiting.where(job.first_day >= selection.first, job.last_day <= selection.last),
    ).subquery()
    return _answer(connection, select(both).order_by(both.c.run_id, both.c.period))


def steps(connection: Connection, selection: Selection) -> Answer:
    step, run = tables.run_step.c, _run.c
    query = (
        select(step.run_id, run.period, step.name.label("step"), step.outcome, step.started_at, step.seconds)
        .join(_run)
        .where(run.first_day >= selection.first, run.last_day <= selection.last)
        .order_by(step.run_id, step.position)
    )
    return _answer(connection, query)


def jobs(connection: Connection, selection: Selection) -> Answer:
    job = tables.job.c
    query = (
        select(job.id.label("job_id"), job.period, job.stage, job.status, job.edition, job.reason, job.author)
        .add_columns(job.attempts, job.queued_at, job.worker, job.error)
        .where(job.first_day >= selection.first, job.last_day <= selection.last)
    )
    return _answer(connection, query.order_by(job.id))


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
