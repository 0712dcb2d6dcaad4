"""The consistent series of area means that ranks rest on: every month by MISH, under one model, with no background.

Only the calendar months that a question needs are built. They are stored, and redone when their reports change.
"""

from collections.abc import Collection

import numpy as np

from isopleth.analysis.field import read_value
from isopleth.analysis.mish import MishField
from isopleth.archive import area_series, observations
from isopleth.archive.area_series import AreaMonth
from isopleth.climate.ranks import Comparable
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import Element
from isopleth.errors import NoDataError
from isopleth.periods import Period

# A month with fewer reports than this share of the best month's, or than three, cannot stand beside the others.
_SHARE_OF_MOST, _FEWEST = 0.1, 3
_CELLS_EACH = 150


def area_values(snapshot: Snapshot, element: Element, comparable: Comparable) -> list[dict[Period, float]]:
    """The series of the whole region, and then of each county."""
    monthly = _monthly(snapshot, element, comparable.calendar_months)
    areas = range(len(snapshot.home.region.county_names) + 1)
    return [
        comparable.values(element, {m: found.values[area] for m, found in monthly.items() if found.values})
        for area in areas
    ]


def _monthly(snapshot: Snapshot, element: Element, calendar_months: Collection[int]) -> dict[int, AreaMonth]:
    home, version = snapshot.home, snapshot.atlas(element).version
    with home.engine.connect() as connection:
        stored = area_series.load(connection, element.name, calendar_months)
        changed = observations.changes_by_month(connection, element.name, snapshot.as_of)
    known = {m: found for m, found in stored.items() if found.model == version and found.last_change <= snapshot.as_of}
    due = sorted(
        m
        for m, change in changed.items()
        if m % 12 in calendar_months and (m not in known or known[m].last_change < change)
    )
    if due:
        builder = _Builder(snapshot, element)
        fresh = {
            month: builder.month(month) for month in home.progress.track(due, f"Building the {element.name} record")
        }
        with home.engine.begin() as connection:
            for month, found in sorted(fresh.items()):
                area_series.save(connection, element.name, month, found)
        known |= fresh
    return known


class _Builder:
    """The weather is sampled at some cells of each county. The normals, which hold the fine detail, count in full."""

    def __init__(self, snapshot: Snapshot, element: Element) -> None:
        self._snapshot, self._element, self._atlas = snapshot, element, snapshot.atlas(element)
        region = snapshot.home.region
        if self._atlas.model.scale.lapse_rate and region.terrain is None:
            raise NoDataError(f"Area means of {element.name} need heights, and the home has no terrain.")
        self._counts = np.isfinite((history := snapshot.series(element).as_history()).values).sum(axis=0)
        self._first, self._fewest = (
            int(history.times[0]),
            max(_SHARE_OF_MOST * self._counts.max(), min(_FEWEST, self._counts.max())),
        )
        each = max(min(_CELLS_EACH, 40 * _CELLS_EACH // len(region.county_cells)), 20)
        samples = [cells[np.linspace(0, len(cells), each, endpoint=False).astype(int)] for cells in region.county_cells]
        self._cells, self._shape = region.cells[np.concatenate(samples)], (len(samples), each)
        self._normals = snapshot.home.areas.means(self._atlas.at(region.cells).normals)[1:]
        self._sizes = np.array([region.cell_weights[cells].sum() for cells in region.county_cells])

    def month(self, number: int) -> AreaMonth:
        count, values = int(self._counts[number - self._first]), []
        if count >= self._fewest:
            try:
                values = self._means(Period.numbered("month", number))
            except NoDataError:  # every report was rejected
                values = []
        return AreaMonth(self._atlas.version, self._snapshot.as_of, count, values)

    def _means(self, period: Period) -> list[float]:
        situation = self._snapshot.checked(self._element, period, keep_flags=False)
        found = read_value(MishField(situation, self._atlas, values_only=True), situation, self._cells).value
        sampled, normals = (
            cells.reshape(self._shape).mean(axis=1) for cells in (found, self._atlas.at(self._cells).normal(period))
        )
        exact = self._normals[:, period.first.month - 1]
        counties = exact * sampled / normals if self._element.is_total else exact + sampled - normals
        return [float(np.average(counties, weights=self._sizes)), *counties.tolist()]
