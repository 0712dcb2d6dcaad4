"""Holding the model's errors against the history, by withholding each station in turn."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.model.comparison import Comparison, winsorised_mean_square
from isopleth.climate.model.parameters import LocalClimate, Weather
from isopleth.climate.network import History
from isopleth.periods import Kind, Period

_WITHIN, _SHARE = 1.645, 0.9
_FEWEST_STATIONS, _FEWEST_ERRORS = 3, 50
# How many times' worth of evidence it takes to move a factor halfway from 1.
_STATION_PRIOR, _MONTH_PRIOR = 8, 1


def tuned(climate: LocalClimate, history: History, kind: Kind) -> tuple[Weather, Floats]:
    """The weather with each calendar month's factor set, and each station's noise factor."""
    squares, counts, leverage = np.zeros((3, len(history.values)))
    by_month: list[list[float]] = [[] for _ in range(12)]
    for period, rows, comparison in _trials(climate, history, kind, latest=48, earlier=132):
        by_month[period.first.month - 1].append(winsorised_mean_square(comparison.misfit))
        squares[rows] += np.minimum(comparison.misfit**2 / comparison.roughness, 16)
        leverage[rows] += comparison.kriging.withheld_variance / comparison.kriging.covariance.nugget
        counts[rows] += 1
    excess = (squares - counts) / (counts + _STATION_PRIOR)
    factors = np.array([(sum(found) + _MONTH_PRIOR) / (len(found) + _MONTH_PRIOR) for found in by_month])
    weather = climate.model.weather(Period.numbered(kind, int(history.times[0])))
    return replace(weather, monthly_factor=factors), np.clip(1 + excess * leverage / np.maximum(counts, 1), 0.3, 30)


def error_factors(own: LocalClimate, unseen: LocalClimate, history: History, kind: Kind) -> tuple[float, float]:
    """Factors that make stated errors hold nine times in ten: those of anomalies, and those of values."""
    of_anomalies, of_values = [], []
    for _, rows, comparison in _trials(own, history, kind, latest=24, earlier=60):
        of_anomalies += (
            (comparison.anomalies - comparison.expected) / np.sqrt(comparison.leave_one_out_variance)
        ).tolist()
        misfit, roughness = comparison.leave_one_out(unseen[rows])
        of_values += (misfit / np.sqrt(roughness)).tolist()
    return _factor(of_anomalies), _factor(of_values)


def _factor(misfits: list[float]) -> float:
    if len(misfits) < _FEWEST_ERRORS:
        return 1.0
    return float(np.clip(np.quantile(np.abs(misfits), _SHARE) / _WITHIN, 0.5, 2))


def _trials(
    climate: LocalClimate, history: History, kind: Kind, *, latest: int, earlier: int
) -> Iterator[tuple[Period, Ints, Comparison]]:
    """The latest times, which are most like those to come, and an even spread of the others."""
    counts = np.isfinite(history.values).sum(axis=0)
    usable = np.flatnonzero(counts >= max(_FEWEST_STATIONS, 0.1 * counts.max(initial=0)))
    older = usable[:-latest]
    spread = older[np.argsort(np.arange(len(older)) * 0.6180339887 % 1)[:earlier]]
    for column in (*spread, *usable[-latest:]):
        rows, period = (
            np.flatnonzero(np.isfinite(history.values[:, column])),
            Period.numbered(kind, int(history.times[column])),
        )
        yield period, rows, Comparison(climate[rows], period, history.values[rows, column])
