"""The chart of the share of the land in drought, through the last years."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from isopleth.analysis.drought_extent import DRY_CLASSES
from isopleth.arrays import Floats
from isopleth.language.messages import gettext, term
from isopleth.language.numbers import percentage
from isopleth.publish import wording
from isopleth.publish.classes import classes_for
from isopleth.publish.drought_findings import DroughtFindings
from isopleth.publish.pictures import tidy

_NO_INDEX = "#e1e4e8"
# The layout, in inches.
_WIDTH = 7.2
_LEFT = 0.65
_RIGHT = 0.4  # room for the last year, if it has only just begun
_PANEL = 0.85
_ABOVE_PANEL = 0.3
_BELOW_PANEL = 0.22
_LEGEND = 0.3


def drought_chart(indices: Sequence[DroughtFindings], last_month: int) -> Figure:
    """Chart each index in a panel of its own: the dry classes from below, and the land without an index from above."""
    step = _ABOVE_PANEL + _PANEL + _BELOW_PANEL
    height = _LEGEND + step * len(indices)
    figure = Figure(figsize=(_WIDTH, height))
    for row, findings in enumerate(reversed(indices)):
        bottom = _LEGEND + row * step + _BELOW_PANEL
        axes = figure.add_axes((_LEFT / _WIDTH, bottom / height, 1 - (_LEFT + _RIGHT) / _WIDTH, _PANEL / height))
        _draw_panel(axes, findings, last_month)
    names = [term("class", name) for name in indices[0].grid.product.class_names[:DRY_CLASSES]]
    keys = [Patch(facecolor=colour) for colour in (*_dry_colours(indices[0]), _NO_INDEX)]
    labels = [*names, gettext("No index")]
    figure.legend(keys, labels, loc="lower center", ncols=len(keys), frameon=False, fontsize=8, borderaxespad=0.1)
    return figure


def _dry_colours(findings: DroughtFindings) -> list[str]:
    """Those of a map with the usual classes. They darken with the drought, so they can be told apart in grey too."""
    grid = findings.grid
    return [to_hex(colour) for colour in classes_for(grid.product, grid.value).colours[:DRY_CLASSES]]


def _draw_panel(axes: Axes, findings: DroughtFindings, last_month: int) -> None:
    course = findings.course
    dry = np.array(course.dry_shares)
    unknown = np.array(course.unknown_shares)
    edges = np.arange(last_month + 1 - len(dry), last_month + 2) / 12
    below: Floats = np.zeros(len(dry))
    for shares, colour in zip(dry.T, _dry_colours(findings), strict=True):
        _shade(axes, edges, below, below + shares, colour)
        below = below + shares
    _shade(axes, edges, 1 - unknown, np.ones(len(dry)), _NO_INDEX)
    title = gettext("Land in drought, by {index}", index=wording.title(findings.grid.product))
    # A title that is given its place is not fitted around the ticks, which would take half of the chart's time.
    axes.set_title(title, loc="left", y=1, size=9.5, weight="bold", parse_math=False)
    years = range(int(np.ceil(edges[0])), last_month // 12 + 1)
    axes.set_xticks(years, [str(year) for year in years], ha="left")
    axes.set_yticks([0, 0.5, 1], [percentage(share) for share in (0, 0.5, 1)])
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, 1))
    axes.grid(color="#9aa5b1", linewidth=0.3)
    tidy(axes)


def _shade(axes: Axes, edges: Floats, lower: Floats, upper: Floats, colour: str) -> None:
    """Fill each month between two heights. Matplotlib's ``stairs`` would look the same, and take far longer."""
    axes.fill_between(np.repeat(edges, 2)[1:-1], np.repeat(lower, 2), np.repeat(upper, 2), color=colour, linewidth=0)
