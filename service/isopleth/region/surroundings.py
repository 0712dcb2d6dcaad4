"""What the land is like around a place, at several scales: the predictors of its climate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from isopleth.arrays import Floats
from isopleth.parallel import in_parallel
from isopleth.places import Places
from isopleth.region.grid import Grid
from isopleth.region.rasters import label_cells, projected, sample
from isopleth.region.region import Region, Terrain

_FARTHEST_COAST_KM = 200
# Where the terrain stops at the region's edge, a coast is told from a border by how low the last land lies.
_SHORE_M = 15


@dataclass(frozen=True, eq=False)
class _Layer:
    """A raster from which a predictor is read."""

    grid: Grid
    values: Floats

    def smoothed(self, km: float) -> "_Layer":
        """Smooth by a Gaussian of this standard deviation. Wide ones work on coarser cells: as good, and quicker."""
        if km >= 8 * self.grid.cell_km.max() and min(self.grid.shape) >= 8:
            return self._halved.smoothed(km)
        return self.holding(ndimage.gaussian_filter(self.values, self.cells(km), mode="nearest", truncate=3.5))

    def slopes(self) -> list["_Layer"]:
        """The rise per km to the east, and that to the north."""
        northward, eastward = np.gradient(self.values, *self.grid.cell_km[::-1].tolist())
        return [self.holding(eastward), self.holding(northward)]

    def holding(self, values: ArrayLike) -> "_Layer":
        """A layer of other values on the same grid."""
        return _Layer(self.grid, np.asarray(values, np.float32))

    def cells(self, km: float) -> Floats:
        """A length as a number of rows and of columns."""
        return km / self.grid.cell_km[::-1]

    @cached_property
    def _halved(self) -> "_Layer":
        grid = self.grid
        ny = self.grid.ny // 2
        nx = self.grid.nx // 2
        coarse = Grid(grid.crs, grid.x0 + grid.dx / 2, grid.y0 + grid.dy / 2, 2 * grid.dx, 2 * grid.dy, nx, ny)
        return _Layer(coarse, self.values[: 2 * ny, : 2 * nx].reshape(ny, 2, nx, 2).mean(axis=(1, 3)))


class Surroundings:
    """Describes the land around any places, from rasters that it prepares once from the region's terrain."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._layers = _layers(region, region.terrain) if region.terrain else {}

    def __call__(self, places: Places) -> dict[str, Floats]:
        """Each predictor's values at the places, by name. With no terrain there are only ``east`` and ``north``.

        A number in a name is its scale in km; heights are in km.
        """
        position = {"east": places.plane[:, 0], "north": places.plane[:, 1]}
        if not self._layers:
            return position
        units = places.plane / self._region.grid.km_per_unit
        sampled = in_parallel(
            lambda layer: sample(layer.grid, layer.values, units * layer.grid.km_per_unit), list(self._layers.values())
        )
        found = dict(zip(self._layers, sampled, strict=True))
        height = places.elevation / 1000
        for km in (1, 3, 12):
            found[f"exposure {km}"] = height - found[f"terrain {km}"]
        for km in (2, 8):
            found[f"above valley {km}"] = np.sqrt(np.maximum(height - found.pop(f"valley {km}"), 0))
        del found["terrain 1"], found["terrain 12"]
        return {"height": height, **found, **position}


def _layers(region: Region, terrain: Terrain) -> dict[str, _Layer]:
    outlines = [projected(outline, terrain.grid.crs) for outline in region.county_outlines]
    inside = label_cells(terrain.grid, outlines) >= 0
    is_sea = ~inside & np.where(np.isnan(terrain.heights), terrain.filled_heights < _SHORE_M, terrain.heights <= 0)
    land = _Layer(terrain.grid, np.where(is_sea, 0, terrain.filled_heights / 1000).astype(np.float32))
    sea = land.holding(is_sea)
    layers = {"terrain 0": land} | {f"terrain {km}": land.smoothed(km) for km in (1, 3, 8, 12, 16, 50)}
    for km in (1.5, 4, 12, 32):
        layers[f"east slope {km}"], layers[f"north slope {km}"] = land.smoothed(km).slopes()
    layers |= {f"sea {km}": sea.smoothed(km) for km in (1.5, 6, 25)}
    if is_sea.any():
        to_sea = ndimage.distance_transform_edt(~is_sea, sampling=terrain.grid.cell_km[::-1])
        layers["inland"] = land.holding(np.log1p(np.minimum(to_sea, _FARTHEST_COAST_KM)))
    for km in (2, 8):
        mean = land.smoothed(km)
        square = land.holding(land.values**2).smoothed(km)
        layers[f"ruggedness {km}"] = mean.holding(np.maximum(square.values - mean.values**2, 0) ** 0.25)
        layers[f"valley {km}"] = land.holding(ndimage.minimum_filter(land.values, _window(land, km))).smoothed(km / 2)
    for km in (3, 8):
        layers[f"summits {km}"] = land.holding(ndimage.maximum_filter(land.values, _window(land, km))).smoothed(km / 2)
    return layers


def _window(layer: _Layer, km: float) -> list[int]:
    """The odd numbers of rows and columns that reach this far to each side of a cell."""
    return (2 * np.round(layer.cells(km)).astype(int) + 1).tolist()
