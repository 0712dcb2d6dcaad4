"""How far a network's reports speak for the land, and which stations stand too close to test one another."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints

_WITNESSES = 3
_LONE_REACH = 1 / 3  # of the reach
# Stations are at one site if they are a tenth of the usual spacing apart, within these limits in km.
_SITE_LIMITS_KM = (1.0, 10.0)
_SAME_SPOT_KM = 0.1


def is_within_reach(reports: Floats, places: Floats, reach_km: float) -> Bools:
    """Tell which places have three reports within ``reach_km``, or one within a third of that.

    Both sets are positions in km. Stations that stand together count as one.
    """
    _, one_of_each = np.unique(sites_of(reports), return_index=True)
    return _reaches(reports[one_of_each], places, reach_km)


def is_within_reach_by_time(stations: Floats, has_report: Bools, places: Floats, reach_km: float) -> Bools:
    """Apply the rule of ``is_within_reach`` at many times at once, giving an array shaped (places, times).

    ``has_report`` is shaped (stations, times). The stations are grouped into sites once, for all of the times.
    """
    _, one_of_each, site = np.unique(sites_of(stations), return_index=True, return_inverse=True)
    site_has_report = np.zeros((len(one_of_each), has_report.shape[1]), bool)
    np.logical_or.at(site_has_report, site, has_report)
    sites = stations[one_of_each]
    # Most places are settled by their very nearest site, which saves a search for each time.
    distance, nearest = KDTree(sites).query(places)
    is_reached = site_has_report[nearest] & (distance <= _LONE_REACH * reach_km)[:, None]
    for time, reported in enumerate(site_has_report.T):
        unsettled = ~is_reached[:, time] & (distance <= reach_km)
        is_reached[unsettled, time] = _reaches(sites[reported], places[unsettled], reach_km)
    return is_reached


def sites_of(stations: Floats) -> Ints:
    """Number the sites of stations at these positions in km. Those at or near one place get the same number."""
    spots = _joined(stations, _SAME_SPOT_KM)
    _, one_of_each = np.unique(spots, return_index=True)
    if len(one_of_each) < 2:
        return spots
    # The fourth neighbour lies about twice the spacing away, and a twin or two do not change that much.
    distinct = stations[one_of_each]
    far, _ = KDTree(distinct).query(distinct, [min(5, len(distinct))])
    spacing = float(np.median(far)) / 2
    least, most = _SITE_LIMITS_KM
    return _joined(stations, max(np.clip(spacing / 10, min(least, spacing / 3), most), _SAME_SPOT_KM))


def folds_by_site(stations: Floats, wanted: Bools, folds: int) -> list[Ints]:
    """Deal the ``wanted`` stations into folds at random, each with every other station at its site.

    A station whose twin stayed behind would be estimated from what is nearly its own report.
    """
    sites = sites_of(stations)
    shuffled = np.random.default_rng(0).permutation(np.unique(sites[wanted]))
    return [np.flatnonzero(np.isin(sites, shuffled[fold::folds])) for fold in range(min(folds, len(shuffled)))]


def _reaches(sites: Floats, places: Floats, reach_km: float) -> Bools:
    nearest, third = KDTree(sites).query(places, [1, _WITNESSES], distance_upper_bound=reach_km)[0].T
    return (nearest <= _LONE_REACH * reach_km) | np.isfinite(third)


def _joined(stations: Floats, km: float) -> Ints:
    first, second = KDTree(stations).query_pairs(km, output_type="ndarray").T
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(stations), len(stations)))
    _, numbers = connected_components(links, directed=False)
    return numbers
