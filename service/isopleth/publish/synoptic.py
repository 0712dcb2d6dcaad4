"""One field on a grid of longitudes and latitudes: as a file, or as a chart of isobars with highs and lows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from isopleth.arrays import Floats
from isopleth.publish.cells import write_csv
from isopleth.publish.files import replacing
from isopleth.region.grid import Bounds, Grid
from isopleth.version import __version__

FILE_FORMATS = (".nc", ".tif", ".csv")
_PER = {"gradient_east": " km-1", "gradient_north": " km-1", "laplacian": " km-2"}


@dataclass(frozen=True, eq=False)
class FieldGrid:
    """An analysed field on a grid, with the words that go with it in a file or on a chart.

    ``layers`` has the ``value``, and any error and derivatives. ``unit`` is empty if unknown.
    """

    grid: Grid
    layers: dict[str, Floats]
    unit: str
    title: str
    source: str


class Centre(NamedTuple):
    """A high or a low, with the ``letter`` H or L, and the cell in which it lies."""

    letter: str
    row: int
    column: int


def surrounding(lonlat: Floats) -> Bounds:
    """The stations' extent, the short way round: across the date line, east is over 180."""
    longitudes = np.sort(lonlat[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    # The extent is all but the widest gap.
    last = int(gaps.argmax())
    first = (last + 1) % len(longitudes)
    west = float(longitudes[first] + 180) % 360 - 180
    width = float(longitudes[last] - west) % 360
    south = lonlat[:, 1].min()
    north = lonlat[:, 1].max()
    pad = 0.5 if min(width, north - south) < 0.01 else 0
    return west - pad, max(float(south) - pad, -90), west + width + pad, min(float(north) + pad, 90)


def write_field(path: Path, field: FieldGrid) -> None:
    """Write a field's layers as CSV, GeoTIFF or NetCDF, according to the path's suffix."""
    grid = field.grid
    layers = {name: layer.astype(np.float32) for name, layer in field.layers.items()}
    with replacing(path) as draft:
        if path.suffix.lower() == ".csv":
            _write_csv(draft, field)
        elif path.suffix.lower() == ".tif":
            from isopleth.publish.exports import write_bands

            units = [field.unit + _PER.get(name, "") for name in layers]
            write_bands(draft, grid, layers, units, {"source": field.source})
        else:
            _write_netcdf(draft, field, layers)


def _write_csv(path: Path, field: FieldGrid) -> None:
    """A row for each point that has a value."""
    lonlat = field.grid.lonlat.round(5)
    columns = [lonlat[..., 1], lonlat[..., 0], *field.layers.values()]
    table = np.column_stack([column.ravel() for column in columns])
    has_value = np.isfinite(field.layers["value"].ravel())
    rows = ([float(f"{figure:.8g}") for figure in row] for row in table[has_value])
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, ["latitude", "longitude", *field.layers], rows)


def _write_netcdf(path: Path, field: FieldGrid, layers: dict[str, Floats]) -> None:
    import xarray as xr

    def described(name: str) -> dict[str, str]:
        return {"long_name": name.replace("_", " "), "units": (field.unit or "1") + _PER.get(name, "")}

    axes = {"latitude": (field.grid.y, "degrees_north"), "longitude": (field.grid.x, "degrees_east")}
    dataset = xr.Dataset(
        {name: (tuple(axes), layer, described(name)) for name, layer in layers.items()},
        {name: (name, values, {"standard_name": name, "units": unit}) for name, (values, unit) in axes.items()},
        {"Conventions": "CF-1.8", "title": field.title, "source": field.source, "history": f"Isopleth {__version__}"},
    )
    encoding: dict[str, dict[str, Any]] = {name: {"_FillValue": None} for name in axes}
    encoding |= {name: {"zlib": True} for name in layers}
    dataset.to_netcdf(path, encoding=encoding)


def centres(values: Floats, prominence: float) -> list[Centre]:
    """Find a field's highs and lows.

    A centre is the extreme of its surroundings. On the way to a greater one, the field falls back by ``prominence``.
    """
    size = max(min(values.shape) // 7, 3) | 1  # of the surroundings in cells, which must be odd
    found = []
    inner = ndimage.binary_erosion(np.isfinite(values), iterations=2)
    for letter, sign in (("H", 1), ("L", -1)):
        signed = np.nan_to_num(sign * values, nan=-np.inf)
        done = np.zeros(values.shape, bool)
        for row, column in np.argwhere(inner & (signed == ndimage.maximum_filter(signed, size))).tolist():
            if not done[row, column]:
                height = signed[row, column]
                regions, _ = ndimage.label(signed > height - prominence)
                top = regions == regions[row, column]
                done |= top & (signed == height)
                if signed[top].max() == height and top.sum() < np.isfinite(values).sum() / 2:
                    found.append(Centre(letter, row, column))
    return found
