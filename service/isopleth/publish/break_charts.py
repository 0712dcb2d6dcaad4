"""Charts of breaks and their adjustments: at one station, and over the whole network."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from isopleth.analysis.adjusted_records import AdjustedRecord, Effect, as_shown
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.publish.charts import BLUE, GREY, ORANGE, dress
from isopleth.publish.figures import INK
from isopleth.quantities import Element

_GREEN = "#009e73"
_DARK_GREY = "#7b8794"
_A4_INCHES = (8.27, 11.69)
_BINS_A_SIDE = 20
_SHARE_OF_STEPS_SPREAD_OUT = 0.99


def difference_chart(title: str, element: Element, record: AdjustedRecord) -> Figure:
    """Chart a station's yearly differences from its neighbours, with the steps that are fitted to them."""
    figure = Figure(figsize=(8, 3.7), layout="constrained")
    axes = figure.add_subplot()
    dress(axes, title)
    _draw_differences(axes, element, record)
    limits = axes.get_xlim()
    _mark_dates(axes, record)
    axes.set_xlim(limits)  # a change of site may lie outside the years that were asked for
    _add_key(figure)
    return figure


def adjustment_chart(title: str, element: Element, record: AdjustedRecord) -> Figure:
    """Chart a station's raw and adjusted yearly values, above its differences from its neighbours."""
    figure = Figure(figsize=(8, 6.4), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    dress(above, title)
    dress(below, "")
    style: dict[str, Any] = {"marker": ".", "markersize": 3, "linewidth": 1.1}
    above.plot(record.years + 0.5, record.raw, color=_DARK_GREY, label="As reported", **style)
    if record.found.breaks:
        above.plot(record.years + 0.5, record.adjusted, color=BLUE, label="Adjusted", **style)
    above.set_ylabel(f"Yearly {'total' if element.is_total else 'mean'} ({element.unit})")
    above.tick_params(labelbottom=True)
    if not np.isfinite(record.raw).any():
        _say(above, "No year has all its months.")
    _draw_differences(below, element, record)
    for axes in (above, below):
        _mark_dates(axes, record)
    above.set_xlim(record.years[0] - 0.5, record.years[-1] + 1.5)
    _add_key(figure)
    return figure


def network_report(title: str, lines: Sequence[str], unit: str, found: Homogenisation, effect: Effect) -> Figure:
    """Lay out a page: some lines of text, and then the breaks by decade, their sizes, and their effect on the mean."""
    figure = Figure(figsize=_A4_INCHES, layout=ConstrainedLayoutEngine(rect=(0.05, 0.035, 0.9, 0.93), hspace=0.06))
    parts = figure.add_gridspec(2, height_ratios=[2.5 + len(lines), 42])  # in lines of text
    head, body = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    head.text(0.005, 1, title, va="top", size=15, weight="bold", parse_math=False)
    head.text(
        0.005, 1 - 2 / (2.5 + len(lines)), "\n".join(lines), va="top", size=9.5, linespacing=1.6, parse_math=False
    )
    decades, sizes, means = body.subplots(3)
    dress(decades, "Breaks by decade")
    dress(sizes, "The sizes of the steps")
    dress(means, "What the adjustments add to the mean of the stations")
    if found.breaks:
        _draw_decades(decades, found)
        _draw_sizes(sizes, found, unit)
        _draw_effect(means, effect, unit)
    else:
        for axes in (decades, sizes, means):
            _say(axes, "No break was found." if found.is_tested.any() else "No station could be tested.")
            axes.set_xticks([])
    return figure


def _draw_differences(axes: Axes, element: Element, record: AdjustedRecord) -> None:
    axes.set_ylabel(f"Difference from the neighbours ({'%' if element.is_total else element.unit})")
    if not record.levels:
        _say(axes, "It could not be compared with its neighbours, and is left as it is.")
        return
    axes.plot(record.tested_years + 0.5, record.differences, "o", color=_DARK_GREY, markersize=3.5)
    starts, ends, heights = zip(*record.levels, strict=True)
    axes.hlines(heights, starts, ends, ORANGE, linewidth=2, label="Fitted steps", zorder=3)


def _mark_dates(axes: Axes, record: AdjustedRecord) -> None:
    for step in record.found.breaks:
        axes.axvline(step.time / 12, color=ORANGE, linewidth=0.9, linestyle="--", label="Break")
    for month in record.rejected:
        axes.axvline(month / 12, color=INK, linewidth=0.9, linestyle=":", label="Rejected break")
    for month in record.site_changes:
        at_foot = axes.get_xaxis_transform()
        axes.plot(month / 12, 0.025, "^", color=_GREEN, markersize=8, transform=at_foot, label="Change of site")


def _add_key(figure: Figure) -> None:
    keys: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        keys.update(zip(labels, handles, strict=True))
    figure.legend(
        list(keys.values()), list(keys), loc="outside lower center", ncols=len(keys), frameon=False, fontsize=8.5
    )


def _say(axes: Axes, words: str) -> None:
    """Put words in place of a chart that has nothing to show."""
    axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes)
    axes.set_yticks([])


def _draw_decades(axes: Axes, found: Homogenisation) -> None:
    """The height is a rate, since the network grows and shrinks."""
    first = found.first_year // 10
    years = np.arange(found.first_year, found.last_year + 1)
    tested = np.bincount(years // 10 - first, np.isfinite(found.differences).sum(axis=0))
    counts = np.bincount([step.year // 10 - first for step in found.breaks], minlength=len(tested))
    shown = np.flatnonzero(tested)
    starts = np.maximum(10 * (first + shown), found.first_year)
    ends = np.minimum(10 * (first + shown + 1), found.last_year + 1)
    rates = 100 * counts[shown] / tested[shown]
    bars = axes.bar(starts, rates, ends - starts, align="edge", color=BLUE, edgecolor="white", linewidth=1.5)
    axes.bar_label(bars, [f"{count:,}" for count in counts[shown]], padding=2, size=8)
    axes.set_ylabel("Breaks a century of record")
    axes.set_xlabel("The figure above each bar is its number of breaks.")
    axes.margins(x=0.01, y=0.12)


def _draw_sizes(axes: Axes, found: Homogenisation, unit: str) -> None:
    steps = as_shown([step.step for step in found.breaks], is_total=found.is_total)
    reach = np.quantile(np.abs(steps), _SHARE_OF_STEPS_SPREAD_OUT, method="higher") or 1
    edges = np.asarray(MaxNLocator(2 * _BINS_A_SIDE, steps=[1, 2, 5, 10]).tick_values(-reach, reach))
    if found.is_total:  # which cannot fall by more than all of it
        edges = edges[edges >= -100]
    axes.hist(steps.clip(edges[0], edges[-1]), edges.tolist(), color=BLUE, rwidth=0.9)
    beyond = int(((steps < edges[0]) | (steps > edges[-1])).sum())
    remark = f". The outermost bars include {beyond:,} that lie beyond them." if beyond else ""
    axes.set_xlabel(f"After less before ({unit}){remark}")
    axes.set_ylabel("Breaks")
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.axvline(0, color=GREY, linewidth=0.8)


def _draw_effect(axes: Axes, effect: Effect, unit: str) -> None:
    years = np.arange(effect.years[0], effect.years[-1] + 1)
    means = np.full(len(years), np.nan)  # so that the line is broken at a year that is left out
    means[effect.years - years[0]] = effect.means
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(years + 0.5, means, color=BLUE, label="Each year")
    if effect.per_decade is not None:
        line = effect.means.mean() + effect.per_decade / 10 * (years - effect.years.mean())
        axes.plot(years + 0.5, line, "--", color=ORANGE, label="Its trend")
    axes.set_ylabel(f"Adjusted less raw ({unit})")
    axes.legend(frameon=False, fontsize=9)
    axes.margins(x=0.01)
