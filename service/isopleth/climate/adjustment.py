"""Normals for short and closed records, by comparison with their neighbours.

If the neighbours had 110% of their normal over the years that a gauge reported, its own mean over those years
is 110% of its normal too; for temperature and pressure, read differences for ratios. The neighbours may have
short records themselves, so all are solved together by iteration, held in place by the *anchors*: the normals
already known.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from isopleth.arrays import Bools, Floats
from isopleth.climate.departures import ratio
from isopleth.climate.neighbours import nearby_mean, nearest

FEWEST_MONTHS = 24
_NEIGHBOURS = 8
_MAX_ROUNDS = 200
# Changes well below the precision that normals are given to.
_SETTLED_TOTAL = 0.01
_SETTLED_MEAN = 0.001
# How many years of a station's own record count as much as its neighbours' seasonal cycle.
_CYCLE_PRIOR_YEARS = 4.0
# The years of record at which a neighbour has half the weight of an anchor.
_HALF_TRUST_YEARS = 3.0


def adjusted_normals(
    values: Floats, plane: Floats, anchors: Floats, *, is_total: bool, fewest_months: int = FEWEST_MONTHS
) -> Floats:
    """Estimate monthly normals shaped (stations, 12): the anchors, with the gaps between them filled where possible.

    ``values`` is (stations, years, 12) and ``plane`` is (stations, 2) in km. A station needs ``fewest_months``
    reports in months that link it, directly or through others, to an anchor.
    """
    anchored = np.isfinite(anchors)
    is_anchor = np.isfinite(anchors.sum(axis=1))
    usable = _linked_reports(np.isfinite(values), anchored, fewest_months)
    # Ordered by time, so that each month's reports are consecutive.
    year, month, station = np.nonzero(usable.transpose(1, 2, 0))
    if not len(station) or anchored[station, month].all():
        return anchors
    # A slot is one station's calendar month, numbered as in the flattened normals.
    reports = values[station, year, month]
    slot = station * 12 + month
    record_years = usable.sum(axis=(1, 2)) / 12
    trust = np.where(is_anchor, 1, record_years / (record_years + _HALF_TRUST_YEARS))
    weights = _neighbour_weights(year * 12 + month, plane[station], trust[station])

    def by_slot(per_report: Floats) -> Floats:
        return np.bincount(slot, per_report, anchors.size).astype(float).reshape(anchors.shape)

    compared = (np.asarray(weights.sum(axis=1)) > 0).astype(float)
    years = by_slot(compared)
    totals = by_slot(compared * reports)
    nearby_reports = weights @ reports
    normals = np.where(anchored, anchors, ratio(by_slot(reports), by_slot(np.ones(len(slot)))))
    for _ in range(_MAX_ROUNDS):
        nearby_normals = weights @ np.nan_to_num(normals).ravel()[slot]
        if is_total:  # a ratio of sums, which a neighbour with a tiny normal cannot blow up
            anomalies = by_slot(compared * np.nan_to_num(ratio(nearby_reports, nearby_normals), nan=1))
        else:
            anomalies = by_slot(nearby_reports - nearby_normals)
        cycle = nearby_cycle(normals, plane, is_total=is_total, preferred=is_anchor)
        updated = np.where(anchored, anchors, _solve(totals, anomalies, years, cycle, is_total=is_total))
        # Part steps, or two stations that are each other's nearest would swap errors for ever.
        updated = np.where(np.isfinite(normals), 0.2 * normals + 0.8 * updated, updated)
        change = np.nan_to_num(np.abs(updated - normals)).max()
        normals = updated
        if change < (_SETTLED_TOTAL if is_total else _SETTLED_MEAN):
            break
    return normals


def nearby_cycle(normals: Floats, plane: Floats, *, is_total: bool, preferred: Bools | None = None) -> Floats:
    """Find the seasonal cycle around each station: shares of the annual total, or differences from the annual mean."""
    cycles = ratio(normals, normals.sum(1, keepdims=True)) if is_total else normals - normals.mean(1, keepdims=True)
    whole = np.isfinite(cycles).all(axis=1)
    if preferred is not None and (whole & preferred).any():
        whole &= preferred
    if not whole.any():
        return np.full_like(normals, np.nan)
    return nearby_mean(plane[whole], cycles[whole], plane, _NEIGHBOURS)


def _solve(totals: Floats, anomalies: Floats, years: Floats, cycle: Floats, *, is_total: bool) -> Floats:
    """Normals from sums over each calendar month's reports. A few years fix a level, but not twelve of them."""
    prior = np.where(np.isfinite(cycle), _CYCLE_PRIOR_YEARS, 0)
    cycle = np.nan_to_num(cycle, nan=1.0)
    if is_total:
        level = ratio(totals.sum(1, keepdims=True), (anomalies * cycle).sum(1, keepdims=True))
        return ratio(totals + prior * level * cycle, anomalies + prior)
    level = ratio((totals - anomalies - years * cycle).sum(1, keepdims=True), years.sum(1, keepdims=True))
    return ratio(totals - anomalies + prior * (level + cycle), years + prior)


def _linked_reports(present: Bools, anchored: Bools, fewest_months: int) -> Bools:
    """The reports that can be tied to an anchor, through a chain of stations whose records overlap."""
    usable = present & anchored[:, None, :]
    while True:
        linked = (present & usable.any(axis=0)).sum(axis=(1, 2)) >= fewest_months
        grown = usable | (present & linked[:, None, None])
        if np.array_equal(grown, usable):
            return usable
        usable = grown


def _neighbour_weights(time: np.ndarray, plane: Floats, trust: Floats) -> sparse.csr_array:
    """A matrix that turns all reports into the weighted mean of each one's neighbours in the same month."""
    columns = np.zeros((len(time), _NEIGHBOURS + 1), np.int32)
    weights = np.zeros(columns.shape)
    edges = np.flatnonzero(np.diff(time, prepend=-1, append=-1))
    for start, stop in pairwise(edges):
        index, weight = nearest(plane[start:stop], plane[start:stop], _NEIGHBOURS + 1)
        columns[start:stop, : index.shape[1]] = start + index
        weights[start:stop, : index.shape[1]] = weight
    is_itself = columns == np.arange(len(time))[:, None]
    weights *= np.where(is_itself, 0, trust[columns])
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    row_starts = np.arange(0, columns.size + 1, columns.shape[1])
    return sparse.csr_array((weights.ravel(), columns.ravel(), row_starts), shape=(len(time), len(time)))
