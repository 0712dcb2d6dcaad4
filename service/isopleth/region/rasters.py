"""Moving between outlines, rasters and points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize
from scipy import ndimage

from isopleth.arrays import Floats, Ints
from isopleth.places import Places
from isopleth.region.grid import Grid, project

_LONGEST_SEGMENT_DEGREES = 0.1


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a grid in the region's coordinate system, NaN where there are none."""

    grid: Grid
    values: Floats

    def __call__(self, places: Places) -> Floats:
        """Bilinear values at the places: NaN off the grid, and where no cell around has a value."""
        position = places.plane / self.grid.km_per_unit
        west, south, east, north = self.grid.bounds
        is_inside = ((position >= (west, south)) & (position <= (east, north))).all(axis=1)
        is_known = sample(self.grid, np.isfinite(self.values).astype(np.float32), places.plane) > 0
        return np.where(is_inside & is_known, sample(self.grid, self._filled, places.plane), np.nan)

    @cached_property
    def _filled(self) -> Floats:
        return filled(self.values)


def projected(outline: shapely.Geometry, crs: str) -> shapely.Geometry:
    """Project an outline from longitude and latitude to another coordinate system."""
    # A long straight border follows a parallel or meridian, which most projections bend.
    dense = shapely.segmentize(outline, _LONGEST_SEGMENT_DEGREES)
    return shapely.make_valid(shapely.transform(dense, lambda points: project(points, crs)))


def affine(grid: Grid) -> Affine:
    """Make the transform from column and row to the grid's coordinates."""
    west, south, _, _ = grid.bounds
    return Affine(grid.dx, 0, west, 0, grid.dy, south)


def label_cells(grid: Grid, outlines: Sequence[shapely.Geometry], *, touching: bool = False) -> Ints:
    """Label each cell by the index of the outline that holds its centre or, if wanted, touches it at all; else -1."""
    shapes = [(outline, index) for index, outline in enumerate(outlines)]
    return rasterize(shapes, grid.shape, fill=-1, transform=affine(grid), all_touched=touching, dtype="int32")


def filled(raster: Floats) -> Floats:
    """Replace each NaN of a raster by the nearest value, if it has any."""
    holes = np.isnan(raster)
    if not holes.any() or holes.all():
        return raster
    return raster[tuple(ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True))]


def sample(grid: Grid, raster: Floats, plane_km: Floats) -> Floats:
    """Interpolate bilinearly at positions in the grid's plane. Beyond the edge, the edge's value holds."""
    x, y = (plane_km / grid.km_per_unit).T
    position = [(y - grid.y0) / grid.dy, (x - grid.x0) / grid.dx]
    return ndimage.map_coordinates(raster, position, order=1, mode="nearest", output=float)
