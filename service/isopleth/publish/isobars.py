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
from isopleth.publish.basemap import INK
from isopleth.publish.files import replacing
from isopleth.publish.labels import label_lines
from isopleth.publish.maps import save_figure
from isopleth.publish.pictures import tidy
from isopleth.publish.synoptic import FieldGrid, centres
from isopleth.publish.wording import number
from isopleth.region.grid import centred_projection, project

_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
_WORLD = Path(cartopy.__file__).parent / "data/raster/natural_earth/50-natural-earth-1-downsampled.png"


def write_isobars(path: Path, field: FieldGrid, stations: Floats) -> None:
    with replacing(path) as draft:
        save_figure(lambda: _isobars(field, stations), [draft])


def write_diagnostics(path: Path, title: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    with replacing(path) as draft:
        save_figure(lambda: _diagnostics(title, dict(zip(columns, zip(*rows, strict=True), strict=True))), [draft])


def _isobars(field: FieldGrid, stations: Floats) -> Figure:
    lonlat, values = np.stack(np.meshgrid(field.grid.x, field.grid.y), axis=-1), field.layers["value"]
    crs = (
        centred_projection(lonlat[::10, ::10].reshape(-1, 2))
        if np.ptp(field.grid.x) < 170
        else "+proj=eqc +over +lon_0=" + str(field.grid.x.mean())
    )
    x, y = project(lonlat.reshape(-1, 2), crs).T.reshape(2, *values.shape)
    figure = Figure(figsize=(10, 1.1 + min(9.6 * np.ptp(y) / np.ptp(x), 10)), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    axes.set_title(field.title, loc="left", weight="bold", parse_math=False)
    axes.contourf(x, y, _land(lonlat), [-1, 0.5, 2], colors=["#eaf2f8", "#f3eee2"])
    for degrees, ends in ((lonlat[..., 0], "WE"), (lonlat[..., 1], "SN")):
        lines = axes.contour(
            x,
            y,
            degrees,
            MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max()),
            colors="#9fb3c8",
            linewidths=0.4,
            linestyles="solid",
        )
        axes.clabel(
            lines,
            fmt=lambda at, ends=ends: f"{abs((at + 180) % 360 - 180):g}°{ends[int((at + 180) % 360 >= 180)]}",
            fontsize=6,
        )
    axes.plot(*project(stations, crs).T, ".", color="#7b8794", markersize=1.5, scalex=False, scaley=False)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    levels = list(MaxNLocator(18, steps=[1, 2, 4, 5, 10]).tick_values(low, high))
    step = float(levels[1] - levels[0])
    extremes = centres(values, max(0.9 * step, 1e-6))
    if high - low > 1e-6:
        taken = np.array([(x[row, column], y[row, column] - 0.01 * np.ptp(x)) for _, row, column in extremes])
        lines = axes.contour(x, y, values, levels, colors=INK, linewidths=0.8, linestyles="solid")
        label_lines(axes, lines, size=7.5, apart=0.04 * np.ptp(x), taken=taken)
    for letter, row, column in extremes:
        style: dict[str, Any] = {
            "color": "#b2182b" if letter == "L" else "#17507a",
            "ha": "center",
            "weight": "bold",
            "path_effects": _HALO,
        }
        axes.text(x[row, column], y[row, column], letter, size=15, va="center", **style)
        label = number(values[row, column], max(-int(np.floor(np.log10(step))), 0))
        axes.annotate(label, (x[row, column], y[row, column]), (0, -16), textcoords="offset points", size=8, **style)
    note = f"{field.source} Lines every {f'{step:.3g} {field.unit}'.strip()}. Dots are stations. Land: Natural Earth."
    figure.supxlabel(note, x=0.01, ha="left", size=7.5, color="#52606d", parse_math=False)
    return figure


def _land(lonlat: Floats) -> Floats:
    """A rough share of land, from the small picture of the world that comes with Cartopy, in which the sea is blue."""
    red, _, blue = np.moveaxis(image.imread(_WORLD)[..., :3], -1, 0)
    position = [(90 - lonlat[..., 1]) / 180 * red.shape[0] - 0.5, (lonlat[..., 0] + 180) / 360 * red.shape[1] - 0.5]
    return ndimage.map_coordinates(np.clip(1.25 - (blue - red) / 0.2, 0, 1), position, order=1, mode="grid-wrap")


def _diagnostics(title: str, table: dict[str, tuple[Any, ...]]) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes: Axes = figure.add_subplot()
    first = next(iter(table))
    if first == "distance":
        for name in list(table)[2:]:
            axes.plot(
                table[first],
                table[name],
                "-" if name.startswith("semi") else "--",
                label=name.replace("_", ", degrees from east: "),
            )
        axes.set(xlabel=f"Distance, as a share of {table['km'][-1]:,.0f} km", ylabel="Weight")
    else:
        for offset, name, label in (
            (-0.2, "fit_rms", "at the stations given"),
            (0.2, "withheld_rms", "at withheld stations"),
        ):
            errors = np.array(table[name], float)
            if first == "method":
                axes.bar(np.arange(len(errors)) + offset, errors, 0.4, label=label)
                axes.set_xticks(range(len(errors)), table[first])
            else:
                axes.semilogx(table[first], errors, "o-", label=label)
                axes.set_xlabel(first + " (km²)" * (first == "epsilon"))
        axes.set(ylabel="Root-mean-square error", ylim=(0, None))
    axes.set_title(title, loc="left", size=10.5, weight="bold", parse_math=False)
    axes.legend(frameon=False)
    tidy(axes)
    return figure
