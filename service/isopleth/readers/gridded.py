"""A field on somebody else's grid: CF NetCDF or GeoTIFF."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from scipy import ndimage

from isopleth.arrays import Bools, Floats
from isopleth.errors import InputError
from isopleth.region.grid import project
from isopleth.region.rasters import filled

MAX_CELLS = 50_000_000
_NETCDF_STARTS = (b"CDF", b"\x89HDF")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True, eq=False)
class Gridded:
    """A field on its file's own grid, which can be read at any longitude and latitude.

    ``locate`` turns longitudes and latitudes into rows and columns of ``values``, shaped (2, n), with fractions.
    """

    values: Floats
    locate: Callable[[Floats], Floats]
    unit: str = ""

    def bilinear(self, lonlat: Floats) -> Floats:
        """Interpolate between the four cells around each point. NaN off the grid, or if the nearest has no value."""
        position, is_known = self._placed(lonlat)
        values = ndimage.map_coordinates(self._filled, position, order=1, mode="nearest", output=float)
        return np.where(is_known, values, np.nan)

    def nine_point(self, lonlat: Floats) -> Floats:
        """Interpolate by a parabola each way, through the nearest cell and the eight around it."""
        if min(self.values.shape) < 3:
            return self.bilinear(lonlat)
        position, is_known = self._placed(lonlat)
        middle = np.clip(np.rint(position), 1, np.array(self.values.shape)[:, None] - 2).astype(int)
        offset = position - middle
        steps = np.arange(-1, 2)
        row_weights, column_weights = np.stack(
            [offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2], axis=-1
        )
        rows, columns = middle[..., None] + steps
        around = self._filled[rows[:, :, None], columns[:, None, :]]
        return np.where(is_known, np.einsum("nr,nrc,nc->n", row_weights, around, column_weights), np.nan)

    def _placed(self, lonlat: Floats) -> tuple[Floats, Bools]:
        """The row and column of each point, and whether the field is known there."""
        position = self.locate(lonlat)
        shape = np.array(self.values.shape)
        is_inside = (np.abs(position.T - (shape - 1) / 2) <= shape / 2).all(axis=1)
        position = np.where(is_inside, position, 0)
        has_value = ndimage.map_coordinates(np.isfinite(self.values), position, order=0, mode="nearest")
        return position, is_inside & has_value

    @cached_property
    def _filled(self) -> Floats:
        return filled(self.values)


def is_netcdf(path: Path) -> bool:
    """Tell NetCDF from TIFF by a file's first bytes, and refuse a file that is neither."""
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.")
    with path.open("rb") as file:
        start = file.read(4)
    if not start.startswith(_NETCDF_STARTS + _TIFF_STARTS):
        raise InputError(f"{path} is neither NetCDF nor GeoTIFF. Convert it to one of them, or unpack it first.")
    return start.startswith(_NETCDF_STARTS)


@contextmanager
def open_geotiff(path: Path) -> Iterator[rasterio.DatasetReader]:
    """Open a GeoTIFF that states its coordinate system. Errors in reading it become our own."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver="GTiff") as source:
                if source.crs is None:
                    raise InputError(f"{path} does not state its coordinate system. Export it as a GeoTIFF that does.")
                yield source
    except RasterioError as error:
        raise InputError(f"{path} is not a readable GeoTIFF ({error}). Export it again.") from error


def read_geotiff(path: Path) -> Gridded:
    """Read the field in a GeoTIFF of one band, with its scale and offset applied."""
    with open_geotiff(path) as source:
        if source.count > 1:
            raise InputError(f"{path} has {source.count} bands. Export the one that is meant as a file of its own.")
        refuse_if_huge(path, source.width * source.height)
        stored = source.read(1, masked=True, out_dtype="float32").filled(np.nan)
        values = stored * np.float32(source.scales[0]) + np.float32(source.offsets[0])
        crs = source.crs
        inverse = ~source.transform
        west = source.bounds.left
        unit = source.units[0] or ""

    def locate(lonlat: Floats) -> Floats:
        x, y = project(lonlat, crs.to_wkt()).T
        with np.errstate(invalid="ignore"):  # a projection gives infinity for what it cannot reach
            if crs.is_geographic:
                x = (x - west) % 360 + west
            row = inverse.d * x + inverse.e * y + inverse.f
            column = inverse.a * x + inverse.b * y + inverse.c
            return np.array([row, column]) - 0.5  # the transform counts from a cell's corner

    return Gridded(np.where(np.isfinite(values), values, np.nan), locate, unit)


def refuse_if_huge(path: Path, cells: int) -> None:
    """Refuse a grid too large to hold in memory, before it is read."""
    if cells > MAX_CELLS:
        raise InputError(f"{path} has {cells:,} cells, and the limit is {MAX_CELLS:,}. Crop it to the region.")
