"""One field on a grid of longitudes and latitudes: as a file, or as a chart of isobars with highs and lows."""

from dataclasses import dataclass
from pathlib import Path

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
    """``layers`` has the ``value``, and any error and derivatives. ``unit`` is empty if unknown."""

    grid: Grid
    layers: dict[str, Floats]
    unit: str
    title: str
    source: str


def surrounding(lonlat: Floats) -> Bounds:
    """The stations' extent, the short way round: across the date line, east is over 180."""
    east = np.sort(lonlat[:, 0] % 360)
    start = int(np.diff(east, append=east[0] + 360).argmax()) + 1
    west = float(east[start % len(east)] + 180) % 360 - 180
    width, (south, north) = float(east[start - 1] - west) % 360, (lonlat[:, 1].min(), lonlat[:, 1].max())
    pad = 0.5 if min(width, north - south) < 0.01 else 0
    return west - pad, max(float(south) - pad, -90), west + width + pad, min(float(north) + pad, 90)


def write_field(path: Path, field: FieldGrid) -> None:
    grid, layers = field.grid, {name: layer.astype(np.float32) for name, layer in field.layers.items()}
    with replacing(path) as draft:
        if path.suffix.lower() == ".csv":
            columns = [grid.lonlat[..., 1].round(5), grid.lonlat[..., 0].round(5), *field.layers.values()]
            rows = np.column_stack([column.ravel() for column in columns])[np.isfinite(layers["value"].ravel())]
            with draft.open("w", encoding="utf-8", newline="") as file:
                write_csv(file, ["latitude", "longitude", *layers], ([float(f"{v:.8g}") for v in row] for row in rows))
        elif path.suffix.lower() == ".tif":
            from isopleth.publish.exports import write_bands

            write_bands(
                draft, grid, layers, [field.unit + _PER.get(name, "") for name in layers], {"source": field.source}
            )
        else:
            _write_netcdf(draft, field, layers)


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
    dataset.to_netcdf(
        path, encoding={name: {"_FillValue": None} for name in axes} | {name: {"zlib": True} for name in layers}
    )


def centres(values: Floats, prominence: float) -> list[tuple[str, int, int]]:
    """Highs and lows, with their row and column.

    A centre is the extreme of its surroundings. On the way to a greater one, the field falls back by ``prominence``.
    """
    size, found = max(min(values.shape) // 7, 3) | 1, []
    inner = ndimage.binary_erosion(np.isfinite(values), iterations=2)
    for letter, sign in (("H", 1), ("L", -1)):
        signed, done = np.nan_to_num(sign * values, nan=-np.inf), np.zeros(values.shape, bool)
        for row, column in np.argwhere(inner & (signed == ndimage.maximum_filter(signed, size))).tolist():
            if not done[row, column]:
                height = signed[row, column]
                regions = ndimage.label(signed > height - prominence)[0]
                top = regions == regions[row, column]
                done |= top & (signed == height)
                if signed[top].max() == height and top.sum() < np.isfinite(values).sum() / 2:
                    found.append((letter, row, column))
    return found
