"""A synoptic scheme for a home's period: its first guess and, for optimum interpolation, its correlations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from isopleth.analysis.field import Field, Situation
from isopleth.analysis.mish import MishField
from isopleth.analysis.schemes import FirstGuess, SchemeField
from isopleth.archive.runs import load_edition
from isopleth.arrays import Floats
from isopleth.climate.model.comparison import winsorised_mean_square
from isopleth.derived.snapshot import Snapshot
from isopleth.errors import NoDataError
from isopleth.methods.synoptic.optimum import OptimumInterpolation
from isopleth.methods.synoptic.schemes import scheme_named
from isopleth.places import Places
from isopleth.region.rasters import filled, sample

_MONTHS_OF_SERIES = 60


def scheme_field(method: str, snapshot: Snapshot, situation: Situation, _values_only: bool) -> Field:
    guess, facts = _first_guess(snapshot, situation)
    has_series = method == "oi" and guess is None and situation.period.kind == "month"
    scheme = _learnt(snapshot, situation) if has_series else scheme_named(method, {})
    return SchemeField(situation, scheme, snapshot.atlas(situation.element), guess, facts)


def scheme_inputs(snapshot: Snapshot, situation: Situation) -> Sequence[object]:
    return snapshot.atlas(situation.element).version, _first_guess(snapshot, situation)[1]


def _first_guess(snapshot: Snapshot, situation: Situation) -> tuple[FirstGuess | None, dict[str, Any]]:
    """The normals serve where last month's grid is wanted but has not been made."""
    element, before, region = situation.element, situation.period.preceding(), snapshot.home.region
    normals = None, {"first_guess": "normals"}
    if snapshot.home.settings.analysis.first_guess == "normals" or snapshot.pinned_guesses.get(element, 1) is None:
        return normals
    if not snapshot.sees_editions:
        try:
            field = MishField(snapshot.checked(element, before), snapshot.atlas(element), values_only=True)
        except NoDataError:
            return normals
        return lambda places: field.value(places).value, {"first_guess": str(before)}
    with snapshot.home.engine.connect() as connection:
        edition = load_edition(connection, before, number=snapshot.pinned_guesses.get(element), product=element.name)
    if edition is None:
        return normals
    (grid,), lapse = edition.grids, situation.lapse_rate
    values = grid.value * (before.days_per_value if grid.product.quantity == "per-day" else 1)
    at_sea_level = filled(values + lapse * region.as_raster(np.nan_to_num(region.cells.elevation)))

    def guess(places: Places) -> Floats:
        return sample(region.grid, at_sea_level, places.plane) - lapse * np.nan_to_num(places.elevation)

    return guess, {"first_guess": str(before), "first_guess_edition": edition.number}


def _learnt(snapshot: Snapshot, situation: Situation) -> OptimumInterpolation:
    """From the five years before, at the stations that report now."""
    months, rows = (
        range(situation.period.number - _MONTHS_OF_SERIES, situation.period.number),
        np.isfinite(situation.reports),
    )
    history, atlas = snapshot.history(situation.element, "month", months), snapshot.atlas(situation.element)
    normals = atlas.at_stations(situation.stations).normals[rows][:, history.times % 12]
    anomalies = atlas.model.scale.anomalies(history.values[rows], normals)
    anomalies = anomalies[:, np.isfinite(anomalies).any(axis=0)]
    if not anomalies.size:
        return OptimumInterpolation()
    anomalies -= np.nanmean(anomalies, axis=0)
    limit = 4 * winsorised_mean_square(anomalies[np.isfinite(anomalies)]) ** 0.5  # these reports have not been checked
    return OptimumInterpolation.from_series(situation.stations.places.plane[rows], np.clip(anomalies, -limit, limit))
