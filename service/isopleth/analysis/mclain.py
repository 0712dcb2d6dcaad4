"""The Irish system of 1987: McLain's method on reports and estimates alike, and on departures of reports alone."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Literal, NamedTuple

import numpy as np

from isopleth.analysis.averages import Support
from isopleth.analysis.field import Description, ErrorOf, Situation
from isopleth.arrays import Floats
from isopleth.climate.departures import SMALLEST_NORMAL, departure
from isopleth.methods.base import Prediction
from isopleth.methods.mclain import McLain
from isopleth.notes import UnavailableError, note
from isopleth.places import Places
from isopleth.quantities import McLainPreset, Product

# A smaller share of the places would be printed as 0%.
_LEAST_SHARE_NOTED = 0.005


class _Reading(NamedTuple):
    places: Places
    sea_level: Prediction


class McLainField:
    """An element analysed by McLain's distance-weighted quadratic fit, at sea level if it falls with height.

    ``scale`` multiplies the lengths of table 1; without it, they follow the network's spacing.
    """

    def __init__(self, situation: Situation, scale: float | None = None) -> None:
        self._situation = situation
        self._scale = scale
        self._descriptions: dict[Literal["values", "departures"], Description] = {}
        self._last: _Reading | None = None
        self._departures: dict[Places, Prediction] = {}
        self._normals: dict[Places, Prediction] = {}

    def value(self, places: Places) -> Prediction:
        """Estimate the element at the places' own heights."""
        return self.sea_level(places).rescaled(offset=-self._reduction(places))

    def at_points(self, places: Places, ids: Sequence[str]) -> Prediction:
        """Estimate the element at named places. A station is treated as any other place."""
        return self.value(places)

    def sea_level(self, places: Places) -> Prediction:
        """Estimate the element reduced to sea level, from the reports and the estimates together."""
        if self._last is None or self._last.places is not places:  # two products are read from this one surface
            reduced = self._reports_and_estimates() + self._reduction(self._situation.stations.places)
            found, self._descriptions["values"] = self._analyse(reduced, places, self._situation.element.mclain_preset)
            self._last = _Reading(places, found)
        return self._last.sea_level

    def departure(self, places: Places) -> Prediction:
        """Estimate the percent of normal, or difference from it, from the reports alone."""
        situation = self._situation
        departures = departure(situation.element, situation.reports, situation.normals, situation.least_normal)
        if np.isnan(departures).all():  # if it has normals at all, every station is normally dry
            normals = np.maximum(self.normal(places).value, SMALLEST_NORMAL)
            return self.value(places).rescaled(factor=100 / normals)
        if places not in self._departures:
            preset = situation.element.mclain_departure_preset
            self._departures[places], self._descriptions["departures"] = self._analyse(departures, places, preset)
        return self._departures[places]

    def normal(self, places: Places) -> Prediction:
        """Interpolate the normals of the very stations that the values come from, so that both miss the same hills."""
        situation = self._situation
        normals = np.where(np.isfinite(situation.reports), situation.normals, np.nan)
        if np.isnan(normals).all():
            raise UnavailableError(note("no-normals", element=situation.element.name))
        if places not in self._normals:
            for estimate in situation.estimates:
                if estimate.used:
                    normals[situation.stations.index[estimate.station]] = estimate.normal
            reduced = normals + self._reduction(situation.stations.places)
            found, _ = self._analyse(reduced, places, situation.element.mclain_preset)
            values = found.value - self._reduction(places)
            self._normals[places] = Prediction(np.maximum(values, 0) if situation.element.is_total else values)
        return self._normals[places]

    def error_share(self, of: ErrorOf, support: Support) -> None:
        """Give nothing, since the method states no errors."""

    def describe(self, product: Product) -> Description:
        """Say how the product was made, once it has been read."""
        is_from_departures = product.quantity == "departure" and "departures" in self._descriptions
        return self._descriptions["departures" if is_from_departures else "values"]

    def _reports_and_estimates(self) -> Floats:
        values = self._situation.reports.copy()
        for estimate in self._situation.estimates:
            if estimate.used:
                values[self._situation.stations.index[estimate.station]] = estimate.value
        return values

    def _reduction(self, places: Places) -> Floats:
        return self._situation.lapse_rate * np.nan_to_num(places.elevation)

    def _analyse(self, values: Floats, places: Places, preset: McLainPreset) -> tuple[Prediction, Description]:
        points = self._situation.stations.places.plane
        if self._scale is None:
            method = McLain.preset(preset, network=points[np.isfinite(values)])
        else:
            method = McLain.preset(preset).scaled(self._scale)
        found = method.fit(points, values).predict(places.plane)
        simpler = float((found.quadratic_share < 0.5).mean()) if len(places) else 0.0
        notes = [note("simpler-fit", share=simpler)] if simpler >= _LEAST_SHARE_NOTED else []
        return found, Description({"preset": preset, **asdict(method)}, notes)
