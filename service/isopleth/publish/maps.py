"""A map's page: its titles, panels, legend, keys and credits.

A sheet is measured in inches. All else is in points, from the lower left corner of the panels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from isopleth.arrays import Floats
from isopleth.language.messages import gettext
from isopleth.publish.basemap import Basemap
from isopleth.publish.cartography.frames import ScaleBar, frames_on, tick_room
from isopleth.publish.cartography.legend import Legend
from isopleth.publish.cartography.lettering import Label, Lettering
from isopleth.publish.cartography.plates import Plate
from isopleth.publish.cartography.symbols import STATION
from isopleth.publish.cartography.type import MUTED, POINTS_PER_INCH, width_of, wrapped
from isopleth.publish.classes import Classes
from isopleth.publish.figures import INK, save_figure
from isopleth.publish.layers import BEYOND_REACH_HATCH, DOUBT_HATCH, DRY_TINT, OFF_GRID, Overlays, draw_layers

FORMATS = ("png", "svg", "pdf")
_NOTE_POINTS = 6.5
_LINE_SPACING = 1.4


@dataclass(frozen=True)
class Caption:
    """The words round a map: titles above it, the ``unit`` over its legend, and ``notes`` at its foot."""

    title: str
    subtitle: str
    unit: str
    notes: Sequence[str]


@dataclass(frozen=True)
class Sheet:
    """The measurements of a map's page. Its height follows the region's shape.

    ``frame_heights`` are the least and the greatest height of the room for the panels. The legend gets at least
    ``legend_width``. At most ``most_names`` counties are named.
    """

    width: float
    margin: float
    legend_width: float
    frame_heights: tuple[float, float]
    title_points: float
    legend_points: float
    label_points: float
    most_names: int
    dpi: int


FULL = Sheet(
    width=7.2,
    margin=0.3,
    legend_width=0.85,
    frame_heights=(3.2, 7.9),
    title_points=15,
    legend_points=8,
    label_points=6.8,
    most_names=10,
    dpi=200,
)
HALF = Sheet(
    width=3.6,
    margin=0.06,
    legend_width=0.56,
    frame_heights=(2.3, 3.9),
    title_points=9.5,
    legend_points=6.5,
    label_points=5.3,
    most_names=6,
    dpi=300,
)
"""For two abreast in the bulletin."""
_NO_OVERLAYS = Overlays()


def save_map(
    basemap: Basemap,
    raster: Floats,
    classes: Classes,
    caption: Caption,
    paths: Sequence[Path],
    overlays: Overlays = _NO_OVERLAYS,
    sheet: Sheet = FULL,
) -> list[list[float]]:
    """Draw the map once, and write it in the format of each path's suffix.

    Returns where each panel's extent lies on the page: left, bottom, width and height, as shares.
    """
    figure = save_figure(lambda: draw_map(basemap, raster, classes, caption, overlays, sheet), paths, sheet.dpi)
    return frames_on(figure.axes[0])


def draw_map(
    basemap: Basemap,
    raster: Floats,
    classes: Classes,
    caption: Caption,
    overlays: Overlays = _NO_OVERLAYS,
    sheet: Sheet = FULL,
) -> Figure:
    """Lay out a whole page. The legend has a column of its own, so that it can never cover land."""
    figure = Figure(facecolor="white")
    page = figure.add_axes((0, 0, 1, 1))
    page.set_axis_off()
    lettering = Lettering(page)
    margin = POINTS_PER_INCH * sheet.margin
    across = POINTS_PER_INCH * sheet.width - 2 * margin
    shortest, tallest = POINTS_PER_INCH * np.array(sheet.frame_heights)
    ticks = tick_room(sheet.label_points)

    layout = basemap.layout
    legend = Legend(classes, caption.unit, sheet.legend_points)
    gutter = 1.2 * sheet.legend_points
    room = across - ticks - max(POINTS_PER_INCH * sheet.legend_width, legend.width + gutter)
    unit = min(room / layout.width, tallest / layout.height)
    width, height = unit * layout.width, unit * layout.height
    plates = basemap.plates(unit)
    has_scale_bar = draw_layers(
        lettering, basemap, plates, raster, classes, overlays, sheet.label_points, sheet.most_names
    )
    column = max(height, shortest, legend.least_height)
    legend.draw(page, width + gutter, height - column, column)

    left = -ticks - (room - width) / 2
    top = _write_titles(page, caption, sheet, left, height + sheet.legend_points, across)
    foot = -ticks
    if not has_scale_bar:
        foot = _draw_scale_bar(lettering, plates, sheet.label_points, 0, foot - 2)
    foot = min(foot, height - column) - sheet.legend_points / 2
    foot = _draw_keys(page, _keys_of(overlays, plates), sheet.legend_points, left, foot, across)
    notes = [line for note in caption.notes for line in wrapped(note, _NOTE_POINTS, across)]
    _write(page, left, foot, notes, _NOTE_POINTS, color=MUTED)
    foot -= _height(notes, _NOTE_POINTS)

    page.set(xlim=(left - margin, left + across + margin), ylim=(foot - margin, top + margin))
    figure.set_size_inches(sheet.width, (top - foot + 2 * margin) / POINTS_PER_INCH)
    return figure


def _write_titles(page: Axes, caption: Caption, sheet: Sheet, left: float, foot: float, across: float) -> float:
    """Gives the height of their top."""
    subtitle_points = 0.7 * sheet.title_points
    title = wrapped(caption.title, sheet.title_points, across, bold=True)
    subtitle = wrapped(caption.subtitle, subtitle_points, across)
    between = foot + _height(subtitle, subtitle_points)
    top = between + _height(title, sheet.title_points)
    _write(page, left, top, title, sheet.title_points, weight="bold")
    _write(page, left, between, subtitle, subtitle_points, color=MUTED)
    return top


def _draw_scale_bar(lettering: Lettering, plates: Sequence[Plate], size: float, left: float, top: float) -> float:
    """Under the panels, for a land that fills their corners. Gives the height of its foot."""
    bar = ScaleBar.of(plates[0], size)
    if plates[-1].panel.is_inset:
        # Translators: On a scale bar, to tell it from those of the insets. The distance is such as "100 km".
        bar = bar._replace(label=Label(gettext("Main map: {distance}", distance=bar.label.text), size))
    across, up = bar.half
    bar.draw(lettering, np.array([left + across, top - up]))
    return float(top - 2 * up)


def _keys_of(overlays: Overlays, plates: Sequence[Plate]) -> dict[str, dict[str, Any]]:
    """The words and the look of each thing on the map that the classes do not explain."""
    keys: dict[str, dict[str, Any]] = {}
    if overlays.stations:
        keys[gettext("Station")] = STATION
    if overlays.doubt_label:
        keys[overlays.doubt_label] = {"facecolor": "white", "hatch": DOUBT_HATCH}
    if overlays.dry is not None:
        keys[overlays.dry_label] = {"facecolor": DRY_TINT, "hatch": overlays.dry_hatch}
    if overlays.beyond_reach is not None:
        keys[gettext("Far from any report")] = {"facecolor": "white", "hatch": BEYOND_REACH_HATCH}
    if not all(plate.off_grid.is_empty for plate in plates):
        keys[gettext("Outside the grid")] = OFF_GRID
    return keys


def _draw_keys(
    page: Axes, keys: dict[str, dict[str, Any]], size: float, left: float, top: float, across: float
) -> float:
    """In rows, as many abreast as fit. Gives the height of their foot."""
    x = left
    row = 1.7 * size
    for words, style in keys.items():
        swatch = size if "marker" in style else 1.8 * size
        width = swatch + size / 2 + width_of(words, size)
        if x > left and x + width > left + across:
            x = left
            top -= row
        y = top - row / 2
        if "marker" in style:
            page.plot(x + swatch / 2, y, **style)
        else:
            page.add_artist(Rectangle((x, y - 0.55 * size), swatch, 1.1 * size, edgecolor=INK, linewidth=0.3, **style))
        page.text(x + swatch + size / 2, y, words, size=size, va="center", parse_math=False)
        x += width + 1.5 * size
    return top - row if keys else top


def _height(lines: Sequence[str], points: float) -> float:
    return len(lines) * points * _LINE_SPACING


def _write(page: Axes, x: float, top: float, lines: Sequence[str], points: float, **style: str) -> None:
    for row, line in enumerate(lines):
        y = top - _height(lines[:row], points) - points
        page.text(x, y, line, fontdict={"size": points, **style}, parse_math=False)
