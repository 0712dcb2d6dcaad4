"""Cross-validation. The stations are dealt into folds, and everything is computed afresh without each fold in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isopleth.analysis.field import read_value
from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.model.parameters import Atlas
from isopleth.climate.network import History, Series
from isopleth.climate.normals import Climatology
from isopleth.derived import models, normals
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import Element
from isopleth.errors import InputError, NoDataError
from isopleth.periods import FIRST_YEAR, LAST_YEAR, Kind, Period
from isopleth.production.grids import analyse, warn_of_gaps
from isopleth.progress import SILENT
from isopleth.scores import Trials


@dataclass(frozen=True, eq=False)
class Withheld:
    """Some stations' values: over ``span``, or else all that is known of them."""

    stations: Bools
    span: Period | None

    def hidden_in(self, history: History, kind: Kind) -> Floats:
        times = np.ones(len(history.times), bool)
        if self.span:
            days = range(self.span.first.toordinal(), self.span.last.toordinal() + 1)
            times = np.isin(history.times, days if kind == "day" else self.span.months)
        return np.where(np.outer(self.stations, times), np.nan, history.values)


class Fold(Snapshot):
    """The archive with some values hidden. It stores nothing, and must not see grids that were made from them."""

    sees_editions = False

    def __init__(self, whole: Snapshot, withheld: Withheld) -> None:
        super().__init__(whole.home.altered(progress=SILENT), whole.as_of, keeps_flags=False)
        self._withheld = withheld

    def series(self, element: Element, first_year: int = FIRST_YEAR, last_year: int = LAST_YEAR) -> Series:
        series = super().series(element, first_year, last_year)
        return replace(
            series, values=self._withheld.hidden_in(series.as_history(), "month").reshape(series.values.shape)
        )

    def history(self, element: Element, kind: Kind, times: range) -> History:
        history = super().history(element, kind, times)
        return replace(history, values=self._withheld.hidden_in(history, kind))

    def imported_normals(self, element: Element) -> Floats:
        normals = super().imported_normals(element)
        return normals if self._withheld.span else np.where(self._withheld.stations[:, None], np.nan, normals)

    def climatology(self, element: Element) -> Climatology:
        if element not in self._climatologies:
            self._climatologies[element] = normals.compute_climatology(self, element)
        return self._climatologies[element]

    def atlas(self, element: Element, *, refit: bool = False) -> Atlas:
        if element not in self._atlases:
            model = models.fit(self, element, self.climatology(element))
            self._atlases[element] = Atlas(model, self.home.surroundings)
        return self._atlases[element]


def cross_validate(
    snapshot: Snapshot,
    periods: Sequence[Period],
    element: Element,
    methods: Sequence[str],
    *,
    folds: int = 5,
    histories: Sequence[bool] = (False, True),
) -> list[Trials]:
    """For each method, with the withheld stations losing their history and keeping it. Rejects are not scored."""
    truth = _checked_reports(snapshot, periods, element)
    reporting = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(truth).any(axis=1)))
    if len(reporting) < 2:
        raise InputError(f"Only one station reported {element.name}, so none can be withheld. Choose another period.")
    span = Period(periods[0].first, periods[-1].last, periods[0].kind)
    found = {(method, kept): np.full((2, *truth.shape), np.nan) for method in methods for kept in histories}
    rounds = [(reporting[fold::folds], kept) for fold in range(min(folds, len(reporting))) for kept in histories]
    for rows, kept in snapshot.home.progress.track(rounds, "Refitting without each fold"):
        fold = Fold(snapshot, Withheld(np.isin(np.arange(len(truth)), rows), span if kept else None))
        for column, period in enumerate(periods):
            scored = rows[np.isfinite(truth[rows, column])]
            for method, result in _predictions(fold, element, period, methods, scored).items():
                found[method, kept][:, scored, column] = result
    return [Trials.of(method, kept, truth, *result) for (method, kept), result in found.items()]


def _checked_reports(snapshot: Snapshot, periods: Sequence[Period], element: Element) -> Floats:
    truth, gaps = np.full((len(snapshot.station_ids), len(periods)), np.nan), []
    for column, period in enumerate(snapshot.home.progress.track(periods, "Checking the reports")):
        try:
            truth[:, column] = snapshot.situation(element, period).reports
        except NoDataError:
            gaps.append(period)
    warn_of_gaps(snapshot, element, gaps, periods)
    return truth


def _predictions(fold: Fold, element: Element, period: Period, methods: Sequence[str], rows: Ints) -> dict[str, Floats]:
    if not len(rows):
        return {}
    try:
        situation = fold.situation(element, period)
    except NoDataError:  # the fold holds every station that reported
        return {}
    results, places = {}, situation.stations.places[rows]
    for method in methods:
        found = read_value(analyse(fold, situation, method), situation, places, [fold.station_ids[row] for row in rows])
        results[method] = np.array([found.value, np.full(len(rows), np.nan) if found.rmse is None else found.rmse])
    return results
