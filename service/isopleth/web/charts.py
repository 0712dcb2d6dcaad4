"""Bar charts for the pages, laid out in percentages of their frame so that they fit any screen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from isopleth.analysis.legend import even_breaks

_MOST_LABELS = 7
_LABEL_STEPS = (1, 2, 5, 10, 20, 50, 100)
_GAP = 0.2  # of each bar's slot


class Bar(NamedTuple):
    """One bar: its top left corner and its height in the frame, and what it stands for."""

    x: float
    y: float
    height: float
    label: object
    value: float


@dataclass(frozen=True)
class Chart:
    """A bar chart. ``marks`` are at (x, y), ``ticks`` are (y, value), and ``labels`` are (x, text)."""

    width: float
    bars: list[Bar]
    marks: list[tuple[float, float]]
    ticks: list[tuple[float, float]]
    labels: list[tuple[float, object]]


def bar_chart(
    labels: Sequence[object], values: Sequence[float | None], *, from_zero: bool, marks: Sequence[float | None] = ()
) -> Chart | None:
    """Lay out bars that rise from zero or from their mean, with ``marks`` across them. None leaves a gap."""
    present = [value for value in values if value is not None]
    if not present:
        return None
    base = 0 if from_zero else fmean(present)
    shown = [base, *present, *(mark for mark in marks if mark is not None)]
    margin = 0.05 * (max(shown) - min(shown)) + 0.1
    low = min(shown) if from_zero else min(shown) - margin
    high = max(shown) + margin
    slot = 100 / len(values)

    def x(position: int) -> float:
        return round((position + _GAP / 2) * slot, 3)

    def y(value: float) -> float:
        return round(100 * (high - value) / (high - low), 2)

    return Chart(
        width=round((1 - _GAP) * slot, 3),
        bars=[
            Bar(x(position), min(y(value), y(base)), round(abs(y(value) - y(base)), 2), labels[position], value)
            for position, value in enumerate(values)
            if value is not None
        ],
        marks=[(x(position), y(mark)) for position, mark in enumerate(marks) if mark is not None],
        ticks=[(y(tick), tick) for tick in even_breaks(low, high, 0.1, 5) if low <= tick <= high],
        labels=[(round((position + 0.5) * slot, 2), labels[position]) for position in labelled(labels)],
    )


def chart_of_years(values: Mapping[int, float], *, from_zero: bool) -> Chart | None:
    """Lay out a bar for each year, with a place for every year so that gaps show."""
    if not values:
        return None
    years = range(min(values), max(values) + 1)
    return bar_chart(years, [values.get(year) for year in years], from_zero=from_zero)


def labelled(labels: Sequence[object]) -> range:
    """Choose the positions that get a label. Of years, they are the round ones."""
    step = next((step for step in _LABEL_STEPS if len(labels) <= _MOST_LABELS * step), len(labels))
    first = -labels[0] % step if isinstance(labels[0], int) else step // 2
    return range(first, len(labels), step)
