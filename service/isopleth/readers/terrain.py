"""Heights from a GeoTIFF, resampled to the region's coordinate system."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.warp import Resampling, reproject

from isopleth.arrays import Floats
from isopleth.errors import InputError
from isopleth.readers.gridded import open_geotiff
from isopleth.readers.table import ReadOptions
from isopleth.region.grid import Grid
from isopleth.region.rasters import affine, sample
from isopleth.region.region import Region, Terrain

# Neighbours' stations need their surroundings too.
_MARGIN_KM = 150
_MAX_CELLS = 4_000_000
_LOWEST_M = -450
_HIGHEST_M = 8900


def read_terrain(path: Path, region: Region, options: ReadOptions) -> Terrain:
    """Read heights in metres for the region and a margin round it. The file must cover half of the region."""
    grid = _terrain_grid(region.grid)
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.")
    with open_geotiff(path) as source:
        heights = _resampled(source, grid, Resampling.bilinear, _missing_code(source, grid))
        heights = heights * np.float32(source.scales[0]) + np.float32(source.offsets[0])
    # Deeper than any land is sea floor.
    heights[(heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
    missing = sample(grid, np.isnan(heights).astype(np.float32), region.cells.plane) > 0.5
    if missing.mean() > 0.5:
        raise InputError(f"{path} has no height for {missing.mean():.0%} of the region. Give terrain that covers it.")
    if missing.any():
        options.warn(f"{path} has no height for {missing.sum():,} land cells. They take the nearest that it has.")
    return Terrain(grid, heights)


def _resampled(source: rasterio.DatasetReader, grid: Grid, how: Resampling, missing_code: float | None) -> Floats:
    heights = np.full(grid.shape, np.nan, np.float32)
    target = {"dst_transform": affine(grid), "dst_crs": grid.crs, "dst_nodata": np.nan}
    # Shrinking widens the bilinear kernel, so a finer source is averaged and a coarser one interpolated.
    reproject(rasterio.band(source, 1), heights, resampling=how, src_nodata=missing_code, **target)
    return heights


def _missing_code(source: rasterio.DatasetReader, grid: Grid) -> float | None:
    """The number that the file uses for no height, if any.

    Many files use one without declaring it, and it must not be averaged into the heights beside it.
    """
    if source.nodata is not None:
        return source.nodata
    lowest = float(np.nanmin(_resampled(source, grid, Resampling.min, None), initial=0))
    return lowest if lowest < _LOWEST_M else None


def _terrain_grid(grid: Grid) -> Grid:
    """Cells of 1 km, or the region's own if finer, but as much coarser as it takes to keep their number down."""
    width_km, height_km = grid.cell_km * (grid.nx, grid.ny) + 2 * _MARGIN_KM
    return grid.widened(_MARGIN_KM, max(min(grid.cell_km.min(), 1.0), np.sqrt(width_km * height_km / _MAX_CELLS)))
