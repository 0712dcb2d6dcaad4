"""The series of area means that ranks rest on: every month by the home's method, under one model.

A month that has been run has the very means of its grid. For the others, a large region is read at a sample of cells.
Each set of areas has a series of its own, so that importing one leaves the others as they are.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from isopleth.analysis.averages import Areas
from isopleth.analysis.field import errors_of_mean_departures, read_value
from isopleth.analysis.seasons import Analysed
from isopleth.archive import area_series
from isopleth.archive.area_series import AreaMonth
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.areas import COUNTIES
from isopleth.arrays import Bools, Floats
from isopleth.derived import inputs
from isopleth.derived.building import supply
from isopleth.derived.derivations import Build, Computed, Costly, Item, Source
from isopleth.derived.inputs import Inputs
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import LEAST_SHARE_MEASURED
from isopleth.elements import ELEMENTS
from isopleth.home.area_sets import AreaSet, counties, imported_sets
from isopleth.notes import UnavailableError
from isopleth.periods import Period, parse_period
from isopleth.production.analyses import Analyses, Analysis, analysis_of
from isopleth.production.cells import CellReader
from isopleth.production.coverage import within_reach
from isopleth.quantities import Element

# Raise this with any change to the series.
VERSION = 2
# A month with fewer reports than this share of the best month's, or than three, cannot stand beside the others.
_SHARE_OF_MOST = 0.1
_FEWEST_REPORTS = 3


@dataclass(frozen=True)
class _SamplingErrors(Computed[tuple[Floats, Floats]]):
    """Each area's normals over all of its cells, and over its sample. Both are shaped (areas, 12).

    The normals hold the fine detail that a sample misses, so the two tell how to put the sample's mean right.
    """

    area_set: AreaSet
    name = "normals of areas"

    def upstream(self, snapshot: Snapshot, item: Item[tuple[Floats, Floats]]) -> list[Item[Any]]:
        return [model_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[tuple[Floats, Floats]]) -> Inputs:
        return inputs.version("area series", VERSION)

    def compute(self, source: Source, item: Item[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        atlas = source.get(model_of(item.element))
        both = self.area_set.areas, self.area_set.sampled_areas
        whole, sampled = (areas.means(atlas.at(areas.points).normals) for areas in both)
        return whole, sampled


class _FewestReports(Computed[float]):
    name = "fewest reports"

    def upstream(self, snapshot: Snapshot, item: Item[float]) -> list[Item[Any]]:
        return [model_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[float]) -> Inputs:
        return {}

    def compute(self, source: Source, item: Item[float]) -> float:
        snapshot = source.snapshot
        history = snapshot.series(item.element, last_year=snapshot.last_years(item.element).model).as_history()
        return _fewest_beside(int(np.isfinite(history.values).sum(axis=0).max(initial=0)))


class _AreaSeries(Costly[AreaMonth]):
    """The series of the whole region and its counties."""

    name = "area series"
    activity = "Building the {element} series of area means"
    set_name = COUNTIES

    def upstream(self, snapshot: Snapshot, item: Item[AreaMonth]) -> list[Item[Any]]:
        method = snapshot.home.settings.analysis.method
        sampling_errors = Item(_SamplingErrors(counties(snapshot.home)), item.variable)
        return [sampling_errors, Item(_FEWEST, item.variable), analysis_of(item.element, item.period, method)]

    def own_inputs(self, snapshot: Snapshot, item: Item[AreaMonth]) -> Inputs:
        return {}

    def kept_ready(self, snapshot: Snapshot) -> list[Item[AreaMonth]]:
        """Every month that has ever had a value, so that one whose values are all withdrawn loses its means."""
        return [
            month_of_series(element, month, area_set)
            for area_set in _every_set(snapshot)
            for element in ELEMENTS.values()
            if has_area_means(snapshot, element)
            for month in snapshot.outline(element, "month").times().tolist()
        ]

    def compute(self, source: Source, item: Item[AreaMonth]) -> AreaMonth:
        nothing = AreaMonth(source.get(model_of(item.element)).version, 0, {}, {})
        if not _has_reports_enough(source, item.element, item.period):
            return nothing
        try:
            month = _analysed(source, item)
        except UnavailableError:  # every report was rejected
            return nothing
        return _from_sample(source, month, counties(source.home))

    def save(
        self, connection: Connection, source: Source, item: Item[AreaMonth], value: AreaMonth, build: Build
    ) -> None:
        area_series.save(connection, self.set_name, item.variable, item.period.number, value, source.snapshot.as_of)

    def discard(self, connection: Connection, item: Item[AreaMonth]) -> None:
        area_series.remove(connection, self.set_name, item.variable, item.period.number)

    def load(self, connection: Connection, snapshot: Snapshot, entries: Sequence[Entry]) -> list[AreaMonth]:
        months = [parse_period(entry.period).number for entry in entries]
        stored = area_series.load(connection, self.set_name, entries[0].element, months)
        return [stored[month] for month in months]


@dataclass(unsafe_hash=True)
class _SetSeries(_AreaSeries):
    """The series of an imported set. Each month is read as the counties' was, so that the same land ranks the same."""

    area_set: AreaSet

    def __post_init__(self) -> None:
        self.set_name = self.area_set.name
        self.name = f"area series of {self.set_name}"
        self.activity = f"Building the {{element}} series of {self.set_name}"

    def upstream(self, snapshot: Snapshot, item: Item[AreaMonth]) -> list[Item[Any]]:
        return [Item(_SamplingErrors(self.area_set), item.variable), replace(item, derivation=AREA_SERIES)]

    def own_inputs(self, snapshot: Snapshot, item: Item[AreaMonth]) -> Inputs:
        return inputs.area_set(self.set_name, self.area_set.change)

    def compute(self, source: Source, item: Item[AreaMonth]) -> AreaMonth:
        of_counties = source.get(replace(item, derivation=AREA_SERIES))
        if not of_counties.reports:
            return of_counties
        month = _analysed(source, item)
        if not of_counties.is_of_all_cells:
            return _from_sample(source, month, self.area_set)
        is_reached = within_reach(source.home, month.situation, source.home.region.cells)
        return _from_all_cells(source, month, self.area_set, is_reached)


_FEWEST = _FewestReports()
AREA_SERIES = _AreaSeries()


def has_area_means(snapshot: Snapshot, element: Element) -> bool:
    """Whether an element can be averaged over areas. One that falls with height needs the terrain."""
    return not snapshot.lapse_rate(element) or snapshot.home.region.terrain is not None


def month_of_series(element: Element, month: int, area_set: AreaSet | None = None) -> Item[AreaMonth]:
    """Name one month of an element's series, by its number. The series is the counties', unless a set is given."""
    series = AREA_SERIES if area_set is None or area_set.is_counties else _SetSeries(area_set)
    return Item(series, element.name, Period.numbered("month", month))


def means_of_all_cells(source: Source, analysis: Analysis, is_reached: Bools) -> dict[Item[AreaMonth], AreaMonth]:
    """Work out the months of the series that an analysis by the home's method covers, from every cell.

    ``is_reached`` tells which cells each of its parts reaches.
    """
    element = analysis.situation.element
    if analysis.situation.period.kind in ("day", "mean") or not has_area_means(source.snapshot, element):
        return {}
    found = {}
    for month, is_reached_then in zip(analysis.parts, is_reached, strict=True):
        period = month.situation.period
        if _has_reports_enough(source, element, period):
            for area_set in _every_set(source.snapshot):
                item = month_of_series(element, period.number, area_set)
                found[item] = _from_all_cells(source, month, area_set, is_reached_then)
    return found


def enter_in_series(derived: Derived, months: dict[Item[AreaMonth], AreaMonth]) -> None:
    """Store months that were worked out from every cell, so that the series and the edition agree."""
    for item, month in months.items():
        supply(derived, item, month)


def _every_set(snapshot: Snapshot) -> list[AreaSet]:
    return [counties(snapshot.home), *imported_sets(snapshot.home, snapshot.as_of)]


def _analysed(source: Source, item: Item[AreaMonth]) -> Analysed:
    (month,) = Analyses(source, item.period, source.home.settings.analysis.method).analysis(item.element).parts
    return month


def _from_sample(source: Source, month: Analysed, area_set: AreaSet) -> AreaMonth:
    situation, field = month
    element = situation.element
    areas = area_set.sampled_areas
    means = areas.means(read_value(field, situation, areas.points).value)
    column = situation.period.first.month - 1
    whole, sampled = (normals[:, column] for normals in source.get(Item(_SamplingErrors(area_set), element.name)))
    means = means * whole / sampled if element.is_total else means + whole - sampled
    is_reached = within_reach(source.home, situation, areas.points)
    return _area_month(month, areas, means, is_reached, source.get(model_of(element)).version)


def _from_all_cells(source: Source, month: Analysed, area_set: AreaSet, is_reached: Bools) -> AreaMonth:
    means = CellReader(source.home, month.situation, month.field, area_set.areas).area_values()
    version = source.get(model_of(month.situation.element)).version
    return replace(_area_month(month, area_set.areas, means, is_reached, version), is_of_all_cells=True)


def _has_reports_enough(source: Source, element: Element, month: Period) -> bool:
    snapshot = source.snapshot
    count = int(np.isfinite(snapshot.reported(element, month).values).sum())
    # No month has more reports than there are stations, so most months pass without a reading of the history.
    stations = snapshot.outline(element, "month").stations(range(12 * snapshot.last_years(element).model + 12))
    return count >= _fewest_beside(len(stations)) or count >= source.get(Item(_FEWEST, element.name))


def _fewest_beside(most: int) -> float:
    """How many reports a month needs, if the best month has so many."""
    return max(_SHARE_OF_MOST * most, min(_FEWEST_REPORTS, most))


def _area_month(month: Analysed, areas: Areas, means: Floats, is_reached: Bools, model: int) -> AreaMonth:
    situation, field = month
    shares = areas.by_id(areas.means(is_reached.astype(float)).tolist())
    measured = {
        area: mean for area, mean in areas.by_id(means.tolist()).items() if shares[area] >= LEAST_SHARE_MEASURED
    }
    errors: dict[int, float] = {}
    with suppress(UnavailableError):  # an archive that is too short for normals
        if measured and (found := errors_of_mean_departures(field, situation, areas)) is not None:
            errors = {area: error for area, error in areas.by_id(found.tolist()).items() if area in measured}
    return AreaMonth(model, int(np.isfinite(situation.reports).sum()), measured, errors)
