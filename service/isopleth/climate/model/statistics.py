"""The model's parameters as the slides print them: in the element's unit, by place and calendar month."""

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.model.parameters import Atlas
from isopleth.climate.model.seasonal import SeasonalField
from isopleth.periods import Period
from isopleth.places import Places

_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def statistics(atlas: Atlas, places: Places, normals: Floats) -> dict[str, Floats]:
    """Read the expected values, standard deviations and day-to-day autocorrelation at some places, by name.

    Each is shaped (places, 12), and is NaN where the history is too short to tell.
    """
    model = atlas.model
    sites = atlas.model.scaling.for_weather(atlas.sites(places))
    daily = normals / _DAYS_IN_MONTH if model.scale.is_total else normals

    def read(field: SeasonalField | None) -> Floats:
        return field.at(sites).monthly if field else np.full(normals.shape, np.nan)

    return {
        "expected": normals,
        "deviation": np.exp(read(model.deviation)) * (normals if model.scale.is_total else 1),
        "daily_expected": daily,
        "daily_deviation": np.exp(read(model.daily_deviation)) * (daily if model.scale.is_total else 1),
        "autocorrelation": np.tanh(read(model.autocorrelation)),
    }


def correlations(atlas: Atlas, places: Places, month: int) -> Floats:
    """Model the correlation between a calendar month's values at every two places. ``month`` is 1 for January.

    The fitted covariance tells how places differ. What the whole region shares cancels from kriging, and is taken
    here to be the rest of the standard deviation ``D``.
    """
    model = atlas.model
    climate = atlas.at(places)
    covariance = model.covariance(Period.month(2001, month))
    found = statistics(atlas, places, climate.normals)
    of_constant = covariance.overall[0]  # the first predictor is the constant 1
    matrix = covariance.between(climate.sites, climate.sites) - of_constant
    matrix += covariance.nugget * np.eye(len(places))
    deviation = found["deviation"][:, month - 1]
    if model.scale.is_total:  # to the scale of anomalies, which are square roots of ratios
        deviation = deviation / (2 * climate.normals[:, month - 1])
    shared = np.sqrt(np.maximum(deviation**2 - np.diag(matrix), 0))
    matrix += np.outer(shared, shared)
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
