"""Charts of records through time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from isopleth.arrays import Bools, Floats, Ints
from isopleth.language.messages import pgettext, term
from isopleth.language.numbers import decimal_mark
from isopleth.periods import Period
from isopleth.publish import wording
from isopleth.publish.figures import INK
from isopleth.publish.pictures import tidy
from isopleth.quantities import Element

BLUE = "#17507a"
ORANGE = "#d55e00"
GREY = "#9fb3c8"
_MOST_NAMED = 60
# The states of a month in the inventory, in the order of its colours.
_OUTSIDE_RECORD = 0
_PRESENT = 1
_MISSING = 2


def series_chart(
    title: str,
    element: Element,
    values: Mapping[Period, float],
    marked: Period | None = None,
    size: tuple[float, float] = (8, 3.4),
) -> Figure:
    """Chart an element's values through time, with a line at their mean.

    One value a year is drawn as bars, a mean's from its average, with the ``marked`` period picked out. More are drawn
    as a line, broken at gaps. ``size`` is in inches.
    """
    figure, axes = _frame(title, size)
    periods = list(values)
    heights = np.array(list(values.values()))
    mean = float(heights.mean())
    if len({period.last.month for period in periods}) == 1:
        base = 0 if element.is_total else mean
        unmarked = GREY if marked else BLUE
        colours = [ORANGE if period == marked else unmarked for period in periods]
        years = np.array([period.last.year for period in periods])
        axes.bar(years, heights - base, 0.8, base, color=colours)
        # A bar of no height would look like a missing year, and could not be picked out.
        axes.hlines(heights, years - 0.4, years + 0.4, colours, linewidth=2, clip_on=False, zorder=3)
        axes.use_sticky_edges = element.is_total
    else:
        ends = np.array([period.months[-1] for period in periods])
        step = len(periods[0].months)
        line = np.full((ends[-1] - ends[0]) // step + 1, np.nan)
        line[(ends - ends[0]) // step] = heights
        years = (ends[0] + 0.5 + step * np.arange(len(line))) / 12
        axes.plot(years, line, ".-", color=BLUE, linewidth=0.6, markersize=1.5)
    axes.axhline(mean, color=INK, linewidth=0.7, linestyle="--")
    label = pgettext("a chart's line at the mean; up to six letters", "mean")
    place: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    axes.annotate(label, (1, mean), (3, 0), size=8, va="center", parse_math=False, **place)
    axes.set_ylabel(term("unit", "hours") if element.unit == "h" else wording.unit(element), parse_math=False)
    axes.margins(x=0.01)
    # Fixed margins, so that charts set one above another line up.
    figure.set_layout_engine("none")
    width, height = size
    axes.set_position((0.8 / width, 0.3 / height, 1 - 1.25 / width, 1 - 0.65 / height))
    return figure


class _Record(NamedTuple):
    name: str
    start: int
    present: Bools


def inventory_chart(title: str, records: Sequence[tuple[str, int, Bools]]) -> Figure:
    """Chart which months each record has, in a row of its own.

    A record is given as its name, the number of its first month, and a mask of the months from then on.
    """
    ordered = sorted(map(_Record._make, records), key=lambda record: record.start)
    first = min(record.start for record in ordered)
    last = max(record.start + len(record.present) for record in ordered)
    image = np.full((len(ordered), last - first), _OUTSIDE_RECORD, float)
    for row, record in zip(image, ordered, strict=True):
        start = record.start - first
        row[start : start + len(record.present)] = np.where(record.present, _PRESENT, _MISSING)
    figure, axes = _frame(title, (8, 1.5 + 0.13 * min(len(records), _MOST_NAMED)))
    colours = ListedColormap(["white", GREY, ORANGE])
    axes.imshow(
        image,
        colours,
        vmin=_OUTSIDE_RECORD,
        vmax=_MISSING,
        aspect="auto",
        extent=(first / 12, last / 12, len(records) - 0.5, -0.5),
        interpolation_stage="rgba",
    )
    axes.grid(False)
    if len(records) <= _MOST_NAMED:
        axes.set_yticks(range(len(records)), [record.name for record in ordered], size=7, parse_math=False)
        axes.hlines(np.arange(len(records)) + 0.5, first / 12, last / 12, "white", linewidth=1.5)
    else:
        axes.set_ylabel("Records, in order of their first month")
    axes.set_xlabel("Grey months have a value. Orange ones are missing.")
    return figure


def break_chart(title: str, unit: str, years: Ints, differences: Floats, step_years: Sequence[int]) -> Figure:
    """Chart a station's yearly differences from its neighbours, with their mean between one step and the next."""
    figure, axes = _frame(title, (8, 3.4))
    axes.plot(years, differences, "o", color=BLUE, markersize=3.5)
    for part in np.split(np.arange(len(years)), np.searchsorted(years, step_years)):
        axes.hlines(differences[part].mean(), years[part[0]] - 0.5, years[part[-1]] + 0.5, ORANGE, linewidth=2)
    axes.set_ylabel(f"Difference from the neighbours ({unit})")
    return figure


class _LocalTicks(ScalarFormatter):
    """Writes an axis's figures with the decimal mark of the current language."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).replace(".", decimal_mark())


def _frame(title: str, size: tuple[float, float]) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    dress(axes, title)
    return figure, axes


def dress(axes: Axes, title: str) -> None:
    """Give a chart through time its title, whole years along its foot, and the house's grid."""
    axes.set_title(title, loc="left", size=10.5, weight="bold", parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.yaxis.set_major_formatter(_LocalTicks(useOffset=False))
    axes.ticklabel_format(useOffset=False)
    axes.grid(axis="y", color="#e4e7eb")
    axes.set_axisbelow(True)
    tidy(axes)
