"""Finding steps in a station's series: Alexandersson's (1986) standard normal homogeneity test.

The station is compared with the weighted mean of the nearest stations that it correlates with best. A step in that
difference, year by year, is not the weather's. A break at a neighbour shows too, though weakly.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.departures import ratio
from isopleth.climate.network import Series
from isopleth.quantities import Element

_CANDIDATES, _NEIGHBOURS, _FEWEST_NEIGHBOURS = 40, 10, 2
_FEWEST_MONTHS_SHARED, _FEWEST_MONTHS_A_YEAR, _FEWEST_YEARS = 60, 9, 5
_SIMULATIONS, LEVEL = 2000, 0.01


@dataclass(frozen=True)
class Step:
    """``year`` is the first after it. ``size`` is in percent for a total. ``chance`` is the test's p-value."""

    year: int
    size: float
    statistic: float
    chance: float


@dataclass(frozen=True, eq=False)
class Homogeneity:
    """``differences`` are the station's from its neighbours in each of ``years``; for a total, in percent."""

    years: Ints
    differences: Floats
    neighbours: Ints
    steps: list[Step]


def homogeneity(element: Element, series: Series, plane: Floats, row: int) -> Homogeneity | None:
    """The steps that pass the test, or else the likeliest one. None if the station has too few neighbours."""
    present = np.isfinite(series.values)
    by_distance = np.linalg.norm(plane - plane[row], axis=1).argsort()
    shared = present[:, present[row]].sum(axis=1)[by_distance] >= _FEWEST_MONTHS_SHARED
    others = by_distance[shared & (by_distance != row)][:_CANDIDATES]
    if len(others) < _FEWEST_NEIGHBOURS:
        return None
    both = present[others] & present[row]
    ours, theirs = (_anomalies(element, np.where(both, series.values[rows], np.nan)) for rows in ([row], others))
    scatter = np.nanvar(ours - theirs, axis=(1, 2)) + 1e-9
    best = scatter.argsort()[:_NEIGHBOURS]
    weights = both[best] / scatter[best, None, None]
    monthly = ratio((weights * np.nan_to_num(ours - theirs)[best]).sum(axis=0), weights.sum(axis=0))
    monthly[both[best].sum(axis=0) < _FEWEST_NEIGHBOURS] = np.nan
    rows = np.flatnonzero(np.isfinite(monthly).sum(axis=1) >= _FEWEST_MONTHS_A_YEAR)
    if len(rows) < _FEWEST_YEARS:
        return None
    years, differences = series.first_year + rows, np.nanmean(monthly[rows], axis=1)
    steps = sorted(_steps(years, differences) or [_likeliest(years, differences)], key=lambda step: step.year)
    if element.is_total:  # the anomalies were square roots of ratios
        steps = [Step(s.year, 100 * (((2 + s.size) / (2 - s.size)) ** 2 - 1), s.statistic, s.chance) for s in steps]
    return Homogeneity(years, differences * (200 if element.is_total else 1), others[best], steps)


def _anomalies(element: Element, values: Floats) -> Floats:
    means = ratio(np.nansum(values, axis=1, keepdims=True), np.isfinite(values).sum(axis=1, keepdims=True))
    return np.sqrt(values / np.maximum(means, 1)) if element.is_total else values - means


def _steps(years: Ints, differences: Floats) -> list[Step]:
    """Split at the likeliest step, and look again on either side."""
    if len(years) < _FEWEST_YEARS or (step := _likeliest(years, differences)).chance > LEVEL:
        return []
    before = years < step.year
    return [*_steps(years[before], differences[before]), step, *_steps(years[~before], differences[~before])]


def _likeliest(years: Ints, differences: Floats) -> Step:
    statistics = _statistics(differences)
    split = int(statistics.argmax()) + 1
    chance = (1 + (_by_chance(len(years)) >= statistics.max()).sum()) / (1 + _SIMULATIONS)
    size = differences[split:].mean() - differences[:split].mean()
    return Step(int(years[split]), float(size), float(statistics.max()), float(chance))


def _statistics(series: Floats) -> Floats:
    """``k * mean(z before)^2 + (n - k) * mean(z after)^2`` for every split, along the last axis."""
    count, before = series.shape[-1], np.arange(1, series.shape[-1])
    z = (series - series.mean(axis=-1, keepdims=True)) / (series.std(axis=-1, keepdims=True) + 1e-3)
    return z.cumsum(axis=-1)[..., :-1] ** 2 * count / (before * (count - before))


@cache
def _by_chance(count: int) -> Floats:
    return _statistics(np.random.default_rng(0).normal(size=(_SIMULATIONS, count))).max(axis=1)
