"""The weather of each year at any places, from a network whose stations come and go."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.departures import ratio
from isopleth.climate.reach import is_within_reach_by_time
from isopleth.climate.trends.adjusting import Uncertainty
from isopleth.climate.trends.levels import linked_years, station_levels

_STATIONS_SPREAD = 10
_LEAST_SOFTENING_KM = 1.0
# Neighbours are adjusted by one another, so in simulations this much of their steps' variance does not average out.
_SHARED_BY_NEIGHBOURS = 1 / 3


@dataclass(frozen=True, eq=False)
class YearlyField:
    """Anomalies shaped (places, years), which are differences or, for a total, ratios. Their base is arbitrary.

    ``is_reached`` has the same shape, and tells where the network was near enough. ``stations`` is shaped (areas,
    years), and counts those that have any weight in each area. Adjusted series have an ``uncertainty`` at each place.
    """

    anomalies: Floats
    is_reached: Bools
    stations: Ints
    uncertainty: Uncertainty | None


def yearly_field(
    values: Floats,
    stations: Floats,
    places: Floats,
    shares: sparse.csr_array,
    *,
    is_total: bool,
    reach_km: float,
    is_wanted: Bools,
    uncertainty: Uncertainty | None = None,
) -> YearlyField:
    """Spread the stations' values, shaped (stations, years), to places, after taking out each station's level.

    Positions are in km. ``shares`` has a row for each area, with each place's share of it. A year that no chain of
    records joins to the wanted ones reaches no place.
    """
    shape = len(places), values.shape[1]
    at_places = Uncertainty(np.zeros(shape), np.zeros(shape)) if uncertainty else None
    field = YearlyField(np.zeros(shape), np.zeros(shape, bool), np.zeros((shares.shape[0], shape[1]), int), at_places)
    if not np.isfinite(values).any():
        return field
    values = np.where(linked_years(values, is_wanted), values, np.nan)
    kept = np.flatnonzero(np.isfinite(values).any(axis=1))
    values, stations = values[kept], stations[kept]
    has_value = np.isfinite(values)
    levels = station_levels(values, stations, is_total=is_total)
    field.is_reached[:] = is_within_reach_by_time(stations, has_value, places, reach_km)
    for year in np.flatnonzero(has_value.any(axis=0)):
        rows = np.flatnonzero(has_value[:, year])
        weights = _weights(stations[rows], places, reach_km)
        found, usual = weights @ values[rows, year], weights @ levels[rows]
        # A ratio of sums, so that a shower at a desert station does not flood the land around it.
        field.anomalies[:, year] = np.nan_to_num(ratio(found, usual)) if is_total else found - usual
        field.stations[:, year] = np.diff((shares @ weights).indptr)
        if uncertainty and at_places:
            variances = uncertainty.step_variances[kept[rows], year]
            at_places.step_variances[:, year] = _SHARED_BY_NEIGHBOURS * (weights @ variances)
            at_places.tested[:, year] = weights @ uncertainty.tested[kept[rows], year]
    return field


def _weights(stations: Floats, places: Floats, reach_km: float) -> sparse.csr_array:
    """Weigh the stations nearest to each place, in a matrix shaped (places, stations) whose rows add up to 1.

    These are inverse squares of distance. They level off within the local spacing, so that no station makes a
    bull's-eye. They taper to nothing at the first station that is left out, so that the field has no seams, and at the
    reach beyond the nearest, so that an island keeps its own weather.
    """
    count = min(_STATIONS_SPREAD, len(stations))
    distances, index = KDTree(stations).query(places, count + 1)
    near, left_out = distances[:, :count], distances[:, count:]  # infinite if there is none
    limit = np.minimum(left_out, near[:, :1] + reach_km) + _LEAST_SOFTENING_KM
    spacing = np.minimum(near[:, [min(2, count - 1)]], reach_km / 3)
    softening = np.maximum(spacing / 2, _LEAST_SOFTENING_KM)
    weights = np.maximum(1 - (near / limit) ** 2, 0) / (near**2 + softening**2)
    weights /= weights.sum(axis=1, keepdims=True)
    starts = count * np.arange(len(places) + 1)
    matrix = sparse.csr_array((weights.ravel(), index[:, :count].ravel(), starts), (len(places), len(stations)))
    matrix.eliminate_zeros()
    return matrix
