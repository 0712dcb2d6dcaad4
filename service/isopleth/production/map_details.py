"""What a stored grid needs for its map: the region's classes, and the stations' values if those are to be shown."""

from dataclasses import replace
from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.analysis.legend import legend_kind, usual_breaks
from isopleth.analysis.summary import station_values
from isopleth.archive import legends
from isopleth.arrays import Floats, Ints
from isopleth.climate.departures import over_period
from isopleth.climate.model.parameters import Atlas
from isopleth.climate.ranks import Comparable
from isopleth.derived.models import model_of
from isopleth.derived.store import Derived
from isopleth.editions import StationValue
from isopleth.periods import Period
from isopleth.places import Places
from isopleth.quantities import Product

_ANY_TWO_YEARS = Period.years(2001, 2002)


def map_details(derived: Derived, situation: Situation, product: Product, reported: Floats) -> dict[str, Any]:
    """Give the ``classes`` of a product's map and, if the settings ask for them, the figures of its ``stations``."""
    settings = derived.home.settings.maps
    breaks = settings.classes.get(product.name) if situation.period.kind == "month" else None
    details: dict[str, Any] = {"classes": breaks or _regional_breaks(derived, situation, product)}
    if settings.station_values:
        details["stations"] = _station_values(situation, product, reported)
    return details


def _regional_breaks(derived: Derived, situation: Situation, product: Product) -> list[float] | None:
    """None while the archive is too short to tell what is usual. Each map then suits itself."""
    kind = legend_kind(situation.period)
    model = model_of(product.element, situation.period)
    atlas = derived.get(model)
    with derived.home.engine.begin() as connection:
        kept = legends.load_breaks(connection, product.name, kind)
        if kept or not atlas.model.has_normals:
            return kept
        usual = _usual_values(atlas, derived.home.region.cells, situation, product)
        breaks = usual_breaks(product, situation.period, usual)
        if not derived.is_shared(model):
            return breaks
        legends.keep_breaks(connection, product.name, kind, breaks)
        return legends.load_breaks(connection, product.name, kind)  # another run may have been first


def _usual_values(atlas: Atlas, cells: Places, situation: Situation, product: Product) -> Floats:
    """The product's normal at every cell, in each period of the year that shares the situation's classes."""
    normals = atlas.at(cells).normals
    if product.quantity == "sea-level":
        normals = normals + situation.lapse_rate * np.nan_to_num(cells.elevation)[:, None]
    kind = legend_kind(situation.period)
    comparable = Comparable.named({"day": "month", "mean": "year"}.get(kind, kind))
    usual = []
    for period in comparable.values(product.element, dict.fromkeys(_ANY_TWO_YEARS.months, 0.0)):
        days = period.days if product.quantity == "per-day" else 1
        usual.append(over_period(product.element, normals, period) / days)
    return np.array(usual)


def _station_values(situation: Situation, product: Product, reported: Floats) -> list[StationValue]:
    """In the order in which they claim room on the map: the extremes first, and estimates last."""
    estimates = np.full(len(reported), np.nan)
    if not product.is_relative:
        for estimate in situation.estimates:
            estimates[situation.stations.index[estimate.station]] = estimate.value
    estimated = station_values(replace(situation, reports=estimates), product)

    def labelled(values: Floats, rows: Ints, *, is_estimate: bool) -> list[StationValue]:
        lonlat = situation.stations.places.lonlat[rows].tolist()
        return [
            StationValue(longitude, latitude, round(value, 3), is_estimate)
            for (longitude, latitude), value in zip(lonlat, values[rows].tolist(), strict=True)
        ]

    rows = np.flatnonzero(np.isfinite(reported))
    if len(rows):
        rows = np.array(list(dict.fromkeys([np.nanargmax(reported), np.nanargmin(reported), *rows])))
    estimated_rows = np.flatnonzero(np.isfinite(estimated))
    return labelled(reported, rows, is_estimate=False) + labelled(estimated, estimated_rows, is_estimate=True)
