"""One panel at the size that it is printed: its outlines, and the part of the grid under it. Lengths are in points."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from scipy import ndimage

from isopleth.arrays import Floats, Ints
from isopleth.publish.cartography.land import polygons_of
from isopleth.publish.cartography.layout import Panel
from isopleth.region.grid import project
from isopleth.region.region import Region

_COAST = "#3e4852"
_BORDER = "#39434db3"
_CASING = "#ffffff73"
_FULL_UNIT = 380  # lines have their full weight on a page of this size
_COAST_WIDTHS = (0.18, 0.5)
_BORDER_WIDTHS = (0.08, 0.33)
_CASING_WIDTH = 1.0
_ISLET_RADIUS = 1.9
# The most ink that each kind of line may take, over the area of the land.
_COAST_INK = 0.05
_BORDER_INK = 0.025


class Plate:
    """A panel to draw on. Its coordinates are points from the corner of the layout, of which ``unit`` make one.

    ``frame`` is its left, bottom, right and top. ``land`` includes the discs that stand for islets too small to show a
    colour. ``weight`` says how heavy its lines and labels are, beside those of a map at full size.
    """

    def __init__(self, region: Region, panel: Panel, unit: float) -> None:
        self.panel = panel
        self.unit = unit
        self.weight = min(max(unit / _FULL_UNIT, 0.65), 1)
        left, bottom, width, height = unit * np.array(panel.box)
        self.frame = np.array([left, bottom, left + width, bottom + height])
        self._region = region
        self._islands = shapely.get_parts(self._on_page(panel.land))
        self._discs = _discs_for_islets(self._islands, _ISLET_RADIUS * self.weight)
        self.land = polygons_of(shapely.union_all([*self._islands, *self._discs.values()]) & shapely.box(*self.frame))
        shapely.prepare(self.land)
        self.clip = path_of(self.land)
        self._lakes = self._on_page(panel.lakes)
        self._borders = self._on_page(panel.borders)

    @property
    def km_per_point(self) -> float:
        """The panel's scale."""
        return self.panel.metres_per_unit / 1000 / self.unit

    def position(self, lonlat: Floats) -> Floats:
        """Put longitudes and latitudes, shaped (n, 2), on the page."""
        return self.unit * self.panel.position(lonlat)

    def lonlat(self, points: Floats) -> Floats:
        """Find the longitudes and latitudes of points of the page."""
        return project(self._metres(points), "EPSG:4326", self.panel.crs)

    @cached_property
    def off_grid(self) -> shapely.Geometry:
        """The land that no grid has a value for: that beyond the grid's bounds, and islands without a cell."""
        grid = self._region.grid
        west, south, east, north = grid.bounds
        edge = shapely.segmentize(shapely.box(west, south, east, north), min(east - west, north - south) / 50)
        lost = []
        for number, island in enumerate(self._islands):
            on_grid = shapely.make_valid(shapely.transform(island, self._to_grid))
            points = shapely.get_coordinates([on_grid, on_grid.point_on_surface()])
            row, column = np.round(self._cells_of(points)).astype(int).T
            is_inside = (row >= 0) & (row < grid.ny) & (column >= 0) & (column < grid.nx)
            if not self._region.land[row[is_inside], column[is_inside]].any():
                lost.append(self._discs.get(number, island))
            elif not is_inside.all():
                lost.append(shapely.make_valid(shapely.transform(on_grid - edge, self._from_grid)))
        return polygons_of(shapely.union_all(lost))

    @cached_property
    def shaded_land(self) -> shapely.Geometry:
        """The land that shows values."""
        land = self.land - self._lakes - self.off_grid
        shapely.prepare(land)
        return land

    @cached_property
    def mesh(self) -> tuple[Floats, Floats]:
        """Where the centres of the cells under the land, and of some round it, lie on the page."""
        grid = self._region.grid
        rows, columns = self._window
        x, y = np.meshgrid(grid.x0 + grid.dx * columns, grid.y0 + grid.dy * rows)
        centres = np.column_stack([x.ravel(), np.clip(y, -90, 90).ravel() if grid.is_geographic else y.ravel()])
        across, up = self._from_grid(centres).T.reshape(2, *x.shape)
        return across, up

    def field(self, raster: Floats) -> np.ma.MaskedArray:
        """Lay a raster on the mesh, and carry it a little out to sea, to be clipped at the coast."""
        grid = self._region.grid
        rows, columns = self._window
        values = raster[np.ix_(rows.clip(0, grid.ny - 1), columns.clip(0, grid.nx - 1))].astype(float)
        values[(rows < 0) | (rows >= grid.ny)] = np.nan
        values[:, (columns < 0) | (columns >= grid.nx)] = np.nan
        if np.isnan(values).all():
            return np.ma.masked_invalid(values)
        distance, nearest = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
        # Rounding keeps a flat field on a break from speckling.
        return np.ma.masked_array(np.round(values[tuple(nearest)], 4), distance > self._cells_out_to_sea)

    def draw_outlines(self, page: Axes) -> None:
        """Draw the coast, the county lines and the lakes, each the finer the more of it there is.

        The coast lies under the shading, so that only its seaward half shows and it hides no land at all. County lines
        get a pale casing if they are few, and are left out if even the finest would be a veil.
        """
        area = self.land.area
        least, most = _COAST_WIDTHS
        coast = min(max(_COAST_INK * area / self.land.length, least), most * self.weight)
        _stroke(page, self.clip, _COAST, 2 * coast, zorder=0.2)
        if self._borders.length:
            least, most = _BORDER_WIDTHS
            affordable = _BORDER_INK * area / self._borders.length
            if affordable >= _CASING_WIDTH * self.weight / 2:
                _stroke(page, self._border_path, _CASING, _CASING_WIDTH * self.weight, zorder=3)
            if affordable >= least:
                _stroke(page, self._border_path, _BORDER, min(affordable, most * self.weight), zorder=3)
        if not self._lakes.is_empty:
            page.add_artist(PathPatch(path_of(self._lakes), fc="white", ec=_COAST, linewidth=coast / 2, zorder=4))

    @cached_property
    def _border_path(self) -> Path:
        lines = shapely.get_parts(self._borders)
        return Path.make_compound_path(*(Path(shapely.get_coordinates(line)) for line in lines))

    @cached_property
    def _cells_out_to_sea(self) -> float:
        """Shading needs a value at all four corners of a square of the mesh."""
        if not self._discs:
            return 1.5
        return 2.2 + _ISLET_RADIUS * self.weight * self.km_per_point / float(self._region.grid.cell_km.min())

    @cached_property
    def _window(self) -> tuple[Ints, Ints]:
        """The rows and columns of the mesh. They may run beyond the grid."""
        cells = self._cells_of(self._to_grid(shapely.get_coordinates(self._islands)))
        cells = cells.clip(0, np.array(self._region.grid.shape) - 1)
        margin = math.ceil(self._cells_out_to_sea) + 1
        rows, columns = (
            np.arange(math.floor(each.min()) - margin, math.ceil(each.max()) + margin + 1) for each in cells.T
        )
        return rows, columns

    def _cells_of(self, on_grid: Floats) -> Floats:
        grid = self._region.grid
        return ((on_grid - (grid.x0, grid.y0)) / (grid.dx, grid.dy))[:, ::-1]

    def _to_grid(self, points: Floats) -> Floats:
        return project(self._metres(points), self._region.grid.crs, self.panel.crs)

    def _from_grid(self, on_grid: Floats) -> Floats:
        return self.unit * self.panel.to_page(project(on_grid, self.panel.crs, self._region.grid.crs))

    def _metres(self, points: Floats) -> Floats:
        west, _, south, _ = self.panel.extent
        return (points - self.frame[:2]) * 1000 * self.km_per_point + (west, south)

    def _on_page(self, geometry: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(geometry, lambda metres: self.unit * self.panel.to_page(metres))


def path_of(area: shapely.Geometry) -> Path:
    """Turn polygons into a path that Matplotlib can fill."""
    # Holes must wind the other way from their shells to stay unfilled.
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(area)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


def _discs_for_islets(islands: Any, radius: float) -> dict[int, shapely.Geometry]:
    """A disc for each island that would be a mere speck of ink, if it lies well offshore, by the island's index."""
    areas = shapely.area(islands)
    is_small = (areas < math.pi * radius**2) & (shapely.minimum_bounding_radius(islands) < 2 * radius)
    larger = shapely.multipolygons(islands[~is_small])
    shapely.prepare(larger)
    centres: dict[int, shapely.Point] = {}
    for number in sorted(np.flatnonzero(is_small).tolist(), key=lambda each: -areas[each]):
        centre = islands[number].centroid
        is_crowded = shapely.dwithin(list(centres.values()), centre, 2.3 * radius).any()
        if not is_crowded and not shapely.dwithin(larger, centre, 5 * radius):
            centres[number] = centre
    return {number: centre.buffer(radius, quad_segs=4) | islands[number] for number, centre in centres.items()}


def _stroke(page: Axes, path: Path, colour: str, width: float, zorder: float) -> None:
    page.add_artist(PathPatch(path, fill=False, edgecolor=colour, linewidth=width, zorder=zorder, joinstyle="round"))
