"""Cross-validation. The sites are dealt into folds, and everything is computed afresh without each fold in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from isopleth.analysis.field import Situation, read_value
from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.network import History, Series
from isopleth.climate.reach import folds_by_site
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.building import building_as_needed
from isopleth.derived.checks import checked_reports_of
from isopleth.derived.estimates import situation_of
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived, Unstored
from isopleth.errors import InputError
from isopleth.notes import UnavailableError
from isopleth.periods import FIRST_YEAR, LAST_YEAR, Kind, Period, require_few_enough
from isopleth.production.analyses import Analyses
from isopleth.production.points import warn_of_gaps
from isopleth.quantities import Element
from isopleth.scores import Trials


@dataclass(frozen=True, eq=False)
class Withheld:
    """The values of some stations that are to be hidden: over ``span``, or else all that is known of them.

    The months of the span that have the numbers in ``spared`` stay in view.
    """

    stations: Bools
    span: Period | None
    spared: Sequence[int] = ()

    def hidden_in(self, history: History, kind: Kind) -> Floats:
        """Give a history's values, with NaN for those that are withheld."""
        times = np.ones(len(history.times), bool)
        if self.span:
            days = range(self.span.first.toordinal(), self.span.last.toordinal() + 1)
            times = np.isin(history.times, days if kind == "day" else np.setdiff1d(self.span.months, self.spared))
        return np.where(np.outer(self.stations, times), np.nan, history.values)


class Fold(Snapshot):
    """The archive with some values hidden. What is derived from it must be ``Unstored``."""

    def __init__(self, whole: Snapshot, withheld: Withheld) -> None:
        super().__init__(whole.home.silenced(), whole.as_of)
        self._withheld = withheld

    def series(self, element: Element, first_year: int = FIRST_YEAR, last_year: int = LAST_YEAR) -> Series:
        """Read every station's monthly values, less those that are withheld."""
        series = super().series(element, first_year, last_year)
        values = self._withheld.hidden_in(series.as_history(), "month")
        return replace(series, values=values.reshape(series.values.shape))

    def history(self, element: Element, kind: Kind, times: range) -> History:
        """Read every station's values for a run of months or days, less those that are withheld."""
        history = super().history(element, kind, times)
        return replace(history, values=self._withheld.hidden_in(history, kind))

    def imported_normals(self, element: Element) -> Floats:
        """Lay out the imported normals. A station that loses its history loses these too."""
        normals = super().imported_normals(element)
        return normals if self._withheld.span else np.where(self._withheld.stations[:, None], np.nan, normals)


def cross_validate(
    derived: Derived,
    periods: Sequence[Period],
    element: Element,
    methods: Sequence[str],
    *,
    folds: int = 5,
    histories: Sequence[bool] = (False, True),
) -> list[Trials]:
    """Score each method at withheld stations, which lose their history or keep it. Rejected reports are not scored.

    Under the setting ``homogenised``, each fold is homogenised afresh. The scores are still of the same reports as
    without it, as they were measured, so that adjustments are never judged by values that they have made themselves.
    """
    require_few_enough(periods)
    raw = derived
    if derived.home.settings.analysis.homogenised:
        raw = Derived(Snapshot(derived.home.homogenised(False), derived.snapshot.as_of))
    truth = building_as_needed(raw, partial(_checked_reports, raw, periods, element))
    reports_any = np.isfinite(truth).sum(axis=1) > 0
    groups = folds_by_site(derived.snapshot.stations(periods[-1]).places.plane, reports_any, folds)
    if len(groups) < 2:
        raise InputError(f"Only one site reported {element.name}, so none can be withheld. Choose another period.")
    span = Period(periods[0].first, periods[-1].last, periods[0].kind)
    between = sorted(set(span.months).difference(*(period.months for period in periods)))
    found = {(method, kept): np.full((2, *truth.shape), np.nan) for method in methods for kept in histories}
    rounds = [(rows, kept) for rows in groups for kept in histories]
    for rows, kept in derived.home.progress.track(rounds, "Refitting without each fold"):
        withheld = Withheld(np.isin(np.arange(len(truth)), rows), span if kept else None, between)
        fold = Unstored(Fold(derived.snapshot, withheld))
        for column, period in enumerate(periods):
            scored = rows[np.isfinite(truth[rows, column])]
            for method, result in _predictions(fold, element, period, methods, scored).items():
                found[method, kept][:, scored, column] = result
    return [Trials.of(method, kept, truth, *result) for (method, kept), result in found.items()]


def _checked_reports(derived: Derived, periods: Sequence[Period], element: Element) -> Floats:
    truth = np.full((len(derived.snapshot.station_ids), len(periods)), np.nan)
    gaps = []
    for column, period in enumerate(derived.home.progress.track(periods, "Checking the reports")):
        try:
            truth[:, column] = derived.get(checked_reports_of(element, period)).reports
        except UnavailableError:
            gaps.append(period)
    warn_of_gaps(derived.home.progress, element, gaps, periods)
    return truth


def _predictions(
    fold: Derived, element: Element, period: Period, methods: Sequence[str], rows: Ints
) -> dict[str, Floats]:
    """By method, the values and the stated errors at these stations, as two rows."""
    if not len(rows):
        return {}
    try:
        situation = fold.get(situation_of(element, period))
    except UnavailableError:  # the fold holds every station that reported
        return {}
    ids = [situation.stations.ids[row] for row in rows]
    factor, shift = _back_to_reported(fold, situation, rows)
    results = {}
    for method in methods:
        field = Analyses(fold, period, method).field(element)
        found = read_value(field, situation, situation.stations.places[rows], ids)
        rmse = np.full(len(rows), np.nan) if found.rmse is None else found.rmse
        results[method] = np.array([found.value * factor + shift, rmse * factor])
    return results


def _back_to_reported(fold: Derived, situation: Situation, rows: Ints) -> tuple[Floats | float, Floats | float]:
    """Give the factor and the shift that turn these stations' adjusted values into what they would have reported.

    Each month of a season's total counts by its normal.
    """
    element, period = situation.element, situation.period
    found = fold.get(adjuster_of(element)).found
    if found is None:
        return 1.0, 0.0
    months = np.array(period.months)
    corrections = found.corrections(months)[rows]
    if not element.is_total:
        return 1.0, -corrections.mean(axis=1)
    normals = fold.get(model_of(element, period)).at_stations(situation.stations).normals[rows][:, months % 12]
    return np.average(1 / corrections, axis=1, weights=normals), 0.0
