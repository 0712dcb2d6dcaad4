"""Fields from CF NetCDF: finding the variable, its times, and where its cells are."""

import calendar
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr
from scipy.spatial import KDTree

from isopleth.arrays import Floats
from isopleth.errors import InputError, quoted, suggestion
from isopleth.readers.gridded import Gridded, refuse_if_huge
from isopleth.region.grid import project

_NAMES = {
    "latitude": ("lat", "latitude", "nav_lat", "xlat"),
    "longitude": ("lon", "long", "longitude", "nav_lon", "xlong"),
    "projection_x_coordinate": ("x", "easting"),
    "projection_y_coordinate": ("y", "northing"),
}
_UNITS = {"latitude": ("degrees_north", "degree_north"), "longitude": ("degrees_east", "degree_east")}
_Locator = Callable[[Floats], Floats]
_MOST_LEVELS_LISTED = 12


class NetcdfField:
    """One variable of an open file. ``times`` has the middle of each step, and is empty if it has no time."""

    def __init__(self, path: Path, dataset: xr.Dataset, name: str | None, level: float | None) -> None:
        self._path = path
        self._dataset = dataset
        self._variable = self._choose_variable(name)
        self._across, self._locate = self._geometry()
        refuse_if_huge(path, int(np.prod([dataset.sizes[dimension] for dimension in self._across])))
        self._time_dimension, self.times = self._find_times()
        self._variable = self._variable.isel(self._single_layer(level))

    def mean_of(self, steps: Sequence[int]) -> Gridded:
        """The mean over these time steps, read one at a time."""
        if self._time_dimension:
            total = sum(self._raster(self._variable.isel({self._time_dimension: step})) for step in steps)
            values = np.asarray(total) / len(steps)
        else:
            values = self._raster(self._variable)
        unit = str(self._variable.attrs.get("units", ""))
        return Gridded(np.where(np.isfinite(values), values, np.nan), self._locate, unit)

    def _raster(self, layer: xr.DataArray) -> Floats:
        return layer.transpose(*self._across).to_numpy().astype(float)

    def _choose_variable(self, name: str | None) -> xr.DataArray:
        coordinates = [self._coordinate(kind) for kind in _NAMES]
        positions = {coordinate.name for coordinate in coordinates if coordinate is not None}
        fields = {}
        for key, variable in self._dataset.data_vars.items():
            is_numeric_grid = variable.ndim >= 2 and variable.dtype.kind in "fiu"
            if is_numeric_grid and key not in positions and not str(key).endswith(("bnds", "bounds")):
                fields[str(key)] = variable
        main = [key for key in fields if not key.endswith("_rmse")]
        if name is None and len(main) == 1:
            name = main[0]
        if name in fields:
            return fields[name]
        if not fields:
            raise InputError(f"{self._path} holds no grid. Give a NetCDF file with a field on a map.")
        fault = f"has no field {quoted(name)}.{suggestion(name, fields)}" if name else "holds several fields."
        raise InputError(f"{self._path} {fault} Choose with --variable: {', '.join(fields)}.")

    def _coordinate(self, kind: str, within: Sequence[object] | None = None) -> xr.DataArray | None:
        for key, variable in self._dataset.variables.items():
            said = variable.attrs.get("standard_name") == kind or variable.attrs.get("units") in _UNITS.get(kind, ())
            fits = variable.ndim in (1, 2) and (within is None or set(variable.dims) <= set(within))
            if fits and (said or str(key).lower() in _NAMES[kind]):
                return self._dataset[key]
        return None

    def _geometry(self) -> tuple[tuple[str, ...], _Locator]:
        """The dimensions of the variable's rows and columns, and how to find a longitude and latitude in them."""
        latitude, longitude, x, y = (self._coordinate(kind, self._variable.dims) for kind in _NAMES)
        if latitude is not None and longitude is not None:
            if latitude.ndim == longitude.ndim == 1 and latitude.dims != longitude.dims:
                return _dimensions(latitude, longitude), self._regular(latitude, longitude)
            if latitude.ndim == 2 and latitude.dims == longitude.dims and min(latitude.shape) > 1:
                lonlat = np.stack([longitude.to_numpy(), latitude.to_numpy()], axis=-1)
                return _dimensions(latitude), _curvilinear(lonlat)
        mapping = self._variable.attrs.get("grid_mapping")
        if x is None or y is None or mapping not in self._dataset or x.ndim + y.ndim != 2:
            raise InputError(
                f"{self._path} does not say where the cells of {quoted(str(self._variable.name))} are. "
                "It needs latitude and longitude, or x and y with a grid_mapping."
            )
        crs = pyproj.CRS.from_cf(self._dataset[mapping].attrs)
        per_unit = 1000 / crs.axis_info[0].unit_conversion_factor if x.attrs.get("units") == "km" else 1
        rows = self._axis(y)
        columns = self._axis(x)

        def locate(lonlat: Floats) -> Floats:
            east, north = project(lonlat, crs.to_wkt()).T / per_unit
            return np.array([rows(north), columns(east)])

        return _dimensions(y, x), locate

    def _regular(self, latitude: xr.DataArray, longitude: xr.DataArray) -> _Locator:
        """For a grid whose rows are parallels and whose columns are meridians."""
        rows = self._axis(latitude)
        columns = self._axis(longitude, wraps=True)
        return lambda lonlat: np.array([rows(lonlat[:, 1]), columns(lonlat[:, 0])])

    def _axis(self, coordinate: xr.DataArray, *, wraps: bool = False) -> _Locator:
        """A function from values of a coordinate to fractional positions along it. Longitude ``wraps``."""
        values = coordinate.to_numpy().astype(float)
        if wraps:
            values = np.unwrap(values, period=360)
        if len(values) < 2 or not (np.diff(values) * (values[-1] - values[0]) > 0).all():
            raise InputError(f"{self._path}: {coordinate.name} must have two or more values, in order. Mend the file.")
        # One more at each end, so that what lies beyond gets a position beyond.
        edges = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
        order = edges.argsort()
        start = min(edges[:2].mean(), edges[-2:].mean())

        def locate(at: Floats) -> Floats:
            if wraps:
                at = (at - start) % 360 + start
            return np.interp(at, edges[order], order - 1.0)

        return locate

    def _find_times(self) -> tuple[str | None, list[datetime]]:
        """The dimension of time, if the variable has one, and the middle of each step."""
        for key in sorted(self._variable.coords, key=lambda key: (key not in self._variable.dims, key != "time")):
            time = self._dataset[key]
            if time.ndim <= 1 and time.size and hasattr(time.to_numpy().flat[0], "calendar"):
                bounds = self._dataset.get(time.attrs.get("bounds") or time.encoding.get("bounds") or "")
                ends = (time if bounds is None else bounds).to_numpy().reshape(time.size, -1)
                middles = [first + (last - first) / 2 for first, last in zip(ends[:, 0], ends[:, -1], strict=True)]
                dimension = str(time.dims[0]) if time.ndim else None
                return dimension, [_plain_time(middle) for middle in middles]
        return None, []

    def _single_layer(self, level: float | None) -> dict[str, int]:
        """The index to take along each dimension that is neither time nor across the map."""
        others = [str(name) for name in self._variable.dims if name not in (*self._across, self._time_dimension)]
        of_level = {dimension: self._level_index(dimension, level) for dimension in others}
        is_level_found = any(index is not None for index in of_level.values())
        chosen = {}
        for dimension, index in of_level.items():
            values = self._dataset[dimension].to_numpy()
            # A lone value, such as one ensemble member, needs no choosing, unless it could be the wrong level.
            may_be_other_level = level is not None and not is_level_found and values.dtype.kind in "fiu"
            if index is not None:
                chosen[dimension] = index
            elif len(values) == 1 and not may_be_other_level:
                chosen[dimension] = 0
            else:
                raise self._choice_needed(dimension)
        return chosen

    def _level_index(self, dimension: str, level: float | None) -> int | None:
        """Where a dimension has this pressure, in hPa or in Pa. None if it does not."""
        values = self._dataset[dimension].to_numpy()
        if level is None or values.dtype.kind not in "fiu":
            return None
        matching = np.flatnonzero(np.isclose(values, level) | np.isclose(values, 100 * level))
        return int(matching[0]) if len(matching) else None

    def _choice_needed(self, dimension: str) -> InputError:
        values = self._dataset[dimension].to_numpy()
        listed = ", ".join(map(str, values[:_MOST_LEVELS_LISTED].tolist()))
        if len(values) > _MOST_LEVELS_LISTED:
            listed += " and more"
        return InputError(
            f"{self._path}: {self._variable.name} has a field for each {dimension} ({listed}). "
            "Pick one, with --level if it is a pressure."
        )


@contextmanager
def open_netcdf(path: Path, name: str | None, level: float | None = None) -> Iterator[NetcdfField]:
    """Open the variable of this name, or the file's only field, at a pressure ``level`` in hPa if it has several.

    Errors in reading it become our own.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # xarray's remarks on other people's metadata
            times = xr.coders.CFDatetimeCoder(use_cftime=True)
            with xr.open_dataset(
                path.resolve(), engine="netcdf4", decode_times=times, decode_timedelta=False
            ) as dataset:
                yield NetcdfField(path, dataset, name, level)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, OverflowError, KeyError, pyproj.exceptions.CRSError) as error:
        cause = str(getattr(error, "strerror", None) or error).splitlines()[0][:200]
        raise InputError(f"{path} cannot be read as CF NetCDF ({cause}). Export it again.") from error


def _dimensions(*coordinates: xr.DataArray) -> tuple[str, ...]:
    return tuple(str(name) for coordinate in coordinates for name in coordinate.dims)


def _plain_time(time: Any) -> datetime:
    _, days_in_month = calendar.monthrange(time.year, time.month)
    day = min(time.day, days_in_month)  # a model may have a 30th of February
    return datetime(time.year, time.month, day, time.hour, time.minute, tzinfo=UTC)


def _curvilinear(lonlat: Floats) -> _Locator:
    """For a grid that gives each cell's position: the nearest cell, and from there along the grid's directions."""
    nodes = _on_sphere(lonlat)
    tree = KDTree(np.nan_to_num(nodes, nan=9).reshape(-1, 3), balanced_tree=False)
    directions = np.stack([np.gradient(nodes, axis=axis) for axis in (0, 1)], axis=-1)

    def locate(targets: Floats) -> Floats:
        points = _on_sphere(targets)
        _, index = tree.query(points, eps=0.2)
        nearest = np.unravel_index(index, lonlat.shape[:2])
        along = np.nan_to_num(directions[nearest])
        away = np.nan_to_num(points - nodes[nearest])
        normal = along.swapaxes(1, 2) @ along + 1e-30 * np.eye(2)
        steps = np.linalg.solve(normal, along.swapaxes(1, 2) @ away[..., None])[..., 0]
        is_near = (away**2).sum(axis=1) < 4 * (along**2).sum(axis=(1, 2))
        return np.where(is_near, np.array(nearest) + steps.T, np.nan)

    return locate


def _on_sphere(lonlat: Floats) -> Floats:
    longitude = np.radians(lonlat[..., 0].astype(float))
    latitude = np.radians(lonlat[..., 1].astype(float))
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)
