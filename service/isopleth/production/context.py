"""What the archive adds to an edition for its bulletin: ranks, new records, coverage, and the withheld error."""

from dataclasses import replace
from functools import partial

import numpy as np

from isopleth.analysis.field import Situation, read_value
from isopleth.areas import WHOLE_REGION
from isopleth.climate.departures import combine_months
from isopleth.climate.ranks import Comparable
from isopleth.climate.reach import folds_by_site
from isopleth.derived.building import building_as_needed
from isopleth.derived.checks import checked_reports_of
from isopleth.derived.doubts import doubts_of, doubts_within, without_months
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import Edition
from isopleth.production.analyses import Analyses
from isopleth.production.area_series import has_area_means
from isopleth.production.grids import elements_of
from isopleth.production.ranking import areas_by_year
from isopleth.production.set_figures import with_sets
from isopleth.publish.context import EARLIER_YEARS_FOR_A_RECORD, Context, NewRecord
from isopleth.quantities import Element

_FOLDS = 5


def contexts(derived: Derived, edition: Edition) -> dict[Element, Context]:
    """Gather each element's context, building its series of area means if need be.

    ``derived`` should show the archive as the edition saw it.
    """
    elements = elements_of(grid.product for grid in edition.element_grids)
    by_method = derived
    if edition.method != derived.home.settings.analysis.method:  # the other years must be analysed alike
        home = derived.home.with_settings({"method": edition.method}, f"edition {edition.number}")
        by_method = Derived(Snapshot(home, derived.snapshot.as_of))
    found = {
        element: building_as_needed(derived, partial(_context, derived, by_method, edition, element))
        for element in elements
    }
    return with_sets(found, derived, by_method, edition)


def _context(derived: Derived, by_method: Derived, edition: Edition, element: Element) -> Context:
    snapshot, period = derived.snapshot, edition.period
    situation = derived.get(checked_reports_of(element, period))
    context = Context()
    if period.kind not in ("day", "mean"):
        if has_area_means(snapshot, element):
            context = building_as_needed(by_method, partial(_standing, by_method, edition, element))
        year_before = snapshot.history(element, "month", range(period.number - 12, period.number)).values
        usual_reports = int(np.median(np.isfinite(year_before).sum(axis=0)))
        doubts = doubts_within(derived, [element], period)
        records = [] if doubts else _new_records(derived, situation)
        context = replace(context, records=records, usual_reports=usual_reports, doubts=doubts)
    return replace(context, withheld_rmse=_withheld_rmse(derived, situation, edition.method))


def _standing(derived: Derived, edition: Edition, element: Element) -> Context:
    """Each area's rank, by the very figure that the edition prints."""
    period = edition.period
    series = areas_by_year(derived, element, Comparable.like(period))
    if main := next((grid for grid in edition.grids if grid.product.name == element.name and grid.areas), None):
        series = {area: own.showing(period, main.areas[area]) for area, own in series.items()}
    ranks = {area: own.ranks().get(period) for area, own in series.items()}
    return Context(ranks=ranks, series=series[WHOLE_REGION].values)


def _withheld_rmse(derived: Derived, situation: Situation, method: str) -> float | None:
    """A fifth of the sites at a time. The stations keep their history; ``validate`` is the sterner test."""
    element, stations = situation.element, situation.stations
    has_report = np.isfinite(situation.reports)
    if situation.lapse_rate and np.isnan(stations.places.elevation[has_report]).any():
        return None
    folds = folds_by_site(stations.places.plane, has_report, _FOLDS)
    if len(folds) < _FOLDS:
        return None
    errors = []
    for withheld in folds:
        scored = withheld[has_report[withheld]]
        others = Analyses(derived, situation.period, method, values_only=True, withheld=withheld)
        ids = [stations.ids[row] for row in scored]
        found = read_value(others.field(element), others.situation(element), stations.places[scored], ids)
        errors.append(found.value - situation.reports[scored])
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def _new_records(derived: Derived, situation: Situation) -> list[NewRecord]:
    """Against earlier years only. A gross error among those can hide a record, but cannot invent one.

    A record is something that was measured, so these values are never adjusted.
    """
    period = situation.period
    series = derived.snapshot.series(situation.element, last_year=period.last.year)
    series = without_months(series, derived.get(doubts_of(situation.element)))
    history = series.without_rejected().as_history()
    months_back = 12 * np.arange(1, (period.number - history.times[0]) // 12 + 1)
    columns = np.array(period.months) - history.times[0] - months_back[:, None]
    earlier = combine_months(situation.element, history.values[:, columns])
    measured = combine_months(situation.element, history.values[:, np.array(period.months) - history.times[0]])
    years = np.isfinite(earlier).sum(axis=1)
    is_eligible = (years >= EARLIER_YEARS_FOR_A_RECORD) & np.isfinite(situation.reports) & ~situation.is_suspect
    is_dry = (situation.normals < situation.least_normal) & situation.element.is_total
    found = []
    for row in np.flatnonzero(is_eligible).tolist():
        value = float(measured[row])
        highest, lowest = int(np.nanargmax(earlier[row])), int(np.nanargmin(earlier[row]))
        if is_dry[row] and value < situation.least_normal:  # a trace more or less is no news
            continue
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
