"""A shaded, contoured map with its title, legend and credits. Lengths are in inches."""

import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from scipy import ndimage

from isopleth.arrays import Floats
from isopleth.publish.basemap import INK, Basemap
from isopleth.publish.classes import Classes
from isopleth.publish.wording import number
from isopleth.region.rasters import filled

FORMATS = ("png", "svg", "pdf")
DPI = 200
_WIDTH, _MARGIN, _LEGEND_WIDTH = 7.2, 0.3, 0.95
_TALLEST_MAP, _SHORTEST_MAP = 7.6, 2.6
_MUTED = "#52606d"
_NOTE_POINTS = 6.5
_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "text.color": INK,
    "pdf.fonttype": 42,
    "svg.hashsalt": "isopleth",
}
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Caption:
    title: str
    subtitle: str
    unit: str
    notes: Sequence[str]


@dataclass(frozen=True, eq=False)
class Marks:
    """Places to show on a map: as dots, or as circles with a label in each."""

    lonlat: Floats
    labels: Sequence[str] = ()


def save_map(
    basemap: Basemap,
    raster: Floats,
    classes: Classes,
    caption: Caption,
    paths: Sequence[Path],
    marks: Sequence[Marks] = (),
) -> None:
    """Draw the map once, and write it in the format of each path's suffix."""
    save_figure(lambda: draw_map(basemap, raster, classes, caption, marks), paths)


def save_figure(draw: Callable[[], Figure], paths: Sequence[Path]) -> None:
    """In the house style, whatever the user's own Matplotlib settings."""
    with matplotlib.rc_context(matplotlib.rcParamsDefault), matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # told once, by `unprintable`
        figure = draw()
        for path in paths:
            figure.savefig(path, dpi=DPI, metadata=_UNDATED[path.suffix[1:].lower()])


def unprintable(text: str) -> str:
    """The letters that the maps' font lacks."""
    known = get_font(findfont(FontProperties(family=[_STYLE["font.family"]]))).get_charmap()
    return "".join(dict.fromkeys(letter for letter in text if ord(letter) not in known and not letter.isspace()))


def draw_map(
    basemap: Basemap, raster: Floats, classes: Classes, caption: Caption, marks: Sequence[Marks] = ()
) -> Figure:
    title, subtitle = _wrap(caption.title, 15, bold=True), _wrap(caption.subtitle, 10.5)
    notes = [line for note in caption.notes for line in _wrap(note, _NOTE_POINTS)]
    room = _WIDTH - 2 * _MARGIN - _LEGEND_WIDTH
    width = min(room, _TALLEST_MAP / basemap.aspect)
    height, frame = width * basemap.aspect, max(width * basemap.aspect, _SHORTEST_MAP)
    foot = _MARGIN + _height(notes, _NOTE_POINTS) + 0.4
    top = foot + frame + 0.12 + _height(subtitle, 10.5) + _height(title, 15)
    figure = Figure(figsize=(_WIDTH, top + _MARGIN), facecolor="white")

    _write(figure, _MARGIN, top, title, 15, weight="bold")
    _write(figure, _MARGIN, top - _height(title, 15), subtitle, 10.5, color=_MUTED)
    _write(figure, _MARGIN, foot - 0.4, notes, _NOTE_POINTS, color=_MUTED)
    box = np.array([_MARGIN + (room - width) / 2, foot + (frame - height) / 2, width, height])
    axes = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)), projection=basemap.projection)
    shade(axes, basemap, raster, classes)
    for each in marks:
        _mark(axes, basemap.position(each.lonlat), each.labels)
    _legend(figure, classes, caption.unit, foot, frame)
    _scale_bar(figure, basemap, width, foot - 0.2)
    return figure


def shade(axes: Axes, basemap: Basemap, raster: Floats, classes: Classes) -> None:
    """Draw the field and the outlines on axes in the basemap's projection."""
    # Values are carried a cell out to sea and then clipped, so that shading meets the coast. Rounding keeps a flat
    # field that lies on a break from speckling.
    field = np.round(np.pad(filled(raster), 1, mode="edge").astype(float), 4)
    near_land = ndimage.binary_dilation(np.pad(np.isfinite(raster), 1), np.ones((3, 3), bool))
    field = np.ma.masked_array(field, ~near_land)
    # Matplotlib's own contouring: the mesh is already projected, and Cartopy's would project it again.
    shading = Axes.contourf(axes, *basemap.mesh, field, levels=classes.breaks, colors=classes.colours, extend="both")
    shading.set_clip_path(basemap.land, axes.transData)
    crossed = classes.breaks[(classes.breaks > field.min()) & (classes.breaks < field.max())]
    if len(crossed):
        lines = Axes.contour(
            axes, *basemap.mesh, field, levels=crossed, colors=INK, linewidths=0.25, linestyles="solid", alpha=0.45
        )
        lines.set_clip_path(basemap.land, axes.transData)
    basemap.draw(axes)
    axes.set(xlim=basemap.extent[:2], ylim=basemap.extent[2:])
    axes.set_axis_off()


def _mark(axes: Axes, points: Floats, labels: Sequence[str]) -> None:
    size, face = (130, "white") if labels else (11, INK)
    Axes.scatter(
        axes,
        points[:, 0],
        points[:, 1],
        s=size,
        c=face,
        edgecolors=INK if labels else "white",
        linewidths=0.5,
        zorder=6,
    )
    for (x, y), label in zip(points.tolist(), labels, strict=False):
        axes.text(x, y, label, size=6.5, ha="center", va="center_baseline", zorder=7, clip_on=True, parse_math=False)


def _legend(figure: Figure, classes: Classes, unit: str, foot: float, frame: float) -> None:
    unit_lines = textwrap.wrap(unit, 8)
    step = min(0.27, (frame - 0.2 - _height(unit_lines, 8.5)) / len(classes.colours))
    left, bottom, inches = _WIDTH - _MARGIN - 0.7, foot + 0.08, figure.dpi_scale_trans
    for row, colour in enumerate(classes.colours):
        swatch = Rectangle((left, bottom + row * step), 0.24, step, facecolor=colour, edgecolor=INK, linewidth=0.3)
        figure.add_artist(swatch).set_transform(inches)
    decimals = next(
        places for places in range(7) if np.allclose(classes.breaks, np.round(classes.breaks, places), rtol=0)
    )
    for row, value in enumerate(classes.breaks, 1):
        figure.text(
            left + 0.3, bottom + row * step, number(value, decimals), size=8, va="center_baseline", transform=inches
        )
    _write(
        figure,
        left,
        bottom + len(classes.colours) * step + 0.04 + _height(unit_lines, 8.5),
        unit_lines,
        8.5,
        weight="bold",
    )


def _scale_bar(figure: Figure, basemap: Basemap, map_width: float, y: float) -> None:
    km, share = basemap.scale_bar(0.4)
    right, inches = _MARGIN + share * map_width, figure.dpi_scale_trans
    bar = Line2D(
        [_MARGIN, _MARGIN, right, right], [y + 0.05, y, y, y + 0.05], color=INK, linewidth=0.7, transform=inches
    )
    figure.add_artist(bar)
    figure.text(right + 0.06, y, f"{km:g} km", size=7.5, va="baseline", transform=inches)


def _wrap(text: str, points: float, *, bold: bool = False) -> list[str]:
    """The longest lines that fit between the margins, as measured in the font."""
    font, room = FontProperties(size=points, weight="bold" if bold else "normal"), 72 * (_WIDTH - 2 * _MARGIN)
    letters = int(2 * room / points)
    while True:
        lines = textwrap.wrap(text, letters)
        if all(text_to_path.get_text_width_height_descent(line, font, False)[0] < 0.98 * room for line in lines):
            return lines
        letters = int(0.96 * letters)


def _height(lines: Sequence[str], points: float) -> float:
    return len(lines) * points * 1.4 / 72


def _write(figure: Figure, x: float, top: float, lines: Sequence[str], points: float, **style: str) -> None:
    for row, line in enumerate(lines):
        y = top - _height(lines[:row], points) - points / 72
        figure.text(x, y, line, fontdict={"size": points, **style}, transform=figure.dpi_scale_trans, parse_math=False)
