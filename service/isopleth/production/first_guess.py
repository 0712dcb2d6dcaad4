"""A synoptic scheme for a home's period: its first guess and, for optimum interpolation, its correlations."""

from typing import Any, NamedTuple

import numpy as np

from isopleth.analysis.field import Field
from isopleth.analysis.mish import MishField
from isopleth.analysis.schemes import FirstGuess, SchemeField
from isopleth.archive import runs
from isopleth.arrays import Floats
from isopleth.climate.model.comparison import winsorised_mean_square
from isopleth.derived import inputs
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.checks import checked_reports_of
from isopleth.derived.inputs import Inputs
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Unstored
from isopleth.methods.synoptic.optimum import OptimumInterpolation
from isopleth.methods.synoptic.schemes import scheme_named
from isopleth.notes import UnavailableError
from isopleth.periods import Period
from isopleth.places import Places
from isopleth.production.tasks import Task
from isopleth.quantities import Element
from isopleth.region.rasters import filled, sample

_MONTHS_OF_SERIES = 60


class _Guess(NamedTuple):
    """A first guess, or None for the normals, and what the grid's parameters say of it."""

    values: FirstGuess | None
    facts: dict[str, Any]


_NORMALS = _Guess(None, {"first_guess": "normals"})


def scheme_field(method: str, task: Task) -> Field:
    """Analyse a situation by the synoptic scheme of this name."""
    guess = _first_guess(task)
    learns = _learns(method, task.situation.period) and guess.values is None
    scheme = _learnt(task) if learns else scheme_named(method, {})
    return SchemeField(task.situation, scheme, task.atlas, guess.values, guess.facts)


def scheme_inputs(method: str, snapshot: Snapshot, element: Element, period: Period) -> Inputs:
    """Declare what a synoptic scheme reads beyond its situation and the model."""
    choice = snapshot.home.settings.analysis.first_guess
    found = inputs.setting("first_guess", choice)
    if choice != "normals":
        with snapshot.connect() as connection:
            edition = runs.latest_with(connection, period.preceding(), element.name)
        found |= inputs.first_guess(element, period.preceding(), edition)
    if _learns(method, period):
        found |= inputs.history(snapshot, element, "correlations", "month", _months_before(period))
    return found


def _learns(method: str, period: Period) -> bool:
    return method == "oi" and period.kind == "month"


def _months_before(period: Period) -> range:
    return range(period.number - _MONTHS_OF_SERIES, period.number)


def _first_guess(task: Task) -> _Guess:
    """The normals serve where last month's grid is wanted but has not been made."""
    situation, home = task.situation, task.derived.home
    element, before = situation.element, situation.period.preceding()
    pinned = task.guess_editions.get((element, situation.period))
    is_pinned_to_normals = (element, situation.period) in task.guess_editions and pinned is None
    if home.settings.analysis.first_guess == "normals" or is_pinned_to_normals:
        return _NORMALS
    if isinstance(task.derived, Unstored):  # stored grids were made from the very values that it hides
        return _analysed_afresh(task, before)
    with home.engine.connect() as connection:
        edition = runs.load_edition(connection, before, number=pinned, product=element.name)
    if edition is None:
        return _NORMALS
    (grid,) = edition.grids
    region, lapse = home.region, situation.lapse_rate
    values = grid.value * (before.days_per_value if grid.product.quantity == "per-day" else 1)
    at_sea_level = filled(values + lapse * region.as_raster(np.nan_to_num(region.cells.elevation)))

    def guess(places: Places) -> Floats:
        return sample(region.grid, at_sea_level, places.plane) - lapse * np.nan_to_num(places.elevation)

    return _Guess(guess, {"first_guess": str(before), "first_guess_edition": edition.number})


def _analysed_afresh(task: Task, period: Period) -> _Guess:
    element = task.situation.element
    try:
        situation = task.derived.get(checked_reports_of(element, period))
    except UnavailableError:
        return _NORMALS
    field = MishField(situation, task.derived.get(model_of(element, period)), values_only=True)
    return _Guess(lambda places: field.value(places).value, {"first_guess": str(period)})


def _learnt(task: Task) -> OptimumInterpolation:
    """From the five years before, at the stations that report now."""
    situation = task.situation
    rows = np.isfinite(situation.reports)
    history = task.derived.snapshot.history(situation.element, "month", _months_before(situation.period))
    history = task.derived.get(adjuster_of(situation.element)).history(history, "month")
    normals = task.atlas.at_stations(situation.stations).normals[rows][:, history.times % 12]
    anomalies = task.atlas.model.scale.anomalies(history.values[rows], normals)
    anomalies = anomalies[:, np.isfinite(anomalies).any(axis=0)]
    if not anomalies.size:
        return OptimumInterpolation()
    anomalies -= np.nanmean(anomalies, axis=0)
    limit = 4 * winsorised_mean_square(anomalies[np.isfinite(anomalies)]) ** 0.5  # these reports have not been checked
    return OptimumInterpolation.from_series(situation.stations.places.plane[rows], np.clip(anomalies, -limit, limit))
