"""A stored grid as NetCDF, following the CF-1.8 conventions."""

import json
import warnings
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from isopleth.editions import Edition, ProductGrid
from isopleth.publish import wording
from isopleth.publish.files import replacing
from isopleth.region.grid import Grid, parse_crs
from isopleth.region.region import Region

_EPOCH = date(1900, 1, 1)
_OF_ONE_EDITION = ("edition", "method_parameters", "input_fingerprint")
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}


def write_netcdf(path: Path, region: Region, editions: Iterable[Edition]) -> None:
    """Each edition has the one grid to write. They are added one at a time, so a long series needs no more memory."""
    series = iter(editions)
    dataset = as_dataset(region, [next(series)])
    # CF allows no fill value on coordinates, though xarray would give them one.
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.variables}
    for name, variable in dataset.variables.items():
        if variable.ndim > 1 and name != "time_bounds":
            encoding[name] = {"zlib": True, "_FillValue": np.float32(-9999) if name in dataset.data_vars else None}
    with replacing(path) as draft:
        dataset.to_netcdf(draft, engine="netcdf4", encoding=encoding, unlimited_dims=["time"])
        with netCDF4.Dataset(draft, "a") as file:
            for step, edition in enumerate(series, 1):
                for name, variable in _dataset(region, edition, edition.grids[0]).variables.items():
                    if "time" in variable.dims and name in file.variables:
                        file[str(name)][step] = np.ma.masked_invalid(variable.values[0])
                file.setncatts(_series_provenance(region, dataset.attrs, edition, str(file.method)))
            for attribute in _OF_ONE_EDITION if file.dimensions["time"].size > 1 else ():
                file.delncattr(attribute)


def as_dataset(region: Region, editions: Sequence[Edition]) -> xr.Dataset:
    steps = [_dataset(region, edition, edition.grids[0]) for edition in editions]
    joined = xr.concat(steps, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")
    for edition in editions[1:]:
        joined.attrs = {k: v for k, v in joined.attrs.items() if k not in _OF_ONE_EDITION}
        joined.attrs |= _series_provenance(region, steps[0].attrs, edition, joined.attrs["method"])
    return joined


def _series_provenance(region: Region, first: dict[Any, Any], last: Edition, methods: str) -> dict[str, str]:
    span = f"{first['period']}..{last.period}"
    return {
        "title": ", ".join(filter(None, [last.grids[0].product.title, region.name, span])),
        "source": "Analysed from station reports. The variables edition and reports describe each time.",
        "period": span,
        "method": " ".join(dict.fromkeys([*methods.split(), last.method])),
    }


def _dataset(region: Region, edition: Edition, grid: ProductGrid) -> xr.Dataset:
    product, name = grid.product, grid.product.name.replace("-", "_")
    is_sum = product.element.is_total and product.quantity == "value"
    over_time = ("mean (of yearly sums)" if edition.period.kind == "mean" else "sum") if is_sum else "mean"
    if product.cf_mean_of:
        over_time += f" (of {product.cf_mean_of})"
    over_cell = " area: mean" if edition.settings.get("cell_values") == "box" else ""
    shared = {"units": product.cf_unit, "grid_mapping": "crs"}
    attributes = {"long_name": product.title, **shared, "cell_methods": f"time: {over_time}{over_cell}"}
    if product.cf_standard_name:
        attributes["standard_name"] = product.cf_standard_name
    if comment := wording.reference(grid):
        attributes["comment"] = comment
    start, end = ((day - _EPOCH).days for day in (edition.period.first, edition.period.last))
    variables: dict[str, Any] = {
        name: (("time", "y", "x"), grid.value[None], attributes),
        "time_bounds": (("time", "bounds"), np.array([[start, end + 1]], float)),
        "edition": ("time", np.array([edition.number], np.int32), {"long_name": "edition", "units": "1"}),
        "reports": (
            "time",
            np.array([grid.details["reports"]], np.int32),
            {"long_name": "station reports used", "units": "1"},
        ),
        "crs": ((), np.int32(0), _grid_mapping(region.grid)),
    }
    if grid.rmse is not None:
        attributes["ancillary_variables"] = f"{name}_rmse"
        error = {"long_name": f"{product.title}: expected root-mean-square error", **shared}
        variables[f"{name}_rmse"] = (("time", "y", "x"), grid.rmse[None], error)
    time = {"standard_name": "time", "units": f"days since {_EPOCH}", "calendar": "standard", "bounds": "time_bounds"}
    coordinates = {"time": ("time", [float(start)], time | {"axis": "T"}), **_coordinates(region.grid)}
    return xr.Dataset(variables, coordinates, _provenance(region, edition, grid))


def _coordinates(grid: Grid) -> dict[str, Any]:
    longitude, latitude = dict(_LONGITUDE), dict(_LATITUDE)
    if grid.is_geographic:
        x, y = _LONGITUDE, _LATITUDE
        del longitude["standard_name"], latitude["standard_name"]  # only one variable may have each
    else:
        metres = parse_crs(grid.crs).axis_info[0].unit_conversion_factor
        unit = "m" if metres == 1 else f"{metres!r} m"
        x, y = ({"standard_name": f"projection_{axis}_coordinate", "long_name": axis, "units": unit} for axis in "xy")
    return {
        "x": ("x", grid.x, x | {"axis": "X"}),
        "y": ("y", grid.y, y | {"axis": "Y"}),
        "longitude": (("y", "x"), grid.lonlat[..., 0], longitude),
        "latitude": (("y", "x"), grid.lonlat[..., 1], latitude),
    }


def _grid_mapping(grid: Grid) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about parameters that CF lacks; crs_wkt has them all
        return parse_crs(grid.crs).to_cf()


def _provenance(region: Region, edition: Edition, grid: ProductGrid) -> dict[str, Any]:
    credits = {"acknowledgement": " ".join(edition.settings["credits"])} if edition.settings["credits"] else {}
    return {
        "Conventions": "CF-1.8",
        "title": f"{grid.product.title}: {wording.place_and_time(region.name, edition)}",
        "source": wording.provenance(edition, grid),
        "history": f"{edition.made_at:%Y-%m-%dT%H:%M:%S%z} analysed with Isopleth {edition.software_version}",
        "period": str(edition.period),
        "edition": np.int32(edition.number),
        "method": edition.method,
        "method_parameters": json.dumps(grid.details["parameters"]),
        "input_fingerprint": edition.inputs[grid.product.name],
        **credits,
    }
