"""Each report's reference: the neighbours of that month that it is compared with, and their weights.

The weights are those of kriging, held to zero or more. They come from how the stations change from one year to the
next. That needs no normals, and a break spoils only one year of it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints
from isopleth.parallel import in_parallel

FEWEST_MONTHS = 60
FEWEST_NEIGHBOURS = 2  # with one, there is no telling which of the two has changed
_CANDIDATES = 20
_NEIGHBOURS = 12
_FEWEST_SHARED = 24
_LEAST_CORRELATION = 0.4
_SHARE_OF_A_COPY = 0.8
LEAST_NOISE = 0.01
"""No difference between stations is taken to be steadier than this share of the weather's own deviation."""
_EVEN_SHARE = 0.1  # spreads the weights a little, since any neighbour may have a break that is not found
_MONTHS_TO_TRUST = 30
_CLIPPED_DEVIATIONS = 4
_ROUNDS_OF_WEIGHTS = 6


@dataclass(frozen=True, eq=False)
class Links:
    """The reports that can be tested, in order of station and time, and how strongly each pair of them is tied.

    ``ties`` is symmetric, and joins reports of the same month only. Its unit is one over a variance, up to a factor.
    """

    station: Ints
    column: Ints
    ties: sparse.csr_array


def linked(values: Floats, comparable: Floats, places: Floats | None) -> Links:
    """Tie each report to its neighbours'. ``values`` are shaped (stations, months).

    ``comparable`` has the same values on a scale that all stations share, and NaN for those that are of no use. Without
    ``places``, in km, any station may be any other's neighbour.
    """
    is_present = np.isfinite(comparable)
    is_present &= (is_present.sum(axis=1) >= FEWEST_MONTHS)[:, None]
    station, column = np.nonzero(is_present)
    numbers = np.full(values.shape, -1, np.int32)
    numbers[station, column] = np.arange(len(station))
    candidates = _candidates(numbers, places)
    changes = _yearly_changes(comparable)
    rows = np.unique(station).tolist()
    found = in_parallel(partial(_ties_of, values=values, numbers=numbers, candidates=candidates, changes=changes), rows)
    found = [each for each in found if each is not None]
    if not found:
        return Links(station[:0], column[:0], sparse.csr_array((0, 0)))
    reports, others, strengths = (np.concatenate(part) for part in zip(*found, strict=True))
    one_way = sparse.csr_array((strengths, (reports, others)), shape=(len(station), len(station)))
    return _without_untested(Links(station, column, (one_way + one_way.T) / 2), np.unique(reports))


def _without_untested(links: Links, tested: Ints) -> Links:
    """Drop the reports that have no reference of their own, and any that lose all their neighbours thereby."""
    is_kept = np.zeros(len(links.station), bool)
    is_kept[tested] = True
    while True:
        is_tied = is_kept & (links.ties @ is_kept.astype(np.float32) > 0)
        is_tied &= np.bincount(links.station, is_tied)[links.station] >= FEWEST_MONTHS
        if np.array_equal(is_tied, is_kept):
            return Links(links.station[is_kept], links.column[is_kept], links.ties[is_kept][:, is_kept])
        is_kept = is_tied


def _candidates(numbers: Ints, places: Floats | None) -> Ints:
    """For each report, the rows of the nearest stations that reported then, padded with -1. Its own is among them."""
    width = len(numbers) if places is None else _CANDIDATES + 1
    candidates = np.full((numbers.max(initial=-1) + 1, width), -1, np.int32)
    rows = nearest = np.empty(0, int)
    for reports in numbers.T:
        reporting = np.flatnonzero(reports >= 0)
        if len(reporting) <= width or places is None:
            candidates[reports[reporting], : len(reporting)] = reporting
            continue
        if not np.array_equal(reporting, rows):  # often the same stations report as the month before
            rows = reporting
            nearest = rows[KDTree(places[rows]).query(places[rows], width)[1]]
        candidates[reports[rows]] = nearest
    return candidates


def _yearly_changes(values: Floats) -> Floats:
    """Each value less that of a year before, clipped so that a gross error counts for little."""
    changes = np.full(values.shape, np.nan, np.float32)
    changes[:, 12:] = values[:, 12:] - values[:, :-12]
    for row in changes:
        sizes = np.abs(row[np.isfinite(row)])
        if len(sizes):
            deviation = np.quantile(sizes, 0.9) / 1.645
            np.clip(row, -_CLIPPED_DEVIATIONS * deviation, _CLIPPED_DEVIATIONS * deviation, out=row)
    return changes


def _ties_of(
    row: int, *, values: Floats, numbers: Ints, candidates: Ints, changes: Floats
) -> tuple[Ints, Ints, Floats] | None:
    """List one station's reports, the neighbours' reports that each leans on, and how strongly. None if it has none."""
    columns = np.flatnonzero(numbers[row] >= 0)
    reports = numbers[row, columns]
    around = candidates[reports]
    others = np.setdiff1d(around, [-1, row])
    others = others[~_are_copies(values[row, columns], values[np.ix_(others, columns)])]
    own, theirs = changes[row, columns], changes[np.ix_(others, columns)]
    useful = _best_first(own, theirs)
    if len(useful) < FEWEST_NEIGHBOURS:
        return None
    others = others[useful]
    ranks = np.full(len(numbers) + 1, len(others), np.int16)  # the padding of -1 picks the last, which is no rank
    ranks[others] = np.arange(len(others))
    chosen = np.sort(ranks[around], axis=1)[:, :_NEIGHBOURS]
    has_enough = chosen[:, FEWEST_NEIGHBOURS - 1] < len(others)
    if has_enough.sum() < FEWEST_MONTHS:
        return None
    chosen, columns, reports = chosen[has_enough], columns[has_enough], reports[has_enough]
    groups, first_of_group = _groups(chosen)
    strengths = _strengths(
        _covariance(own - theirs[useful], LEAST_NOISE * float(np.nanstd(own))), chosen[first_of_group]
    )[groups]
    month, place = np.nonzero(strengths > 0)
    neighbours_reports = numbers[others[chosen[month, place]], columns[month]]
    return reports[month], neighbours_reports, strengths[month, place].astype(np.float32)


def _groups(chosen: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows, and find the first of each."""
    keys = np.ascontiguousarray(chosen).view(f"V{chosen.shape[1] * chosen.itemsize}").ravel()
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    return groups, first


def _are_copies(own: Floats, theirs: Floats) -> Bools:
    """Mark the candidates that mostly repeat the station's values. They share its breaks, and are no witnesses."""
    is_shared = np.isfinite(theirs) & (own != 0)
    are_copies: Bools = (is_shared & (theirs == own)).sum(axis=1) > _SHARE_OF_A_COPY * is_shared.sum(axis=1)
    return are_copies


def _best_first(own: Floats, theirs: Floats) -> Ints:
    """Order the candidates by how closely they follow the station, and leave out those that are of no use."""
    is_shared = np.isfinite(own) & np.isfinite(theirs)
    ours, theirs = np.where(is_shared, own, 0), np.where(is_shared, theirs, 0)
    shared = is_shared.sum(axis=1)
    spread = np.sqrt((ours**2).sum(axis=1) * (theirs**2).sum(axis=1))
    correlation = (ours * theirs).sum(axis=1) / np.where(spread > 0, spread, np.inf)
    mismatch = ((ours - theirs) ** 2).sum(axis=1)
    is_beyond_chance = correlation * np.sqrt(shared) >= 4
    is_useful = (shared >= _FEWEST_SHARED) & (correlation >= _LEAST_CORRELATION) & is_beyond_chance
    useful = np.flatnonzero(is_useful)
    return useful[np.argsort(mismatch[useful] / shared[useful], kind="stable")]


def _covariance(differences: Floats, least_deviation: float) -> Floats:
    """The covariance of a station's differences from its neighbours, with a last row and column for the padding.

    Two such differences share the station's own noise, so a correlation that rests on few months is drawn to a half.
    """
    is_present = np.isfinite(differences).astype(float)
    filled = np.nan_to_num(differences).astype(float)
    deviations = np.sqrt((filled**2).sum(axis=1) / is_present.sum(axis=1) + least_deviation**2)
    shared = is_present @ is_present.T
    squares = filled**2 @ is_present.T
    correlation = filled @ filled.T / np.maximum(np.sqrt(squares * squares.T), 1e-30)
    correlation = (shared * correlation + _MONTHS_TO_TRUST / 2) / (shared + _MONTHS_TO_TRUST)
    np.fill_diagonal(correlation, 1)
    sizes, axes = np.linalg.eigh(correlation)  # pairs from different years need not make a valid matrix
    correlation = (axes * np.maximum(sizes, 0)) @ axes.T + _EVEN_SHARE * np.eye(len(sizes))
    return np.pad(correlation * np.outer(deviations, deviations), (0, 1))


def _strengths(covariance: Floats, chosen: Ints) -> Floats:
    """For each set of neighbours, their kriging weights divided by the variance that is left."""
    systems = covariance[chosen[:, :, None], chosen[:, None, :]]
    is_used: Bools = chosen < len(covariance) - 1
    identity = np.eye(chosen.shape[1])
    strengths = np.zeros(chosen.shape)
    unsettled = np.arange(len(chosen))
    for _ in range(_ROUNDS_OF_WEIGHTS):
        used = is_used[unsettled]
        reduced = np.where(used[:, :, None] & used[:, None, :], systems[unsettled], identity)
        strengths[unsettled] = np.linalg.solve(reduced, used[:, :, None].astype(float))[:, :, 0]
        is_used &= strengths > 0
        unsettled = np.flatnonzero((strengths < 0).any(axis=1))
        if not len(unsettled):
            break
    return np.maximum(strengths, 0)
