"""Averages over nearby stations, and over nearby counties."""

import numpy as np
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints
from isopleth.places import CountyLayout

# Stops a station next door from having the only say.
_SOFTENING_KM = 5.0
_LENDING_COUNTIES = 3


def nearest(sources: Floats, targets: Floats, count: int) -> tuple[Ints, Floats]:
    """Find each target's nearest sources and their inverse-square weights, shaped (targets, at most count)."""
    distance, index = KDTree(sources).query(targets, list(range(1, min(count, len(sources)) + 1)))
    return index, 1 / (distance**2 + _SOFTENING_KM**2)


def nearby_mean(sources: Floats, values: Floats, targets: Floats, count: int) -> Floats:
    """Take the weighted mean of the nearest rows of ``values``, for each target."""
    index, weight = nearest(sources, targets, count)
    return np.einsum("tn,tn...->t...", weight / weight.sum(axis=1, keepdims=True), values[index])


def county_means(layout: CountyLayout, county: Ints, values: Floats) -> tuple[Floats, dict[int, Ints]]:
    """Average the whole rows of ``values`` in each county, and say who lent to the counties with none.

    Those borrow from the counties that they adjoin or, if these have none either, from the nearest few.
    """
    whole = np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
    has_own = np.isin(np.arange(len(layout.names)), county[whole])
    means = np.full((len(layout.names), *values.shape[1:]), np.nan)
    for own in np.flatnonzero(has_own):
        means[own] = values[whole & (county == own)].mean(axis=0)
    lenders = {borrower: _lenders(layout, borrower, has_own) for borrower in np.flatnonzero(~has_own).tolist()}
    for borrower, others in lenders.items():
        if len(others):
            centre = layout.centres[[borrower]]
            (means[borrower],) = nearby_mean(layout.centres[others], means[others], centre, len(others))
    return means, lenders


def _lenders(layout: CountyLayout, borrower: int, has_own: Bools) -> Ints:
    adjoining = np.flatnonzero(layout.adjoins[borrower] & has_own)
    if len(adjoining):
        return adjoining
    by_distance = np.linalg.norm(layout.centres - layout.centres[borrower], axis=1).argsort(kind="stable")
    return by_distance[has_own[by_distance]][:_LENDING_COUNTIES]
