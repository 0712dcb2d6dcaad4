"""A map's page: its title, frame, legend, scale bar and credits. Lengths are in inches, and type sizes in points."""

import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from isopleth.arrays import Floats
from isopleth.publish.basemap import INK, Basemap
from isopleth.publish.classes import Classes
from isopleth.publish.layers import BEYOND_REACH_HATCH, DRY_TINT, Overlays, draw_layers
from isopleth.publish.wording import number

FORMATS = ("png", "svg", "pdf")
_MUTED = "#52606d"
_NOTE_POINTS = 6.5
_POINTS_PER_INCH = 72
_LINE_SPACING = 1.4
_MOST_DECIMALS = 7
_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "text.color": INK,
    "pdf.fonttype": 42,
    "svg.hashsalt": "isopleth",
    "hatch.linewidth": 0.3,
}
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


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

    ``frame_heights`` are the least and the greatest height of the frame that holds the map.
    """

    width: float
    margin: float
    legend_width: float
    frame_heights: tuple[float, float]
    title_points: float
    legend_points: float
    dpi: int


FULL = Sheet(
    width=7.2, margin=0.3, legend_width=0.95, frame_heights=(3.2, 7.6), title_points=15, legend_points=8, dpi=200
)
HALF = Sheet(
    width=3.6, margin=0.06, legend_width=0.56, frame_heights=(2.3, 3.9), title_points=9.5, legend_points=6.5, dpi=300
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
) -> list[float]:
    """Draw the map once, and write it in the format of each path's suffix.

    Returns where the basemap's extent lies on the page: left, bottom, width and height, as shares.
    """
    figure = save_figure(lambda: draw_map(basemap, raster, classes, caption, overlays, sheet), paths, sheet.dpi)
    return [round(float(share), 5) for share in figure.axes[0].get_position().bounds]


def save_figure(draw: Callable[[], Figure], paths: Sequence[Path], dpi: int = FULL.dpi) -> Figure:
    """Call ``draw`` and save its figure to each path, in the house style whatever the user's Matplotlib settings."""
    with matplotlib.rc_context(matplotlib.rcParamsDefault), matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # told once, by `unprintable`
        figure = draw()
        for path in paths:
            figure.savefig(path, dpi=dpi, metadata=_UNDATED[path.suffix[1:].lower()])
        return figure


def unprintable(text: str) -> str:
    """The letters that the maps' font lacks."""
    known = get_font(findfont(FontProperties(family=[_STYLE["font.family"]]))).get_charmap()
    return "".join(dict.fromkeys(letter for letter in text if ord(letter) not in known and not letter.isspace()))


def draw_map(
    basemap: Basemap,
    raster: Floats,
    classes: Classes,
    caption: Caption,
    overlays: Overlays = _NO_OVERLAYS,
    sheet: Sheet = FULL,
) -> Figure:
    """Lay out a whole page: the titles, the map in its frame, the legend, the scale bar and the notes."""
    margin = sheet.margin
    across = sheet.width - 2 * sheet.margin
    subtitle_points = 0.7 * sheet.title_points
    title = _wrap(caption.title, sheet.title_points, across, bold=True)
    subtitle = _wrap(caption.subtitle, subtitle_points, across)
    notes = [line for note in caption.notes for line in _wrap(note, _NOTE_POINTS, across)]
    room = across - sheet.legend_width
    shortest, tallest = sheet.frame_heights
    width = min(room, tallest / basemap.aspect)
    height = width * basemap.aspect
    frame = max(height, shortest)
    bar_y = margin + _height(notes, _NOTE_POINTS) + (0.2 if notes else 0.04)
    keys = _keys_of(overlays)
    foot = bar_y + 0.16 + (0.18 if keys else 0)
    top = foot + frame + margin / 2.5 + _height(subtitle, subtitle_points) + _height(title, sheet.title_points)
    figure = Figure(figsize=(sheet.width, top + margin), facecolor="white")

    _write(figure, margin, top, title, sheet.title_points, weight="bold")
    _write(figure, margin, top - _height(title, sheet.title_points), subtitle, subtitle_points, color=_MUTED)
    _write(figure, margin, bar_y - 0.2, notes, _NOTE_POINTS, color=_MUTED)
    box = np.array([margin + (room - width) / 2, foot + (frame - height) / 2, width, height])
    axes = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)), projection=basemap.projection)
    draw_layers(axes, basemap, raster, classes, overlays, width)
    _legend(figure, classes, caption.unit, sheet, foot, frame)
    _scale_bar(figure, basemap, sheet, width, bar_y)
    _keys(figure, keys, sheet, bar_y + 0.14)
    return figure


def _legend(figure: Figure, classes: Classes, unit: str, sheet: Sheet, foot: float, frame: float) -> None:
    unit_lines = textwrap.wrap(unit, 7)
    points = sheet.legend_points
    step = min(points / 30, (frame - 0.06 - _height(unit_lines, points)) / len(classes.colours))
    left = sheet.width - sheet.margin - 0.85 * sheet.legend_width
    side = sheet.legend_width / 4
    inches = figure.dpi_scale_trans
    for row, colour in enumerate(classes.colours):
        swatch = Rectangle((left, foot + row * step), side, step, facecolor=colour, edgecolor=INK, linewidth=0.3)
        figure.add_artist(swatch).set_transform(inches)
    decimals = _decimals_to_show(classes.breaks)
    size = min(points, 68 * step)
    for row, value in enumerate(classes.breaks, 1):
        figure.text(
            left + 1.25 * side,
            foot + row * step,
            number(value, decimals),
            size=size,
            va="center_baseline",
            transform=inches,
        )
    top = foot + len(classes.colours) * step + 0.03 + _height(unit_lines, points)
    _write(figure, left, top, unit_lines, points, weight="bold")


def _keys_of(overlays: Overlays) -> dict[str, dict[str, Any]]:
    """The words and the look of each kind of land that the classes do not explain."""
    keys: dict[str, dict[str, Any]] = {}
    if overlays.dry is not None:
        keys[overlays.dry_label] = {"facecolor": DRY_TINT}
    if overlays.beyond_reach is not None:
        keys["Far from any report"] = {"facecolor": "white", "hatch": BEYOND_REACH_HATCH}
    return keys


def _keys(figure: Figure, keys: dict[str, dict[str, Any]], sheet: Sheet, y: float) -> None:
    inches = figure.dpi_scale_trans
    left = sheet.margin
    for words, style in keys.items():
        figure.add_artist(Rectangle((left, y), 0.2, 0.12, edgecolor=INK, linewidth=0.3, transform=inches, **style))
        figure.text(left + 0.25, y + 0.06, words, size=sheet.legend_points, va="center_baseline", transform=inches)
        left += 0.45 + _width(words, FontProperties(size=sheet.legend_points)) / _POINTS_PER_INCH


def _decimals_to_show(breaks: Floats) -> int:
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(breaks, np.round(breaks, decimals), rtol=0):
            return decimals
    return _MOST_DECIMALS


def _scale_bar(figure: Figure, basemap: Basemap, sheet: Sheet, map_width: float, y: float) -> None:
    km, share = basemap.scale_bar(0.4)
    left = sheet.margin
    right = sheet.margin + share * map_width
    inches = figure.dpi_scale_trans
    figure.add_artist(
        Line2D([left, left, right, right], [y + 0.05, y, y, y + 0.05], color=INK, linewidth=0.7, transform=inches)
    )
    figure.text(right + 0.06, y, f"{km:g} km", size=sheet.legend_points - 0.5, va="baseline", transform=inches)


def _wrap(text: str, points: float, inches: float, *, bold: bool = False) -> list[str]:
    """The longest lines that fit, as measured in the font."""
    font = FontProperties(size=points, weight="bold" if bold else "normal")
    room = _POINTS_PER_INCH * inches
    letters = int(2 * room / points)
    while True:
        lines = textwrap.wrap(text, letters)
        if all(_width(line, font) < 0.98 * room for line in lines):
            return lines
        letters = int(0.96 * letters)


def _width(line: str, font: FontProperties) -> float:
    """In points."""
    width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=False)
    return width


def _height(lines: Sequence[str], points: float) -> float:
    return len(lines) * points * _LINE_SPACING / _POINTS_PER_INCH


def _write(figure: Figure, x: float, top: float, lines: Sequence[str], points: float, **style: str) -> None:
    for row, line in enumerate(lines):
        y = top - _height(lines[:row], points) - points / _POINTS_PER_INCH
        figure.text(x, y, line, fontdict={"size": points, **style}, transform=figure.dpi_scale_trans, parse_math=False)
