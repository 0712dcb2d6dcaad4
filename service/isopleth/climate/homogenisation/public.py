"""Homogenisation for a Python program that has arrays, and no archive."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from isopleth.arrays import Bools, Floats
from isopleth.climate.homogenisation.method import homogenised
from isopleth.climate.homogenisation.results import Break
from isopleth.climate.network import Series
from isopleth.errors import InputError

_EARTH_RADIUS_KM = 6371.0
_MOST_WITHOUT_POSITIONS = 200


@dataclass(frozen=True, eq=False)
class Homogenised:
    """What ``homogenise`` gives: the adjusted ``values``, the ``breaks``, and which stations it could test.

    A break has the ``station``'s row, the ``year`` and ``month`` that follow it, its ``step`` with a ``low`` and a
    ``high`` bound, the step ``by_month``, and a ``p_value``.
    """

    values: Floats
    breaks: list[Break]
    is_tested: Bools


def homogenise(
    values: ArrayLike,
    latitude: ArrayLike | None = None,
    longitude: ArrayLike | None = None,
    *,
    first_year: int = 0,
    is_total: bool = False,
    site_changes: Iterable[tuple[int, int, int]] = (),
) -> Homogenised:
    """Find the breaks in monthly series against their neighbours, and adjust the past to each latest segment.

    ``values`` are shaped (stations, months), begin in January of ``first_year``, and are NaN where missing. With
    ``is_total``, as for rainfall, steps are ratios. ``site_changes`` give a station's row, and the year and month in
    which it began at a new site. Up to 200 stations need no positions.
    """
    table = _checked_values(values, is_total)
    count, months = table.shape
    whole_years = np.pad(table, ((0, 0), (0, -months % 12)), constant_values=np.nan)
    series = Series(first_year, whole_years.reshape(count, -1, 12))
    moves = [_checked_change(change, count) for change in site_changes]
    found = homogenised(series, _places(latitude, longitude, count), is_total=is_total, site_changes=moves)
    return Homogenised(found.adjusted(table, 12 * first_year + np.arange(months)), found.breaks, found.is_tested)


def _numbers(given: ArrayLike, name: str) -> Floats:
    try:
        return np.ma.filled(np.ma.asarray(given, float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers. Use NaN for what is missing.") from None


def _checked_values(values: ArrayLike, is_total: bool) -> Floats:
    table = _numbers(values, "values")
    if table.ndim != 2 or not table.size:
        raise InputError(
            f"values has the shape {table.shape}. Give a row for each station, and a column for each month."
        )
    is_impossible = np.isinf(table) | (is_total & (table < 0))
    if is_impossible.any():
        row, column = np.argwhere(is_impossible)[0]
        raise InputError(f"values[{row}, {column}] is {table[row, column]:g}. Use NaN for what is missing.")
    return table


def _checked_change(change: tuple[int, int, int], count: int) -> tuple[int, int]:
    row, year, month = change
    if not (0 <= row < count and 1 <= month <= 12):
        raise InputError(
            f"The site change {change} needs a row from 0 to {count - 1}, a year and a month from 1 to 12."
        )
    return row, 12 * year + month - 1


def _places(latitude: ArrayLike | None, longitude: ArrayLike | None, count: int) -> Floats | None:
    """Points on the globe, in km, so that 180° and the poles are like anywhere else."""
    if latitude is None and longitude is None and count <= _MOST_WITHOUT_POSITIONS:
        return None
    if latitude is None or longitude is None:
        raise InputError(
            f"Give both latitude and longitude. Only up to {_MOST_WITHOUT_POSITIONS} stations need neither."
        )
    north, east = _numbers(latitude, "latitude"), _numbers(longitude, "longitude")
    if north.shape != (count,) or east.shape != (count,):
        raise InputError(f"Give a latitude and a longitude for each of the {count} rows of values.")
    if not (np.all(np.abs(north) <= 90) and np.all(np.abs(east) <= 360)):
        raise InputError("A position is missing or out of range. Give each in degrees north and east.")
    north, east = np.radians(north), np.radians(east)
    return _EARTH_RADIUS_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
