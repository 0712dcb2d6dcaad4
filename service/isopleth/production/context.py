"""What the archive adds to an edition for its bulletin: ranks, new records, coverage, and the withheld error."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from isopleth.analysis.field import Situation, read_value
from isopleth.climate.departures import combine_months
from isopleth.climate.ranks import Comparable, ranked
from isopleth.derived.area_series import area_values
from isopleth.derived.snapshot import Snapshot
from isopleth.editions import Edition
from isopleth.elements import Element
from isopleth.errors import NoDataError
from isopleth.production.grids import analyse, with_estimates
from isopleth.publish.bulletin import Context, NewRecord
from isopleth.records import REJECTED

_EARLIER_YEARS, _FOLDS = 20, 5


def contexts(snapshot: Snapshot, edition: Edition) -> dict[str, Context]:
    """``snapshot`` should show the archive as the edition saw it."""
    elements = dict.fromkeys(grid.product.element for grid in edition.grids)
    return {element.name: _context(snapshot, edition, element) for element in elements}


def _context(snapshot: Snapshot, edition: Edition, element: Element) -> Context:
    period, situation = edition.period, snapshot.checked(element, edition.period, keep_flags=False)
    context = Context(withheld_rmse=_withheld_rmse(snapshot, situation, edition.method))
    if period.kind in ("day", "mean"):
        return context
    before = snapshot.history(element, "month", range(period.number - 12, period.number)).values
    context = replace(
        context,
        records=_new_records(snapshot, situation),
        usual_reports=int(np.median(np.isfinite(before).sum(axis=0))),
    )
    with suppress(NoDataError):  # temperature, in a home without terrain
        series = area_values(snapshot, element, Comparable.like(period))
        context = replace(
            context, series=series[0], ranks=[ranked(each, element.decimals).get(period) for each in series]
        )
    return context


def _withheld_rmse(snapshot: Snapshot, situation: Situation, method: str) -> float | None:
    """A fifth of the reports at a time. The stations keep their history; ``validate`` is the sterner test."""
    rows, errors = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(situation.reports))), []
    if len(rows) < _FOLDS or (situation.lapse_rate and np.isnan(situation.stations.places.elevation[rows]).any()):
        return None
    for out in (rows[fold::_FOLDS] for fold in range(_FOLDS)):
        others = np.where(np.isin(np.arange(len(situation.reports)), out), np.nan, situation.reports)
        without = with_estimates(snapshot, replace(situation, reports=others), method)
        field, ids = analyse(snapshot, without, method, values_only=True), [situation.stations.ids[row] for row in out]
        errors.append(read_value(field, without, situation.stations.places[out], ids).value - situation.reports[out])
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def _new_records(snapshot: Snapshot, situation: Situation) -> list[NewRecord]:
    """Against earlier years only. A gross error among those can hide a record, but cannot invent one."""
    period, series = situation.period, snapshot.series(situation.element, last_year=situation.period.last.year)
    history = replace(series, values=np.where(series.flags == REJECTED, np.nan, series.values)).as_history()
    back = 12 * np.arange(1, (period.number - history.times[0]) // 12 + 1)
    earlier = combine_months(
        situation.element, history.values[:, np.array(period.months) - history.times[0] - back[:, None]]
    )
    years, found = np.isfinite(earlier).sum(axis=1), []
    suspect = {row for check in situation.checks for row in check.rows[check.verdict == "suspect"].tolist()}
    for row in np.flatnonzero((years >= _EARLIER_YEARS) & np.isfinite(situation.reports)).tolist():
        value = float(situation.reports[row])
        for column, sign in ((int(np.nanargmax(earlier[row])), 1), (int(np.nanargmin(earlier[row])), -1)):
            if sign * (round(value, 1) - round(previous := float(earlier[row, column]), 1)) > 0 and row not in suspect:
                found.append(
                    NewRecord(
                        situation.stations.names[row],
                        value,
                        previous,
                        period.last.year - 1 - column,
                        int(years[row]) + 1,
                    )
                )
    return found
