"""The region's outlines in a map projection. Everything comes from the archive, so nothing is downloaded."""

from functools import cached_property

import cartopy.crs as ccrs
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from isopleth.arrays import Floats
from isopleth.region.grid import km_per_unit, parse_crs, project
from isopleth.region.rasters import projected
from isopleth.region.region import Region

INK = "#1f2933"
_LAKE = "#ffffff"
_MARGIN = 0.015  # as a share of the region's longer side


class Basemap:
    """A region's coast, county lines and lakes, projected once to be drawn on each of an edition's maps.

    ``extent`` is the map's west, east, south and north edges, in the units of ``crs``.
    """

    def __init__(self, region: Region) -> None:
        self._region = region
        self.crs = region.local_crs if region.grid.is_geographic else region.grid.crs
        counties = [projected(outline, self.crs) for outline in region.county_outlines]
        size = max(np.ptp(shapely.total_bounds(counties).reshape(2, 2), axis=0))
        detail = size / 4000  # finer than this does not print
        # Closing the hairline gaps between counties keeps them from being drawn as coast.
        grown = shapely.union_all(shapely.buffer(shapely.simplify(counties, detail / 2), detail, join_style="mitre"))
        land = shapely.buffer(grown, -detail, join_style="mitre")
        self.land = _path(land)
        self.cell_km = region.grid.cell_km
        self.dry_land = land - projected(region.lakes, self.crs) if region.lakes else land
        shapely.prepare(self.dry_land)
        borders = shapely.get_parts(shapely.boundary(shapely.simplify(counties, detail / 2)))
        self._borders = Path.make_compound_path(*(Path(shapely.get_coordinates(line)) for line in borders))
        self._lakes = _path(shapely.simplify(projected(region.lakes, self.crs), detail)) if region.lakes else None
        west, south, east, north = land.bounds
        margin = _MARGIN * size
        self.extent = (west - margin, east + margin, south - margin, north + margin)

    @property
    def width(self) -> float:
        """The map's width, in the units of its projection."""
        west, east, _, _ = self.extent
        return east - west

    @property
    def aspect(self) -> float:
        """The map's height over its width."""
        _, _, south, north = self.extent
        return (north - south) / self.width

    @cached_property
    def projection(self) -> ccrs.Projection:
        """The map's projection as Cartopy's axes take it, bounded by the map's extent."""
        # From the bare definition: a named system's official area of use can cut off the edge of the region.
        projection = ccrs.Projection(parse_crs(self.crs))
        projection.bounds = self.extent
        return projection

    @cached_property
    def mesh(self) -> tuple[Floats, Floats]:
        """Map coordinates of the cell centres, and of one more ring of cells so that shading reaches every edge."""
        grid = self._region.grid
        x, y = np.meshgrid(
            grid.x0 + grid.dx * np.arange(-1, grid.nx + 1), grid.y0 + grid.dy * np.arange(-1, grid.ny + 1)
        )
        if grid.is_geographic:
            x, y = project(np.column_stack([x.ravel(), y.ravel()]), self.crs, grid.crs).T.reshape(2, *x.shape)
        return x, y

    def position(self, lonlat: Floats) -> Floats:
        """The map coordinates of longitudes and latitudes shaped (n, 2)."""
        return project(lonlat, self.crs)

    def draw(self, axes: Axes, weight: float = 1) -> None:
        """County lines, lakes and coast, above whatever is shaded. A pale casing keeps lines clear on dark classes."""
        for colour, width in (("#ffffff8c", 1.0), ("#3e4852", 0.33)):
            axes.add_artist(
                PathPatch(
                    self._borders, fill=False, edgecolor=colour, linewidth=width * weight, zorder=3, joinstyle="round"
                )
            )
        if self._lakes:
            lakes = PathPatch(self._lakes, facecolor=_LAKE, edgecolor=INK, linewidth=0.3 * weight, zorder=4)
            axes.add_artist(lakes).set_clip_path(self.land, axes.transData)
        axes.add_artist(
            PathPatch(self.land, facecolor="none", edgecolor=INK, linewidth=0.6 * weight, zorder=5, joinstyle="round")
        )

    def scale_bar(self, longest_share: float) -> tuple[float, float]:
        """A round length in km, and the share of the map's width that it takes."""
        km_per_x, _ = km_per_unit(self.crs, 0)
        width_km = self.width * km_per_x
        ticks = np.asarray(MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, longest_share * width_km))
        length = float(ticks[1])  # the first after zero
        return length, length / width_km


def _path(area: shapely.Geometry) -> Path:
    # Holes must wind the other way from their shells to stay unfilled.
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(area)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
