"""The column of classes beside a map. Lengths are in points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from isopleth.arrays import Floats
from isopleth.language.numbers import number
from isopleth.publish.cartography.type import LEADING, MUTED, width_of, wrapped_whole
from isopleth.publish.classes import Classes
from isopleth.publish.figures import INK

_MOST_DECIMALS = 7
# Lengths over the size of the type.
_SWATCH = 1.7
_INDENT = _SWATCH + 0.5
_USUAL_STEP = 2.4
_UNIT_ROOM = 5
_NAME_ROOM = 9
_NAME_SIZE = 0.88


@dataclass(frozen=True)
class Legend:
    """A swatch for each class, with the figures at which they divide and any names between those."""

    classes: Classes
    unit: str
    size: float

    @property
    def width(self) -> float:
        """How much of the page's width it needs."""
        figures = [width_of(figure, self.size) for figure in self._figures]
        names = [width_of(line, _NAME_SIZE * self.size) for lines in self._names for line in lines]
        unit = [width_of(line, self.size, bold=True) for line in self._unit_lines]
        return max([_INDENT * self.size + max(figures + names), *unit])

    @property
    def least_height(self) -> float:
        """The height under which its words would touch."""
        return len(self.classes.colours) * self._least_step + self._unit_height

    def draw(self, page: Axes, left: float, foot: float, height: float) -> None:
        """Draw it upwards from its foot, in no more than this height."""
        size = self.size
        colours = self.classes.colours
        wanted = self._least_step + size if self._names else _USUAL_STEP * size
        step = min(wanted, (height - self._unit_height) / len(colours))
        for row, colour in enumerate(colours):
            corner = (left, foot + row * step)
            page.add_artist(
                Rectangle(corner, _SWATCH * size, step, fc=colour, ec=INK, linewidth=0.3, gid=f"class-{row}")
            )
        x = left + _INDENT * size
        for row, figure in enumerate(self._figures, 1):
            page.text(x, foot + row * step, figure, size=size, va="center", color=MUTED if self._names else INK)
        for row, lines in enumerate(self._names):
            y = foot + (row + 0.5) * step
            page.text(x, y, "\n".join(lines), size=_NAME_SIZE * size, va="center", parse_math=False)
        y = foot + len(colours) * step + size / 2
        page.text(left, y, "\n".join(self._unit_lines), size=size, weight="bold", va="bottom", parse_math=False)

    @cached_property
    def _figures(self) -> list[str]:
        decimals = _decimals_to_show(self.classes.breaks)
        return [number(value, decimals) for value in self.classes.breaks]

    @cached_property
    def _names(self) -> list[list[str]]:
        return [wrapped_whole(name, _NAME_SIZE * self.size, _NAME_ROOM * self.size) for name in self.classes.names]

    @cached_property
    def _unit_lines(self) -> list[str]:
        return wrapped_whole(self.unit, self.size, _UNIT_ROOM * self.size, bold=True)

    @property
    def _unit_height(self) -> float:
        return (LEADING * len(self._unit_lines) + 0.5) * self.size

    @property
    def _least_step(self) -> float:
        lines_of_name = max(map(len, self._names), default=0)
        return LEADING * self.size * (1 + _NAME_SIZE * lines_of_name)


def _decimals_to_show(breaks: Floats) -> int:
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(breaks, np.round(breaks, decimals), rtol=0):
            return decimals
    return _MOST_DECIMALS
