"""Tiny networks for the climate tests: four counties in a row, 100 km each, the last cut off from the rest."""

import numpy as np

from isopleth.climate.network import Series, Stations
from isopleth.climate.normals import compute_climatology
from isopleth.places import CountyLayout, Places

LAYOUT = CountyLayout(
    ("A", "B", "C", "D"),
    np.array([[50.0, 0], [150, 0], [250, 0], [350, 0]]),
    np.array([[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]], bool),
)


def stations_at(x_km, kinds=None, closed=()):
    x, count = np.array(x_km, float), len(x_km)
    places = Places(
        np.column_stack([x / 70, np.full(count, 53.0)]), np.column_stack([x, np.zeros(count)]), np.zeros(count)
    )
    ids, is_open = [f"S{n}" for n in range(count)], ~np.isin(np.arange(count), closed)
    return Stations(ids, ids, places, (x // 100).astype(int), np.array(kinds or ["reporting"] * count), is_open)


def climatology_of(element, values, stations, first_year=1991, normals=None, indices=None, wanted=None):
    """``normals`` and ``indices`` are imported figures by (row, column)."""
    tables = np.full((len(stations), 13), np.nan), np.full((4, 12), np.nan)
    for table, figures in zip(tables, (normals, indices), strict=True):
        for place, figure in (figures or {}).items():
            table[place] = figure
    series = Series(first_year, values)
    return compute_climatology(
        element, series, stations, LAYOUT, imported=tables[0], imported_indices=tables[1], wanted=wanted
    )
