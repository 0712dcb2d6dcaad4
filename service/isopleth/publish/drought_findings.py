"""All that a bulletin has to say of one index of drought, gathered from its stored grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from isopleth.analysis.averages import Areas
from isopleth.analysis.drought_extent import DRY_CLASSES, Course, Shares, shares_by_area
from isopleth.areas import WHOLE_REGION
from isopleth.editions import ProductGrid
from isopleth.region.region import Region


def shares_of(grid: ProductGrid, region: Region, areas: Areas) -> dict[int, Shares]:
    """Share out each of any set of a region's areas among the classes of a stored index."""
    is_beyond_reach = grid.beyond_reach_on(region.land)[region.land] > 0
    return shares_by_area(areas, grid.value[region.land], is_beyond_reach)


def shows(share: float) -> bool:
    """Whether a share prints as more than 0%."""
    return round(100 * share) > 0


@dataclass(frozen=True)
class DroughtFindings:
    """One index, with the ``shares`` and ``names`` of a set of areas by their ids. The whole region is among them."""

    grid: ProductGrid
    shares: Mapping[int, Shares]
    names: Mapping[int, str]

    @classmethod
    def of(cls, grid: ProductGrid, region: Region, areas: Areas, names: Mapping[int, str]) -> "DroughtFindings":
        """Measure an index over some areas."""
        return cls(grid, shares_of(grid, region, areas), names)

    @property
    def whole(self) -> Shares:
        """The shares of the whole region."""
        return self.shares[WHOLE_REGION]

    @property
    def parts(self) -> list[int]:
        """The ids of the areas, without the whole region."""
        return [area for area in self.shares if area != WHOLE_REGION]

    @property
    def course(self) -> Course:
        """How drought has run by this index. Only those that lead the section have one."""
        return Course.from_json(self.grid.details["course"])

    def severity(self, area: int) -> float:
        """Rate an area's drought, to put areas in order. Extreme drought counts three times as much as moderate."""
        weights = np.arange(DRY_CLASSES, 0, -1)
        return round(float(weights @ self.shares[area].by_class[:DRY_CLASSES]), 6)

    def affected(self) -> list[int]:
        """List the areas that have any drought to speak of, the worst first."""
        with_drought = [area for area in self.parts if shows(self.shares[area].in_drought)]
        return sorted(with_drought, key=lambda area: -self.severity(area))
