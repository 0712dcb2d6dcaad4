"""All that a bulletin has to say of each element, gathered from its edition and its context."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from isopleth.analysis.averages import Areas
from isopleth.areas import WHOLE_REGION
from isopleth.editions import AreaMean, Edition, ProductGrid
from isopleth.language.messages import Term, term
from isopleth.publish import wording
from isopleth.publish.context import Context
from isopleth.quantities import Element, Quantity
from isopleth.region.region import Region


@dataclass(frozen=True)
class Findings:
    """One element's grids, each with its area means, and its context.

    ``share_beyond_reach`` is the share of the region that its maps mark as far from any report.
    """

    element: Element
    grids: list[ProductGrid]
    context: Context
    share_beyond_reach: float

    @property
    def main(self) -> ProductGrid | None:
        """The element's own map, if the edition has it."""
        return next((grid for grid in self.grids if grid.product.name == self.element.name), None)

    @property
    def superlative(self) -> Term:
        """The word for rank 1, such as ``wettest``."""
        words = self.element.wording
        return term("superlative", words.high if self.context.counts_from_top else words.low)

    def qualified(self, title: str) -> str:
        """Add a warning to the title of some of the element's figures, if they are in doubt."""
        return wording.in_doubt(title) if self.context.doubts else title

    def grid(self, quantity: Quantity) -> ProductGrid | None:
        """Pick the grid of one quantity, if the edition has it."""
        return next((grid for grid in self.grids if grid.product.quantity == quantity), None)


def findings_of(region: Region, edition: Edition, contexts: Mapping[Element, Context]) -> list[Findings]:
    """Sort an edition's grids by element. The indices of drought have a section of their own."""
    found: dict[Element, Findings] = {}
    for grid in edition.element_grids:
        element = grid.product.element
        if element not in found:
            found[element] = Findings(element, [], contexts.get(element, Context()), _share_beyond_reach(region, grid))
        found[element].grids.append(grid if grid.areas else _with_area_means(region, grid))
    return list(found.values())


def _share_beyond_reach(region: Region, grid: ProductGrid) -> float:
    """A season's maps mark the land that any month missed, which can be more than its worst month did."""
    cells = region.area_cells[WHOLE_REGION]
    marks = grid.beyond_reach_on(region.land)[region.land]
    return float(np.average(marks[cells], weights=region.cell_weights[cells]))


def _with_area_means(region: Region, grid: ProductGrid) -> ProductGrid:
    """The earliest archives stored no area means."""
    areas = Areas(region.cells, region.cell_weights, region.area_cells)
    means = areas.means(grid.value[region.land]).tolist()
    return replace(grid, areas=areas.by_id(AreaMean(mean, None) for mean in means))
