"""The area that a home serves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from isopleth.areas import WHOLE_REGION, Area
from isopleth.arrays import Bools, Floats, Ints
from isopleth.places import CountyLayout, Places
from isopleth.region.grid import Grid, centred_projection, project
from isopleth.region.rasters import filled, label_cells, projected, sample

# Separately drawn outlines rarely meet exactly.
_BORDER_GAP_M = 200
# Coarse outlines leave out headlands and islets.
_COAST_MARGIN_M = 5000
# Half way round the Earth, where a point is put if it cannot be projected.
_FAR_SIDE_M = 2e7


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights in metres over the region and a margin; NaN where the source had none."""

    grid: Grid
    heights: Floats

    @cached_property
    def filled_heights(self) -> Floats:
        """The heights, with each gap given the nearest one that is known."""
        return filled(self.heights)

    def at(self, plane_km: Floats) -> Floats:
        """Interpolate the height at positions in the grid's plane."""
        return sample(self.grid, self.filled_heights, plane_km)


@dataclass(frozen=True, eq=False)
class Region:
    """The land that a home maps: its grid, counties, lakes and terrain. Outlines are in longitude and latitude."""

    name: str
    grid: Grid
    counties: tuple[Area, ...]
    county_outlines: tuple[shapely.Geometry, ...]
    lakes: shapely.Geometry | None = None
    terrain: Terrain | None = None

    @cached_property
    def county_names(self) -> tuple[str, ...]:
        """The counties' names, in the order of their outlines."""
        return tuple(county.name for county in self.counties)

    @cached_property
    def area_names(self) -> dict[int, str]:
        """The name of each area by its id, in the order of tables: the whole region, and then each county."""
        return {WHOLE_REGION: self.name or "Whole region"} | {county.id: county.name for county in self.counties}

    @cached_property
    def area_cells(self) -> dict[int, Ints]:
        """Which of ``cells`` belong to each area, by its id."""
        of_counties = {county.id: cells for county, cells in zip(self.counties, self.county_cells, strict=True)}
        return {WHOLE_REGION: np.unique(np.concatenate(self.county_cells))} | of_counties

    def area_id(self, county_name: str | None) -> int:
        """Find the id of the county with this name or, given none, of the whole region."""
        if county_name is None:
            return WHOLE_REGION
        return self.counties[self.county_names.index(county_name)].id

    @cached_property
    def local_crs(self) -> str:
        """A projection in metres that is sound however far off a point is, as the grid's own need not be."""
        return centred_projection(shapely.get_coordinates(self.county_outlines))

    @cached_property
    def land(self) -> Bools:
        """The cells that hold any land at all. Grids have values here and nowhere else."""
        return label_cells(self.grid, self._outlines_on_grid, touching=True) >= 0

    @cached_property
    def cells(self) -> Places:
        """The centres of the land cells, in the order of ``raster[land]``."""
        lonlat = self.grid.lonlat[self.land]
        row, column = np.nonzero(self.land)
        plane = np.column_stack([self.grid.x[column], self.grid.y[row]]) * self.grid.km_per_unit
        return Places(lonlat, plane, self._terrain_at(plane))

    @property
    def mean_latitude(self) -> float:
        """The latitude of the middle of the land, which decides what its seasons are called."""
        return float(self.cells.latitude.mean())

    @cached_property
    def county_cells(self) -> list[Ints]:
        """For each county, which of ``cells`` have their centre in it; the nearest one, if none has."""
        labels = label_cells(self.grid, self._outlines_on_grid)[self.land]
        by_county = np.argsort(labels, kind="stable")
        _in_none, *found = np.split(by_county, np.searchsorted(labels[by_county], range(len(self.counties))))
        return [
            inside if len(inside) else self.nearest_cell(centre)
            for inside, centre in zip(found, self.layout.centres, strict=True)
        ]

    def nearest_cell(self, plane_km: Floats) -> Ints:
        """Find which of ``cells`` is nearest to a position in the grid's plane, as an array of one."""
        _distances, nearest = self._cell_tree.query(plane_km, k=[1])
        return nearest

    @cached_property
    def cell_weights(self) -> Floats:
        """The relative area of each of ``cells``."""
        return np.cos(np.radians(self.cells.latitude)) if self.grid.is_geographic else np.ones(len(self.cells))

    @cached_property
    def layout(self) -> CountyLayout:
        """Where the counties' centres lie, and which counties share a border."""
        centres = shapely.get_coordinates(shapely.centroid(self._outlines_on_grid)) * self.grid.km_per_unit
        adjoins = np.zeros((len(centres), len(centres)), bool)
        pairs = self._county_tree.query(self._county_tree.geometries, predicate="dwithin", distance=_BORDER_GAP_M)
        adjoins[tuple(pairs)] = True
        return CountyLayout(self.county_names, centres, adjoins)

    def places(self, lonlat: Floats, elevation: Floats) -> Places:
        """Locate points. Those without a height take the terrain's, if there is one."""
        plane = self.grid.to_plane(lonlat)
        heights = elevation.copy()
        unknown = np.isnan(elevation)
        if unknown.any():
            heights[unknown] = self._terrain_at(plane[unknown])
        return Places(lonlat, plane, heights)

    def spread_over(self, centres: Places, size_km: Floats, across: int) -> Places:
        """Lay a box of ``across`` by ``across`` points around each centre in turn, at the terrain's heights."""
        steps = (np.arange(across) + 0.5) / across - 0.5
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * size_km
        plane = (centres.plane[:, None] + offsets).reshape(-1, 2)
        lonlat = project(plane / self.grid.km_per_unit, "EPSG:4326", self.grid.crs)
        return Places(lonlat, plane, self._terrain_at(plane))

    def nearest_county(self, lonlat: Floats) -> tuple[Ints, Floats]:
        """Find the county that holds each point or is nearest to it, and its distance in km."""
        points = self._local_points(lonlat)
        pairs, metres = self._county_tree.query_nearest(points, return_distance=True, all_matches=False)
        _points, counties = pairs
        return counties, metres / 1000

    def holds(self, lonlat: Floats) -> Bools:
        """Tell which points are in the region, allowing for outlines that are coarse."""
        outlines = self._county_tree.geometries
        shapely.prepare(outlines)  # they keep their index, and every grid asks
        _, near = shapely.STRtree(self._local_points(lonlat)).query(outlines, "dwithin", _COAST_MARGIN_M)
        return np.isin(np.arange(len(lonlat)), near)

    def as_raster(self, values: Floats) -> Floats:
        """Spread values at ``cells`` over the grid, with NaN off the land."""
        raster = np.full(self.grid.shape, np.nan, np.float32)
        raster[self.land] = values
        return raster

    def _local_points(self, lonlat: Floats) -> Any:
        position = np.nan_to_num(project(lonlat, self.local_crs), nan=_FAR_SIDE_M)
        return shapely.points(np.clip(position, -_FAR_SIDE_M, _FAR_SIDE_M))

    def _terrain_at(self, plane_km: Floats) -> Floats:
        return self.terrain.at(plane_km) if self.terrain else np.full(len(plane_km), np.nan)

    @cached_property
    def _outlines_on_grid(self) -> list[shapely.Geometry]:
        return [projected(outline, self.grid.crs) for outline in self.county_outlines]

    @cached_property
    def _cell_tree(self) -> KDTree:
        return KDTree(self.cells.plane)

    @cached_property
    def _county_tree(self) -> shapely.STRtree:
        return shapely.STRtree([projected(outline, self.local_crs) for outline in self.county_outlines])
