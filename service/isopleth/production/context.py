"""What the archive adds to an edition for its bulletin: ranks, new records, coverage, and the withheld error."""

from dataclasses import replace
from functools import partial

import numpy as np

from isopleth.analysis.field import Situation, read_value
from isopleth.areas import WHOLE_REGION
from isopleth.climate.departures import combine_months
from isopleth.climate.ranks import Comparable, ranked
from isopleth.derived.area_series import area_values, has_area_means
from isopleth.derived.building import building_as_needed
from isopleth.derived.checks import checked_reports_of
from isopleth.derived.estimates import with_estimates
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import Edition
from isopleth.production.grids import elements_of
from isopleth.production.methods import METHODS_BY_NAME, Method
from isopleth.production.tasks import Task
from isopleth.publish.context import EARLIER_YEARS_FOR_A_RECORD, Context, NewRecord
from isopleth.quantities import Element
from isopleth.records import REJECTED

_FOLDS = 5


def contexts(derived: Derived, edition: Edition) -> dict[Element, Context]:
    """Gather each element's context, building its series of area means if need be.

    ``derived`` should show the archive as the edition saw it.
    """
    elements = elements_of(grid.product for grid in edition.grids)
    return {element: building_as_needed(derived, partial(_context, derived, edition, element)) for element in elements}


def _context(derived: Derived, edition: Edition, element: Element) -> Context:
    snapshot, period = derived.snapshot, edition.period
    situation = derived.get(checked_reports_of(element, period))
    context = Context()
    if period.kind not in ("day", "mean"):
        if has_area_means(snapshot, element):
            series = area_values(derived, element, Comparable.like(period))
            ranks = {area: ranked(values, element.decimals).get(period) for area, values in series.items()}
            context = Context(ranks=ranks, series=series[WHOLE_REGION])
        year_before = snapshot.history(element, "month", range(period.number - 12, period.number)).values
        usual_reports = int(np.median(np.isfinite(year_before).sum(axis=0)))
        context = replace(context, records=_new_records(snapshot, situation), usual_reports=usual_reports)
    return replace(context, withheld_rmse=_withheld_rmse(derived, situation, METHODS_BY_NAME[edition.method]))


def _withheld_rmse(derived: Derived, situation: Situation, method: Method) -> float | None:
    """A fifth of the reports at a time. The stations keep their history; ``validate`` is the sterner test."""
    stations = situation.stations
    rows = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(situation.reports)))
    if len(rows) < _FOLDS or (situation.lapse_rate and np.isnan(stations.places.elevation[rows]).any()):
        return None
    errors = []
    for fold in range(_FOLDS):
        withheld = rows[fold::_FOLDS]
        others = situation.reports.copy()
        others[withheld] = np.nan
        without = method.as_used(with_estimates(derived, replace(situation, reports=others)))
        field = method.field(Task(derived, without, values_only=True))
        found = read_value(field, without, stations.places[withheld], [stations.ids[row] for row in withheld])
        errors.append(found.value - situation.reports[withheld])
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def _new_records(snapshot: Snapshot, situation: Situation) -> list[NewRecord]:
    """Against earlier years only. A gross error among those can hide a record, but cannot invent one."""
    period = situation.period
    series = snapshot.series(situation.element, last_year=period.last.year)
    history = replace(series, values=np.where(series.rulings == REJECTED, np.nan, series.values)).as_history()
    months_back = 12 * np.arange(1, (period.number - history.times[0]) // 12 + 1)
    columns = np.array(period.months) - history.times[0] - months_back[:, None]
    earlier = combine_months(situation.element, history.values[:, columns])
    years = np.isfinite(earlier).sum(axis=1)
    is_eligible = (years >= EARLIER_YEARS_FOR_A_RECORD) & np.isfinite(situation.reports)
    for check in situation.checks:
        is_eligible[check.rows[check.verdict == "suspect"]] = False
    found = []
    for row in np.flatnonzero(is_eligible).tolist():
        value = float(situation.reports[row])
        highest, lowest = int(np.nanargmax(earlier[row])), int(np.nanargmin(earlier[row]))
        if round(value, 1) > round(float(earlier[row, highest]), 1):
            beaten = highest
        elif round(value, 1) < round(float(earlier[row, lowest]), 1):
            beaten = lowest
        else:
            continue
        record = NewRecord(
            station=situation.stations.names[row],
            value=value,
            previous=float(earlier[row, beaten]),
            previous_year=period.last.year - 1 - beaten,
            years=int(years[row]) + 1,
        )
        found.append(record)
    return found
