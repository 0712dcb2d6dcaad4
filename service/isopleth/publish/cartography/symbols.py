"""The symbols that mark points on a panel: stations, their values, and numbered places. Lengths are in points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from isopleth.arrays import Floats
from isopleth.publish.cartography.lettering import HALO, Label, Lettering, box_round
from isopleth.publish.cartography.plates import Plate
from isopleth.publish.figures import INK

STATION: dict[str, Any] = {"marker": "^", "markersize": 5.4, "mfc": INK, "mec": "white", "mew": 0.45}
TOWN: dict[str, Any] = {"marker": "s", "markersize": 3.2, "mfc": "white", "mec": INK, "mew": 0.6}
_DOT: dict[str, Any] = {"marker": "o", "markersize": 3.3, "mfc": INK, "mec": "white", "mew": 0.5}
_VALUE_DOT: dict[str, Any] = {"marker": "o", "markersize": 1.4, "mfc": INK, "mew": 0}
_VALUE_SIZE = 5.5
_NUMBER_SIZE = 6.5
_CIRCLE_RADIUS = 6.0
_CIRCLE: dict[str, Any] = {"marker": "o", "markersize": 2 * _CIRCLE_RADIUS, "mfc": "white", "mew": 0.5}


@dataclass(frozen=True, eq=False)
class Marks:
    """Places to show on a map: as dots, or as circles with a label in each."""

    lonlat: Floats
    labels: Sequence[str] = ()


def draw_symbols(lettering: Lettering, plate: Plate, points: Floats, symbol: dict[str, Any]) -> None:
    """Draw a symbol at each point, and keep labels off it."""
    size = symbol["markersize"] * plate.weight
    _plot(lettering, points, symbol | {"markersize": size})
    for point in points:
        lettering.take(box_round(point, size / 2))


def draw_marks(lettering: Lettering, plate: Plate, marks: Marks) -> None:
    """Draw dots, or labelled circles. A circle that would cover another stands aside, with a line to its place."""
    rows, points = _on(plate, marks)
    if not marks.labels:
        draw_symbols(lettering, plate, points, _DOT)
        return
    turns = np.exp(2j * np.pi * np.arange(8) / 8)
    steps = np.append(0, np.outer(2.3 * _CIRCLE_RADIUS * np.arange(1, 5), turns))
    for row, point in zip(rows, points, strict=True):
        centres = point + np.column_stack([steps.real, steps.imag])
        free = (each for each in centres if lettering.is_free(box_round(each, _CIRCLE_RADIUS), plate.frame))
        centre = next(free, None)
        if centre is None or (centre != point).any():
            _plot(lettering, point[None], _VALUE_DOT)
        if centre is not None:
            lettering.page.plot(
                *np.transpose([point, centre]), color=INK, linewidth=0.5, zorder=6.5, markevery=[1], **_CIRCLE
            )
            lettering.write(Label(marks.labels[row], _NUMBER_SIZE), [centre])
            lettering.take(box_round(centre, _CIRCLE_RADIUS))


def write_values(lettering: Lettering, plate: Plate, values: Marks, marked: Floats) -> None:
    """Write values by their stations, in their order and as far as they fit. Those ``marked`` need no dot."""
    dots = []
    for row, point in zip(*_on(plate, values), strict=True):
        label = Label(values.labels[row], _VALUE_SIZE)
        if (np.linalg.norm(marked - point, axis=1) < 0.1).any():
            lettering.write(label, label.around(point, STATION["markersize"] / 2 + 0.6), plate.frame, **HALO)
            continue
        above = point + np.array([0, label.half[1] + 0.7])
        room = box_round(above, label.half + 2)  # with the dot, and some air for the shading to show through
        if lettering.is_free(room) and lettering.write(label, [above], plate.frame, **HALO):
            lettering.take(room)
            dots.append(point)
    _plot(lettering, np.reshape(dots, (-1, 2)), _VALUE_DOT)


def _on(plate: Plate, marks: Marks) -> tuple[list[int], Floats]:
    if not len(marks.lonlat):
        return [], np.empty((0, 2))
    is_held = plate.panel.holds(marks.lonlat)
    return np.flatnonzero(is_held).tolist(), plate.position(marks.lonlat)[is_held]


def _plot(lettering: Lettering, points: Floats, symbol: dict[str, Any]) -> None:
    if len(points):
        lettering.page.plot(*points.T, linestyle="none", zorder=6, **symbol)
