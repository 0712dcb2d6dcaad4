"""A region's panels, made ready to draw on. Everything comes from the archive, so nothing is downloaded."""

from functools import cached_property

from isopleth.publish.cartography.layout import layout_of
from isopleth.publish.cartography.places import NamedArea, areas_to_name
from isopleth.publish.cartography.plates import Plate
from isopleth.region.region import Region


class Basemap:
    """All that an edition's maps of a region have in common, worked out once for each size of map."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.layout = layout_of(region)
        self._plates: dict[float, list[Plate]] = {}

    def plates(self, unit: float) -> list[Plate]:
        """Give the panels at the size at which one unit of the layout's page is so many points long."""
        if unit not in self._plates:
            self._plates[unit] = [Plate(self.region, panel, unit) for panel in self.layout.panels]
        return self._plates[unit]

    @cached_property
    def areas_to_name(self) -> list[NamedArea]:
        """The counties that would best help a reader to find their way, the most helpful first."""
        return areas_to_name(self.layout)
