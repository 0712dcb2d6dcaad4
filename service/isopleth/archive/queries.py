"""Questions that SQL answers by itself. Each gives its column names and a stream of rows."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    FromClause,
    Integer,
    ScalarSelect,
    Select,
    Table,
    Text,
    cast,
    exists,
    extract,
    func,
    literal,
    null,
    or_,
    select,
    true,
    tuple_,
    union_all,
)
from sqlalchemy.dialects.postgresql import aggregate_order_by

from isopleth.answers import Answer
from isopleth.archive import tables
from isopleth.archive.cadences import DAILY, MONTHLY, Cadence
from isopleth.archive.changes import LATEST, in_force
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.selection import Selection

_station = tables.station
_site = tables.site
_run = tables.run
_Query = Select[*tuple[Any, ...]]


def observations(connection: Connection, selection: Selection, variables: Collection[str] = ELEMENTS) -> Answer:
    """List the latest revision of each selected value.

    If no element is selected, only ``variables`` are listed. By default they are those that are mapped.
    """
    cadence = _cadence(selection)
    table = cadence.table
    row = table.c
    time = row[cadence.kind]
    later = table.alias()
    superseded = exists().where(*_is_later_revision(later, cadence), _made_by(selection, later.c.change_id))
    facts = [row.element, row.value, _flag_or_ruling(table)]
    if cadence is DAILY:
        first = selection.first
        columns = [time.label("date"), *facts]
    else:
        first = selection.first.replace(day=1)
        columns = [*_year_and_month(time), *facts, row.days]
    query = (
        select(_station.c.code.label("station_id"), *columns, *_facts_apart(table))
        .join_from(table, _station, _station.c.id == row.station_id)
        .where(time.between(first, selection.last), _is_in_no_gap(selection, time, time), row.value.is_not(None))
        .where(~superseded, _made_by(selection, row.change_id))
        .order_by(_station.c.code.collate("C"), time, row.element)
    )
    if not selection.element:
        query = query.where(row.element.in_(variables))
    return _answer(connection, _narrowed(query, selection, row.element))


def flags(connection: Connection, selection: Selection, void: Collection[tuple[str, str]] = ()) -> Answer:
    """List the verdicts of quality control, from the latest check of each month or of each day.

    ``void`` names the elements and periods whose checks are to be left out.
    """
    row = tables.flag.c
    check = tables.quality_check.c
    later = tables.quality_check.alias().c
    superseded = exists().where(
        later.element == check.element,
        later.period == check.period,
        later.id > check.id,
        _happened_by(selection, later.checked_at),
    )
    query = (
        select(_station.c.code.label("station_id"), *_year_and_month(check.first_day), check.element, row.value)
        .add_columns(row.estimate, row.rmse, row.statistic, row.verdict, row.ruled)
        .join_from(tables.flag, _station)
        .join(tables.quality_check)
        .where(check.last_day >= selection.first, check.first_day <= selection.last, ~superseded)
        .where(_is_in_no_gap(selection, check.first_day, check.last_day))
        .order_by(_station.c.code.collate("C"), check.first_day, check.element)
    )
    if selection.kind == "day":
        query = query.add_columns(check.first_day.label("date")).where(check.first_day == check.last_day)
    else:
        query = query.where(check.first_day != check.last_day)
    if void:
        query = query.where(tuple_(check.element, check.period).not_in(void))
    if selection.verdicts:
        query = query.where(row.verdict.in_(selection.verdicts))
    query = query.where(_happened_by(selection, check.checked_at))
    return _answer(connection, _narrowed(query, selection, check.element))


def area_means(connection: Connection, selection: Selection) -> Answer:
    """List the means over areas, from the latest edition of each period that has the product."""
    row = tables.area_mean.c
    run = _run.c
    newer = _run.alias().c
    newer_mean = tables.area_mean.alias().c
    superseded = exists().where(
        newer.period == run.period,
        newer.edition > run.edition,
        newer_mean.run_id == newer.id,
        newer_mean.product == row.product,
        newer_mean.area_id == row.area_id,
        _happened_by(selection, newer.finished_at),
    )
    products = _products(selection)
    county = select(tables.county.c.id).filter_by(name=selection.county)
    in_county = row.area_id.in_(county) if selection.county else true()
    query = (
        select(row.area_id, run.period, row.product, row.value, row.rmse, run.method, run.edition)
        .add_columns(row.normal, row.within_reach)
        .join(_run)
        .where(row.product.in_(products), in_county, ~superseded, _happened_by(selection, run.finished_at))
        .where(*_is_within(selection, _run))
        .order_by(row.area_id, run.first_day, run.period, row.product)
    )
    return _answer(connection, query)


def homogenised_editions(connection: Connection) -> set[tuple[str, int]]:
    """Give the period and the number of each edition that rests on homogenised series."""
    run = _run.c
    query = select(run.period, run.edition).where(run.edition.is_not(None), run.settings["homogenised"].as_boolean())
    return {(period, edition) for period, edition in connection.execute(query)}


def latest_grids(connection: Connection, selection: Selection) -> Answer:
    """List each selected product of each period that was run, with the latest edition that has it."""
    run = _run.c
    product = tables.grid.c.product
    query = (
        select(run.period, product, func.max(run.edition).label("edition"))
        .join_from(tables.grid, _run)
        .where(product.in_(_products(selection)), _happened_by(selection, run.finished_at))
        .where(*_is_within(selection, _run))
        .group_by(run.first_day, run.period, product)
        .order_by(run.first_day, run.period, product)
    )
    return _answer(connection, query)


def _products(selection: Selection) -> list[str]:
    return [
        name
        for name, product in PRODUCTS.items()
        if selection.product in (None, name) and selection.element in (None, product.element.name)
    ]


def models(connection: Connection, selection: Selection) -> Answer:
    """List every version of the fitted models, with when and why it was fitted."""
    model = tables.model.c
    query = select(model.id.label("version"), model.element, model.fitted_at, model.reason).order_by(model.id)
    if selection.element:
        query = query.where(model.element == selection.element)
    return _answer(connection, query.where(_happened_by(selection, model.fitted_at)))


def revisions(connection: Connection, selection: Selection) -> Answer:
    """List every revision of each value, with where it came from and the editions that were made while it stood."""
    cadence = _cadence(selection)
    table = cadence.table
    row = table.c
    time = row[cadence.kind]
    change = tables.change.c
    later = table.alias()
    later_changes = select(func.min(later.c.change_id)).correlate(table).where(*_is_later_revision(later, cadence))
    replaced_by = later_changes.scalar_subquery()
    period = func.to_char(time, "YYYY-MM-DD" if cadence is DAILY else "YYYY-MM")
    query = (
        select(_station.c.code.label("station_id"), period.label("period"))
        .add_columns(row.element, row.revision, row.value, _flag_or_ruling(table))
        .add_columns(change.recorded_at, change.author, change.reason, change.source)
        .add_columns(
            func.nullif(row.line, 0).label("line"), _editions_meanwhile(cadence, replaced_by).label("editions")
        )
        .add_columns(*_facts_apart(table), change.id.label("change"))
        .join_from(table, _station, _station.c.id == row.station_id)
        .join(tables.change, change.id == row.change_id)
        .where(time.between(selection.first, selection.last), _made_by(selection, row.change_id))
        .where(_is_in_no_gap(selection, time, time), ~_only_moves_away(table))
        .order_by(_station.c.code.collate("C"), time, row.element, row.revision)
    )
    if not selection.periods:  # a whole record's first revisions would bury the few that matter
        is_revised = later_changes.where(~_only_moves_away(later)).scalar_subquery().is_not(None)
        query = query.where((row.revision > 1) | is_revised)
    return _answer(connection, _narrowed(query, selection, row.element))


def site_revisions(connection: Connection, selection: Selection) -> Answer:
    """List every version of each station's sites, current or retired, with the change that brought it."""
    site = _site.c
    change = tables.change.c
    query = (
        select(_station.c.code.label("station_id"), site.name, site.latitude, site.longitude, site.elevation_m)
        .add_columns(site.opened, site.closed, site.retired_by.is_(None).label("current"), change.recorded_at)
        .add_columns(change.author, change.reason, change.source, func.nullif(site.line, 0).label("line"))
        .add_columns(change.id.label("change"))
        .join_from(_site, _station)
        .join(tables.change, change.id == site.change_id)
        .where(_made_by(selection, site.change_id))
    )
    if selection.stations:
        query = query.where(_station.c.code.in_(selection.station_ids))
    return _answer(connection, query.order_by(_station.c.code.collate("C"), site.id))


def estimates(connection: Connection, selection: Selection) -> Answer:
    """List the stations' estimates for each month and element, from the latest edition that analysed it."""
    row = tables.estimate.c
    grid = tables.grid.c
    newer = _run.alias().c
    superseded = exists().where(
        newer.period == _run.c.period,
        newer.edition > _run.c.edition,
        grid.run_id == newer.id,
        _happened_by(selection, newer.finished_at),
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
        .where(_is_in_no_gap(selection, _run.c.first_day, _run.c.last_day), _happened_by(selection, _run.c.finished_at))
        .order_by(_station.c.code.collate("C"), _run.c.first_day, row.element)
    )
    return _answer(connection, _narrowed(query, selection, row.element))


def runs(connection: Connection, selection: Selection) -> Answer:
    """List the runs, and then the jobs that wait in the queue, which have no run yet."""
    run = _run.c
    job = tables.job.c
    made = select(run.id.label("run_id"), run.period, run.method, run.status, run.edition, run.reason)
    made = made.add_columns(run.started_at, run.finished_at, run.error, run.stage, run.author)
    waiting = select(null(), job.period, job.method, job.status, null(), job.reason, null(), null(), job.error)
    waiting = waiting.add_columns(job.stage, job.author).where(job.status == "queued")
    made = made.where(*_is_within(selection, _run), _happened_by(selection, run.started_at))
    waiting = waiting.where(*_is_within(selection, tables.job), _happened_by(selection, job.queued_at))
    both = union_all(made, waiting).subquery()
    return _answer(connection, select(both).order_by(both.c.run_id, both.c.period))


def steps(connection: Connection, selection: Selection) -> Answer:
    """List the steps of each run, with how long they took and how they ended."""
    step = tables.run_step.c
    run = _run.c
    query = (
        select(step.run_id, run.period, step.name.label("step"), step.outcome, step.started_at, step.seconds)
        .join(_run)
        .where(*_is_within(selection, _run), _happened_by(selection, step.started_at))
        .order_by(step.run_id, step.position)
    )
    return _answer(connection, query)


def jobs(connection: Connection, selection: Selection) -> Answer:
    """List the jobs, whether waiting, running or ended, in the order in which they were queued."""
    job = tables.job.c
    query = (
        select(job.id.label("job_id"), job.period, job.stage, job.status, job.edition, job.reason, job.author)
        .add_columns(job.attempts, job.queued_at, job.worker, job.error)
        .where(*_is_within(selection, tables.job), _happened_by(selection, job.queued_at))
    )
    return _answer(connection, query.order_by(job.id))


def _cadence(selection: Selection) -> Cadence:
    return DAILY if selection.kind == "day" else MONTHLY


def _is_later_revision(later: FromClause, cadence: Cadence) -> list[ColumnElement[bool]]:
    """Make the conditions under which a row of the alias ``later`` revises a row of the cadence's table."""
    row = cadence.table.c
    return [
        later.c.station_id == row.station_id,
        later.c.element == row.element,
        later.c[cadence.kind] == row[cadence.kind],
        later.c.revision > row.revision,
    ]


def _only_moves_away(table: FromClause) -> ColumnElement[bool]:
    """Make the condition that a revision only takes a value from a station's old id, to give it to the new one."""
    join = tables.station_join.c
    is_of_join = tuple_(table.c.station_id, table.c.change_id).in_(select(join.old_id, join.change_id))
    return is_of_join & table.c.ruling.is_(None)


def _editions_meanwhile(cadence: Cadence, replaced_by: ColumnElement[int]) -> ScalarSelect[str]:
    """Name the editions that were made while a value stood: until the change ``replaced_by``, which may be NULL."""
    row = cadence.table.c
    run = _run.c
    grid = tables.grid.c
    name = run.period + "/" + cast(run.edition, Text)
    has_element = exists().where(grid.run_id == run.id, grid.details["element"].astext == row.element)
    return (
        select(func.string_agg(name, aggregate_order_by(literal("; "), run.id)))
        .correlate(cadence.table)
        .where(
            row[cadence.kind].between(run.first_day, run.last_day),
            (run.first_day == run.last_day) if cadence is DAILY else (run.first_day != run.last_day),
            run.last_change >= row.change_id,
            run.last_change < func.coalesce(replaced_by, run.last_change + 1),
            has_element.correlate(cadence.table, _run),
        )
        .scalar_subquery()
    )


def _is_within(selection: Selection, table: Table) -> list[ColumnElement[bool]]:
    """Make the conditions under which a row's period lies wholly within the selected days."""
    first, last = table.c.first_day, table.c.last_day
    return [first >= selection.first, last <= selection.last, _is_in_no_gap(selection, first, last)]


def _is_in_no_gap(selection: Selection, first: ColumnElement[date], last: ColumnElement[date]) -> ColumnElement[bool]:
    """Make the condition that some days keep out of the gaps between the selected periods, if there are any."""
    if not selection.has_gaps:
        return true()
    return or_(*((first >= period.first) & (last <= period.last) for period in selection.periods))


def _made_by(selection: Selection, change: ColumnElement[int]) -> ColumnElement[bool]:
    """Make the condition that a change was made by the instant asked about, if there is one."""
    return true() if selection.as_of is None else change <= selection.as_of


def _happened_by(selection: Selection, time: ColumnElement[datetime]) -> ColumnElement[bool]:
    """Make the condition that a time is no later than the instant asked about, if there is one."""
    return true() if selection.instant is None else time <= selection.instant


def _flag_or_ruling(table: Table) -> ColumnElement[str]:
    """The one word that says most about a value. Programs rely on this column to show a rejection."""
    return func.coalesce(table.c.ruling, table.c.flag).label("flag")


def _facts_apart(table: Table) -> list[ColumnElement[str]]:
    return [table.c.flag.label("source_flag"), table.c.ruling, table.c.made_from]


def _year_and_month(day: ColumnElement[date]) -> list[ColumnElement[int]]:
    return [cast(extract(part, day), Integer).label(part) for part in ("year", "month")]


def _narrowed(query: _Query, selection: Selection, element: ColumnElement[str]) -> _Query:
    """Narrow a query that joins the stations to the selected stations, county and element."""
    if selection.stations:
        query = query.where(_station.c.code.in_(selection.station_ids))
    if selection.county:
        in_county = select(_site.c.station_id).join(tables.county).where(tables.county.c.name == selection.county)
        in_county = in_county.where(in_force(_site, selection.as_of or LATEST))
        query = query.where(_station.c.id.in_(in_county))
    return query.where(element == selection.element) if selection.element else query


def _answer(connection: Connection, query: _Query) -> Answer:
    result = connection.execute(query.execution_options(yield_per=10_000))
    return Answer(list(result.keys()), result)
