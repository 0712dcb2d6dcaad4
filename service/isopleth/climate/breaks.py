"""Finding steps in a station's series: Alexandersson's (1986) standard normal homogeneity test.

The station is compared with the weighted mean of the nearest stations that it correlates with best. A step in that
difference, year by year, is not the weather's. A break at a neighbour shows too, though weakly.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.departures import ratio
from isopleth.climate.network import Series
from isopleth.quantities import Element

# The reference series is made of the best neighbours among the nearest candidates.
_CANDIDATES = 40
_NEIGHBOURS = 10
_FEWEST_NEIGHBOURS = 2
_FEWEST_MONTHS_SHARED = 60
_FEWEST_MONTHS_A_YEAR = 9
_FEWEST_YEARS = 5
_SIMULATIONS = 2000
LEVEL = 0.01
"""The significance level: a step whose p-value is no greater counts as a break."""
# A small change in the square root of a ratio is half of that in the ratio.
_PERCENT_PER_ROOT = 200


@dataclass(frozen=True)
class Step:
    """A sudden shift of a station's series against its neighbours'.

    ``year`` is the first after it. ``size`` is in percent for a total. ``chance`` is the test's p-value.
    """

    year: int
    size: float
    statistic: float
    chance: float


@dataclass(frozen=True, eq=False)
class Homogeneity:
    """The result of testing one station's series for steps.

    ``differences`` are the station's from its neighbours in each of ``years``; for a total, in percent.
    """

    years: Ints
    differences: Floats
    neighbours: Ints
    steps: list[Step]


def homogeneity(element: Element, series: Series, plane: Floats, row: int) -> Homogeneity | None:
    """Test the station in ``row`` of the series for steps. ``plane`` has every station's position in km.

    The result holds the steps that pass the test, or else the likeliest one. It is None if the station has too few
    neighbours, or too few years in common with them.
    """
    present = np.isfinite(series.values)
    by_distance = np.linalg.norm(plane - plane[row], axis=1).argsort()
    shared = present[:, present[row]].sum(axis=1)[by_distance] >= _FEWEST_MONTHS_SHARED
    others = by_distance[shared & (by_distance != row)][:_CANDIDATES]
    if len(others) < _FEWEST_NEIGHBOURS:
        return None
    both = present[others] & present[row]
    ours = _anomalies(element, np.where(both, series.values[[row]], np.nan))
    theirs = _anomalies(element, np.where(both, series.values[others], np.nan))
    scatter = np.nanvar(ours - theirs, axis=(1, 2)) + 1e-9
    best = scatter.argsort()[:_NEIGHBOURS]
    weights = both[best] / scatter[best, None, None]
    monthly = ratio((weights * np.nan_to_num(ours - theirs)[best]).sum(axis=0), weights.sum(axis=0))
    monthly[both[best].sum(axis=0) < _FEWEST_NEIGHBOURS] = np.nan
    rows = np.flatnonzero(np.isfinite(monthly).sum(axis=1) >= _FEWEST_MONTHS_A_YEAR)
    if len(rows) < _FEWEST_YEARS:
        return None
    years = series.first_year + rows
    differences = np.nanmean(monthly[rows], axis=1)
    steps = sorted(_steps(years, differences) or [_likeliest(years, differences)], key=lambda step: step.year)
    if element.is_total:  # the anomalies were square roots of ratios
        steps = [replace(step, size=_as_percent(step.size)) for step in steps]
        differences = differences * _PERCENT_PER_ROOT
    return Homogeneity(years, differences, others[best], steps)


def _as_percent(size: float) -> float:
    """The change in a total whose square root steps from ``1 - size / 2`` to ``1 + size / 2``."""
    return 100 * (((2 + size) / (2 - size)) ** 2 - 1)


def _anomalies(element: Element, values: Floats) -> Floats:
    means = ratio(np.nansum(values, axis=1, keepdims=True), np.isfinite(values).sum(axis=1, keepdims=True))
    return np.sqrt(values / np.maximum(means, 1)) if element.is_total else values - means


def _steps(years: Ints, differences: Floats) -> list[Step]:
    """Split at the likeliest step, and look again on either side."""
    if len(years) < _FEWEST_YEARS:
        return []
    step = _likeliest(years, differences)
    if step.chance > LEVEL:
        return []
    before = years < step.year
    return [*_steps(years[before], differences[before]), step, *_steps(years[~before], differences[~before])]


def _likeliest(years: Ints, differences: Floats) -> Step:
    statistics = _statistics(differences)
    split = int(statistics.argmax()) + 1
    chance = (1 + (_null_distribution(len(years)) >= statistics.max()).sum()) / (1 + _SIMULATIONS)
    size = differences[split:].mean() - differences[:split].mean()
    return Step(int(years[split]), float(size), float(statistics.max()), float(chance))


def _statistics(series: Floats) -> Floats:
    """``k * mean(z before)^2 + (n - k) * mean(z after)^2`` for every split, along the last axis."""
    count = series.shape[-1]
    before = np.arange(1, series.shape[-1])
    z = (series - series.mean(axis=-1, keepdims=True)) / (series.std(axis=-1, keepdims=True) + 1e-3)
    return z.cumsum(axis=-1)[..., :-1] ** 2 * count / (before * (count - before))


@cache
def _null_distribution(count: int) -> Floats:
    """The test's statistic for each of many simulated series of this length that have no step."""
    return _statistics(np.random.default_rng(0).normal(size=(_SIMULATIONS, count))).max(axis=1)
