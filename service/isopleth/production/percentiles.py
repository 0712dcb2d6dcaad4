"""The stations' percentiles for a period, from the years that the normals describe."""

from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.analysis.percentiles import station_percentiles
from isopleth.arrays import Floats
from isopleth.climate.departures import combine_months
from isopleth.climate.network import History
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.derivations import Computed, Item, Source
from isopleth.derived.doubts import trusted_history
from isopleth.derived.inputs import Inputs
from isopleth.derived.normals import normals_of
from isopleth.derived.snapshot import Snapshot
from isopleth.notes import UnavailableError, note

_FEWEST_YEARS = 10


class _PastValues(Computed[History]):
    """The values that percentiles are among: the normals' own history, so a new report changes no earlier one."""

    name = "past values"

    def upstream(self, snapshot: Snapshot, item: Item[History]) -> list[Item[Any]]:
        return [normals_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[History]) -> Inputs:
        return {}

    def compute(self, source: Source, item: Item[History]) -> History:
        snapshot = source.snapshot
        series = trusted_history(snapshot, item.element, snapshot.last_years(item.element).normals)
        series = source.get(adjuster_of(item.element)).series(series)
        return series.without_rejected().as_history()


_PAST_VALUES = _PastValues()


def percentiles_at_stations(source: Source, situation: Situation) -> Floats:
    """Place each report among the same period of the normal years. A station needs half of those, and at least ten."""
    element, period = situation.element, situation.period
    baseline = source.get(normals_of(element)).baseline
    fewest = max(_FEWEST_YEARS, baseline.length // 2 if baseline else 0)
    if baseline and period.kind not in ("day", "mean"):
        past = source.get(Item(_PAST_VALUES, element.name))
        years = np.setdiff1d(np.arange(baseline.first_year, baseline.last_year + 1), period.last.year)
        months = np.array(period.months) + 12 * (years[:, None] - period.last.year)
        is_in_history = np.isin(months, past.times).all(axis=1)
        columns = np.searchsorted(past.times, months[is_in_history])
        other_years = combine_months(element, past.values[:, columns])
        found = station_percentiles(situation.reports, other_years, element.decimals, fewest)
        if np.isfinite(found).any():
            return found
    raise UnavailableError(note("few-years", element=element.name, years=fewest))
