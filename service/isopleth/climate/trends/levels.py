"""How much warmer or wetter each station is than the others, so that its opening or closing makes no trend.

A value is the station's level plus the weather around it, or for a total their product. Neighbours share the weather of
a year, so each pair's difference measures that of their levels. All the pairs are fitted at once: by least squares for
means, and for totals by the Poisson likelihood of how the two share their sum, which allows for rainless years.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve
from scipy.special import expit

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.neighbours import nearest

_NEIGHBOURS = 8
_WEAK_TIE = 1e-4  # of a station's ties to its neighbours
_DAMPING = 1e-9  # the ties fix no level that all stations share
_MOST_STEPS = 30
_LARGEST_MOVE = 1.0  # of a logarithm in one step
_CLOSE_ENOUGH = 1e-4


class _Pairs(NamedTuple):
    """Pairs of stations, with sums over the years in which they are tied: of the weights, and the weighted values."""

    first: Ints
    second: Ints
    weight: Floats
    of_first: Floats
    of_second: Floats


def linked_years(values: Floats, is_wanted: Bools) -> Bools:
    """Mark the years that a chain of overlapping records joins. ``values`` are shaped (stations, years).

    If every station was replaced at once, nothing tells the change of climate from the change of network. Only one
    side is then marked: that with more of the wanted years, or else the later.
    """
    has_value = sparse.csr_array(np.isfinite(values).astype(float))
    _, chain = connected_components(has_value.T @ has_value, directed=False)
    has_any = np.isfinite(values).any(axis=0)
    sizes = np.where(has_any, np.bincount(chain, is_wanted)[chain], -1)
    chosen = chain[np.flatnonzero(sizes == sizes.max())[-1]]
    is_linked: Bools = has_any & (chain == chosen)
    return is_linked


def station_levels(values: Floats, plane: Floats, *, is_total: bool) -> Floats:
    """Find the level of each station, from values shaped (stations, years) and positions in km.

    Each station must have a value. The levels are fixed only up to a constant, or for totals a factor.
    """
    means: Floats = np.nanmean(values, axis=1)
    if not is_total:
        pairs = _tied(values - means[:, None], plane)
        return means + _solved(pairs, pairs.weight, pairs.of_first - pairs.of_second, len(values))
    is_wet = means > 0
    levels = np.zeros(len(values))
    if is_wet.any():
        levels[is_wet] = _levels_of_totals(_tied(values[is_wet], plane[is_wet]), means[is_wet])
    return levels


def _levels_of_totals(pairs: _Pairs, means: Floats) -> Floats:
    """Newton's method, on the logarithms of the levels."""
    logs = np.log(means)
    both = pairs.of_first + pairs.of_second
    for _ in range(_MOST_STEPS):
        share = expit(logs[pairs.first] - logs[pairs.second])
        move = _solved(pairs, both * share * (1 - share), pairs.of_first - both * share, len(means))
        logs += move.clip(-_LARGEST_MOVE, _LARGEST_MOVE)
        if np.abs(move).max() < _CLOSE_ENOUGH:
            break
    return np.exp(logs)


def _tied(values: Floats, plane: Floats) -> _Pairs:
    """Tie each value to its nearest neighbours' in the same year.

    A weak tie to the year's longest record keeps far-flung clusters, such as islands, on one scale.
    """
    has_value = np.isfinite(values)
    lengths = has_value.sum(axis=1)
    ties = []
    for year in np.flatnonzero(has_value.any(axis=0)):
        rows = np.flatnonzero(has_value[:, year])
        index, weights = nearest(plane[rows], plane[rows], _NEIGHBOURS + 1)
        weights[index == np.arange(len(rows))[:, None]] = 0
        others = np.column_stack([rows[index], np.full(len(rows), rows[lengths[rows].argmax()])])
        weights = np.column_stack([weights, _WEAK_TIE * weights.sum(axis=1)])
        ties.append((rows.repeat(others.shape[1]), others.ravel(), weights.ravel(), np.full(others.size, year)))
    first, second, weight, years = map(np.concatenate, zip(*ties, strict=True))
    codes, pair = np.unique(first * len(values) + second, return_inverse=True)
    return _Pairs(
        first=codes // len(values),
        second=codes % len(values),
        weight=np.bincount(pair, weight).astype(float),
        of_first=np.bincount(pair, weight * values[first, years]).astype(float),
        of_second=np.bincount(pair, weight * values[second, years]).astype(float),
    )


def _solved(pairs: _Pairs, weights: Floats, excesses: Floats, count: int) -> Floats:
    """Solve the normal equations. ``excesses`` are the weighted amounts by which each first exceeds its second."""
    ties = sparse.coo_array((weights, (pairs.first, pairs.second)), shape=(count, count)).tocsr()
    ties = ties + ties.T
    own = ties.sum(axis=1)
    system = sparse.diags_array(np.where(own > 0, own * (1 + _DAMPING), 1)) - ties
    pulls = np.bincount(pairs.first, excesses, count) - np.bincount(pairs.second, excesses, count)
    return np.atleast_1d(spsolve(system.tocsc(), pulls, permc_spec="MMD_AT_PLUS_A"))
