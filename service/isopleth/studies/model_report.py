"""Printing and mapping an element's model."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from isopleth.answers import Answer
from isopleth.climate.departures import combine_months
from isopleth.climate.model.statistics import correlations, statistics
from isopleth.climate.network import site_histories
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import PRODUCTS, Element
from isopleth.errors import InputError, NoDataError
from isopleth.periods import MONTH_NAMES
from isopleth.records import Site

MOST_CORRELATED = 1000
_TITLES = {
    "expected": "expected value",
    "deviation": "standard deviation",
    "daily_deviation": "standard deviation of a day",
    "autocorrelation": "correlation with the day before",
}


def summary(snapshot: Snapshot, element: Element) -> Answer:
    atlas = snapshot.atlas(element)
    model = atlas.model
    row = atlas.version, element.name, model.normal_label or None, len(model.records.ids), model.daily is not None
    return Answer(["version", "element", "normal", "stations", "daily"], [row])


def parameters_at(snapshot: Snapshot, element: Element, sites: list[Site], months: Sequence[int]) -> Answer:
    latest, atlas = [history[-1] for history in site_histories(sites).values()], snapshot.atlas(element)
    places, ids = snapshot.locate(latest), [site.station for site in latest]
    found = statistics(atlas, places, atlas.at_points(places, ids).normals)
    rows = [
        (
            station,
            month,
            *(None if math.isnan(value := float(table[row, month - 1])) else value for table in found.values()),
        )
        for row, station in enumerate(ids)
        for month in months
    ]
    return Answer(["station_id", "month", *found], rows)


def correlations_at(snapshot: Snapshot, element: Element, sites: list[Site], months: Sequence[int]) -> Answer:
    latest, atlas = [history[-1] for history in site_histories(sites).values()], snapshot.atlas(element)
    if len(latest) > MOST_CORRELATED:
        raise InputError(
            f"There are {len(latest):,} places, and a matrix takes {MOST_CORRELATED:,} at most. Give fewer."
        )
    if atlas.model.deviation is None:
        raise NoDataError(f"Correlations need five years of {element.name} at some station. Import more history.")
    places, ids = snapshot.locate(latest), [site.station for site in latest]
    rows = [
        (station, month, *row)
        for month in months
        for station, row in zip(ids, correlations(atlas, places, month).tolist(), strict=True)
    ]
    return Answer(["station_id", "month", *(f"with {station}" for station in ids)], rows)


def map_parameter(snapshot: Snapshot, element: Element, parameter: str, month: int | None, path: Path) -> None:
    """Without a month: the year's expected value, or the mean of the months' other parameters."""
    from isopleth.publish import classes, pictures, wording
    from isopleth.publish.maps import Caption

    atlas, region = snapshot.atlas(element), snapshot.home.region
    if atlas.model.scale.lapse_rate and region.terrain is None:
        raise NoDataError(f"A map of {element.name} at the ground needs heights, and the home has no terrain.")
    table = statistics(atlas, region.cells, atlas.at(region.cells).normals)[parameter]
    if np.isnan(table).any():
        needed = "five years of monthly" if parameter == "deviation" else "two years of daily"
        raise NoDataError(f"The {_TITLES[parameter]} needs {needed} {element.name} at some station. Import more.")
    if parameter == "expected":
        values = table[:, month - 1] if month else combine_months(element, table)
        shading, when = classes.classes_for(PRODUCTS[element.name], values), "the year"
    else:
        values = table[:, month - 1] if month else table.mean(axis=1)
        shading, when = classes.plain_classes(values, "BuPu"), "mean of the twelve months"
    normal = atlas.model.normal_label if parameter == "expected" else ""
    caption = Caption(
        f"{element.name.capitalize()}: {_TITLES[parameter]}",
        ", ".join(filter(None, [region.name, MONTH_NAMES[month - 1] if month else when, normal])),
        "" if parameter == "autocorrelation" else element.unit,
        [
            f"Isopleth, model {atlas.version}, from {wording.counted(len(atlas.model.records.ids), 'station')}.",
            wording.credit_line(snapshot.home.settings.publishing.credits),
        ],
    )
    pictures.write_map(path, region, values, shading, caption)
