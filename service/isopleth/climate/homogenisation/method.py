"""Homogenising a network: from an array of monthly values to its breaks. docs/homogenisation.md gives the method."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.departures import ratio
from isopleth.climate.homogenisation.breaks import Dated, steps_of
from isopleth.climate.homogenisation.comparison import Comparison
from isopleth.climate.homogenisation.references import LEAST_NOISE, linked
from isopleth.climate.homogenisation.results import Basis, Break, Homogenisation, Ruling
from isopleth.climate.homogenisation.search import Fit, search
from isopleth.climate.network import Series
from isopleth.climate.screening import usual_by_month
from isopleth.parallel import one_blas_thread
from isopleth.progress import SILENT, Progress

# A calendar month is rainless at a station if it has under this share of the mean month, or most often has nothing.
_RAINLESS_SHARE = 0.1
_SHARE_OF_YEAR_SHOWN = 0.5


def homogenised(
    series: Series,
    places: Floats | None,
    *,
    is_total: bool,
    site_changes: Iterable[tuple[int, int]] = (),
    rulings: Sequence[Ruling] = (),
    progress: Progress = SILENT,
) -> Homogenisation:
    """Find the breaks in a network's series, and the adjustments that undo them.

    ``places`` are the stations' positions in km. ``site_changes`` pair a station's row with its first month at a new
    site. A rejected break stays in the fit, so that it is not found again a month away, but nothing is adjusted for it.
    The months between the two dates of a moved break are not tested, for the same reason.
    """
    count, years, _ = series.values.shape
    months_reported = np.isfinite(series.values).sum(axis=(1, 2))
    yearly_differences = np.full((count, years), np.nan)
    neighbours, months_tested = np.zeros((2, count), int)
    steps: list[Break] = []
    comparison, rows, cycles = _compared(series, places, is_total, rulings)
    if len(rows):
        ruled = _as_cuts(comparison, rows, [(ruling.station, _dated(ruling)) for ruling in rulings])
        known = _as_cuts(comparison, rows, [(row, Dated(time, "site change")) for row, time in site_changes])
        with one_blas_thread():
            fit = search(comparison, cycles, fixed=ruled, likely=known, progress=progress)
        for station, row in enumerate(rows.tolist()):
            steps += steps_of(fit, station, row, known[station] | ruled[station])
        yearly_differences[rows] = _yearly_differences(fit, series.first_year, years)
        months_tested[rows] = np.bincount(comparison.station)
        neighbours[rows] = np.round(np.bincount(comparison.station, comparison.neighbours) / months_tested[rows])
    return Homogenisation(
        is_total, series.first_year, steps, yearly_differences, neighbours, months_reported, months_tested
    )


def _compared(
    series: Series, places: Floats | None, is_total: bool, rulings: Sequence[Ruling]
) -> tuple[Comparison, Ints, Floats]:
    """Tie the reports together. Also gives the rows of the stations that can be tested, and their rough cycles."""
    history = series.as_history()
    values = history.values.astype(float)
    for row, found, ruled in rulings:
        if found is not None and ruled is not None:
            values[row, (history.times >= min(found, ruled)) & (history.times < max(found, ruled))] = np.nan
    by_year = values.reshape(series.values.shape)
    medians = usual_by_month(by_year) if by_year.size else np.full((len(values), 12), np.nan)
    if is_total:
        means = np.nan_to_num(ratio(np.nansum(by_year, axis=1), np.isfinite(by_year).sum(axis=1)))
        mean_month = means.mean(axis=1, keepdims=True)
        is_wet = (medians > 0) & (means >= _RAINLESS_SHARE * mean_month)
        comparable = np.sqrt(ratio(by_year, np.where(is_wet, mean_month, 0)[:, None])).reshape(values.shape)
        cycles = np.log(np.maximum(means, 1e-9))
    else:
        comparable, cycles = values, np.nan_to_num(medians)
    links = linked(values, comparable, places)
    rows, station = np.unique(links.station, return_inverse=True)
    reports = values[links.station, links.column]
    times = history.times[links.column]
    comparison = Comparison(is_total, station, times, reports, links.ties, is_sound=np.ones(len(reports), bool))
    if len(rows):
        weather = comparison.weather(cycles[links.station, times % 12])
        deviation = float(np.quantile(np.abs(weather - np.median(weather)), 0.68))
        comparison = replace(comparison, least_variance=(LEAST_NOISE * deviation) ** 2)
    return comparison, rows, cycles[rows]


def _dated(ruling: Ruling) -> Dated:
    if ruling.ruled is None:
        return Dated(ruling.found or 0, "rejected")
    basis: Basis = "added" if ruling.found is None else "moved"
    return Dated(ruling.ruled, basis)


def _as_cuts(comparison: Comparison, rows: Ints, dates: Iterable[tuple[int, Dated]]) -> list[dict[int, Dated]]:
    """Place dates in each tested record. One that has no tested report on either side cannot be measured."""
    stations = {row: station for station, row in enumerate(rows.tolist())}
    cuts: list[dict[int, Dated]] = [{} for _ in stations]
    for row, dated in dates:
        if row in stations:
            times = comparison.time[comparison.records[stations[row]]]
            cut = int(np.searchsorted(times, dated.time))
            if 0 < cut < len(times):
                cuts[stations[row]][cut] = dated
    return cuts


def _yearly_differences(fit: Fit, first_year: int, years: int) -> Floats:
    """Each station against its neighbours, in the years that have half of its usual weight."""
    comparison, segments = fit.comparison, fit.segments
    latest = segments.of_report[[reports.stop - 1 for reports in comparison.records]]
    at_latest = segments.levels[latest[comparison.station], comparison.calendar_month]
    differences = segments.at_reports + fit.misfit.residuals - at_latest
    cell = comparison.station * years + comparison.time // 12 - first_year

    def sums(figures: Floats) -> Floats:
        return np.bincount(cell, figures, len(latest) * years).reshape(-1, years).astype(float)

    weights = fit.misfit.weights if comparison.is_total else comparison.is_sound.astype(float)
    means = ratio(sums(weights * differences), sums(weights))
    months = sums((fit.misfit.weights > 0).astype(float))
    means[months < _SHARE_OF_YEAR_SHOWN * months.max(axis=1, keepdims=True)] = np.nan
    return np.exp(means) if comparison.is_total else means
