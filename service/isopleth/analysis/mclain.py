"""The Irish system of 1987: McLain's method on reports and estimates alike, and on departures of reports alone."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from isopleth.analysis.averages import Support
from isopleth.analysis.field import Description, Situation
from isopleth.arrays import Floats
from isopleth.climate.departures import departure
from isopleth.methods.base import Prediction
from isopleth.methods.mclain import McLain
from isopleth.notes import UnavailableError, note
from isopleth.places import Places
from isopleth.quantities import Product


class McLainField:
    """``scale`` multiplies the lengths of table 1; without it, they follow the network's spacing."""

    def __init__(self, situation: Situation, scale: float | None = None) -> None:
        self._situation, self._scale = situation, scale
        self._descriptions: dict[bool, Description] = {}
        self._last: tuple[Places, Prediction] | None = None

    def value(self, places: Places) -> Prediction:
        return self.sea_level(places).rescaled(offset=-self._reduction(places))

    def at_points(self, places: Places, ids: Sequence[str]) -> Prediction:
        return self.value(places)

    def sea_level(self, places: Places) -> Prediction:
        if self._last is None or self._last[0] is not places:  # two products are read from this one surface
            stations, values = self._situation.stations, self._situation.reports.copy()
            for estimate in self._situation.estimates:
                if estimate.used:
                    values[stations.index[estimate.station]] = estimate.value
            self._last = places, self._analyse(values + self._reduction(stations.places), places, is_departure=False)
        return self._last[1]

    def departure(self, places: Places) -> Prediction:
        situation = self._situation
        departures = departure(situation.element, situation.reports, situation.normals)
        if np.isnan(departures).all():
            raise UnavailableError(note("no-normals", element=situation.element.name))
        return self._analyse(departures, places, is_departure=True)

    def error_share(self, product: Product, support: Support) -> None:
        return None

    def describe(self, product: Product) -> Description:
        return self._descriptions[product.quantity == "departure"]

    def _reduction(self, places: Places) -> Floats:
        return self._situation.lapse_rate * np.nan_to_num(places.elevation)

    def _analyse(self, values: Floats, places: Places, *, is_departure: bool) -> Prediction:
        points = self._situation.stations.places.plane
        element = self._situation.element
        preset = element.mclain_departure_preset if is_departure else element.mclain_preset
        if self._scale is None:
            method = McLain.preset(preset, network=points[np.isfinite(values)])
        else:
            method = McLain.preset(preset).scaled(self._scale)
        found = method.fit(points, values).predict(places.plane)
        simpler = float((found.quadratic_share < 0.5).mean()) if len(places) else 0.0
        notes = [note("simpler-fit", share=simpler)] if simpler >= 0.005 else []
        self._descriptions[is_departure] = Description({"preset": preset, **asdict(method)}, notes)
        return found
