"""Runs, and the editions that they leave: grids and estimates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, insert, select, update
from sqlalchemy.dialects.postgresql import insert as upsert

from isopleth import __version__
from isopleth.archive import tables
from isopleth.archive.bulk import copy_rows
from isopleth.archive.packing import pack, unpack
from isopleth.archive.registers import station_numbers
from isopleth.climate.estimates import Estimate
from isopleth.editions import AreaMean, Edition, ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.errors import ArchiveError
from isopleth.parallel import in_parallel
from isopleth.periods import Period, parse_period

_run = tables.run


def start_run(connection: Connection, period: Period, **facts: Any) -> int:
    """``facts`` are columns of the run: its method, settings and last change at the least."""
    row = insert(_run).values(status="running", software_version=__version__, **period_columns(period), **facts)
    return connection.execute(row.returning(_run.c.id)).scalar_one()


def period_columns(period: Period) -> dict[str, Any]:
    return {"period": str(period), "first_day": period.first, "last_day": period.last}


def fail_running(connection: Connection, period: Period, error: str, run: int | None = None) -> None:
    """Mark a run as failed or, for the holder of the period's lock, whichever was left unfinished."""
    running = update(_run).filter_by(period=str(period), status="running", **({"id": run} if run else {}))
    failed = connection.scalars(
        running.values(status="failed", error=error, finished_at=func.now()).returning(_run.c.id)
    )
    step = tables.run_step
    if ids := failed.all():
        connection.execute(
            update(step).where(step.c.run_id.in_(ids), step.c.outcome == "running").values(outcome="failed")
        )


def save_steps(connection: Connection, run: int, steps: Sequence[Mapping[str, Any]]) -> None:
    row = upsert(tables.run_step).values([{"run_id": run, **step} for step in steps])
    ending = {"seconds": row.excluded.seconds, "outcome": row.excluded.outcome}
    connection.execute(row.on_conflict_do_update(index_elements=["run_id", "position"], set_=ending))


def edition_of_job(connection: Connection, job: int) -> int | None:
    return connection.scalar(select(_run.c.edition).filter_by(job_id=job, status="done"))


def finish_run(connection: Connection, run: int, edition: Edition, estimates: Mapping[str, Sequence[Estimate]]) -> None:
    def packed(grid: ProductGrid) -> dict[str, Any]:
        rasters = {"value": pack(grid.value), "rmse": None if grid.rmse is None else pack(grid.rmse)}
        return {"run_id": run, "product": grid.product.name, "details": grid.details, **rasters}

    grids = in_parallel(packed, edition.grids)
    connection.execute(insert(tables.grid), grids)
    means = (
        (run, grid.product.name, area, mean.value, mean.rmse)
        for grid in edition.grids
        for area, mean in enumerate(grid.areas, -1)
    )
    copy_rows(connection, tables.area_mean, means)
    numbers = station_numbers(connection)
    rows = (
        (run, element, numbers[e.station], e.value, e.normal, e.kind, e.departure, e.rule, list(e.sources), e.used)
        for element, of_element in estimates.items()
        for e in of_element
    )
    copy_rows(connection, tables.estimate, rows)
    outcome = {"edition": edition.number, "inputs": edition.inputs, "absent": edition.absent}
    finish = (
        update(_run).filter_by(id=run, status="running").values(status="done", finished_at=edition.made_at, **outcome)
    )
    if not connection.execute(finish).rowcount:  # its lock was lost, as when the server restarts
        raise ArchiveError(f"Another run has taken over {edition.period}. See `isopleth query runs`.")


def load_edition(
    connection: Connection, period: Period, *, number: int | None = None, product: str | None = None
) -> Edition | None:
    """The numbered edition, or the latest. With ``product``, only editions that have it count, and only it is read."""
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
    areas = defaultdict(list)
    for mean in connection.execute(select(tables.area_mean).filter_by(run_id=run.id).order_by("area")):
        areas[mean.product].append(AreaMean(mean.value, mean.rmse))
    stored = {
        row.product: _product_grid(row, areas[row.product])
        for row in connection.execute(grids.filter_by(run_id=run.id))
    }
    return Edition(
        parse_period(run.period),
        run.edition,
        run.method,
        [stored[name] for name in PRODUCTS if name in stored],
        run.absent,
        run.inputs,
        run.settings,
        run.software_version,
        run.last_change,
        run.finished_at,
        run.reason,
        run.stage,
    )


def _product_grid(row: Row[Any], areas: list[AreaMean]) -> ProductGrid:
    rmse = unpack(row.rmse) if row.rmse else None
    return ProductGrid(PRODUCTS[row.product], unpack(row.value), rmse, row.details, areas)
