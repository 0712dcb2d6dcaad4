"""The synoptic schemes as methods for a home: they spread the reports' departures from a first guess."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from isopleth.analysis.averages import Support
from isopleth.analysis.field import Description, ErrorOf, Situation
from isopleth.arrays import Floats
from isopleth.climate.departures import SMALLEST_NORMAL
from isopleth.climate.model.parameters import Atlas
from isopleth.methods.base import Prediction
from isopleth.methods.synoptic.surface import Scheme
from isopleth.notes import UnavailableError, note
from isopleth.places import Places
from isopleth.quantities import Product

FirstGuess = Callable[[Places], Floats]


class SchemeField:
    """An element analysed by a synoptic scheme: a first guess, corrected by the reports' departures from it.

    The first guess is the modelled normal unless another is given. Departures are on the model's scale. ``facts`` are
    added to the description.
    """

    def __init__(
        self, situation: Situation, scheme: Scheme, atlas: Atlas, guess: FirstGuess | None, facts: dict[str, Any]
    ) -> None:
        self._situation = situation
        self._atlas = atlas
        self._guess = guess
        self._facts = facts
        self._scale = atlas.model.scale
        self._readings: dict[Places, Prediction] = {}
        stations = situation.stations
        rows = np.flatnonzero(np.isfinite(situation.reports))
        if guess:
            at_stations = self._guessed(stations.places[rows])
        else:
            at_stations = atlas.at_stations(stations)[rows].normal(situation.period)
        departures = self._scale.anomalies(situation.reports[rows], at_stations)
        # With no first_guess of its own, a scheme takes out the mean departure first, and voids fall back to that.
        self._surface = scheme.fit(stations.places.plane[rows], departures)

    def value(self, places: Places) -> Prediction:
        """Estimate the element at the places' own heights."""
        if places not in self._readings:
            self._readings[places] = self._analyse(places)
        return self._readings[places]

    def at_points(self, places: Places, ids: Sequence[str]) -> Prediction:
        """Estimate the element at named places. If normals are the first guess, a station's own normal counts."""
        if self._guess:
            return self.value(places)
        own = self._atlas.at_points(places, ids).normal(self._situation.period)
        general = self._atlas.at(places).normal(self._situation.period)
        found = self.value(places)
        return found.rescaled(factor=own / general) if self._scale.is_total else found.rescaled(offset=own - general)

    def sea_level(self, places: Places) -> Prediction:
        """Estimate the element reduced to sea level."""
        return self.value(places).rescaled(offset=self._situation.lapse_rate * np.nan_to_num(places.elevation))

    def departure(self, places: Places) -> Prediction:
        """Estimate the percent of the modelled normal, or the difference from it."""
        self._require_normals()
        normals = self._atlas.at(places).normal(self._situation.period)
        found = self.value(places)
        return found.rescaled(factor=100 / normals) if self._scale.is_total else found.rescaled(offset=-normals)

    def normal(self, places: Places) -> Prediction:
        """Give the modelled normal."""
        self._require_normals()
        return Prediction(self._atlas.at(places).stated_normal(self._situation.period))

    def error_share(self, of: ErrorOf, support: Support) -> None:
        """Give nothing, since the schemes state no errors of means."""

    def describe(self, product: Product) -> Description:
        """Give the scheme's parameters, with a note if the triangle method found no triangles."""
        parameters = self._surface.parameters | self._facts
        notes = [note("no-triangles")] if parameters.get("triangles") == 0 else []
        return Description(parameters, notes)

    def _require_normals(self) -> None:
        if not self._atlas.model.has_normals:
            raise UnavailableError(note("no-normals", element=self._situation.element.name))

    def _analyse(self, places: Places) -> Prediction:
        departures = self._surface.predict(places.plane)
        guess = self._guessed(places)
        values = self._scale.values(departures.value, guess)
        if departures.rmse is None:
            return Prediction(values)
        fitted = self._surface.parameters
        of_weather = departures.rmse**2 + fitted["noise"] * fitted["variance"]
        of_guess = 0 if self._guess else self._atlas.at(places).normal_variance(self._situation.period)
        return Prediction(values, self._scale.rmse(departures.value, guess, of_weather, of_guess))

    def _guessed(self, places: Places) -> Floats:
        if self._guess is None:
            return self._atlas.at(places).normal(self._situation.period)
        guess = self._guess(places)
        return np.maximum(guess, SMALLEST_NORMAL) if self._scale.is_total else guess
