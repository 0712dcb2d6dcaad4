"""Labels on isolines, placed so that they collide with nothing."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet

from isopleth.arrays import Bools, Floats
from isopleth.publish.basemap import INK

_STRAIGHT = 0.75  # the chord of a stretch, over its length
_REPEAT = 5  # how much further apart than others two labels of one level must be


def label_lines(
    axes: Axes,
    lines: ContourSet,
    *,
    size: float,
    apart: float,
    taken: Floats,
    allowed: Callable[[Floats], Bools] | None = None,
) -> None:
    """Label straight stretches, the longest lines first, at least ``apart`` from each other and from ``taken``.

    Lengths are in the axes' own unit, which must be the same along both.
    """
    pieces = [(level, piece) for level, segments in zip(lines.levels, lines.allsegs, strict=True) for piece in segments]
    placed, levels = taken.reshape(-1, 2), np.full(len(taken), np.nan)
    for level, piece in sorted(pieces, key=lambda pair: -len(pair[1]))[:300]:
        along = np.append(0, np.linalg.norm(np.diff(piece, axis=0), axis=1).cumsum())
        if along[-1] < 2.5 * apart:
            continue
        middles = np.arange(0.3 * apart, along[-1] - 0.3 * apart, apart / 4)
        starts, centres, ends = (
            np.column_stack([np.interp(middles + shift * apart, along, side) for side in piece.T])
            for shift in (-0.3, 0, 0.3)
        )
        straightness = np.linalg.norm(ends - starts, axis=1) / (0.6 * apart)
        is_fit = (straightness > _STRAIGHT) & (allowed(starts) & allowed(centres) & allowed(ends) if allowed else True)
        for spot in np.flatnonzero(is_fit)[np.argsort(-straightness[is_fit], kind="stable")]:
            if (np.linalg.norm(placed - centres[spot], axis=1) > apart * np.where(levels == level, _REPEAT, 1)).all():
                placed, levels = np.vstack([placed, centres[spot]]), np.append(levels, level)
                angle = (np.degrees(np.arctan2(*(ends[spot] - starts[spot])[::-1])) + 90) % 180 - 90
                _write(axes, f"{level:g}".replace("-", "−"), centres[spot], angle, size)


def _write(axes: Axes, text: str, at: Floats, angle: float, size: float) -> None:
    backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    x, y = at.tolist()
    axes.text(x, y, text, size=size, color=INK, rotation=angle, ha="center", va="center", bbox=backing, zorder=5.5)
