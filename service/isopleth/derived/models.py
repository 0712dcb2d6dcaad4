"""An element's model: the stored one, unless what it rests on has really changed."""

from typing import TYPE_CHECKING

import numpy as np

from isopleth.archive import models
from isopleth.archive.connection import lock_until_commit
from isopleth.archive.observations import DAILY, MONTHLY
from isopleth.climate import normals
from isopleth.climate.model import parameters
from isopleth.climate.model.parameters import Atlas, Model
from isopleth.climate.network import History
from isopleth.climate.normals import Climatology
from isopleth.climate.screening import screened
from isopleth.derived.holdings import Holdings
from isopleth.elements import Element
from isopleth.fingerprints import fingerprint
from isopleth.records import REJECTED

if TYPE_CHECKING:
    from sqlalchemy import Connection

# Shares of the values that the model saw. Late reports and single corrections stay far below the first.
_PAST_SHARE, _RECENT_SHARE = 0.01, 0.2
_YEARS_AT_ONE_STATION, _YEARS_ADDED = 2, 5
_LAND_SAMPLE = 5000


def find_atlas(holdings: Holdings, element: Element, climatology: Climatology, *, refit: bool = False) -> Atlas:
    home, key = holdings.home, _foundations(holdings, element, climatology)
    with home.engine.begin() as connection:
        lock_until_commit(connection, f"model {element.name}")
        entry = models.latest_model(connection, element.name, holdings.as_of)
        if entry is None or refit:
            reason: str | None = "on request" if entry else "first use"
        elif entry.fingerprint != key:
            reason = "the normal period, imported normals, lapse rate, terrain or method changed"
        else:
            model = models.load_model(connection, entry.version)
            reason = _what_changed(connection, holdings, model, entry.last_change)
            if reason is None:
                return Atlas(model, home.surroundings, entry.version)
        with home.progress.stage(f"Fitting the {element.name} model ({reason})"):
            model = fit(holdings, element, climatology)
        return Atlas(model, home.surroundings, models.save_model(connection, model, key, holdings.as_of, str(reason)))


def stored_atlas(holdings: Holdings, version: int) -> Atlas:
    with holdings.home.engine.connect() as connection:
        return Atlas(models.load_model(connection, version), holdings.home.surroundings, version)


def fit(holdings: Holdings, element: Element, climatology: Climatology) -> Model:
    from isopleth.climate.model.fitting import fit_model  # SciPy's optimisers are slow to load, and seldom needed

    home, stations, days = holdings.home, holdings.stations(), holdings.latest_days(element)
    return fit_model(
        element,
        stations,
        screened(element, holdings.series(element), stations.places.plane),
        days and History(np.where(days.flags == REJECTED, np.nan, days.values), days.times),
        climatology,
        surroundings=home.surroundings,
        land=home.region.cells[:: len(home.region.cells) // _LAND_SAMPLE + 1],
        lapse_rate=holdings.lapse_rate(element),
        progress=home.progress,
    )


def _foundations(holdings: Holdings, element: Element, climatology: Climatology) -> str:
    imported, terrain = holdings.imported_normals(element), holdings.home.region.terrain
    rows = np.flatnonzero(np.isfinite(imported).any(axis=1) & (holdings.stations().kind != "dummy"))
    return fingerprint(
        (parameters.VERSION, normals.VERSION, climatology.label, holdings.lapse_rate(element)),
        [holdings.station_ids[row] for row in rows],
        imported[rows],
        terrain.heights if terrain else None,
    )


def _what_changed(connection: "Connection", holdings: Holdings, model: Model, since: int) -> str | None:
    if since >= holdings.as_of:
        return None
    stations, then = holdings.stations(), model.records.places
    now = stations.places[np.array([stations.index[station] for station in model.records.ids.tolist()])]
    if (np.linalg.norm(now.plane - then.plane, axis=1) > 0.1).any() or (
        np.abs(now.elevation - then.elevation) > 10
    ).any():
        return "a station's position changed"
    for cadence, per_year in ((MONTHLY, 12), (DAILY, 365)):
        grown = models.growth(connection, cadence, model.element_name, since, holdings.as_of)
        if grown.past > _PAST_SHARE * grown.seen or grown.most_past_at_one_station >= _YEARS_AT_ONE_STATION * per_year:
            return "the history changed"
        if grown.recent > _RECENT_SHARE * grown.seen or grown.years_added >= _YEARS_ADDED:
            return "the history grew"
    return None
