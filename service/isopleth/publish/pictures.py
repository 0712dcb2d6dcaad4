"""Single pictures that a command is asked for, outside any edition."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isopleth.arrays import Floats
from isopleth.publish.basemap import Basemap
from isopleth.publish.classes import Classes
from isopleth.publish.figures import INK, save_figure
from isopleth.publish.files import replacing
from isopleth.publish.layers import Marks, Overlays
from isopleth.publish.maps import Caption, save_map
from isopleth.quantities import Element
from isopleth.region.region import Region
from isopleth.scores import Trials

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")  # Okabe and Ito


def write_map(
    path: Path, region: Region, values: Floats, classes: Classes, caption: Caption, marks: Sequence[Marks] = ()
) -> None:
    """Draw one map of the region to a picture file. ``values`` are those of the region's cells."""
    with replacing(path) as draft:
        save_map(Basemap(region), region.as_raster(values), classes, caption, [draft], Overlays(marks))


def write_validation_chart(path: Path, trials: Sequence[Trials], element: Element, title: str) -> None:
    """Draw the methods' errors at withheld stations to a picture file: their RMSE, and their distribution."""
    scored = [each for each in trials if len(each.errors)]
    with replacing(path) as draft:
        save_figure(lambda: _validation_chart(scored, element, title), [draft])


def _validation_chart(trials: Sequence[Trials], element: Element, title: str) -> Figure:
    methods = list(dict.fromkeys(each.method for each in trials))
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    bars, curves = figure.subplots(1, 2)
    figure.suptitle(title, x=0.01, ha="left", weight="bold", parse_math=False)
    for row, each in enumerate(trials):
        colour = _COLOURS[methods.index(each.method) % len(_COLOURS)]
        kept = each.history_kept
        fill = "white" if kept else colour
        hatch = "///" if kept else ""
        bar = bars.barh(row, each.scores["rmse"], color=fill, edgecolor=colour, hatch=hatch)
        bars.bar_label(bar, fmt="{:.3g}", padding=3)
        shares = np.linspace(0, 98, 99)
        sizes = np.percentile(np.abs(each.errors), shares)
        curves.plot(sizes, shares, "--" if kept else "-", color=colour, label=_name(each))
    bars.set_yticks(range(len(trials)), [_name(each) for each in trials])
    bars.set(xlabel=f"Root-mean-square error ({element.unit})", ylim=(len(trials) - 0.4, -0.6), xmargin=0.15)
    curves.set(xlabel=f"Size of error ({element.unit})", ylabel="Values with a smaller error (%)", ylim=(0, 100))
    curves.set_xlim(left=0)
    curves.legend(frameon=False, loc="lower right", fontsize=8)
    curves.grid(color="#e4e7eb")
    for axes in (bars, curves):
        tidy(axes)
    return figure


def tidy(axes: Axes) -> None:
    """Give a chart the house's plain axes, with no line at the top or the right."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(colors=INK, labelsize=9)


def _name(trials: Trials) -> str:
    return f"{trials.method}, history {'kept' if trials.history_kept else 'lost'}"
