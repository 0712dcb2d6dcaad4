"""The charts of a station's breaks, laid out in percentages of their frame so that they fit any screen."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isopleth.analysis.adjusted_records import AdjustedRecord
from isopleth.analysis.legend import even_breaks
from isopleth.arrays import Floats, Ints
from isopleth.periods import Period
from isopleth.web.charts import labelled


class Point(NamedTuple):
    """One year's place in the frame, and what it stands for."""

    x: float
    y: float
    year: int
    value: float


class Trace(NamedTuple):
    """Yearly values of one ``kind``, and the SVG path that joins the consecutive ones."""

    kind: str
    points: list[Point]
    path: str


@dataclass(frozen=True)
class Timeline:
    """A chart through time. ``levels`` are (x, x, y), ``dates`` are (kind, x, month), and the rest as in a Chart."""

    traces: list[Trace]
    levels: list[tuple[float, float, float]]
    dates: list[tuple[str, float, str]]
    ticks: list[tuple[float, float]]
    labels: list[tuple[float, int]]


@dataclass(frozen=True)
class _Frame:
    years: range
    low: float
    high: float

    @classmethod
    def around(cls, years: range, values: Floats) -> "_Frame":
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        margin = 0.08 * (high - low) + 0.1
        return cls(years, low - margin, high + margin)

    def x(self, year: float) -> float:
        return round(100 * (year - self.years.start) / len(self.years), 2)

    def y(self, value: float) -> float:
        return round(100 * (self.high - value) / (self.high - self.low), 2)

    def trace(self, kind: str, years: Ints, values: Floats) -> Trace:
        known = {year: value for year, value in zip(years.tolist(), values.tolist(), strict=True) if np.isfinite(value)}
        points = [Point(self.x(year + 0.5), self.y(value), year, value) for year, value in known.items()]
        return Trace(kind, points, "".join(f"{'L' if year - 1 in known else 'M'}{x} {y}" for x, y, year, _ in points))

    def timeline(self, record: AdjustedRecord, traces: list[Trace], *, with_levels: bool = False) -> Timeline:
        breaks = [step.time for step in record.found.breaks]
        months = {"break": breaks, "rejected": record.rejected, "site": record.site_changes}
        levels = record.levels if with_levels else []
        ticks = even_breaks(self.low, self.high, 0.1, 5)
        return Timeline(
            traces=traces,
            levels=[(self.x(start), self.x(end), self.y(height)) for start, end, height in levels],
            dates=[
                (kind, self.x(month / 12), str(Period.numbered("month", month)))
                for kind in months
                for month in months[kind]
                if month // 12 in self.years
            ],
            ticks=[(self.y(tick), tick) for tick in ticks if self.low <= tick <= self.high],
            labels=[(self.x(self.years[place]), self.years[place]) for place in labelled(self.years)],
        )


def timelines(record: AdjustedRecord) -> tuple[Timeline | None, Timeline | None]:
    """Lay out the raw and adjusted series, and the differences from the neighbours, over the same years."""
    every_year = [*record.years.tolist(), *record.tested_years.tolist()]
    years = range(min(every_year, default=0), max(every_year, default=0) + 1)
    series = differences = None
    if np.isfinite(record.raw).any():
        frame = _Frame.around(years, np.append(record.raw, record.adjusted))
        traces = [frame.trace("raw", record.years, record.raw)]
        if record.found.breaks:
            traces.append(frame.trace("adjusted", record.years, record.adjusted))
        series = frame.timeline(record, traces)
    if record.levels:
        frame = _Frame.around(years, np.append(record.differences, [level.height for level in record.levels]))
        traces = [frame.trace("difference", record.tested_years, record.differences)]
        differences = frame.timeline(record, traces, with_levels=True)
    return series, differences
