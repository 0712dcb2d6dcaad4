"""What goes with each panel's frame: its line, its ticks of latitude and longitude, and its scale bar."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from isopleth.arrays import Floats
from isopleth.language.messages import gettext, pgettext
from isopleth.language.numbers import short_number
from isopleth.publish.cartography.layout import SCALE_BAR_ROOM
from isopleth.publish.cartography.lettering import Label, Lettering, box_round
from isopleth.publish.cartography.plates import Plate
from isopleth.publish.cartography.type import LEADING, MUTED
from isopleth.publish.figures import INK

FRAME = "frame"
"""The label of the artists that are the panels' frames."""
_LINE = "#8793a0"
_TICK = 1.8
_STEPS_IN_MINUTES = (1800, 1200, 600, 300, 120, 60, 30, 20, 10, 5, 2, 1)
_LEAST_APART = 7  # from one tick to the next, over the size of their labels
_MOST_TICKS = 6
_BAR_HEIGHT = 2.0
_BAR_INDENT = 3.0


class _Edge(NamedTuple):
    """Points along one side of a frame, and the longitude or latitude of each in minutes of arc."""

    points: Floats
    minutes: Floats
    outward: Floats

    def crossings(self, step: int) -> list[tuple[int, Floats]]:
        """Each whole multiple of a step that the edge passes, and where."""
        steps = np.floor(self.minutes / step)
        found = []
        for row in np.flatnonzero(np.diff(steps)):
            value = int(step * max(steps[row], steps[row + 1]))
            share = (value - self.minutes[row]) / (self.minutes[row + 1] - self.minutes[row])
            found.append((value, self.points[row] + share * (self.points[row + 1] - self.points[row])))
        return found


class ScaleBar(NamedTuple):
    """A round distance at a panel's scale: its words, which stand over it, and its ``length`` in points."""

    label: Label
    length: float

    @classmethod
    def of(cls, plate: Plate, size: float) -> "ScaleBar":
        """Choose the longest that is no more than a fair part of the frame's width."""
        left, _, right, _ = plate.frame
        longest = min(0.6 * (right - left), 0.25 * plate.unit) * plate.km_per_point
        round_lengths = np.outer(10.0 ** np.arange(-3, 5), [1, 2, 5]).ravel()
        km = float(round_lengths[round_lengths <= longest][-1])
        return cls(Label(gettext("{distance} km", distance=short_number(km)), size), km / plate.km_per_point)

    @property
    def half(self) -> Floats:
        """Half the width and height of it and its words together."""
        across, up = self.label.half
        return np.array([max(across, self.length / 2), up + _BAR_HEIGHT / 2])

    def draw(self, lettering: Lettering, centre: Floats) -> None:
        """Draw it round a point."""
        x, foot = centre - (0, self.half[1])
        ends = x + self.length / 2 * np.array([-1, -1, 1, 1])
        heights = foot + _BAR_HEIGHT * np.array([1, 0, 0, 1])
        lettering.page.add_artist(Line2D(ends, heights, color=INK, linewidth=0.6, zorder=7, label=self.label.text))
        lettering.write(self.label, [centre + np.array([0, _BAR_HEIGHT / 2])])
        lettering.take(box_round(centre, self.half))


def tick_room(size: float) -> float:
    """Give the room that ticks and their labels need, to the left of a frame and under it."""
    return _TICK + LEADING * size + 0.5


def draw_frame(lettering: Lettering, plate: Plate, size: float) -> None:
    """Draw a panel's frame, with ticks all round and their labels at the left and the foot."""
    left, bottom, right, top = plate.frame.tolist()
    frame = Rectangle((left, bottom), right - left, top - bottom, fill=False, ec=_LINE, lw=0.4, zorder=5, label=FRAME)
    lettering.page.add_artist(frame)
    sides = [_edge(plate, (x, bottom), (x, top), (way, 0)) for x, way in ((left, -1), (right, 1))]
    ends = [_edge(plate, (left, y), (right, y), (0, way)) for y, way in ((bottom, -1), (top, 1))]
    _draw_ticks(lettering, sides, lambda minutes: Label(latitude_in_words(minutes), size, 90))
    _draw_ticks(lettering, ends, lambda minutes: Label(longitude_in_words(minutes), size))


def draw_scale_bar(lettering: Lettering, plates: Sequence[Plate], size: float) -> bool:
    """Draw one scale bar for panels of one scale, in a corner that has no land. Tells whether there was such a one."""
    for plate in plates:
        bar = ScaleBar.of(plate, size)
        indent = bar.half + _BAR_INDENT * plate.weight
        (left, bottom), (right, top) = plate.frame[:2] + indent, plate.frame[2:] - indent
        for centre in np.array([(left, bottom), (right, bottom), (left, top), (right, top)]):
            is_clear = not plate.land.intersects(shapely.box(*box_round(centre, bar.half + 0.5)))
            if is_clear and lettering.is_free(box_round(centre, bar.half), plate.frame):
                bar.draw(lettering, centre)
                return True
    return False


def draw_inset_scale_bar(lettering: Lettering, plate: Plate, size: float) -> None:
    """Draw an inset's scale bar in the strip that the layout keeps for it."""
    indent = _BAR_INDENT * plate.weight
    bar = ScaleBar.of(plate, min(size, (SCALE_BAR_ROOM * plate.unit - indent - _BAR_HEIGHT) / LEADING))
    bar.draw(lettering, plate.frame[:2] + indent + bar.half)


def frames_on(page: Axes) -> list[list[float]]:
    """Say where each frame lies in the picture: its left, bottom, width and height, as shares."""
    to_shares = page.transData + page.transAxes.inverted()
    frames = [each for each in page.patches if isinstance(each, Rectangle) and each.get_label() == FRAME]
    return [np.round(frame.get_bbox().transformed(to_shares).bounds, 5).tolist() for frame in frames]


def latitude_in_words(minutes: int) -> str:
    """Write a latitude that is given in minutes of arc, such as ``33°30'S``."""
    angle = _angle(minutes)
    if minutes > 0:
        # Translators: A latitude north of the equator, such as 12°N.
        return pgettext("latitude", "{angle}N", angle=angle)
    return pgettext("latitude", "{angle}S", angle=angle) if minutes else angle


def longitude_in_words(minutes: int) -> str:
    """Write a longitude that is given in minutes of arc, and that may run on past 180°."""
    minutes = (minutes + 180 * 60) % (360 * 60) - 180 * 60
    angle = _angle(minutes)
    if minutes in (0, -180 * 60):
        return angle
    if minutes > 0:
        # Translators: A longitude east of Greenwich, such as 12°E.
        return pgettext("longitude", "{angle}E", angle=angle)
    # Translators: A longitude west of Greenwich, such as 12°W.
    return pgettext("longitude", "{angle}W", angle=angle)


def _angle(minutes: int) -> str:
    degrees, rest = divmod(abs(minutes), 60)
    # A true prime would make Matplotlib embed the font a second time in each PDF, which is slow.
    return f"{degrees}°{rest:02}'" if rest else f"{degrees}°"


def _edge(plate: Plate, start: tuple[float, float], end: tuple[float, float], outward: tuple[int, int]) -> _Edge:
    points = np.linspace(start, end, 100)
    longitude, latitude = plate.lonlat(points).T
    is_on_earth = np.isfinite(longitude)
    degrees = latitude[is_on_earth] if outward[0] else np.unwrap(longitude[is_on_earth], period=360)
    return _Edge(points[is_on_earth], 60 * degrees, np.array(outward))


def _draw_ticks(lettering: Lettering, edges: Sequence[_Edge], label_of: Callable[[int], Label]) -> None:
    """Tick two opposite edges, and label the first."""
    labelled = edges[0]
    if len(labelled.points) < 2:
        return
    step = _step_for(labelled, label_of)
    ticks = [(at, at + _TICK * edge.outward) for edge in edges for _, at in edge.crossings(step)]
    lettering.page.add_artist(LineCollection(ticks, colors=_LINE, linewidths=0.4))
    for label, at in _labels_along(labelled, step, label_of):
        lettering.write(label, [at + labelled.outward * (_TICK + label.half)], color=MUTED)


def _step_for(edge: _Edge, label_of: Callable[[int], Label]) -> int:
    """The finest step that leaves the ticks well apart, or a finer one if that would leave the edge without a label."""
    length = float(np.linalg.norm(edge.points[-1] - edge.points[0]))
    least = float(np.ptp(edge.minutes)) * max(_LEAST_APART * label_of(0).size / length, 1 / _MOST_TICKS)
    first = max(sum(step >= least for step in _STEPS_IN_MINUTES) - 1, 0)
    steps = _STEPS_IN_MINUTES[first:]
    return next((step for step in steps if _labels_along(edge, step, label_of)), steps[0])


def _labels_along(edge: _Edge, step: int, label_of: Callable[[int], Label]) -> list[tuple[Label, Floats]]:
    """The ticks whose labels would not stick out past the ends of the edge."""
    labels = [(label_of(minutes), at) for minutes, at in edge.crossings(step)]
    ends = edge.points[[0, -1]]
    return [(label, at) for label, at in labels if np.linalg.norm(ends - at, axis=1).min() >= label.half.max() - 1]
