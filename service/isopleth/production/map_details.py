"""What a stored grid needs for its map: the region's classes, and the stations that are to be shown."""

from dataclasses import replace
from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.analysis.legend import deviation_over, fixed_breaks, legend_kind, still_suit, usual_breaks
from isopleth.analysis.summary import station_values, stations_behind
from isopleth.archive import legends
from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.model.parameters import Atlas
from isopleth.climate.model.statistics import statistics
from isopleth.climate.network import Stations
from isopleth.derived.models import model_of
from isopleth.derived.store import Derived
from isopleth.editions import StationValue
from isopleth.places import Places
from isopleth.publish.cartography.layout import layout_of
from isopleth.quantities import Product
from isopleth.region.region import Region

_MOST_STATIONS_SHOWN = 50
_CELLS_SAMPLED = 1000


def map_details(derived: Derived, situation: Situation, product: Product, reported: Floats) -> dict[str, Any]:
    """Give the ``classes`` of a product's map, and what it shows of the stations. docs/archive.md lists the keys."""
    settings = derived.home.settings.maps
    breaks = settings.classes.get(product.name) if situation.period.kind == "month" else None
    details: dict[str, Any] = {"classes": breaks or _regional_breaks(derived, situation, product)}
    if settings.station_values:
        details["stations"] = _station_values(situation, product, reported)
    return details | station_sites(
        derived.home.region, situation.stations, stations_behind(situation, product, reported)
    )


def _regional_breaks(derived: Derived, situation: Situation, product: Product) -> list[float] | None:
    """The classes that are kept for this time of year, which are chosen afresh only if they no longer suit the climate.

    None while the archive is too short to tell what is usual. Each map then suits itself.
    """
    period = situation.period
    if fixed := fixed_breaks(product, period):
        return fixed
    kind = legend_kind(period)
    model = model_of(product.element, period)
    atlas = derived.get(model)
    with derived.home.engine.begin() as connection:
        kept = legends.load_breaks(connection, product.name, kind)
        if not atlas.model.has_normals:
            return kept
        climate = _climate(atlas, derived.home.region.cells, situation, product)
        if kept and still_suit(kept, product, period, *climate):
            return kept
        breaks = usual_breaks(product, period, *climate)
        if derived.accepts_stale or not derived.is_shared(model):  # a reader stores nothing
            return breaks
        if kept:
            legends.replace_breaks(connection, product.name, kind, kept, breaks)
        else:
            legends.keep_breaks(connection, product.name, kind, breaks)
        return legends.load_breaks(connection, product.name, kind)  # another run may have been first


def _climate(atlas: Atlas, cells: Places, situation: Situation, product: Product) -> tuple[Floats, Floats]:
    """The period's normal, and its standard deviation from year to year, over the land, in the product's unit."""
    period = situation.period
    sample = cells[np.linspace(0, len(cells) - 1, min(len(cells), _CELLS_SAMPLED)).astype(int)]
    climate = atlas.at(sample)
    normals = climate.stated_normal(period)
    deviations = deviation_over(product.element, statistics(atlas, sample, climate.normals)["deviation"], period)
    if product.quantity == "sea-level":
        normals = normals + situation.lapse_rate * np.nan_to_num(sample.elevation)
    days = period.days_per_value if product.quantity == "per-day" else 1
    return normals / days, deviations / days


def station_sites(region: Region, stations: Stations, is_used: Bools) -> dict[str, Any]:
    """List the stations behind a map if they are few, and those that an inset could take its title from."""
    lonlat = stations.places.lonlat

    def listed(is_wanted: Bools) -> list[list[Any]]:
        rows = sorted(np.flatnonzero(is_wanted).tolist(), key=lambda row: (not is_used[row], stations.ids[row]))
        return [[*lonlat[row].round(4).tolist(), stations.names[row]] for row in rows]

    found = {}
    if is_used.sum() <= _MOST_STATIONS_SHOWN:
        found["sites"] = listed(is_used)
    if insets := layout_of(region).insets:
        found["island_sites"] = [site for inset in insets for site in listed(inset.holds(lonlat))[:1]]
    return found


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
