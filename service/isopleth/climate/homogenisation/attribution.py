"""Deciding whose a break is.

A rise at one station looks just like a fall at all its neighbours, and a search that takes one station at a time can
stick at the wrong one of the two. So a station whose neighbours break together is given a cut there too. All the steps
are then fitted at once, under a ridge penalty that is reweighted until it favours few of them.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy import sparse

from isopleth.arrays import Floats, Ints
from isopleth.climate.homogenisation.comparison import Comparison
from isopleth.climate.homogenisation.levels import Segments, solver, ties_between

_MONTHS_ALIKE = 12
_SHARE_THAT_BREAKS = 0.3
_RIDGE = 2.0  # a step survives if its square, in standard errors, is over four times this
# At first the penalty follows the size of the steps, which has one best answer. Then it follows their number.
_POWERS = (1,) * 8 + (2,) * 8
_CLEAR_STEP = 4.0  # in standard errors. There the two penalties agree.
_NEXT_TO_NOTHING = 0.3  # of a standard error


def with_neighbours_cuts(comparison: Comparison, cuts: Sequence[Ints]) -> list[Ints]:
    """Add a cut to each record wherever much of its reference breaks, and it has none of its own."""
    nearness = np.zeros(len(comparison.value))
    for reports, own in zip(comparison.records, cuts, strict=True):
        if len(own):
            times = comparison.time[reports]
            nearness[reports] = np.maximum(1 - np.abs(times[:, None] - times[own]).min(axis=1) / _MONTHS_ALIKE, 0)
    shares = comparison.around(nearness) / np.maximum(comparison.around(1.0), 1e-12)
    offered = []
    for reports, own in zip(comparison.records, cuts, strict=True):
        share = shares[reports]
        taken = [0, *own.tolist(), len(share)]
        for cut in np.argsort(-share, kind="stable")[: (share >= _SHARE_THAT_BREAKS).sum()].tolist():
            if all(abs(cut - other) >= _MONTHS_ALIKE for other in taken):
                taken.append(cut)
        offered.append(np.sort(taken)[1:-1])
    return offered


def with_fewest_cuts(
    comparison: Comparison, segments: Segments, persistence: float, fixed: Sequence[Collection[int]]
) -> tuple[list[Ints], Floats]:
    """Keep the cuts that the network needs. Also gives how far each segment's level moves without the others."""
    count = len(segments.station)
    summing = sparse.kron(sparse.eye_array(count), np.ones((1, 12)), format="csr")
    ties = summing @ ties_between(comparison, segments) @ summing.T / persistence
    own = ties.sum(axis=1) + 1e-9
    system = sparse.diags_array(own * (1 + 1e-6)) - ties
    misfit = comparison.misfit(segments.at_reports)
    gradient = segments.sums(misfit.weights * misfit.residuals).sum(axis=1) / persistence
    each = sparse.eye_array(count, format="csr")
    stepping = each[segments.followed + 1] - each[segments.followed]
    errors = np.sqrt(abs(stepping) @ (1 / own))
    is_free = np.concatenate([~np.isin(cuts, list(kept)) for cuts, kept in zip(segments.cuts, fixed, strict=True)])
    steps = before = stepping @ segments.levels.mean(axis=1)
    for power in _POWERS:
        sizes = np.hypot(steps / errors, 0.1)
        ridge = is_free * _RIDGE / (_CLEAR_STEP * errors) ** 2 * (_CLEAR_STEP / sizes) ** power
        penalised = system + stepping.T @ sparse.diags_array(ridge) @ stepping
        moves = solver(penalised)(gradient - stepping.T @ (ridge * before))
        steps = before + stepping @ moves
    is_kept = ~is_free | (np.abs(steps) > _NEXT_TO_NOTHING * errors)
    by_station = np.split(is_kept, np.cumsum([len(cuts) for cuts in segments.cuts])[:-1])
    return [cuts[kept] for cuts, kept in zip(segments.cuts, by_station, strict=True)], moves
