"""Kriging weights held at or above zero, as the multiplicative formula of MISH asks."""

import numpy as np

from isopleth.arrays import Floats, Ints

# Few stations keep a weight, and they are among those that had the largest.
_CANDIDATES = 16


def without_negatives(free: Floats, matrix: Floats, cross: Floats, barred: Ints | None = None) -> Floats:
    """Make kriging weights non-negative: drop the stations whose weight is negative and solve again, until none is.

    ``free`` holds the unconstrained weights and ``cross`` the covariances with the targets, both shaped (stations,
    targets). ``matrix`` is the covariance among the stations. ``barred`` names a station that each target may not use.
    """
    targets = np.arange(free.shape[1])[:, None]
    chosen = np.argsort(-free.T, axis=1, kind="stable")[:, :_CANDIDATES]
    count = chosen.shape[1]
    active = free[chosen, targets] > 0
    if barred is not None:
        active &= chosen != barred[:, None]
    found = np.zeros(chosen.shape)
    pending = targets[:, 0]
    while len(pending):
        stations = chosen[pending]
        in_use = active[pending]
        system = np.zeros((len(pending), count + 1, count + 1))
        among = matrix[stations[:, :, None], stations[:, None, :]]
        system[:, :count, :count] = np.where(in_use[:, :, None] & in_use[:, None, :], among, np.eye(count))
        system[:, count, :count] = system[:, :count, count] = in_use
        right = np.column_stack([np.where(in_use, cross[stations, pending[:, None]], 0), np.ones(len(pending))])
        solution = np.linalg.solve(system, right[..., None])[:, :count, 0]
        found[pending] = np.where(in_use, solution, 0)
        active[pending] &= found[pending] >= 0
        pending = pending[(found[pending] < 0).any(axis=1)]
    weights = np.zeros(free.shape)
    weights[chosen, targets] = found
    return weights
