"""Running a method on the archive's data: at given places, or over the whole grid."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from isopleth.analysis.field import Field, Situation, read_product, read_value
from isopleth.analysis.mclain import McLainField
from isopleth.analysis.summary import input_fingerprint, summarise
from isopleth.archive.queries import Answer
from isopleth.climate.network import site_histories, site_on
from isopleth.editions import ProductGrid, fingerprint
from isopleth.elements import Element, Product
from isopleth.errors import InputError, NoDataError
from isopleth.home.snapshot import Snapshot
from isopleth.periods import Period
from isopleth.readers.stations import read_sites
from isopleth.readers.table import ReadOptions, open_table
from isopleth.records import Site


def _mclain(snapshot: Snapshot, situation: Situation) -> Field:
    scale = snapshot.home.settings.analysis.mclain_scale
    return McLainField(situation, None if scale == "auto" else scale)


_ANALYSERS: dict[str, Callable[[Snapshot, Situation], Field]] = {"mclain": _mclain}


def analysis_fingerprint(snapshot: Snapshot, situation: Situation, method: str) -> str:
    return fingerprint(method, snapshot.home.settings.analysis.mclain_scale, input_fingerprint(situation))


def analyse_grids(
    snapshot: Snapshot, situation: Situation, method: str, products: Sequence[Product]
) -> tuple[list[ProductGrid], dict[str, str]]:
    """One element's products, and the reason for each that cannot be made."""
    region, field = snapshot.home.region, _ANALYSERS[method](snapshot, situation)
    grids, absent = [], {}
    for product in products:
        try:
            found = read_product(field, situation, product, region.cells)
        except NoDataError as reason:
            absent[product.name] = str(reason)
            continue
        rmse = None if found.rmse is None else region.as_raster(found.rmse)
        details = summarise(situation, product) | field.describe(product)
        grids.append(ProductGrid(product, region.as_raster(found.value), rmse, details))
    return grids, absent


def estimate_at(
    snapshot: Snapshot, periods: Sequence[Period], element: Element, method: str, path: Path, options: ReadOptions
) -> Answer:
    """The element at the places of a stations file. A period without reports has no rows, and a warning."""
    histories = list(site_histories(read_places(snapshot, path, options)).values())
    rows: list[Sequence[Any]] = []
    gaps = []
    for period in snapshot.home.progress.track(periods, f"Estimating {element.name}"):
        try:
            situation = snapshot.situation(element, period)
        except NoDataError:
            gaps.append(period)
            continue
        sites = [site_on(history, period.middle) for history in histories]
        places = snapshot.locate(sites, np.ones(len(sites), bool)).places
        try:
            found = read_value(_ANALYSERS[method](snapshot, situation), situation, places)
        except NoDataError as reason:
            raise NoDataError(f"{path}: {reason}. Give every place its elevation_m.") from None
        rows += _rows(period, sites, found.value.tolist(), None if found.rmse is None else found.rmse.tolist())
    if gaps:
        message = f"No station reported {element.name} for {gaps[0]}" + (
            f" and {len(gaps) - 1} more" if gaps[1:] else ""
        )
        if not rows:
            raise NoDataError(f"{message}. Import the observations, or choose another period.")
        snapshot.home.progress.warn(f"{message}.")
    return Answer(["station_id", "year", "month", "value", "rmse"], rows)


def read_places(snapshot: Snapshot, path: Path, options: ReadOptions) -> list[Site]:
    with open_table(path, options) as table:
        sites = read_sites(table, snapshot.home.region)
        table.problems.refuse_if_any("Mend the file, and try again.")
    if not sites:
        raise InputError(f"{path} has a header but no places. Add a row for each.")
    return sites


def _rows(
    period: Period, sites: list[Site], values: list[float], errors: list[float] | None
) -> Iterator[Sequence[Any]]:
    month = {"month": period.last.month, "season": str(period)[-3:]}.get(period.kind)
    for row, (site, value) in enumerate(zip(sites, values, strict=True)):
        yield site.station, period.last.year, month, value, errors[row] if errors else None
