"""Overlapping tiles, so that the cost of kriging grows in step with the network.

The stations are halved again and again by straight cuts. Each tile solves for its own stations and a halo of others.
Across a cut, the two sides are blended over a band as wide as the gaps between stations there, so the weights of the
tiles add up to one everywhere and change smoothly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from isopleth.arrays import Floats, Ints

_OWN, _HALO, _UNSPLIT = 100, 130, 300
_PROBES = 48


@dataclass(frozen=True, eq=False)
class Tile:
    """``members`` begins with the ``own`` stations, which belong to no other tile."""

    members: Ints
    own: int


@dataclass(frozen=True, eq=False)
class _Cut:
    axis: int
    position: float
    probes: Floats
    half_widths: Floats
    sides: "tuple[_Cut | int, _Cut | int]"


class Tiling:
    def __init__(self, points: Floats, unsplit: int = _UNSPLIT) -> None:
        self.tiles: list[Tile] = []
        self._points, everyone = points, np.arange(len(points))
        if len(points) <= unsplit:
            self.tiles.append(Tile(everyone, len(points)))
            self._root: _Cut | int = 0
        else:
            self._tree = KDTree(points)
            self._root = self._divide(everyone, np.array([points.min(axis=0), points.max(axis=0)]))

    def shares(self, targets: Floats) -> Iterator[tuple[int, Ints, Floats]]:
        """For each tile, its number, the targets that it has a say in, and its weight at each."""
        return _descend(self._root, np.ascontiguousarray(targets.T), np.arange(len(targets)), np.ones(len(targets)))

    def _divide(self, rows: Ints, box: Floats) -> _Cut | int:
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
        half_widths = 0.8 * self._tree.query(line, [4])[0][:, 0] + 1e-3
        below, above = box.copy(), box.copy()
        below[1, axis] = above[0, axis] = position
        return _Cut(
            axis, position, line[:, 1 - axis], half_widths, (self._divide(low, below), self._divide(high, above))
        )


def compact_groups(points: Floats, size: int) -> list[Ints]:
    """Split the points into groups of neighbours, none larger than ``size``."""
    groups = [np.arange(len(points))]
    while max(map(len, groups)) > size:
        groups = [half for group in groups for half in _halves(points, group)[1:]]
    return groups


def _halves(points: Floats, rows: Ints) -> tuple[int, Ints, Ints]:
    axis = int(points[rows].std(axis=0).argmax())
    ordered = rows[points[rows, axis].argsort(kind="stable")]
    return axis, ordered[: len(rows) // 2], ordered[len(rows) // 2 :]


def _descend(node: _Cut | int, targets: Floats, rows: Ints, weights: Floats) -> Iterator[tuple[int, Ints, Floats]]:
    if isinstance(node, int):
        yield node, rows, weights
        return
    half_width = np.interp(targets[1 - node.axis, rows], node.probes, node.half_widths)
    across = np.clip((targets[node.axis, rows] - node.position) / (2 * half_width) + 0.5, 0, 1)
    above = across * across * (3 - 2 * across)
    for side, share in zip(node.sides, (1 - above, above), strict=True):
        has_say = share > 0
        yield from _descend(side, targets, rows[has_say], (weights * share)[has_say])
