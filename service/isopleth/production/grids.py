"""Reading an analysis at every cell, to make the grids of an edition."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isopleth.analysis.field import Description, Situation
from isopleth.analysis.percentiles import interpolated_percentiles
from isopleth.analysis.summary import station_values, summarise
from isopleth.archive.area_series import AreaMonth
from isopleth.arrays import Bools, Floats
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.derived.adjuster import adjustments_behind
from isopleth.derived.derivations import Item
from isopleth.derived.models import model_of
from isopleth.derived.store import Derived
from isopleth.editions import Adjusted, AreaMean, ProductGrid
from isopleth.home.home import Home
from isopleth.methods.base import Prediction
from isopleth.notes import Note, UnavailableError, note
from isopleth.periods import Period
from isopleth.production.analyses import Analyses, Analysis, basis_of, code_versions
from isopleth.production.area_series import means_of_all_cells
from isopleth.production.cells import CellReader
from isopleth.production.coverage import within_reach_by_part
from isopleth.production.drought import drought_grids
from isopleth.production.map_details import map_details
from isopleth.production.percentiles import percentiles_at_stations
from isopleth.quantities import Element, Product


@dataclass
class Grids:
    """The products that were made and, by name, why each of the others could not be.

    ``series`` has the months of the series of area means that were worked out on the way.
    """

    made: list[ProductGrid] = field(default_factory=list)
    absent: dict[str, Note] = field(default_factory=dict)
    series: dict[Item[AreaMonth], AreaMonth] = field(default_factory=dict)


class _Reading(NamedTuple):
    """A product at every cell, over every area and at the stations, and how it was made."""

    cells: Prediction
    areas: Prediction
    stations: Floats
    description: Description
    area_normals: Floats | None = None


def elements_of(products: Iterable[Product]) -> list[Element]:
    """List the elements that some products are of, in their order."""
    return list(dict.fromkeys(product.element for product in products))


def make_grids(
    derived: Derived,
    period: Period,
    method: str,
    products: Sequence[Product],
    guess_editions: Mapping[tuple[Element, Period], int | None] | None = None,
) -> Grids:
    """Make as many of these products as the data allow. ``guess_editions`` are as for ``Task``."""
    home = derived.home
    analyses = Analyses(derived, period, method, guess_editions=guess_editions)
    grids = Grids()
    analysed = [product for product in products if not product.is_drought_index]
    for element in home.progress.track(elements_of(analysed), f"Analysing {period}"):
        wanted = [product for product in analysed if product.element is element]
        try:
            analysis = analyses.analysis(element)
        except UnavailableError as lack:
            grids.absent |= {product.name: lack.reason for product in wanted}
            continue
        is_reached = within_reach_by_part(home, analysis, home.region.cells)
        for product in wanted:
            try:
                grid = _grid(derived, analysis, product, is_reached)
            except UnavailableError as lack:
                grids.absent[product.name] = lack.reason
            else:
                grids.made.append(grid)
        if method == home.settings.analysis.method:
            grids.series |= means_of_all_cells(derived, analysis, is_reached)
    indices, lacking = drought_grids(derived, period, [product for product in products if product.is_drought_index])
    grids.made += indices
    grids.absent |= lacking
    for grid in grids.made:
        grid.details["versions"] = code_versions(derived, grid.product, period, method)
        if behind := adjustments_behind(derived.snapshot, basis_of(grid.product, period, method)):
            grid.details["adjustments"] = {item.variable: _adjusted(derived, item, period)._asdict() for item in behind}
    return grids


def _adjusted(derived: Derived, item: Item[Homogenisation], period: Period) -> Adjusted:
    """Count the stations that some adjustments cover."""
    found = derived.get(item)
    reports = derived.snapshot.history(item.element, period.reported_as, period.times).unrejected
    corrections = found.corrections(np.array(period.months))
    is_changed = np.isfinite(reports) & (corrections != (1 if found.is_total else 0))
    return Adjusted(
        version=found.version,
        stations=int(np.count_nonzero(found.months_reported)),
        tested=int(found.is_tested.sum()),
        adjusted=len({each.station for each in found.breaks}),
        adjusted_in_period=int(is_changed.any(axis=1).sum()),
    )


def _grid(derived: Derived, analysis: Analysis, product: Product, is_reached: Bools) -> ProductGrid:
    home, region = derived.home, derived.home.region
    situation = analysis.situation
    found = _percentiles(derived, situation) if product.quantity == "percentile" else _read(home, analysis, product)
    details = summarise(situation, product, found.stations, region.holds(situation.stations.places.lonlat))
    details |= map_details(derived, situation, product, found.stations)
    details["parameters"] = found.description.parameters
    details["notes"] = [each.as_json() for each in found.description.notes]
    details["model"] = derived.get(model_of(situation.element, situation.period)).version

    shares = home.areas.means(is_reached.T.astype(float)).min(axis=1)  # of a season's worst month
    columns = (found.areas.value, found.areas.rmse, found.area_normals, shares)
    areas = map(AreaMean, *(_listed(column, len(shares)) for column in columns))
    return ProductGrid(
        product,
        region.as_raster(_rounded(found.cells.value, product)),
        None if found.cells.rmse is None else region.as_raster(_rounded(found.cells.rmse, product)),
        details,
        home.areas.by_id(areas),
        beyond_reach=None if is_reached.all() else region.as_raster(np.where(is_reached.all(axis=0), 0.0, 1.0)) > 0,
    )


def _read(home: Home, analysis: Analysis, product: Product) -> _Reading:
    reader = CellReader(home, analysis.situation, analysis.field)
    cells = reader.cells(product)
    description = analysis.field.describe(product)
    areas = reader.areas(product, cells)
    normals = reader.area_normals() if product.is_percentage or product.quantity == "difference" else None
    return _Reading(cells, areas, station_values(analysis.situation, product), description, normals)


def _percentiles(derived: Derived, situation: Situation) -> _Reading:
    """An area has no figure. The mean of its cells' percentiles is not its own, which its rank gives."""
    home = derived.home
    at_stations = percentiles_at_stations(derived, situation)
    atlas = derived.get(model_of(situation.element))
    cells = interpolated_percentiles(at_stations, situation, atlas, home.region.cells)
    areas = Prediction(np.full(len(home.areas.cells), np.nan))
    return _Reading(cells, areas, at_stations, Description({}, [note("percentiles-kriged")]))


def _listed(figures: Floats | None, count: int) -> list[float | None]:
    if figures is None:
        return [None] * count
    return [None if math.isnan(figure) else figure for figure in figures.tolist()]


def _rounded(values: Floats, product: Product) -> Floats:
    """To a power of two, a hundred times finer than is printed. The bits dropped would take half of the storage."""
    step = 2.0 ** np.floor(np.log2(10.0 ** -(product.decimals + 2)))
    return np.round(values / step) * step
