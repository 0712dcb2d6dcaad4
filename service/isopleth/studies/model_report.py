"""Printing and mapping an element's model."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from isopleth.answers import Answer
from isopleth.climate.departures import combine_months
from isopleth.climate.model.statistics import correlations, statistics
from isopleth.climate.network import site_histories
from isopleth.derived.building import refresh
from isopleth.derived.models import fullest_model_of, model_of
from isopleth.derived.normals import normals_of
from isopleth.derived.store import Derived
from isopleth.elements import PRODUCTS
from isopleth.errors import InputError, NoDataError
from isopleth.periods import MONTH_NAMES
from isopleth.quantities import Element
from isopleth.records import Site

MOST_CORRELATED = 1000
_TITLES = {
    "expected": "expected value",
    "deviation": "standard deviation",
    "daily_deviation": "standard deviation of a day",
    "autocorrelation": "correlation with the day before",
}


def fit_models(derived: Derived, element: Element, *, refit: bool) -> None:
    """Bring an element's models up to date or, with ``refit``, fit them again in any case."""
    refresh(derived, [model_of(element), fullest_model_of(derived.snapshot, element)], even_if_current=refit)


class ModelReport:
    """What MISH has learnt of one element. Its models must be up to date."""

    def __init__(self, derived: Derived, element: Element) -> None:
        self._snapshot = derived.snapshot
        self._element = element
        self._atlas = derived.get(fullest_model_of(derived.snapshot, element))
        self._version = derived.get(model_of(element)).version
        self._normal = str(derived.get(normals_of(element)).label) if self._atlas.model.has_normals else None

    def summary(self) -> Answer:
        """Say what the model rests on."""
        model = self._atlas.model
        row = self._version, self._element.name, self._normal, len(model.records.ids), model.daily is not None
        return Answer(["version", "element", "normal", "stations", "daily"], [row])

    def parameters_at(self, sites: list[Site], months: Sequence[int]) -> Answer:
        """Give the parameters at some places, for some calendar months."""
        latest = _latest(sites)
        places = self._snapshot.locate(latest)
        ids = [site.station for site in latest]
        found = statistics(self._atlas, places, self._atlas.at_points(places, ids).normals)
        rows = []
        for row, station in enumerate(ids):
            for month in months:
                figures = [float(table[row, month - 1]) for table in found.values()]
                rows.append((station, month, *(None if math.isnan(figure) else figure for figure in figures)))
        return Answer(["station_id", "month", *found], rows)

    def correlations_at(self, sites: list[Site], months: Sequence[int]) -> Answer:
        """Give the correlation between every two of some places, for some calendar months."""
        latest = _latest(sites)
        if len(latest) > MOST_CORRELATED:
            raise InputError(
                f"There are {len(latest):,} places, and a matrix takes {MOST_CORRELATED:,} at most. Give fewer."
            )
        if self._atlas.model.deviation is None:
            raise NoDataError(
                f"Correlations need five years of {self._element.name} at some station. Import more history."
            )
        places = self._snapshot.locate(latest)
        ids = [site.station for site in latest]
        rows = [
            (station, month, *row)
            for month in months
            for station, row in zip(ids, correlations(self._atlas, places, month).tolist(), strict=True)
        ]
        return Answer(["station_id", "month", *(f"with {station}" for station in ids)], rows)

    def draw(self, parameter: str, month: int | None, path: Path) -> None:
        """Map a parameter. Without a month, that is the year's expected value, or the mean of the twelve months."""
        from isopleth.publish import classes, pictures, wording
        from isopleth.publish.maps import Caption

        atlas = self._atlas
        element = self._element
        home = self._snapshot.home
        region = home.region
        if atlas.model.scale.lapse_rate and region.terrain is None:
            raise NoDataError(f"A map of {element.name} at the ground needs heights, and the home has no terrain.")
        table = statistics(atlas, region.cells, atlas.at(region.cells).normals)[parameter]
        if np.isnan(table).any():
            needed = "five years of monthly" if parameter == "deviation" else "two years of daily"
            raise NoDataError(f"The {_TITLES[parameter]} needs {needed} {element.name} at some station. Import more.")
        if parameter == "expected":
            values = table[:, month - 1] if month else combine_months(element, table)
            shading = classes.classes_for(PRODUCTS[element.name], values)
            subtitle = [region.name, MONTH_NAMES[month - 1] if month else "the year", self._normal]
        else:
            values = table[:, month - 1] if month else table.mean(axis=1)
            shading = classes.plain_classes(values, "BuPu")
            subtitle = [region.name, MONTH_NAMES[month - 1] if month else "mean of the twelve months"]
        caption = Caption(
            title=f"{element.wording.heading}: {_TITLES[parameter]}",
            subtitle=", ".join(filter(None, subtitle)),
            unit="" if parameter == "autocorrelation" else element.unit,
            notes=[
                f"Isopleth, model {self._version}, from {wording.stations(len(atlas.model.records.ids))}.",
                wording.credit_line(home.settings.publishing.credits),
            ],
        )
        pictures.write_map(path, region, values, shading, caption)


def _latest(sites: list[Site]) -> list[Site]:
    return [history[-1] for history in site_histories(sites).values()]
