"""Describing the breaks that the search has found: their size, its uncertainty, and how surely each is there."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gamma

from isopleth.arrays import Floats
from isopleth.climate.homogenisation.partition import SHAPES_SEARCHED
from isopleth.climate.homogenisation.results import DEVIATIONS_OF_INTERVAL, Basis, Break
from isopleth.climate.homogenisation.search import Fit

# The standard error takes the date and the neighbours' adjustments as exact. Simulations show this much more scatter.
_WIDENING = 1.5
_NEIGHBOURS_ENOUGH = 6  # with fewer, a break is more often blamed on the wrong station, and the scatter grows again
_MONTHS_AT_AN_END = 6


class Dated(NamedTuple):
    """The month of a cut, and why it is there."""

    time: int
    basis: Basis


def steps_of(fit: Fit, station: int, row: int, given: Mapping[int, Dated]) -> Iterator[Break]:
    """List a station's breaks, or else its likeliest step. ``given`` has the cuts whose dates were known."""
    reports = fit.comparison.records[station]
    times = fit.comparison.time[reports]
    cuts = fit.segments.cuts[station].tolist()
    if not cuts:
        cut = fit.record(reports).likeliest_cut(0, len(times))
        yield _step(fit, row, reports, cut, Dated(int(times[cut]), "not significant"))
    bounds = [0, *cuts, len(times)]
    for start, cut, end in zip(bounds, cuts, bounds[2:], strict=False):
        both_sides = slice(reports.start + start, reports.start + end)
        yield _step(fit, row, both_sides, cut - start, given.get(cut, Dated(int(times[cut]), "found")))


def _step(fit: Fit, row: int, reports: slice, cut: int, dated: Dated) -> Break:
    """Describe the cut between two segments, which together hold these reports."""
    differences, precisions = fit.differences[reports], fit.precisions[reports] + 1e-12
    before = np.average(differences[:cut], weights=precisions[:cut])
    after = np.average(differences[cut:], weights=precisions[cut:])
    error = np.sqrt(1 / precisions[:cut].sum() + 1 / precisions[cut:].sum())
    statistic = float(((after - before) / error) ** 2)
    with_wave = fit.record(reports, float(np.average(differences, weights=precisions))).statistic(cut)
    months_searched = len(differences) if dated.basis in ("found", "not significant") else None
    chances = _chance(statistic, 1, months_searched), _chance(with_wave, SHAPES_SEARCHED, months_searched)

    earlier, later = fit.segments.levels[fit.segments.of_report[[reports.start, reports.stop - 1]]]
    if dated.basis == "not significant":
        later = earlier + after - before
    step = _of_year(later, fit.comparison.is_total) - _of_year(earlier, fit.comparison.is_total)
    scarcity = max(_NEIGHBOURS_ENOUGH / fit.comparison.neighbours[reports].mean(), 1)
    unmeasured = np.sqrt(2 * fit.shape_variances[0])  # the error of a step about which the reports say nothing
    margin = DEVIATIONS_OF_INTERVAL * _WIDENING * scarcity * min(error, unmeasured)
    sizes = np.array([step, step - margin, step + margin, *(later - earlier)])
    step, low, high, *by_month = (np.exp(sizes) if fit.comparison.is_total else sizes).tolist()
    return Break(row, dated.time, step, low, high, tuple(by_month), statistic, min(2 * min(chances), 1.0), dated.basis)


def _of_year(levels: Floats, is_total: bool) -> float:
    return float(np.log(np.exp(levels).sum()) if is_total else levels.mean())


def _chance(statistic: float, freedom: int, months_searched: int | None) -> float:
    """The chance that a chi-square is this large at one date, or at the best of many (Miller and Siegmund 1982)."""
    at_one_date = float(chdtrc(freedom, statistic))
    if months_searched is None:
        return at_one_date
    if statistic <= freedom + 1:  # where their approximation fails, the chance is high anyway
        return 1.0
    span = 2 * np.log(max(months_searched / _MONTHS_AT_AN_END - 1, 1))
    density = (statistic / 2) ** (freedom / 2) * np.exp(-statistic / 2) / gamma(freedom / 2)
    return max(float(density * ((1 - freedom / statistic) * span + 4 / statistic)), at_one_date)
