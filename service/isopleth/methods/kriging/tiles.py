"""Overlapping tiles, so that the cost of kriging grows in step with the network.

The stations are halved again and again by straight cuts. Each tile solves for its own stations and a halo of others.
Across a cut, the two sides are blended over a band as wide as the gaps between stations there, so the weights of the
tiles add up to one everywhere and change smoothly.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from isopleth.arrays import Floats, Ints

# The most stations that a tile owns, the number that it borrows, and the largest network that is solved whole.
_OWN = 100
_HALO = 130
_UNSPLIT = 300
# The gaps between stations are measured at this many points along a cut, as the distance to this many-th nearest.
_PROBES = 48
_GAP_NEIGHBOUR = 4


@dataclass(frozen=True, eq=False)
class Tile:
    """The stations whose equations are solved together.

    ``members`` begins with the ``own`` stations, which belong to no other tile.
    """

    members: Ints
    own: int


@dataclass(frozen=True, eq=False)
class _Cut:
    """A line at ``position`` on ``axis``. Its band has ``half_widths`` at the ``probes`` along it.

    Each of its ``sides``, the lower first, is another cut or the number of a tile.
    """

    axis: int
    position: float
    probes: Floats
    half_widths: Floats
    sides: "tuple[_Cut | int, _Cut | int]"


class Tiling:
    """Divides a network into ``tiles``, and targets among them. Up to ``unsplit`` stations make a single tile."""

    def __init__(self, points: Floats, unsplit: int = _UNSPLIT) -> None:
        self.tiles: list[Tile] = []
        self._points = points
        everyone = np.arange(len(points))
        if len(points) <= unsplit:
            self.tiles.append(Tile(everyone, len(points)))
            self._root: _Cut | int = 0
        else:
            self._tree = KDTree(points)
            self._root = self._divide(everyone, np.array([points.min(axis=0), points.max(axis=0)]))

    def shares(self, targets: Floats) -> Iterator[tuple[int, Ints, Floats]]:
        """Share out targets. Yields each tile's number, the rows of the targets it serves, and its weight at each."""
        return _descend(self._root, np.ascontiguousarray(targets.T), np.arange(len(targets)), np.ones(len(targets)))

    def _divide(self, rows: Ints, box: Floats) -> _Cut | int:
        """Make tiles of the stations in a box, which is given as its lower and upper corners."""
        if len(rows) <= _OWN:
            outside = np.linalg.norm(self._points - np.clip(self._points, *box), axis=1)
            outside[rows] = -1
            self.tiles.append(Tile(outside.argsort(kind="stable")[: len(rows) + _HALO], len(rows)))
            return len(self.tiles) - 1
        axis, low, high = _halves(self._points, rows)
        position = float(self._points[low[-1], axis] + self._points[high[0], axis]) / 2
        start, end = box[:, 1 - axis]
        line = np.full((_PROBES, 2), position)
        line[:, 1 - axis] = np.linspace(start - (end - start) / 2, end + (end - start) / 2, _PROBES)
        gaps, _ = self._tree.query(line, [_GAP_NEIGHBOUR])
        half_widths = 0.8 * gaps[:, 0] + 1e-3
        below = box.copy()
        above = box.copy()
        below[1, axis] = above[0, axis] = position
        sides = (self._divide(low, below), self._divide(high, above))
        return _Cut(axis, position, line[:, 1 - axis], half_widths, sides)


def compact_groups(points: Floats, size: int) -> list[Ints]:
    """Split the points into groups of neighbours, none larger than ``size``."""
    groups = [np.arange(len(points))]
    while max(map(len, groups)) > size:
        halves: list[Ints] = []
        for group in groups:
            _, low, high = _halves(points, group)
            halves += [low, high]
        groups = halves
    return groups


def spaced_sample(groups: list[Ints], most: int) -> list[Ints]:
    """Up to ``most`` of the groups, evenly spaced among them, to bound the cost of a fit."""
    return groups[:: math.ceil(len(groups) / most)]


def _halves(points: Floats, rows: Ints) -> tuple[int, Ints, Ints]:
    """The axis along which the points spread most, and the lower and upper half of them along it."""
    axis = int(points[rows].std(axis=0).argmax())
    ordered = rows[points[rows, axis].argsort(kind="stable")]
    return axis, ordered[: len(rows) // 2], ordered[len(rows) // 2 :]


def _descend(node: _Cut | int, targets: Floats, rows: Ints, weights: Floats) -> Iterator[tuple[int, Ints, Floats]]:
    """Share the targets, shaped (2, n), among the tiles under a node."""
    if isinstance(node, int):
        yield node, rows, weights
        return
    half_width = np.interp(targets[1 - node.axis, rows], node.probes, node.half_widths)
    across = np.clip((targets[node.axis, rows] - node.position) / (2 * half_width) + 0.5, 0, 1)
    above = across * across * (3 - 2 * across)
    for side, share in zip(node.sides, (1 - above, above), strict=True):
        has_say = share > 0
        yield from _descend(side, targets, rows[has_say], (weights * share)[has_say])
