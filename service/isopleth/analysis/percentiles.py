"""Where a period stands among the normal years, at stations and between them."""

import numpy as np
from scipy.special import ndtr, ndtri

from isopleth.analysis.field import Situation
from isopleth.arrays import Floats
from isopleth.climate.model.comparison import winsorised_mean_square
from isopleth.climate.model.parameters import Atlas
from isopleth.methods.base import Prediction
from isopleth.methods.kriging.solver import Kriging
from isopleth.places import Places

_PRIOR_STATIONS = 3


def station_percentiles(values: Floats, other_years: Floats, decimals: int, fewest_years: int) -> Floats:
    """Place each station's value among its other years, shaped (stations, years). NaN if it has too few of them.

    Years that print alike share the middle of their places. So a rainless month, where most are rainless, is near 50.
    """
    own = np.round(values, decimals)[:, None]
    others = np.round(other_years, decimals)
    count = np.isfinite(others).sum(axis=1)
    place = (others < own).sum(axis=1) + (others == own).sum(axis=1) / 2
    return np.where(np.isfinite(values) & (count >= fewest_years), 100 * (place + 0.5) / (count + 1), np.nan)


def interpolated_percentiles(percentiles: Floats, situation: Situation, atlas: Atlas, places: Places) -> Prediction:
    """Krige the stations' percentiles as normal scores, under the model's covariance for the period."""
    rows = np.flatnonzero(np.isfinite(percentiles))
    scores = ndtri(percentiles[rows] / 100)
    stations = atlas.at_stations(situation.stations)[rows]
    covariance = atlas.model.covariance(situation.period)
    kriging = Kriging(covariance, stations.sites, covariance.nugget * stations.noise_factor)
    found, variance = kriging.predict(scores[:, None], atlas.at(places).sites)
    score = np.clip(found[:, 0], scores.min(), scores.max())
    # The covariance has the shape of the weather but not the size of the scores, which withheld stations show.
    misfits = (scores - kriging.withheld(scores)) / np.sqrt(kriging.withheld_variance)
    usual = 0.25 / float(np.median(kriging.withheld_variance))
    size = (len(rows) * winsorised_mean_square(misfits) + _PRIOR_STATIONS * usual) / (len(rows) + _PRIOR_STATIONS)
    error = np.sqrt(size * (variance + covariance.nugget))
    return Prediction(100 * ndtr(score), 50 * (ndtr(score + error) - ndtr(score - error)))
