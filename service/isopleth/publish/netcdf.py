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
from isopleth.periods import month_start
from isopleth.publish import wording
from isopleth.publish.files import replacing
from isopleth.quantities import Product
from isopleth.region.grid import Grid, parse_crs
from isopleth.region.region import Region

_EPOCH = date(1900, 1, 1)
_FILL_VALUE = np.float32(-9999)
# Global attributes that a series of editions cannot have.
_OF_ONE_EDITION = ("edition", "method_parameters", "input_fingerprint", "adjustments")
_BEYOND_REACH = {
    "long_name": "land that is too far from any report to be measured",
    "flag_values": np.array([0, 1], np.float32),
    "flag_meanings": "within_reach beyond_reach",
    "grid_mapping": "crs",
}
_EDITION = {"long_name": "edition", "units": "1", "comment": "0 if it was analysed afresh, and is no published edition"}
_ADJUSTMENTS = {
    "long_name": "version of the adjustments that homogenised the series",
    "units": "1",
    "comment": "0 if they were not homogenised",
}
_INDEX_NAMES = {
    "spi": "Standardised Precipitation Index",
    "spei": "Standardised Precipitation-Evapotranspiration Index",
}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}


def write_netcdf(path: Path, region: Region, editions: Iterable[Edition]) -> None:
    """Write the editions' grids to a NetCDF file, as its time steps.

    Each edition has the one grid to write. They are added one at a time, so a long series needs no more memory.
    """
    series = iter(editions)
    first = as_dataset(region, [next(series)])
    with replacing(path) as draft:
        first.to_netcdf(draft, engine="netcdf4", encoding=_encoding(first), unlimited_dims=["time"])
        with netCDF4.Dataset(draft, "a") as file:
            for step, edition in enumerate(series, 1):
                _write_step(file, step, _dataset(region, edition))
                file.setncatts(_series_provenance(region, first.attrs, edition, str(file.method)))
            if file.dimensions["time"].size > 1:
                for attribute in set(_OF_ONE_EDITION) & set(file.ncattrs()):
                    file.delncattr(attribute)


def as_dataset(region: Region, editions: Sequence[Edition]) -> xr.Dataset:
    """Join the editions' grids in memory, laid out as ``write_netcdf`` writes them. Times are not decoded."""
    steps = [_dataset(region, edition) for edition in editions]
    joined = xr.concat(steps, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")
    for edition in editions[1:]:
        joined.attrs = {name: value for name, value in joined.attrs.items() if name not in _OF_ONE_EDITION}
        joined.attrs |= _series_provenance(region, steps[0].attrs, edition, joined.attrs["method"])
    return joined


def _encoding(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    # CF allows no fill value on coordinates, though xarray would give them one.
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.variables}
    for name, variable in dataset.variables.items():
        if variable.ndim > 1 and name != "time_bounds":
            encoding[name] = {"zlib": True, "_FillValue": _FILL_VALUE if name in dataset.data_vars else None}
    return encoding


def _write_step(file: netCDF4.Dataset, step: int, dataset: xr.Dataset) -> None:
    for name, variable in dataset.variables.items():
        if "time" in variable.dims and name in file.variables:
            file[str(name)][step] = np.ma.masked_invalid(variable.values[0])


def _series_provenance(region: Region, first: dict[Any, Any], last: Edition, methods: str) -> dict[str, str]:
    span = f"{first['period']}..{last.period}"
    return {
        "title": ", ".join(filter(None, [last.grids[0].product.title, region.name, span])),
        "source": "Analysed from station reports. The variables edition, reports and adjustments describe each time.",
        "period": span,
        "method": " ".join(dict.fromkeys([*methods.split(), last.method])),
    }


def _dataset(region: Region, edition: Edition) -> xr.Dataset:
    """Lay out an edition's grid as a dataset of one time step."""
    grid = edition.grids[0]
    product = grid.product
    name = product.name.replace("-", "_")
    shared = {"units": product.cf_unit, "grid_mapping": "crs"}
    attributes = {"long_name": product.title, **shared, "cell_methods": _cell_methods(edition, product)}
    if product.cf_standard_name:
        attributes["standard_name"] = product.cf_standard_name
    if comment := wording.reference(grid):
        attributes["comment"] = comment
    if product.is_drought_index:
        attributes["comment"] = f"{_INDEX_NAMES[product.quantity]}. A cell has no value where it has no index."
    time_step, start = ((day - _EPOCH).days for day in _first_days(edition, product))
    end = (edition.period.last - _EPOCH).days + 1
    variables: dict[str, Any] = {
        name: (("time", "y", "x"), grid.value[None], attributes),
        "time_bounds": (("time", "bounds"), np.array([[start, end]], float)),
        "edition": ("time", np.array([edition.number], np.int32), _EDITION),
        "reports": (
            "time",
            np.array([grid.details["reports"]], np.int32),
            {"long_name": "station reports used", "units": "1"},
        ),
        "adjustments": ("time", np.array([grid.adjustments_version or 0], np.int32), _ADJUSTMENTS),
        "crs": ((), np.int32(0), _grid_mapping(region.grid)),
    }
    is_beyond = grid.beyond_reach_on(region.land).astype(np.float32)
    variables["beyond_reach"] = (("time", "y", "x"), is_beyond[None], _BEYOND_REACH)
    attributes["ancillary_variables"] = "beyond_reach"
    if grid.rmse is not None:
        attributes["ancillary_variables"] = f"{name}_rmse beyond_reach"
        error = {"long_name": f"{product.title}: expected root-mean-square error", **shared}
        variables[f"{name}_rmse"] = (("time", "y", "x"), grid.rmse[None], error)
    time = {"standard_name": "time", "units": f"days since {_EPOCH}", "calendar": "standard", "bounds": "time_bounds"}
    coordinates = {"time": ("time", [float(time_step)], time | {"axis": "T"}), **_coordinates(region.grid)}
    return xr.Dataset(variables, coordinates, _provenance(region, edition, grid))


def _first_days(edition: Edition, product: Product) -> tuple[date, date]:
    """Give the day that dates a time step, and the first that it covers. An index is dated by its last month."""
    if not product.is_drought_index:
        return edition.period.first, edition.period.first
    last = edition.period.months[-1]
    return month_start(last), month_start(last + 1 - product.months)


def _cell_methods(edition: Edition, product: Product) -> str:
    """Say in CF's terms how a value stands for its period and its cell."""
    if product.is_drought_index:
        return "time: sum (standardised over the calibration years)"
    is_sum = product.element.is_total and product.quantity in ("value", "difference")
    if not is_sum:
        methods = ["time: mean"]
    elif edition.period.kind == "mean":
        methods = ["time: mean (of yearly sums)"]
    else:
        methods = ["time: sum"]
    if product.cf_mean_of:
        methods.append(f"(of {product.cf_mean_of})")
    if edition.settings.get("cell_values") == "box":
        methods.append("area: mean")
    return " ".join(methods)


def _coordinates(grid: Grid) -> dict[str, Any]:
    longitude = dict(_LONGITUDE)
    latitude = dict(_LATITUDE)
    if grid.is_geographic:
        x, y = _LONGITUDE, _LATITUDE
        del longitude["standard_name"], latitude["standard_name"]  # only one variable may have each
    else:
        metres = parse_crs(grid.crs).axis_info[0].unit_conversion_factor
        unit = "m" if metres == 1 else f"{metres!r} m"
        x = {"standard_name": "projection_x_coordinate", "long_name": "x", "units": unit}
        y = {"standard_name": "projection_y_coordinate", "long_name": "y", "units": unit}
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
        "source": wording.source(edition, grid),
        "history": f"{edition.made_at:%Y-%m-%dT%H:%M:%S%z} analysed with Isopleth {edition.software_version}",
        "period": str(edition.period),
        "edition": np.int32(edition.number),
        "method": edition.method,
        "method_parameters": json.dumps(grid.details["parameters"]),
        "input_fingerprint": edition.inputs[grid.product.name],
        **credits,
        **wording.adjustments_attribute(grid),
    }
