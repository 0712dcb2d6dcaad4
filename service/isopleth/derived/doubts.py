"""The months that are in doubt: those whose reports are suspected as a whole, and have not been let through."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from isopleth.climate import plausibility
from isopleth.climate.network import Series
from isopleth.derived import inputs
from isopleth.derived.derivations import Computed, Item, Source
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import Snapshot
from isopleth.notes import Note
from isopleth.periods import LAST_YEAR, Period
from isopleth.quantities import Element

Doubts = Mapping[int, Note]
"""What is suspected of each month that is in doubt, by its number."""


class _Doubts(Computed[Doubts]):
    """Each month is judged by all the others, so an element's doubts are worked out together."""

    name = "doubts"
    is_lasting = True

    def own_inputs(self, snapshot: Snapshot, item: Item[Doubts]) -> Inputs:
        return (
            inputs.version("doubts", plausibility.VERSION)
            | inputs.source(snapshot, item.variable, "month")
            | inputs.imported_normals(snapshot, item.element)
            | inputs.clearances(snapshot, item.element, range(12 * LAST_YEAR + 12))
        )

    def compute(self, source: Source, item: Item[Doubts]) -> Doubts:
        snapshot, element = source.snapshot, item.element
        return _doubts_about(snapshot, element, snapshot.series(element))


DOUBTS = _Doubts()


def doubts_of(element: Element) -> Item[Doubts]:
    """Name the doubts about an element's months."""
    return Item(DOUBTS, element.name)


def doubts_within(source: Source, elements: Iterable[Element], period: Period) -> list[Note]:
    """List the doubts about a month, or the months of a season or year. A day or a long-term mean has none."""
    if period.kind in ("day", "mean"):
        return []
    by_element = [source.get(doubts_of(element)) for element in elements]
    return [doubts[month] for month in period.months for doubts in by_element if month in doubts]


def trusted_history(snapshot: Snapshot, element: Element, last_year: int) -> Series:
    """Read the history that normals and the model learn from, without the months that are in doubt.

    Those are judged by this history alone, so that a new month's reports leave the normals as they are.
    """
    series = snapshot.series(element, last_year=last_year)
    return without_months(series, _doubts_about(snapshot, element, series))


def without_months(series: Series, months: Collection[int]) -> Series:
    """Clear a series of all the values of some months."""
    times = series.as_history().times.reshape(-1, 12)
    return replace(series, values=np.where(np.isin(times, list(months)), np.nan, series.values))


def is_let_through(snapshot: Snapshot, element: Element, month: int) -> bool:
    """Whether an operator has let a month through, and none of its values has changed since."""
    cleared_at = snapshot.last_clearances(element).get(month, 0)
    return cleared_at > snapshot.last_change_to(element, Period.numbered("month", month))


def _doubts_about(snapshot: Snapshot, element: Element, series: Series) -> dict[int, Note]:
    history = series.without_rejected().as_history()
    suspected = plausibility.suspicions(element, history, snapshot.imported_normals(element)[:, :12])
    return {month: why for month, why in suspected.items() if not is_let_through(snapshot, element, month)}
