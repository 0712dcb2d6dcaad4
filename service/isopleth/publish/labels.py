"""Labels on isolines, placed so that they collide with nothing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet

from isopleth.arrays import Bools, Floats
from isopleth.language.numbers import short_number
from isopleth.publish.figures import INK

BACKING = {"boxstyle": "round,pad=0.08", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
_STRAIGHT = 0.75  # the chord of a stretch, over its length
_REPEAT = 5  # how much further apart than others two labels of one level must be
_MOST_LINES = 300


class _Line(NamedTuple):
    level: float
    points: Floats


def label_lines(axes: Axes, lines: ContourSet, *, size: float, apart: float, taken: Floats) -> None:
    """Label the isolines of a chart that has little else on it. The arguments are those of ``find_labels``."""

    def write(text: str, centre: Floats, angle: float) -> bool:
        x, y = centre.tolist()
        axes.text(x, y, text, size=size, color=INK, rotation=angle, ha="center", va="center", bbox=BACKING, zorder=5.5)
        return True

    find_labels(lines, write, apart=apart, taken=taken)


def find_labels(
    lines: ContourSet,
    write: Callable[[str, Floats, float], bool],
    *,
    apart: float,
    taken: Floats,
    allowed: Callable[[Floats], Bools] | None = None,
) -> None:
    """Label straight stretches, the longest lines first, at least ``apart`` from each other and from ``taken``.

    ``write`` is offered each label with its centre and angle, and tells whether it had room. Lengths are in the axes'
    own unit, which must be the same along both.
    """
    pieces = []
    for level, segments in zip(lines.levels, lines.allsegs, strict=True):
        pieces += [_Line(level, points) for points in segments]
    pieces.sort(key=lambda line: -len(line.points))
    placed = taken.reshape(-1, 2)
    placed_levels = np.full(len(taken), np.nan)
    for level, points in pieces[:_MOST_LINES]:
        for centre, chord in _straight_stretches(points, apart, allowed):
            clearance = apart * np.where(placed_levels == level, _REPEAT, 1)
            if (np.linalg.norm(placed - centre, axis=1) > clearance).all():
                east, north = chord
                upright_angle = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
                if write(short_number(level), centre, upright_angle):
                    placed = np.vstack([placed, centre])
                    placed_levels = np.append(placed_levels, level)


def _straight_stretches(
    points: Floats, apart: float, allowed: Callable[[Floats], Bools] | None
) -> Iterator[tuple[Floats, Floats]]:
    """The centre and the chord of each stretch of a line that could bear a label, the straightest first."""
    along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    if along[-1] < 2.5 * apart:
        return iter(())

    def points_at(distances: Floats) -> Floats:
        return np.column_stack([np.interp(distances, along, coordinate) for coordinate in points.T])

    half = 0.3 * apart
    middles = np.arange(half, along[-1] - half, apart / 4)
    starts = points_at(middles - half)
    centres = points_at(middles)
    ends = points_at(middles + half)
    chords = ends - starts
    straightness = np.linalg.norm(chords, axis=1) / (2 * half)
    is_fit = straightness > _STRAIGHT
    if allowed:
        is_fit &= allowed(starts) & allowed(centres) & allowed(ends)
    order = np.flatnonzero(is_fit)[np.argsort(-straightness[is_fit], kind="stable")]
    return zip(centres[order], chords[order], strict=True)
