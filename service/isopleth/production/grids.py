"""Reading an analysis at every cell, to make the grids of an edition."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from isopleth.analysis.field import Field, Situation, read_means, read_product
from isopleth.analysis.summary import summarise
from isopleth.arrays import Floats
from isopleth.derived.models import model_of
from isopleth.derived.store import Derived
from isopleth.editions import AreaMean, ProductGrid
from isopleth.notes import Note, UnavailableError
from isopleth.production.analyses import Analyses
from isopleth.production.map_details import map_details
from isopleth.quantities import Element, Product


@dataclass
class Grids:
    """The products that were made and, by name, why each of the others could not be."""

    made: list[ProductGrid] = field(default_factory=list)
    absent: dict[str, Note] = field(default_factory=dict)


def elements_of(products: Iterable[Product]) -> list[Element]:
    """List the elements that some products are of, in their order."""
    return list(dict.fromkeys(product.element for product in products))


def make_grids(analyses: Analyses, products: Sequence[Product]) -> Grids:
    """Make as many of these products as the data allow."""
    grids = Grids()
    for element in analyses.derived.home.progress.track(elements_of(products), f"Analysing {analyses.period}"):
        wanted = [product for product in products if product.element is element]
        try:
            situation, analysed = analyses.situation(element), analyses.field(element)
        except UnavailableError as lack:
            grids.absent |= {product.name: lack.reason for product in wanted}
            continue
        for product in wanted:
            try:
                grids.made.append(_grid(analyses.derived, analysed, situation, product))
            except UnavailableError as lack:
                grids.absent[product.name] = lack.reason
    return grids


def _grid(derived: Derived, analysed: Field, situation: Situation, product: Product) -> ProductGrid:
    home, region = derived.home, derived.home.region
    if home.settings.analysis.cell_values == "box":
        found = read_means(analysed, situation, product, home.cell_boxes)
    else:
        found = read_product(analysed, situation, product, region.cells)
    description = analysed.describe(product)
    details = summarise(situation, product) | map_details(derived, situation, product)
    details["parameters"] = description.parameters
    details["notes"] = [note.as_json() for note in description.notes]
    details["model"] = derived.get(model_of(situation.element, situation.period)).version
    means = home.areas.means(found.value).tolist()
    errors = read_means(analysed, situation, product, home.areas).rmse
    areas = map(AreaMean, means, [None] * len(means) if errors is None else errors.tolist())
    value = region.as_raster(_rounded(found.value, product))
    rmse = None if found.rmse is None else region.as_raster(_rounded(found.rmse, product))
    return ProductGrid(product, value, rmse, details, home.areas.by_id(areas))


def _rounded(values: Floats, product: Product) -> Floats:
    """To a power of two, a hundred times finer than is printed. The bits dropped would take half of the storage."""
    step = 2.0 ** np.floor(np.log2(10.0 ** -(product.decimals + 2)))
    return np.round(values / step) * step
