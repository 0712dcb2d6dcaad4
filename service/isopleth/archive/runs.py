"""Runs, and the editions that they leave: grids and estimates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, func, insert, select, update
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.dialects.postgresql import insert as upsert

from isopleth.archive import tables
from isopleth.archive.bulk import copy_rows
from isopleth.archive.packing import pack, unpack
from isopleth.archive.registers import station_numbers
from isopleth.climate.estimates import Estimate
from isopleth.editions import AreaMean, Edition, ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.errors import ArchiveError
from isopleth.notes import Note
from isopleth.parallel import in_parallel
from isopleth.periods import Period, parse_period
from isopleth.version import __version__

_run = tables.run


@dataclass(frozen=True)
class EditionHead:
    """How an edition was asked for and made. ``options`` is None for one from before archive revision 0007.

    ``attempted`` names every product that was wanted, whether it could be made or not.
    """

    run: int
    period: Period
    number: int
    method: str
    settings: dict[str, Any]
    last_change: int
    reason: str | None
    options: dict[str, Any] | None
    attempted: list[str]
    approved_by: str | None = None


def start_run(connection: Connection, period: Period, **facts: Any) -> int:
    """Enter a run as running, and return its id.

    ``facts`` are columns of the run: its method, settings and last change at the least.
    """
    row = insert(_run).values(status="running", software_version=__version__, **period_columns(period), **facts)
    return connection.execute(row.returning(_run.c.id)).scalar_one()


def period_columns(period: Period) -> dict[str, Any]:
    """Give the three columns by which tables name a period."""
    return {"period": str(period), "first_day": period.first, "last_day": period.last}


def fail_running(
    connection: Connection, period: Period, error: str, run: int | None = None, *, needs_attention: bool = True
) -> None:
    """Mark a run as failed or, for the holder of the period's lock, whichever was left unfinished."""
    running = update(_run).filter_by(period=str(period), status="running")
    if run:
        running = running.filter_by(id=run)
    resolved_at = None if needs_attention else func.now()
    ending = running.values(status="failed", error=error, finished_at=func.now(), resolved_at=resolved_at)
    failed = connection.scalars(ending.returning(_run.c.id)).all()
    if failed:
        step = tables.run_step
        unfinished = update(step).where(step.c.run_id.in_(failed), step.c.outcome == "running")
        connection.execute(unfinished.values(outcome="failed"))


def resolve_failures(connection: Connection, period: Period) -> None:
    """Note that a period's failed runs and jobs need no more attention, since a later run has succeeded."""
    for table in (tables.run, tables.job):
        failed = update(table).filter_by(period=str(period), status="failed", resolved_at=None)
        connection.execute(failed.values(resolved_at=func.now()))


def latest_editions(connection: Connection, period: Period | None = None) -> dict[Period, EditionHead]:
    """Find the latest edition of every period that has one, or of one period, without reading its grids."""
    run = _run.c
    query = select(run.id, run.period, run.edition, run.method, run.settings, run.last_change, run.reason)
    query = query.add_columns(run.options, run.inputs, run.absent, run.approved_by).filter_by(status="done")
    if period:
        query = query.filter_by(period=str(period))
    rows = connection.execute(query.ext(distinct_on(run.period)).order_by(run.period, run.edition.desc()))
    heads = (
        EditionHead(
            run=row.id,
            period=parse_period(row.period),
            number=row.edition,
            method=row.method,
            settings=row.settings,
            last_change=row.last_change,
            reason=row.reason,
            options=row.options,
            attempted=[name for name in PRODUCTS if name in row.inputs or name in row.absent],
            approved_by=row.approved_by,
        )
        for row in rows
    )
    return {head.period: head for head in heads}


def count_editions(connection: Connection) -> int:
    """Count the editions of all periods."""
    return connection.execute(select(func.count()).select_from(_run).filter_by(status="done")).scalar_one()


def save_steps(connection: Connection, run: int, steps: Sequence[Mapping[str, Any]]) -> None:
    """Store a run's steps. One that is there already gets its duration and outcome."""
    row = upsert(tables.run_step).values([{"run_id": run, **step} for step in steps])
    ending = {"seconds": row.excluded.seconds, "outcome": row.excluded.outcome}
    connection.execute(row.on_conflict_do_update(index_elements=["run_id", "position"], set_=ending))


def edition_of_job(connection: Connection, job: int) -> int | None:
    """Find the number of the edition that a job has made, if it has made one."""
    return connection.scalar(select(_run.c.edition).filter_by(job_id=job, status="done"))


def finish_run(connection: Connection, run: int, edition: Edition, estimates: Mapping[str, Sequence[Estimate]]) -> None:
    """Store a run's edition and its ``estimates``, which are by element, and mark the run as done."""
    _save_grids(connection, run, edition.grids)
    _save_estimates(connection, run, estimates)
    absent = {product: reason.as_json() for product, reason in edition.absent.items()}
    facts = {"edition": edition.number, "inputs": edition.inputs, "absent": absent, "approved_by": edition.approved_by}
    _close(connection, run, edition, status="done", **facts)


def finish_as_draft(connection: Connection, run: int, edition: Edition) -> None:
    """Mark a run as having made a draft. Nothing of its edition is stored."""
    _close(connection, run, edition, status="draft", resolved_at=edition.made_at)


def _close(connection: Connection, run: int, edition: Edition, /, **facts: Any) -> None:
    finish = update(_run).filter_by(id=run, status="running").values(finished_at=edition.made_at, **facts)
    if not connection.execute(finish).rowcount:  # its lock was lost, as when the server restarts
        raise ArchiveError(f"Another run has taken over {edition.period}. See `isopleth query runs`.")


def load_edition(
    connection: Connection, period: Period, *, number: int | None = None, product: str | None = None
) -> Edition | None:
    """Read a period's numbered edition, or its latest. None if there is no such edition.

    With ``product``, only editions that have it count, and only it is read.
    """
    runs = select(_run).filter_by(period=str(period), status="done").order_by(_run.c.edition.desc()).limit(1)
    grids = select(tables.grid)
    if number is not None:
        runs = runs.filter_by(edition=number)
    if product is not None:
        grids = grids.filter_by(product=product)
        runs = runs.where(grids.where(tables.grid.c.run_id == _run.c.id).exists())
    run = connection.execute(runs).one_or_none()
    if run is None:
        return None
    areas: dict[str, dict[int, AreaMean]] = defaultdict(dict)
    for mean in connection.execute(select(tables.area_mean).filter_by(run_id=run.id).order_by("area_id")):
        areas[mean.product][mean.area_id] = AreaMean(mean.value, mean.rmse, mean.normal, mean.within_reach)
    stored = {
        row.product: _product_grid(row, areas[row.product])
        for row in connection.execute(grids.filter_by(run_id=run.id))
    }
    return Edition(
        period=parse_period(run.period),
        number=run.edition,
        method=run.method,
        grids=[stored[name] for name in PRODUCTS if name in stored],
        absent={name: Note.from_json(reason) for name, reason in run.absent.items()},
        inputs=run.inputs,
        settings=run.settings,
        software_version=run.software_version,
        last_change=run.last_change,
        made_at=run.finished_at,
        reason=run.reason,
        stage=run.stage,
        approved_by=run.approved_by,
    )


def latest_with(connection: Connection, period: Period, product: str) -> int | None:
    """Find the number of the period's latest edition that has this product."""
    query = select(func.max(_run.c.edition)).join(tables.grid)
    return connection.scalar(query.where(_run.c.period == str(period), tables.grid.c.product == product))


def _save_grids(connection: Connection, run: int, grids: Sequence[ProductGrid]) -> None:
    def packed(grid: ProductGrid) -> dict[str, Any]:
        rasters = {
            "value": pack(grid.value),
            "rmse": None if grid.rmse is None else pack(grid.rmse),
            "beyond_reach": None if grid.beyond_reach is None else pack(grid.beyond_reach.astype(float)),
        }
        return {"run_id": run, "product": grid.product.name, "details": grid.details, **rasters}

    connection.execute(insert(tables.grid), in_parallel(packed, grids))
    means = (
        (run, grid.product.name, area, mean.value, mean.rmse, mean.normal, mean.within_reach)
        for grid in grids
        for area, mean in grid.areas.items()
    )
    copy_rows(connection, tables.area_mean, means)


def _save_estimates(connection: Connection, run: int, estimates: Mapping[str, Sequence[Estimate]]) -> None:
    numbers = station_numbers(connection)
    rows = (
        (run, element, numbers[e.station], e.value, e.normal, e.kind, e.departure, e.rule, list(e.sources), e.used)
        for element, of_element in estimates.items()
        for e in of_element
    )
    copy_rows(connection, tables.estimate, rows)


def _product_grid(row: Row[Any], areas: dict[int, AreaMean]) -> ProductGrid:
    rmse = unpack(row.rmse) if row.rmse else None
    beyond_reach = unpack(row.beyond_reach) > 0 if row.beyond_reach else None
    return ProductGrid(PRODUCTS[row.product], unpack(row.value), rmse, row.details, areas, beyond_reach)
