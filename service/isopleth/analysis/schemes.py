"""The synoptic schemes as methods for a home: they spread the reports' departures from a first guess."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from isopleth.analysis.averages import Support
from isopleth.analysis.field import Description, Situation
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
    """The first guess is the modelled normal unless another is given. Departures are on the model's scale."""

    def __init__(
        self, situation: Situation, scheme: Scheme, atlas: Atlas, guess: FirstGuess | None, facts: dict[str, Any]
    ) -> None:
        self._situation, self._atlas, self._guess, self._facts = situation, atlas, guess, facts
        self._scale = atlas.model.scale
        self._readings: dict[Places, Prediction] = {}
        rows, stations = np.flatnonzero(np.isfinite(situation.reports)), situation.stations
        at_stations = (
            self._guessed(stations.places[rows])
            if guess
            else atlas.at_stations(stations)[rows].normal(situation.period)
        )
        # With no first_guess of its own, a scheme takes out the mean departure first, and voids fall back to that.
        self._surface = scheme.fit(
            stations.places.plane[rows], self._scale.anomalies(situation.reports[rows], at_stations)
        )

    def value(self, places: Places) -> Prediction:
        if places not in self._readings:
            found, guess, period = self._surface.predict(places.plane), self._guessed(places), self._situation.period
            rmse, fitted = None, self._surface.parameters
            if found.rmse is not None:
                of_guess = 0 if self._guess else self._atlas.at(places).normal_variance(period)
                rmse = self._scale.rmse(
                    found.value, guess, found.rmse**2 + fitted["noise"] * fitted["variance"], of_guess
                )
            self._readings[places] = Prediction(self._scale.values(found.value, guess), rmse)
        return self._readings[places]

    def at_points(self, places: Places, ids: Sequence[str]) -> Prediction:
        if self._guess:
            return self.value(places)
        own, general = (
            c.normal(self._situation.period) for c in (self._atlas.at_points(places, ids), self._atlas.at(places))
        )
        found = self.value(places)
        return found.rescaled(factor=own / general) if self._scale.is_total else found.rescaled(offset=own - general)

    def sea_level(self, places: Places) -> Prediction:
        return self.value(places).rescaled(offset=self._situation.lapse_rate * np.nan_to_num(places.elevation))

    def departure(self, places: Places) -> Prediction:
        if not self._atlas.model.has_normals:
            raise UnavailableError(note("no-normals", element=self._situation.element.name))
        normals, found = self._atlas.at(places).normal(self._situation.period), self.value(places)
        return found.rescaled(factor=100 / normals) if self._scale.is_total else found.rescaled(offset=-normals)

    def error_share(self, product: Product, support: Support) -> None:
        return None

    def describe(self, product: Product) -> Description:
        parameters = self._surface.parameters | self._facts
        return Description(parameters, [note("no-triangles")] if parameters.get("triangles") == 0 else [])

    def _guessed(self, places: Places) -> Floats:
        if self._guess is None:
            return self._atlas.at(places).normal(self._situation.period)
        return np.maximum(self._guess(places), SMALLEST_NORMAL) if self._scale.is_total else self._guess(places)
