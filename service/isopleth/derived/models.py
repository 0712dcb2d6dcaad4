"""Each element's MISH model. That of days is built on that of months, so new daily values leave the months alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from isopleth.archive import models
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.climate.model import parameters
from isopleth.climate.model.parameters import Atlas
from isopleth.climate.network import History
from isopleth.climate.screening import screened
from isopleth.derived import inputs
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.derivations import Build, Costly, Item, Source
from isopleth.derived.doubts import trusted_history
from isopleth.derived.inputs import Inputs
from isopleth.derived.normals import normals_of
from isopleth.derived.snapshot import DAYS_TO_MODEL, Snapshot
from isopleth.elements import ELEMENTS
from isopleth.periods import Period
from isopleth.quantities import Element

_LAND_SAMPLE = 5000


class _Versions(Costly[Atlas]):
    """What the two kinds of model share: every version is kept, since editions name them."""

    keeps_versions = True

    def save(self, connection: Connection, source: Source, item: Item[Atlas], value: Atlas, build: Build) -> int:
        value.version = models.save_model(
            connection, value.model, build.fingerprint, source.snapshot.as_of, build.reasons
        )
        return value.version

    def load(self, connection: Connection, snapshot: Snapshot, entries: Sequence[Entry]) -> list[Atlas]:
        versions = [entry.result or 0 for entry in entries]
        return [
            Atlas(models.load_model(connection, version), snapshot.home.surroundings, version) for version in versions
        ]


class _Models(_Versions):
    name = "model"
    activity = "Fitting the {element} model"

    def upstream(self, snapshot: Snapshot, item: Item[Atlas]) -> list[Item[Any]]:
        return [normals_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[Atlas]) -> Inputs:
        element = item.element
        months = range(12 * snapshot.last_years(element).model + 12)
        found = inputs.version("models", parameters.VERSION) | inputs.history(
            snapshot, element, "model", "month", months
        )
        found |= inputs.clearances(snapshot, element, months)
        if element.lapse_rate_per_km is not None:
            found |= inputs.setting("lapse rate", snapshot.home.settings.analysis.lapse_rate_per_km(element), element)
        if not snapshot.reported_months(element):
            found |= _daily_history(snapshot, element)
        return found

    def kept_ready(self, snapshot: Snapshot) -> list[Item[Atlas]]:
        return [model_of(element) for element in ELEMENTS.values() if (element.name, "month") in snapshot.last_changes]

    def compute(self, source: Source, item: Item[Atlas]) -> Atlas:
        from isopleth.climate.model.fitting import fit_model  # SciPy's optimisers are slow to load, and seldom needed

        snapshot, element = source.snapshot, item.element
        home = snapshot.home
        adjuster = source.get(adjuster_of(element))
        stations = adjuster.stations_of_history()
        series = adjuster.series(trusted_history(snapshot, element, snapshot.last_years(element).model))
        model = fit_model(
            element,
            stations,
            screened(element, series, stations.places.plane),
            None if snapshot.reported_months(element) else _days(source, element),
            source.get(normals_of(element)),
            surroundings=home.surroundings,
            land=home.region.cells[:: len(home.region.cells) // _LAND_SAMPLE + 1],
            lapse_rate=snapshot.lapse_rate(element),
            progress=home.progress,
        )
        return Atlas(model, home.surroundings)


class _DailyModels(_Versions):
    name = "model of days"
    activity = "Fitting the {element} model of days"

    def upstream(self, snapshot: Snapshot, item: Item[Atlas]) -> list[Item[Any]]:
        return [model_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[Atlas]) -> Inputs:
        return _daily_history(snapshot, item.element)

    def kept_ready(self, snapshot: Snapshot) -> list[Item[Atlas]]:
        return [Item(self, element.name) for element in ELEMENTS.values() if snapshot.days_to_model(element)]

    def compute(self, source: Source, item: Item[Atlas]) -> Atlas:
        from isopleth.climate.model.fitting import with_daily_weather

        snapshot = source.snapshot
        model = source.get(model_of(item.element)).model
        if days := _days(source, item.element):
            stations = source.get(adjuster_of(item.element)).stations_of_history()
            model = with_daily_weather(model, stations, days, snapshot.home.surroundings)
        return Atlas(model, snapshot.home.surroundings)


MODELS, DAILY_MODELS = _Models(), _DailyModels()


def model_of(element: Element, period: Period | None = None) -> Item[Atlas]:
    """Name the model that serves an element in a period. Without a period, it is the model of months."""
    return Item(DAILY_MODELS if period and period.kind == "day" else MODELS, element.name)


def fullest_model_of(snapshot: Snapshot, element: Element) -> Item[Atlas]:
    """Name the model that knows most: that of days if there are any, since it holds the other."""
    return Item(DAILY_MODELS if snapshot.days_to_model(element) else MODELS, element.name)


def _daily_history(snapshot: Snapshot, element: Element) -> Inputs:
    # The days before the first that has a value count too, since it may be the first only by their withdrawal.
    stop = snapshot.days_to_model(element).stop
    return inputs.history(snapshot, element, "days", "day", range(stop)[-DAYS_TO_MODEL:])


def _days(source: Source, element: Element) -> History | None:
    snapshot = source.snapshot
    if not (times := snapshot.days_to_model(element)):
        return None
    days = source.get(adjuster_of(element)).history(snapshot.history(element, "day", times), "day")
    usable = days.unrejected
    return History(usable, days.times) if np.isfinite(usable).any() else None
