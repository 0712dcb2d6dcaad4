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
_NETCDF_STARTS, _TIFF_STARTS = (b"CDF", b"\x89HDF"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True, eq=False)
class Gridded:
    """``locate`` turns longitudes and latitudes into rows and columns of ``values``, shaped (2, n), with fractions."""

    values: Floats
    locate: Callable[[Floats], Floats]
    unit: str = ""

    def bilinear(self, lonlat: Floats) -> Floats:
        """NaN off the grid, and where the nearest cell has no value."""
        position, is_known = self._placed(lonlat)
        return np.where(
            is_known, ndimage.map_coordinates(self._filled, position, order=1, mode="nearest", output=float), np.nan
        )

    def nine_point(self, lonlat: Floats) -> Floats:
        """A parabola each way, through the nearest cell and the eight around it."""
        if min(self.values.shape) < 3:
            return self.bilinear(lonlat)
        position, is_known = self._placed(lonlat)
        middle = np.clip(np.rint(position), 1, np.array(self.values.shape)[:, None] - 2).astype(int)
        offset, steps = position - middle, np.arange(-1, 2)
        weights = np.stack([offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2], axis=-1)
        around = self._filled[(middle[0][:, None] + steps)[:, :, None], (middle[1][:, None] + steps)[:, None, :]]
        return np.where(is_known, np.einsum("nr,nrc,nc->n", weights[0], around, weights[1]), np.nan)

    def _placed(self, lonlat: Floats) -> tuple[Floats, Bools]:
        position, shape = self.locate(lonlat), np.array(self.values.shape)
        is_inside = (np.abs(position.T - (shape - 1) / 2) <= shape / 2).all(axis=1)
        position = np.where(is_inside, position, 0)
        return position, is_inside & ndimage.map_coordinates(
            np.isfinite(self.values), position, order=0, mode="nearest"
        )

    @cached_property
    def _filled(self) -> Floats:
        return filled(self.values)


def is_netcdf(path: Path) -> bool:
    """Refuses a file that is neither NetCDF nor TIFF."""
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.")
    with path.open("rb") as file:
        start = file.read(4)
    if not start.startswith(_NETCDF_STARTS + _TIFF_STARTS):
        raise InputError(f"{path} is neither NetCDF nor GeoTIFF. Convert it to one of them, or unpack it first.")
    return start.startswith(_NETCDF_STARTS)


@contextmanager
def open_geotiff(path: Path) -> Iterator[rasterio.DatasetReader]:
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
    with open_geotiff(path) as source:
        if source.count > 1:
            raise InputError(f"{path} has {source.count} bands. Export the one that is meant as a file of its own.")
        refuse_if_huge(path, source.width * source.height)
        stored = source.read(1, masked=True, out_dtype="float32").filled(np.nan)
        values = stored * np.float32(source.scales[0]) + np.float32(source.offsets[0])
        crs, inverse, west = source.crs, ~source.transform, source.bounds.left
        unit = source.units[0] or ""

    def locate(lonlat: Floats) -> Floats:
        x, y = project(lonlat, crs.to_wkt()).T
        with np.errstate(invalid="ignore"):  # a projection gives infinity for what it cannot reach
            x = (x - west) % 360 + west if crs.is_geographic else x
            return (
                np.array([inverse.d * x + inverse.e * y + inverse.f, inverse.a * x + inverse.b * y + inverse.c]) - 0.5
            )

    return Gridded(np.where(np.isfinite(values), values, np.nan), locate, unit)


def refuse_if_huge(path: Path, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{path} has {cells:,} cells, and the limit is {MAX_CELLS:,}. Crop it to the region.")
