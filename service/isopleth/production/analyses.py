"""One period's analysed elements, each kept in order with the others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from isopleth.analysis.field import Field, Situation
from isopleth.analysis.ordering import OrderedField
from isopleth.analysis.seasons import Analysed, SeasonField
from isopleth.arrays import Ints
from isopleth.derived import inputs
from isopleth.derived.building import costly_upstream, refresh
from isopleth.derived.checks import checked_reports_of, checks_within, element_bounds, may_have_reports, no_reports
from isopleth.derived.derivations import Derivation, Item
from isopleth.derived.estimates import situation_of, with_estimates
from isopleth.derived.inputs import Inputs
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.elements import ELEMENTS
from isopleth.notes import UnavailableError
from isopleth.periods import Period
from isopleth.production.methods import METHODS_BY_NAME
from isopleth.production.tasks import Task
from isopleth.quantities import Element

# Raise this with any change to the grids that the same reports and model give.
VERSION = 2


@dataclass(frozen=True)
class _AnalysesBy(Derivation[None]):
    method: str
    name = "analysis"

    def upstream(self, snapshot: Snapshot, item: Item[None]) -> list[Item[Any]]:
        if is_made_of_months(item.period):
            parts = [Item(self, item.variable, month) for month in item.period.parts]
        else:
            bounds = [each for each in element_bounds(item.element) if may_have_reports(snapshot, each, item.period)]
            parts = [Item(self, each.name, item.period) for each in bounds]
        return [situation_of(item.element, item.period), *parts]

    def own_inputs(self, snapshot: Snapshot, item: Item[None]) -> Inputs:
        settings = snapshot.home.settings.analysis
        found = (
            inputs.version("analyses", VERSION)
            | inputs.setting("method", self.method)
            | inputs.setting("cell_values", settings.cell_values)
            | inputs.setting("reach_km", settings.reach(item.element), item.element)
        )
        if is_made_of_months(item.period):
            return found
        return found | METHODS_BY_NAME[self.method].inputs(snapshot, item.element, item.period)


def is_made_of_months(period: Period) -> bool:
    """Whether a period's grids are put together from those of its months."""
    return period.kind in ("season", "year")


def analysis_of(element: Element, period: Period, method: str) -> Item[None]:
    """Name an element's analysis, to ask what it is made from."""
    return Item(_AnalysesBy(method), element.name, period)


class Analyses:
    """The fields of one period by one method. The reports of the ``withheld`` stations are left out.

    ``values_only`` and ``guess_editions`` are as for ``Task``.
    """

    def __init__(
        self,
        derived: Derived,
        period: Period,
        method: str,
        *,
        values_only: bool = False,
        guess_editions: Mapping[tuple[Element, Period], int | None] | None = None,
        withheld: Ints | None = None,
    ) -> None:
        self.derived = derived
        self.period = period
        self.method_name = method
        self._method = METHODS_BY_NAME[method]
        self._values_only = values_only
        self._guess_editions = guess_editions or {}
        self._withheld = withheld
        self._bounds: dict[Element, Field] = {}
        self._months = [
            Analyses(derived, month, method, values_only=values_only, guess_editions=guess_editions, withheld=withheld)
            for month in (period.parts if is_made_of_months(period) else [])
        ]

    def prepare(self, element: Element) -> None:
        """Build whatever an element's analysis needs that is stale, and store the checks of its reports."""
        snapshot = self.derived.snapshot
        if may_have_reports(snapshot, element, self.period):
            needed = costly_upstream(self.derived, [analysis_of(element, self.period, self.method_name)])
            refresh(self.derived, needed)
            refresh(self.derived, checks_within(snapshot, element, self.period))

    def code_versions(self, element: Element) -> dict[str, int]:
        """Give the version of each part of the code that an element's analysis goes through."""
        return inputs.versions_among(self.derived.inputs(analysis_of(element, self.period, self.method_name)))

    def situation(self, element: Element) -> Situation:
        """Give an element's checked reports and estimates. Raises ``UnavailableError`` if no report is left."""
        if not may_have_reports(self.derived.snapshot, element, self.period):
            raise no_reports(element, self.period)
        if self._withheld is None:
            return self._method.as_used(self.derived.get(situation_of(element, self.period)))
        whole = self.derived.get(checked_reports_of(element, self.period))
        others = whole.reports.copy()
        others[self._withheld] = np.nan
        if np.isnan(others).all() and not self._months:
            raise no_reports(element, self.period)
        situation = replace(whole, reports=others)
        return with_estimates(self.derived, situation) if self._method.uses_estimates else situation

    def field(self, element: Element) -> Field:
        """Analyse an element. A field takes much memory, so only those that bound others are kept."""
        if self._months:
            months = [Analysed(month.situation(element), month.field(element)) for month in self._months]
            return SeasonField(self.situation(element), months, self.derived.get(model_of(element)).model.monthly)
        if element in self._bounds:
            return self._bounds[element]
        field = self._method.field(Task(self.derived, self.situation(element), self._values_only, self._guess_editions))
        field = self._held(field, "above", element.never_below)
        field = self._held(field, "below", element.never_above)
        if any(element in element_bounds(other) for other in ELEMENTS.values()):
            self._bounds[element] = field
        return field

    def _held(self, field: Field, side: Literal["above", "below"], bounds: tuple[str, ...]) -> Field:
        cell_count = len(self.derived.home.region.cells)
        for name in bounds:
            try:
                return OrderedField(field, side, self.field(ELEMENTS[name]), ELEMENTS[name], cell_count)
            except UnavailableError:
                continue
        return field
