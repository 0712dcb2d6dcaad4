"""The series of area means that ranks rest on: every month by MISH, under one model, with no background."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from isopleth.analysis.field import Situation, read_value
from isopleth.analysis.mish import MishField
from isopleth.archive import area_series
from isopleth.archive.area_series import AreaMonth
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.areas import WHOLE_REGION
from isopleth.climate.model.parameters import Atlas
from isopleth.climate.ranks import Comparable
from isopleth.derived import inputs
from isopleth.derived.checks import checked_reports_of
from isopleth.derived.derivations import Build, Computed, Costly, Item, Source
from isopleth.derived.inputs import Inputs
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.elements import ELEMENTS
from isopleth.errors import NoDataError
from isopleth.notes import UnavailableError
from isopleth.periods import Period, parse_period
from isopleth.quantities import Element

# Raise this with any change to the series.
VERSION = 1
# A month with fewer reports than this share of the best month's, or than three, cannot stand beside the others.
_SHARE_OF_MOST, _FEWEST = 0.1, 3
_MOST_CELLS_EACH, _FEWEST_CELLS_EACH, _CELLS_IN_ALL = 150, 20, 6000


class _Sample:
    """Some cells of each county, at which the weather is read. The normals hold the fine detail, and count in full."""

    def __init__(self, snapshot: Snapshot, element: Element, atlas: Atlas) -> None:
        self._element = element
        self._atlas = atlas
        history = snapshot.series(element, last_year=snapshot.last_years(element).model).as_history()
        most = int(np.isfinite(history.values).sum(axis=0).max(initial=0))
        self.fewest_reports = max(_SHARE_OF_MOST * most, min(_FEWEST, most))
        region = snapshot.home.region
        each = max(min(_MOST_CELLS_EACH, _CELLS_IN_ALL // len(region.counties)), _FEWEST_CELLS_EACH)
        samples = [cells[np.linspace(0, len(cells), each, endpoint=False).astype(int)] for cells in region.county_cells]
        self._cells = region.cells[np.concatenate(samples)]
        self._ids = [county.id for county in region.counties]
        areas = snapshot.home.areas
        normals = areas.by_id(areas.means(atlas.at(region.cells).normals))
        self._normals = np.array([normals[county] for county in self._ids])
        self._sizes = np.array([region.cell_weights[cells].sum() for cells in region.county_cells])

    def means(self, situation: Situation) -> dict[int, float]:
        field = MishField(situation, self._atlas, values_only=True)
        by_county = len(self._ids), -1
        values = read_value(field, situation, self._cells).value.reshape(by_county).mean(axis=1)
        normals = self._atlas.at(self._cells).normal(situation.period).reshape(by_county).mean(axis=1)
        exact = self._normals[:, situation.period.first.month - 1]
        counties = exact * values / normals if self._element.is_total else exact + values - normals
        whole = float(np.average(counties, weights=self._sizes))
        return {WHOLE_REGION: whole} | dict(zip(self._ids, counties.tolist(), strict=True))


class _Samples(Computed[_Sample]):
    name = "sample of cells"

    def upstream(self, snapshot: Snapshot, item: Item[_Sample]) -> list[Item[Any]]:
        return [model_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[_Sample]) -> Inputs:
        return inputs.version("area series", VERSION)

    def compute(self, source: Source, item: Item[_Sample]) -> _Sample:
        return _Sample(source.snapshot, item.element, source.get(model_of(item.element)))


class _AreaSeries(Costly[AreaMonth]):
    name = "area series"
    activity = "Building the {element} series of area means"

    def upstream(self, snapshot: Snapshot, item: Item[AreaMonth]) -> list[Item[Any]]:
        return [Item(_SAMPLES, item.variable), checked_reports_of(item.element, item.period)]

    def own_inputs(self, snapshot: Snapshot, item: Item[AreaMonth]) -> Inputs:
        return {}

    def kept_ready(self, snapshot: Snapshot) -> list[Item[AreaMonth]]:
        """Every month that has ever had a value, so that one whose values are all withdrawn loses its means."""
        return [
            Item(self, element.name, Period.numbered("month", month))
            for element in ELEMENTS.values()
            if has_area_means(snapshot, element)
            for month in snapshot.outline(element, "month").times().tolist()
        ]

    def compute(self, source: Source, item: Item[AreaMonth]) -> AreaMonth:
        version = source.get(model_of(item.element)).version
        sample = source.get(Item(_SAMPLES, item.variable))
        count = int(np.isfinite(source.snapshot.reported(item.element, item.period).values).sum())
        if count < sample.fewest_reports:
            return AreaMonth(version, count, {})
        try:
            situation = source.get(checked_reports_of(item.element, item.period))
        except UnavailableError:  # every report was rejected
            return AreaMonth(version, count, {})
        return AreaMonth(version, count, sample.means(situation))

    def save(
        self, connection: Connection, source: Source, item: Item[AreaMonth], value: AreaMonth, build: Build
    ) -> None:
        area_series.save(connection, item.variable, item.period.number, value, source.snapshot.as_of)

    def discard(self, connection: Connection, item: Item[AreaMonth]) -> None:
        area_series.remove(connection, item.variable, item.period.number)

    def load(self, connection: Connection, snapshot: Snapshot, entries: Sequence[Entry]) -> list[AreaMonth]:
        months = [parse_period(entry.period).number for entry in entries]
        stored = area_series.load(connection, entries[0].element, months)
        return [stored[month] for month in months]


_SAMPLES, AREA_SERIES = _Samples(), _AreaSeries()


def has_area_means(snapshot: Snapshot, element: Element) -> bool:
    """Whether an element can be averaged over areas. One that falls with height needs the terrain."""
    return not snapshot.lapse_rate(element) or snapshot.home.region.terrain is not None


def area_series_of(snapshot: Snapshot, element: Element, comparable: Comparable) -> list[Item[AreaMonth]]:
    """Name the months of the series that some comparable periods are made of."""
    calendar_months = comparable.calendar_months
    months = [month for month in snapshot.reported_months(element) if month % 12 in calendar_months]
    return [Item(AREA_SERIES, element.name, Period.numbered("month", month)) for month in months]


def area_values(
    derived: Derived, element: Element, comparable: Comparable, areas: Sequence[int] = ()
) -> dict[int, dict[Period, float]]:
    """Read the series of comparable periods of some areas, or of all, by area id."""
    if not has_area_means(derived.snapshot, element):
        raise NoDataError(f"Area means of {element.name} need heights, and the home has no terrain.")
    try:
        stored = derived.get_all(area_series_of(derived.snapshot, element, comparable))
    except UnavailableError:  # there is no model, as every report was rejected
        stored = {}
    months = {item.period.number: month.means for item, month in stored.items() if month.means}
    return {
        area: comparable.values(element, {month: means[area] for month, means in months.items()})
        for area in areas or derived.home.region.area_names
    }
