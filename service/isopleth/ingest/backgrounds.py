"""Importing forecast, radar and satellite fields as background for MISH."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from isopleth.archive import backgrounds, changes
from isopleth.errors import InputError
from isopleth.home.home import Home
from isopleth.ingest.sources import ImportOptions, Tally, file_source
from isopleth.periods import Period
from isopleth.quantities import Element
from isopleth.readers.gridded import Gridded, is_netcdf, read_geotiff
from isopleth.readers.netcdf import open_netcdf
from isopleth.region.rasters import Raster

_MARGIN_KM = 40  # for stations just over the border
_TIMELESS = "{path} holds one field, and does not say for when. Give --period one period, not a range."


def import_backgrounds(
    home: Home,
    paths: Sequence[Path],
    element: Element,
    periods: Sequence[Period],
    variable: str | None,
    options: ImportOptions,
) -> list[Tally]:
    """Store each period's field from the files, all or nothing. Several time steps in one period are averaged."""
    tallies = [Tally(path) for path in paths]
    with home.engine.connect() as connection:
        changes.begin_changing(connection)
        for path, tally in zip(paths, tallies, strict=True):
            change = None
            for period, field in _fields(home, path, periods, variable):
                raster = _on_region(home, path, period, field)
                stored = backgrounds.load_background(connection, element.name, period, changes.last_change(connection))
                if stored and np.array_equal(stored.values, raster.values, equal_nan=True):
                    tally.unchanged += 1
                    continue
                if stored and options.revision_reason is None:
                    raise InputError(
                        f"{path}: the archive has another {element.name} background for {period}. "
                        "Nothing was stored. To replace it, add --revise --reason TEXT."
                    )
                change = change or changes.record_change(connection, file_source("background", path, options))
                backgrounds.save_background(connection, element.name, period, raster, change)
                if stored:
                    tally.revised += 1
                else:
                    tally.new += 1
        if not options.dry_run:
            connection.commit()
    return tallies


def _fields(
    home: Home, path: Path, periods: Sequence[Period], variable: str | None
) -> Iterator[tuple[Period, Gridded]]:
    """Read a file's field for each of the periods that it has one for."""
    if not is_netcdf(path):
        if len(periods) > 1:
            raise InputError(_TIMELESS.format(path=path))
        yield periods[0], read_geotiff(path)
        return
    with open_netcdf(path, variable) as source:
        steps = _steps_by_period(home, path, [time.date() for time in source.times], periods)
        for period in home.progress.track(list(steps), "Importing backgrounds"):
            yield period, source.mean_of(steps[period])


def _steps_by_period(home: Home, path: Path, days: list[date], periods: Sequence[Period]) -> dict[Period, list[int]]:
    """Find the time steps that fall in each period. A file's only field serves for one period, whatever its date."""
    steps = {}
    for period in periods:
        if within := [step for step, day in enumerate(days) if period.first <= day <= period.last]:
            steps[period] = within
    if steps:
        return steps
    if len(days) > 1 or len(periods) > 1:
        if not days:
            raise InputError(_TIMELESS.format(path=path))
        raise InputError(
            f"{path} runs from {min(days)} to {max(days)}, and has nothing for {periods[0]}. Check --period."
        )
    if days:  # a total is often dated by its end
        home.progress.warn(f"{path} is dated {days[0]}, but is taken as the background for {periods[0]}.")
    return {periods[0]: [0]}


def _on_region(home: Home, path: Path, period: Period, field: Gridded) -> Raster:
    """Interpolate a field to the region's grid and a margin round it, and check that it covers the region."""
    grid = home.region.grid.widened(_MARGIN_KM, float(home.region.grid.cell_km.min()))
    raster = Raster(grid, field.bilinear(grid.lonlat.reshape(-1, 2)).reshape(grid.shape).astype(np.float32))
    covered = float(np.isfinite(raster(home.region.cells)).mean())
    if not covered:
        raise InputError(f"{path} has no values over the region for {period}. Check that it is the right file.")
    if covered < 0.95:
        home.progress.warn(f"{path} covers {covered:.0%} of the region for {period}. The rest is analysed without it.")
    return raster
