"""The series of area means that ranks rest on: every month by the home's method, under one model.

A month that has been run has the very means of its grid. For the others, a large region is read at a sample of cells.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from isopleth.analysis.averages import Areas
from isopleth.analysis.field import Field, Situation, errors_of_mean_departures, read_value
from isopleth.analysis.seasons import Analysed, SeasonField
from isopleth.archive import area_series
from isopleth.archive.area_series import AreaMonth
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.arrays import Floats
from isopleth.derived import inputs
from isopleth.derived.building import supply
from isopleth.derived.derivations import Build, Computed, Costly, Item, Source
from isopleth.derived.inputs import Inputs
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import LEAST_SHARE_MEASURED
from isopleth.elements import ELEMENTS
from isopleth.home.home import Home
from isopleth.notes import UnavailableError
from isopleth.periods import Period, parse_period
from isopleth.production.analyses import Analyses, analysis_of
from isopleth.production.coverage import within_reach
from isopleth.quantities import Element

# Raise this with any change to the series.
VERSION = 2
# A month with fewer reports than this share of the best month's, or than three, cannot stand beside the others.
_SHARE_OF_MOST = 0.1
_FEWEST_REPORTS = 3


class _SamplingErrors(Computed[tuple[Floats, Floats]]):
    """Each area's normals over all of its cells, and over its sample. Both are shaped (areas, 12).

    The normals hold the fine detail that a sample misses, so the two tell how to put the sample's mean right.
    """

    name = "normals of areas"

    def upstream(self, snapshot: Snapshot, item: Item[tuple[Floats, Floats]]) -> list[Item[Any]]:
        return [model_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[tuple[Floats, Floats]]) -> Inputs:
        return inputs.version("area series", VERSION)

    def compute(self, source: Source, item: Item[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        home = source.snapshot.home
        atlas = source.get(model_of(item.element))
        whole, sampled = (areas.means(atlas.at(areas.points).normals) for areas in (home.areas, home.sampled_areas))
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
        most = int(np.isfinite(history.values).sum(axis=0).max(initial=0))
        return max(_SHARE_OF_MOST * most, min(_FEWEST_REPORTS, most))


class _AreaSeries(Costly[AreaMonth]):
    name = "area series"
    activity = "Building the {element} series of area means"

    def upstream(self, snapshot: Snapshot, item: Item[AreaMonth]) -> list[Item[Any]]:
        method = snapshot.home.settings.analysis.method
        of_element: list[Item[Any]] = [Item(_SAMPLING_ERRORS, item.variable), Item(_FEWEST, item.variable)]
        return [*of_element, analysis_of(item.element, item.period, method)]

    def own_inputs(self, snapshot: Snapshot, item: Item[AreaMonth]) -> Inputs:
        return {}

    def kept_ready(self, snapshot: Snapshot) -> list[Item[AreaMonth]]:
        """Every month that has ever had a value, so that one whose values are all withdrawn loses its means."""
        return [
            month_of_series(element, month)
            for element in ELEMENTS.values()
            if has_area_means(snapshot, element)
            for month in snapshot.outline(element, "month").times().tolist()
        ]

    def compute(self, source: Source, item: Item[AreaMonth]) -> AreaMonth:
        if not isinstance(source, Derived):
            raise TypeError("An analysis needs all of the derived data.")
        home = source.home
        element = item.element
        version = source.get(model_of(element)).version
        if not _has_reports_enough(source, element, item.period):
            return AreaMonth(version, 0, {}, {})
        analyses = Analyses(source, item.period, home.settings.analysis.method)
        try:
            situation = analyses.situation(element)
        except UnavailableError:  # every report was rejected
            return AreaMonth(version, 0, {}, {})
        field = analyses.field(element)
        areas = home.sampled_areas
        means = areas.means(read_value(field, situation, areas.points).value)
        month = item.period.first.month - 1
        whole, sampled = (normals[:, month] for normals in source.get(Item(_SAMPLING_ERRORS, item.variable)))
        means = means * whole / sampled if element.is_total else means + whole - sampled
        return _area_month(home, situation, field, areas, means, version)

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


_SAMPLING_ERRORS = _SamplingErrors()
_FEWEST = _FewestReports()
AREA_SERIES = _AreaSeries()


def has_area_means(snapshot: Snapshot, element: Element) -> bool:
    """Whether an element can be averaged over areas. One that falls with height needs the terrain."""
    return not snapshot.lapse_rate(element) or snapshot.home.region.terrain is not None


def month_of_series(element: Element, month: int) -> Item[AreaMonth]:
    """Name one month of an element's series, by its number."""
    return Item(AREA_SERIES, element.name, Period.numbered("month", month))


def means_of_all_cells(analyses: Analyses, situation: Situation, field: Field) -> dict[Item[AreaMonth], AreaMonth]:
    """Work out the months of the series that a field has been made for, from every cell."""
    derived, home = analyses.derived, analyses.derived.home
    element = situation.element
    is_of_series = analyses.method_name == home.settings.analysis.method and has_area_means(derived.snapshot, element)
    if not is_of_series or situation.period.kind in ("day", "mean"):
        return {}
    version = derived.get(model_of(element)).version
    found = {}
    for month, own in field.months if isinstance(field, SeasonField) else [Analysed(situation, field)]:
        if not _has_reports_enough(derived, element, month.period):
            continue
        if home.settings.analysis.cell_values == "box":
            values = home.cell_boxes.means(read_value(own, month, home.cell_boxes.points).value)
        else:
            values = read_value(own, month, home.region.cells).value
        item = month_of_series(element, month.period.number)
        found[item] = _area_month(home, month, own, home.areas, home.areas.means(values), version)
    return found


def enter_in_series(derived: Derived, months: dict[Item[AreaMonth], AreaMonth]) -> None:
    """Store months that were worked out from every cell, so that the series and the edition agree."""
    for item, month in months.items():
        supply(derived, item, month)


def _has_reports_enough(derived: Derived, element: Element, month: Period) -> bool:
    count = int(np.isfinite(derived.snapshot.reported(element, month).values).sum())
    return count >= derived.get(Item(_FEWEST, element.name))


def _area_month(home: Home, situation: Situation, field: Field, areas: Areas, means: Floats, model: int) -> AreaMonth:
    (is_reached,) = within_reach(home, situation, field, areas.points)
    shares = areas.by_id(areas.means(is_reached.astype(float)).tolist())
    measured = {
        area: mean for area, mean in areas.by_id(means.tolist()).items() if shares[area] >= LEAST_SHARE_MEASURED
    }
    errors: dict[int, float] = {}
    with suppress(UnavailableError):  # an archive that is too short for normals
        if measured and (found := errors_of_mean_departures(field, situation, areas)) is not None:
            errors = {area: error for area, error in areas.by_id(found.tolist()).items() if area in measured}
    return AreaMonth(model, int(np.isfinite(situation.reports).sum()), measured, errors)
