"""Reading an analysis at every cell, to make the grids of an edition."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isopleth.analysis.field import Description, Field, Situation, read_means, read_product, read_value
from isopleth.analysis.percentiles import interpolated_percentiles
from isopleth.analysis.summary import station_values, summarise
from isopleth.archive.area_series import AreaMonth
from isopleth.arrays import Bools, Floats
from isopleth.climate.departures import departure
from isopleth.derived.derivations import Item
from isopleth.derived.models import model_of
from isopleth.derived.store import Derived
from isopleth.editions import AreaMean, ProductGrid
from isopleth.home.home import Home
from isopleth.methods.base import Prediction
from isopleth.notes import Note, UnavailableError, note
from isopleth.production.analyses import Analyses
from isopleth.production.area_series import means_of_all_cells
from isopleth.production.coverage import within_reach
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


def elements_of(products: Iterable[Product]) -> list[Element]:
    """List the elements that some products are of, in their order."""
    return list(dict.fromkeys(product.element for product in products))


def make_grids(analyses: Analyses, products: Sequence[Product]) -> Grids:
    """Make as many of these products as the data allow."""
    derived = analyses.derived
    grids = Grids()
    for element in derived.home.progress.track(elements_of(products), f"Analysing {analyses.period}"):
        wanted = [product for product in products if product.element is element]
        try:
            situation = analyses.situation(element)
            analysed = analyses.field(element)
        except UnavailableError as lack:
            grids.absent |= {product.name: lack.reason for product in wanted}
            continue
        is_reached = within_reach(derived.home, situation, analysed, derived.home.region.cells)
        for product in wanted:
            try:
                grid = _grid(derived, analysed, situation, product, is_reached)
            except UnavailableError as lack:
                grids.absent[product.name] = lack.reason
            else:
                grid.details["versions"] = analyses.code_versions(element)
                grids.made.append(grid)
        grids.series |= means_of_all_cells(analyses, situation, analysed)
    return grids


def _grid(derived: Derived, analysed: Field, situation: Situation, product: Product, is_reached: Bools) -> ProductGrid:
    home, region = derived.home, derived.home.region
    if product.quantity == "percentile":
        found = _percentiles(derived, situation)
    else:
        found = _read(home, analysed, situation, product)
    details = summarise(situation, product, found.stations) | map_details(derived, situation, product, found.stations)
    details["parameters"] = found.description.parameters
    details["notes"] = [each.as_json() for each in found.description.notes]
    details["model"] = derived.get(model_of(situation.element, situation.period)).version

    normals = None
    if product.is_percentage or product.quantity == "difference":
        normals = home.areas.means(analysed.normal(region.cells).value)
    shares = home.areas.means(is_reached.T.astype(float)).min(axis=1)  # of a season's worst month
    columns = (found.areas.value, found.areas.rmse, normals, shares)
    areas = map(AreaMean, *(_listed(column, len(shares)) for column in columns))
    return ProductGrid(
        product,
        region.as_raster(_rounded(found.cells.value, product)),
        None if found.cells.rmse is None else region.as_raster(_rounded(found.cells.rmse, product)),
        details,
        home.areas.by_id(areas),
        beyond_reach=None if is_reached.all() else region.as_raster(np.where(is_reached.all(axis=0), 0.0, 1.0)) > 0,
    )


def _read(home: Home, analysed: Field, situation: Situation, product: Product) -> _Reading:
    if home.settings.analysis.cell_values == "box":
        cells = read_means(analysed, situation, product, home.cell_boxes)
    else:
        cells = read_product(analysed, situation, product, home.region.cells)
    description = analysed.describe(product)
    areas = read_means(analysed, situation, product, home.areas)
    if home.settings.analysis.cell_values == "box":
        areas = Prediction(_means_of_boxes(home, analysed, situation, product, cells.value), areas.rmse)
    return _Reading(cells, areas, station_values(situation, product), description)


def _means_of_boxes(home: Home, analysed: Field, situation: Situation, product: Product, values: Floats) -> Floats:
    if not product.is_percentage:
        return home.areas.means(values)
    boxes = home.cell_boxes
    totals = home.areas.means(boxes.means(read_value(analysed, situation, boxes.points).value))
    normals = home.areas.means(boxes.means(analysed.normal(boxes.points).value))
    return departure(product.element, totals, normals, situation.least_normal)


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
