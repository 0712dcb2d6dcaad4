"""Runs, and the editions that they leave: grids and estimates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, insert, select, update

from isopleth import __version__
from isopleth.archive import tables
from isopleth.archive.bulk import copy_rows
from isopleth.archive.packing import pack, unpack
from isopleth.archive.registers import station_numbers
from isopleth.climate.estimates import Estimate
from isopleth.editions import AreaMean, Edition, ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.methods.base import in_parallel
from isopleth.periods import Period, parse_period

_run = tables.run


def start_run(connection: Connection, period: Period, method: str, settings: dict[str, Any], last_change: int) -> int:
    row = insert(_run).values(
        period=str(period),
        first_day=period.first,
        last_day=period.last,
        method=method,
        status="running",
        software_version=__version__,
        settings=settings,
        last_change=last_change,
    )
    return connection.execute(row.returning(_run.c.id)).scalar_one()


def fail_running(connection: Connection, period: Period, error: str) -> None:
    """Mark the period's unfinished run as failed. The caller holds the period's lock, so no other is at work."""
    running = update(_run).filter_by(period=str(period), status="running")
    connection.execute(running.values(status="failed", error=error, finished_at=func.now()))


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
    connection.execute(update(_run).filter_by(id=run).values(status="done", finished_at=edition.made_at, **outcome))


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
    )


def _product_grid(row: Row[Any], areas: list[AreaMean]) -> ProductGrid:
    rmse = unpack(row.rmse) if row.rmse else None
    return ProductGrid(PRODUCTS[row.product], unpack(row.value), rmse, row.details, areas)
