"""Laying any outline over a region: how much of it is inside, and which cells stand for it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from isopleth.areas import WHOLE_REGION, Extent
from isopleth.arrays import Ints
from isopleth.region.grid import KM_PER_DEGREE
from isopleth.region.rasters import label_cells, projected
from isopleth.region.region import Region

# A neighbour's area laps over the border by less than this share, where the two were drawn separately.
_SLIVER = 0.01
_NO_CELLS: Ints = np.array([], int)


class Overlay:
    """Places outlines, in longitude and latitude, on a region's grid. Each is placed alone, so they may overlap."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._counties = shapely.STRtree(region.county_outlines)
        self._county_numbers = {outline.wkb: number for number, outline in enumerate(region.county_outlines)}

    def part_inside(self, outline: shapely.Geometry) -> shapely.Geometry:
        """Cut an outline to the region. The result is empty if they do not meet."""
        counties = self._counties.geometries[self._counties.query(outline, "intersects")]
        shapely.prepare(counties)
        if outline.wkb in self._county_numbers or shapely.covers(counties, outline).any():
            return outline
        pieces = shapely.get_parts(shapely.get_parts(shapely.intersection(counties, outline)))
        return shapely.union_all(pieces[shapely.area(pieces) > 0])

    def extent(self, outline: shapely.Geometry, inside: shapely.Geometry) -> Extent:
        """Measure an outline, given its part inside the region."""
        km2 = area_km2(outline)
        outside = Extent(km2, 0.0, 0, is_under_one_cell=False)
        if inside.is_empty:
            return outside
        grid = self._region.grid
        in_plane = projected(inside, grid.crs)
        km2_inside = (km2 if inside is outline else area_km2(inside)) * self._share_on_grid(in_plane)
        share = min(km2_inside / km2, 1)
        cells = len(self.cells(inside))
        holds_a_centre = cells > 1 or len(self._centres_in(in_plane)) > 0
        if not holds_a_centre and share < _SLIVER:
            return outside
        is_under_one_cell = not holds_a_centre or km2_inside < float(grid.cell_km.prod())
        return Extent(km2, round(share, 4), cells, is_under_one_cell)

    def cells(self, inside: shapely.Geometry) -> Ints:
        """Find which of the region's cells have their centre in an outline; the nearest one, if none has."""
        if (county := self._county_numbers.get(inside.wkb)) is not None:
            return self._region.county_cells[county]  # a centre on a border goes to one county alone
        grid = self._region.grid
        in_plane = projected(inside, grid.crs)
        centres = self._centres_in(in_plane)
        if len(centres):
            return centres
        return self._region.nearest_cell(shapely.get_coordinates(in_plane.centroid)[0] * grid.km_per_unit)

    def _share_on_grid(self, in_plane: shapely.Geometry) -> float:
        """A grid that was given its own bounds may leave out some of the counties' land."""
        grid = shapely.box(*self._region.grid.bounds)
        return 1.0 if grid.covers(in_plane.envelope) else float((in_plane & grid).area / in_plane.area)

    def _centres_in(self, in_plane: shapely.Geometry) -> Ints:
        """Only the cells around the outline are tested, so that a small one is quick on a large grid."""
        grid = self._region.grid
        west, south, east, north = in_plane.bounds
        left, right = np.searchsorted(grid.x, [west - grid.dx, east + grid.dx]).tolist()
        bottom, top = np.searchsorted(grid.y, [south - grid.dy, north + grid.dy]).tolist()
        if left == right or bottom == top:
            return _NO_CELLS
        window = replace(grid, x0=grid.x[left], y0=grid.y[bottom], nx=right - left, ny=top - bottom)
        numbers = self._cell_numbers[bottom:top, left:right][label_cells(window, [in_plane]) >= 0]
        return numbers[numbers >= 0]

    @cached_property
    def _cell_numbers(self) -> Ints:
        """A raster of each cell's place among the region's cells. It is -1 where the region's own mean has none."""
        region = self._region
        own = region.area_cells[WHOLE_REGION]
        numbers = np.full(region.grid.shape, -1)
        numbers.flat[np.flatnonzero(region.land)[own]] = own
        return numbers


def area_km2(outline: shapely.Geometry) -> float:
    """Measure an outline anywhere on the Earth, which is taken to be a sphere."""

    def equal_area(lonlat: np.ndarray) -> np.ndarray:
        return np.column_stack([np.radians(lonlat[:, 0]), np.sin(np.radians(lonlat[:, 1]))])

    radius_km = math.degrees(KM_PER_DEGREE)
    return float(shapely.transform(shapely.segmentize(outline, 0.1), equal_area).area * radius_km**2)
