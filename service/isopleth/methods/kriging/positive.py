"""Kriging weights held at or above zero, as the multiplicative formula of MISH asks."""

import numpy as np

from isopleth.arrays import Floats, Ints

# Few stations keep a weight, and they are among those that had the largest.
_CANDIDATES = 16


def without_negatives(free: Floats, matrix: Floats, cross: Floats, barred: Ints | None = None) -> Floats:
    """Drop the stations whose weight is negative and solve again, until none is.

    ``free`` and ``cross`` are shaped (stations, targets). ``barred`` names a station that each target may not use.
    """
    targets = np.arange(free.shape[1])[:, None]
    chosen = np.argsort(-free.T, axis=1, kind="stable")[:, :_CANDIDATES]
    count = chosen.shape[1]
    active = free[chosen, targets] > 0
    if barred is not None:
        active &= chosen != barred[:, None]
    found, pending = np.zeros(chosen.shape), targets[:, 0]
    while len(pending):
        stations, on = chosen[pending], active[pending]
        system = np.zeros((len(pending), count + 1, count + 1))
        among = matrix[stations[:, :, None], stations[:, None, :]]
        system[:, :count, :count] = np.where(on[:, :, None] & on[:, None, :], among, np.eye(count))
        system[:, count, :count] = system[:, :count, count] = on
        right = np.column_stack([on * cross[stations, pending[:, None]], np.ones(len(pending))])
        found[pending] = on * np.linalg.solve(system, right[..., None])[:, :count, 0]
        active[pending] &= found[pending] >= 0
        pending = pending[(found[pending] < 0).any(axis=1)]
    weights = np.zeros(free.shape)
    weights[chosen, targets] = found
    return weights
