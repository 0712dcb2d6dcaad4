"""A period's checked reports, with estimates for the stations that did not report."""

from dataclasses import replace
from typing import Any

from isopleth.analysis.field import Situation
from isopleth.climate.estimates import estimate_stations
from isopleth.derived import inputs
from isopleth.derived.checks import checked_reports_of
from isopleth.derived.derivations import Computed, Item, Source
from isopleth.derived.inputs import Inputs
from isopleth.derived.normals import normals_of, stations_behind_normals
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import RAINFALL
from isopleth.periods import Period
from isopleth.quantities import Element

# Raise this with any change to the estimates.
VERSION = 2


class _Estimates(Computed[Situation]):
    """They are stored with the edition that they were made for."""

    name = "estimates"

    def upstream(self, snapshot: Snapshot, item: Item[Situation]) -> list[Item[Any]]:
        return [checked_reports_of(item.element, item.period), normals_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[Situation]) -> Inputs:
        estimated = stations_behind_normals(snapshot, item.element)
        found = inputs.version("estimates", VERSION)
        found |= inputs.descriptions(snapshot, item.element, item.period, estimated)
        if item.element is RAINFALL:
            found |= inputs.setting("dry_below_mm", snapshot.home.settings.analysis.dry_below_mm)
        return found

    def compute(self, source: Source, item: Item[Situation]) -> Situation:
        return with_estimates(source, source.get(checked_reports_of(item.element, item.period)))


ESTIMATES = _Estimates()


def situation_of(element: Element, period: Period) -> Item[Situation]:
    """Name all that an analysis is given: a period's checked reports, and the estimates."""
    return Item(ESTIMATES, element.name, period)


def with_estimates(source: Source, situation: Situation) -> Situation:
    """Estimate the stations that lack a report in this situation."""
    element = situation.element
    estimates = estimate_stations(
        element,
        situation.period,
        situation.reports,
        situation.stations,
        source.get(normals_of(element)),
        source.snapshot.home.region.layout,
        source.snapshot.references(element),
        situation.least_normal,
    )
    return replace(situation, estimates=estimates)
