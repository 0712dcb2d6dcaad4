"""Keeping a map's labels and symbols out of each other's way. Lengths are in points."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from isopleth.arrays import Floats
from isopleth.publish.cartography.type import LEADING, width_of

HALO: dict[str, Any] = {"path_effects": [patheffects.withStroke(linewidth=1.6, foreground="#ffffffe6")]}
"""The style that lets dark words be read on any class."""
_CLEARANCE = 0.5


@dataclass(frozen=True)
class Label:
    """Some words, their size, and the angle in degrees at which they run."""

    text: str
    size: float
    angle: float = 0

    @cached_property
    def half(self) -> Floats:
        """Half the width and height of the upright box that holds it."""
        width = width_of(self.text, self.size)
        height = LEADING * self.size * (self.text.count("\n") + 1)
        cos, sin = abs(math.cos(math.radians(self.angle))), abs(math.sin(math.radians(self.angle)))
        return np.array([width * cos + height * sin, width * sin + height * cos]) / 2

    def around(self, point: Floats, gap: float) -> Floats:
        """List where its centre could be to stand by a point: to the right, left, above and below, then aslant."""
        sides = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
        return point + sides * (self.half + gap)


class Lettering:
    """Writes labels on a page, each only where nothing has taken the room. A box is its left, bottom, right and top."""

    def __init__(self, page: Axes) -> None:
        self.page = page
        self._taken = np.empty((0, 4))

    def is_free(self, box: Floats, within: Floats | None = None) -> bool:
        """Tell whether a box touches nothing that is there already, and lies inside another if that is given."""
        if within is not None and ((box[:2] < within[:2]).any() or (box[2:] > within[2:]).any()):
            return False
        is_apart = (self._taken[:, :2] > box[2:] + _CLEARANCE) | (self._taken[:, 2:] < box[:2] - _CLEARANCE)
        return bool(is_apart.any(axis=1).all())

    def take(self, box: Floats) -> None:
        """Keep later labels out of a box."""
        self._taken = np.vstack([self._taken, box])

    def write(self, label: Label, centres: Iterable[Floats], within: Floats | None = None, **style: Any) -> bool:
        """Write a label at the first of these places that has room. Tells whether any had."""
        for centre in centres:
            box = box_round(centre, label.half)
            if self.is_free(box, within):
                self.take(box)
                x, y = centre.tolist()
                style = {"size": label.size, "rotation": label.angle, "zorder": 7} | style
                self.page.text(x, y, label.text, ha="center", va="center", parse_math=False, **style)
                return True
        return False


def box_round(centre: Floats, half: Floats | float) -> Floats:
    """Make the box that reaches so far to each side of a point."""
    return np.concatenate([centre - half, centre + half])
