"""One period's analysed elements, each kept in order with the others."""

from collections.abc import Mapping, Sequence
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
from isopleth.derived.derivations import Derivation, Item, Source
from isopleth.derived.drought import drought_index_of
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
from isopleth.quantities import Element, Product

# Raise this with any change to the grids that the same reports and model give.
VERSION = 3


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


def prepare(derived: Derived, element: Element, period: Period, method: str) -> None:
    """Build whatever an element's analysis needs that is stale, and store the checks of its reports."""
    if may_have_reports(derived.snapshot, element, period):
        refresh(derived, costly_upstream(derived, [analysis_of(element, period, method)]))
        refresh(derived, checks_within(derived.snapshot, element, period))


def basis_of(product: Product, period: Period, method: str) -> Item[None]:
    """Name what a product is read from: its element's analysis or, for an index of drought, the stations' records."""
    if product.is_drought_index:
        return drought_index_of(product, period)
    return analysis_of(product.element, period, method)


def code_versions(derived: Derived, product: Product, period: Period, method: str) -> dict[str, int]:
    """Give the version of each part of the code that a product goes through."""
    return inputs.versions_among(derived.inputs(basis_of(product, period, method)))


@dataclass(frozen=True)
class Analysis:
    """One element in one period: its reports, and the field that was made from them.

    The ``parts`` of a season or a year are its months. Any other period is its own one part.
    """

    situation: Situation
    field: Field
    parts: Sequence[Analysed]


class Analyses:
    """The fields of one period by one method. The reports of the ``withheld`` stations are left out.

    ``values_only`` and ``guess_editions`` are as for ``Task``.
    """

    def __init__(
        self,
        derived: Source,
        period: Period,
        method: str,
        *,
        values_only: bool = False,
        guess_editions: Mapping[tuple[Element, Period], int | None] | None = None,
        withheld: Ints | None = None,
    ) -> None:
        self.derived = derived
        self.period = period
        self._method = METHODS_BY_NAME[method]
        self._values_only = values_only
        self._guess_editions = guess_editions or {}
        self._withheld = withheld
        self._bounds: dict[Element, Field] = {}
        self._months = [
            Analyses(derived, month, method, values_only=values_only, guess_editions=guess_editions, withheld=withheld)
            for month in (period.parts if is_made_of_months(period) else [])
        ]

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

    def analysis(self, element: Element) -> Analysis:
        """Analyse an element. Raises ``UnavailableError`` if no report is left."""
        situation = self.situation(element)
        if not self._months:
            field = self._own_field(situation)
            return Analysis(situation, field, [Analysed(situation, field)])
        months = [part for month in self._months for part in month.analysis(element).parts]
        weather = self.derived.get(model_of(element)).model.monthly
        return Analysis(situation, SeasonField(situation, months, weather), months)

    def field(self, element: Element) -> Field:
        """Analyse an element, and give the field alone."""
        return self.analysis(element).field

    def _own_field(self, situation: Situation) -> Field:
        """A field takes much memory, so only those that bound others are kept."""
        element = situation.element
        if element in self._bounds:
            return self._bounds[element]
        field = self._method.field(Task(self.derived, situation, self._values_only, self._guess_editions))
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
