"""Cutting one station's series into segments, by optimal partitioning (Jackson and others 2005).

Each segment has a level and a yearly wave of its own, which are drawn from normal distributions. The cuts are those
that make the series likeliest, less a penalty for each.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np

from isopleth.arrays import Floats, Ints

_ANGLES = 2 * np.pi * np.arange(12) / 12
_WAVES = [np.sqrt(2) * wave(order * _ANGLES) for order in range(1, 6) for wave in (np.cos, np.sin)]
SHAPES = np.column_stack([np.ones(12), *_WAVES, np.cos(6 * _ANGLES)])
"""The level and the harmonics of the year, by calendar month and shape. Each has a mean square of 1."""
SHAPES_SEARCHED = 3
_SHORTEST = 6
# All the past is adjusted to the latest segment. So it must be longer, and a short one needs stronger evidence.
_SHORTEST_LATEST = 12
_SETTLED_LATEST = 48
_SPACING = 6  # of the cuts that are tried first. Each that is chosen then moves to its own month.
_PAIRS = np.triu_indices(SHAPES_SEARCHED)


@dataclass(frozen=True, eq=False)
class Record:
    """A station's differences from its neighbours, as running sums from which any segment can be judged.

    A *cut* is the position of the first report after a break.
    """

    sums: Floats

    @classmethod
    def of(cls, differences: Floats, precisions: Floats, calendar_month: Ints, shape_variances: Floats) -> Self:
        """Sum up a series whose segments vary about nought by ``shape_variances``."""
        shapes = (SHAPES * np.sqrt(shape_variances)).T[:SHAPES_SEARCHED, calendar_month]
        terms = precisions * np.concatenate([differences * shapes, shapes[_PAIRS[0]] * shapes[_PAIRS[1]]])
        return cls(np.concatenate([np.zeros((len(terms), 1)), terms.cumsum(axis=1)], axis=1))

    def __len__(self) -> int:
        return self.sums.shape[1] - 1

    def cuts(self, penalty: float, *, earlier: Ints, fixed: Collection[int], likely: Collection[int]) -> Ints:
        """Find the best cuts. Those that are ``fixed`` are always made, and the ``likely`` ones cost no penalty.

        The ``earlier`` ones are tried too, so that a large break between two tried cuts is not taken for two.
        """
        tried = np.unique(np.array([*range(0, len(self), _SPACING), *earlier, *likely], int))
        bounds = [0, *sorted(fixed), len(self)]
        found = list(bounds)
        for start, end in pairwise(bounds):
            nodes = np.array([start, *tried[(tried > start) & (tried < end)], end])
            lateness = np.maximum(_SETTLED_LATEST / np.maximum(len(self) - nodes, 1), 1)
            found += self._best_among(nodes, np.where(np.isin(nodes, list(likely)), 0, penalty * lateness))
        found.sort()
        for place in range(1, len(found) - 1):
            if found[place] not in fixed and found[place] not in likely:
                found[place] = self.likeliest_cut(found[place - 1], found[place + 1])
        return np.array(found[1:-1], int)

    def likeliest_cut(self, start: int, end: int) -> int:
        """Place one cut in a stretch: at the median of where it may lie, which misplaces the fewest months."""
        cuts = np.arange(start + _SHORTEST, end - self._shortest_before(end) + 1)
        evidence = self.evidence(np.array([start]), cuts) + self.evidence(cuts, np.array([end]))
        chances = np.cumsum(np.exp(evidence - evidence.max()))
        return int(cuts[np.searchsorted(chances, chances[-1] / 2)])

    def evidence(self, starts: Ints, ends: Ints) -> Floats:
        """Give the logarithm of each segment's likelihood, over that which it would have if it lay at nought."""
        explained, volume = self._fit(starts, ends)
        return (explained - np.log(volume)) / 2

    def statistic(self, cut: int) -> float:
        """Give the weighted sum of squares that a cut explains, by the level and the yearly wave."""
        explained, _ = self._fit(np.array([0, cut, 0]), np.array([cut, len(self), len(self)]))
        before, after, whole = explained.tolist()
        return max(float(before + after - whole), 0.0)

    def _shortest_before(self, end: int) -> int:
        return _SHORTEST_LATEST if end == len(self) else _SHORTEST

    def _best_among(self, nodes: Ints, penalties: Floats) -> list[int]:
        """The best cuts between the first node and the last."""
        ends, starts = _ordered_pairs(len(nodes))
        gains = np.full((len(nodes), len(nodes)), -np.inf)
        gains[ends, starts] = self.evidence(nodes[starts], nodes[ends]) - penalties[starts]
        gains[nodes[:, None] - nodes < _SHORTEST] = -np.inf
        gains[-1, nodes[-1] - nodes < self._shortest_before(nodes[-1])] = -np.inf
        best = np.zeros(len(nodes))
        previous = np.zeros(len(nodes), int)
        for end in range(1, len(nodes)):
            totals = best[:end] + gains[end, :end]
            previous[end] = totals.argmax()
            best[end] = totals[previous[end]]
        cuts = []
        node = previous[-1]
        while node > 0:
            cuts.append(int(nodes[node]))
            node = previous[node]
        return cuts

    def _fit(self, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        """With sums s and information J: s' (I + J)⁻¹ s, and det(I + J). Written out, it is quicker than a solver."""
        s0, s1, s2, j00, j01, j02, j11, j12, j22 = self.sums.take(ends, axis=1) - self.sums.take(starts, axis=1)
        pivot0 = 1 + j00
        factor1, factor2 = j01 / pivot0, j02 / pivot0
        pivot1 = 1 + j11 - factor1 * j01
        j12 = j12 - factor1 * j02
        pivot2 = 1 + j22 - factor2 * j02 - j12**2 / pivot1
        s1 = s1 - factor1 * s0
        s2 = s2 - factor2 * s0 - s1 * j12 / pivot1
        return s0**2 / pivot0 + s1**2 / pivot1 + s2**2 / pivot2, pivot0 * pivot1 * pivot2


@lru_cache(maxsize=64)
def _ordered_pairs(count: int) -> tuple[Ints, Ints]:
    later, earlier = np.tril_indices(count, -1)
    return later, earlier
