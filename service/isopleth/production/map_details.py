"""What a stored grid needs for its map: the region's classes, and the stations' values if those are to be shown."""

from dataclasses import replace
from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.analysis.legend import usual_breaks
from isopleth.analysis.summary import station_values
from isopleth.archive import legends
from isopleth.climate.departures import over_period
from isopleth.climate.ranks import Comparable
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import Product
from isopleth.periods import Period


def map_details(snapshot: Snapshot, situation: Situation, product: Product) -> dict[str, Any]:
    settings = snapshot.home.settings.maps
    breaks = settings.classes.get(product.name) if situation.period.kind == "month" else None
    details: dict[str, Any] = {"classes": breaks or _regional_breaks(snapshot, situation, product)}
    return details | ({"stations": _points(situation, product)} if settings.station_values else {})


def _regional_breaks(snapshot: Snapshot, situation: Situation, product: Product) -> list[float] | None:
    """None while the archive is too short to tell what is usual. Each map then suits itself."""
    kind, atlas, cells = situation.period.kind, snapshot.atlas(product.element), snapshot.home.region.cells
    with snapshot.home.engine.begin() as connection:
        if (kept := legends.load_breaks(connection, product.name, kind)) or not atlas.model.normal_label:
            return kept
        normals = atlas.at(cells).normals
        if product.quantity == "sea-level":
            normals = normals + situation.lapse_rate * np.nan_to_num(cells.elevation)[:, None]
        periods = Comparable.named({"day": "month", "mean": "year"}.get(kind, kind)).values(
            product.element, dict.fromkeys(Period.years(2001, 2002).months, 0.0)
        )
        usual = [
            over_period(product.element, normals, p) / (p.days if product.quantity == "per-day" else 1) for p in periods
        ]
        legends.keep_breaks(connection, product.name, kind, usual_breaks(product, kind, np.array(usual)))
        return legends.load_breaks(connection, product.name, kind)


def _points(situation: Situation, product: Product) -> list[list[Any]]:
    """Longitude, latitude, value, and whether it is an estimate: the extremes first, and estimates last."""
    reported, estimates = station_values(situation, product), np.full(len(situation.reports), np.nan)
    for estimate in situation.estimates if product.quantity != "departure" else ():
        estimates[situation.stations.index[estimate.station]] = estimate.value
    points = []
    for values, is_estimate in (
        (reported, False),
        (station_values(replace(situation, reports=estimates), product), True),
    ):
        rows = np.flatnonzero(np.isfinite(values))
        if len(rows) and not is_estimate:
            rows = np.array(list(dict.fromkeys([rows[values[rows].argmax()], rows[values[rows].argmin()], *rows])))
        points += [
            [*situation.stations.places.lonlat[row].tolist(), round(float(values[row]), 3), is_estimate] for row in rows
        ]
    return points
