"""The pictures of ``analyse``: a chart of isolines, and its diagnostics."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cartopy
import numpy as np
from matplotlib import image, patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from isopleth.arrays import Floats
from isopleth.language.numbers import number
from isopleth.publish.figures import INK, save_figure
from isopleth.publish.files import replacing
from isopleth.publish.labels import label_lines
from isopleth.publish.pictures import tidy
from isopleth.publish.synoptic import FieldGrid, centres
from isopleth.region.grid import centred_projection, project

_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
_WORLD = Path(cartopy.__file__).parent / "data/raster/natural_earth/50-natural-earth-1-downsampled.png"
# A chart this many degrees wide, nearly a hemisphere, is drawn in plain longitude and latitude.
_WORLDWIDE_DEGREES = 170
_CENTRE_COLOURS = {"L": "#b2182b", "H": "#17507a"}


def write_isobars(path: Path, field: FieldGrid, stations: Floats) -> None:
    """Draw a field's isolines, highs and lows to a picture file. ``stations`` are longitudes and latitudes."""
    with replacing(path) as draft:
        save_figure(lambda: _isobars(field, stations), [draft])


def write_diagnostics(path: Path, title: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Draw one of the reports of ``analyse`` to a picture file. Its first column tells which it is."""
    table = dict(zip(columns, zip(*rows, strict=True), strict=True))
    with replacing(path) as draft:
        save_figure(lambda: _diagnostics(title, table), [draft])


def _isobars(field: FieldGrid, stations: Floats) -> Figure:
    lonlat = np.stack(np.meshgrid(field.grid.x, field.grid.y), axis=-1)
    values = field.layers["value"]
    if np.ptp(field.grid.x) < _WORLDWIDE_DEGREES:
        crs = centred_projection(lonlat[::10, ::10].reshape(-1, 2))
    else:
        crs = f"+proj=eqc +over +lon_0={field.grid.x.mean()}"
    x, y = project(lonlat.reshape(-1, 2), crs).T.reshape(2, *values.shape)
    figure = Figure(figsize=(10, 1.1 + min(9.6 * np.ptp(y) / np.ptp(x), 10)), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    axes.set_title(field.title, loc="left", weight="bold", parse_math=False)
    axes.contourf(x, y, _land(lonlat), [-1, 0.5, 2], colors=["#eaf2f8", "#f3eee2"])
    _graticule(axes, x, y, lonlat[..., 0], negative="W", positive="E")
    _graticule(axes, x, y, lonlat[..., 1], negative="S", positive="N")
    axes.plot(*project(stations, crs).T, ".", color="#7b8794", markersize=1.5, scalex=False, scaley=False)
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    levels = list(MaxNLocator(18, steps=[1, 2, 4, 5, 10]).tick_values(low, high))
    step = float(levels[1] - levels[0])
    extremes = centres(values, max(0.9 * step, 1e-6))
    if high - low > 1e-6:
        below = 0.01 * np.ptp(x)  # a centre's value is written under its letter
        taken = np.array([(x[row, column], y[row, column] - below) for _, row, column in extremes])
        lines = axes.contour(x, y, values, levels, colors=INK, linewidths=0.8, linestyles="solid")
        label_lines(axes, lines, size=7.5, apart=0.04 * np.ptp(x), taken=taken)
    decimals = max(-int(np.floor(np.log10(step))), 0)
    for centre in extremes:
        cell = (centre.row, centre.column)
        _mark_centre(axes, centre.letter, x[cell], y[cell], number(values[cell], decimals))
    interval = f"{step:.3g} {field.unit}".strip()
    note = f"{field.source} Lines every {interval}. Dots are stations. Land: Natural Earth."
    figure.supxlabel(note, x=0.01, ha="left", size=7.5, color="#52606d", parse_math=False)
    return figure


def _graticule(axes: Axes, x: Floats, y: Floats, degrees: Floats, *, negative: str, positive: str) -> None:
    """Draw and label meridians or parallels, as the isolines of each cell's longitude or latitude."""
    levels = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max())
    lines = axes.contour(x, y, degrees, levels, colors="#9fb3c8", linewidths=0.4, linestyles="solid")

    def label(level: float) -> str:
        angle = (level + 180) % 360 - 180
        hemisphere = positive if angle >= 0 else negative
        return f"{abs(angle):g}°{hemisphere}"

    axes.clabel(lines, fmt=label, fontsize=6)


def _mark_centre(axes: Axes, letter: str, x: float, y: float, value: str) -> None:
    style: dict[str, Any] = {"color": _CENTRE_COLOURS[letter], "ha": "center", "weight": "bold", "path_effects": _HALO}
    axes.text(x, y, letter, size=15, va="center", **style)
    axes.annotate(value, (x, y), (0, -16), textcoords="offset points", size=8, **style)


def _land(lonlat: Floats) -> Floats:
    """A rough share of land, from the small picture of the world that comes with Cartopy, in which the sea is blue."""
    red, _, blue = np.moveaxis(image.imread(_WORLD)[..., :3], -1, 0)
    height, width = red.shape
    position = [(90 - lonlat[..., 1]) / 180 * height - 0.5, (lonlat[..., 0] + 180) / 360 * width - 0.5]
    return ndimage.map_coordinates(np.clip(1.25 - (blue - red) / 0.2, 0, 1), position, order=1, mode="grid-wrap")


def _draw_weights(axes: Axes, table: dict[str, tuple[Any, ...]]) -> None:
    """Each kind of weight against distance: the semivariogram's solid, and the geometric ones dashed."""
    for name, weights in table.items():
        if name not in ("distance", "km"):
            line = "-" if name.startswith("semivariogram") else "--"
            axes.plot(table["distance"], weights, line, label=name.replace("_", ", degrees from east: "))
    axes.set(xlabel=f"Distance, as a share of {table['km'][-1]:,.0f} km", ylabel="Weight")


def _draw_errors(axes: Axes, table: dict[str, tuple[Any, ...]]) -> None:
    """The errors as bars for each method, or as curves against the setting that heads the first column."""
    varied = next(iter(table))
    for offset, name, label in (
        (-0.2, "fit_rms", "at the stations given"),
        (0.2, "withheld_rms", "at withheld stations"),
    ):
        errors = np.array(table[name], float)
        if varied == "method":
            axes.bar(np.arange(len(errors)) + offset, errors, 0.4, label=label)
            axes.set_xticks(range(len(errors)), table[varied])
        else:
            axes.semilogx(table[varied], errors, "o-", label=label)
            axes.set_xlabel("epsilon (km²)" if varied == "epsilon" else varied)
    axes.set(ylabel="Root-mean-square error", ylim=(0, None))


def _diagnostics(title: str, table: dict[str, tuple[Any, ...]]) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes: Axes = figure.add_subplot()
    if "distance" in table:
        _draw_weights(axes, table)
    else:
        _draw_errors(axes, table)
    axes.set_title(title, loc="left", size=10.5, weight="bold", parse_math=False)
    axes.legend(frameon=False)
    tidy(axes)
    return figure
