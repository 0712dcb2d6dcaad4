"""Holding the model's errors against the history, by withholding each station in turn."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.model.comparison import Comparison, winsorised_mean_square
from isopleth.climate.model.parameters import LocalClimate, Weather
from isopleth.climate.model.sampling import evenly_spread
from isopleth.climate.network import History
from isopleth.periods import Kind, Period
from isopleth.scores import NORMAL_90

_FEWEST_STATIONS = 3
_FEWEST_ERRORS = 50
_LATEST = 24
_PRIOR_PAIRS = 50
# How many times' worth of evidence it takes to move a factor halfway from 1.
_STATION_PRIOR = 8
_MONTH_PRIOR = 1
# A squared misfit counts for no more than one of four standard deviations.
_GREATEST_SQUARE = 16


def tuned(climate: LocalClimate, history: History, kind: Kind) -> tuple[Weather, Floats]:
    """Scale the model's variances to the leave-one-out errors that the history shows.

    Returns the weather with each calendar month's factor set, and for each station a factor on the nugget.
    """
    squares, counts, leverage = np.zeros((3, len(history.values)))
    by_month: list[list[float]] = [[] for _ in range(12)]
    for period, rows, comparison in _trials(climate, history, kind, latest=48, earlier=132):
        by_month[period.first.month - 1].append(winsorised_mean_square(comparison.misfit))
        squares[rows] += np.minimum(comparison.misfit**2 / comparison.roughness, _GREATEST_SQUARE)
        leverage[rows] += comparison.kriging.withheld_variance / comparison.kriging.covariance.nugget
        counts[rows] += 1
    excess = (squares - counts) / (counts + _STATION_PRIOR)
    factors = np.array([(sum(found) + _MONTH_PRIOR) / (len(found) + _MONTH_PRIOR) for found in by_month])
    weather = climate.model.weather(Period.numbered(kind, int(history.times[0])))
    noise_factor = np.clip(1 + excess * leverage / np.maximum(counts, 1), 0.3, 30)
    return replace(weather, monthly_factor=factors), noise_factor


def with_errors_calibrated(
    weather: Weather, own: LocalClimate, unseen: LocalClimate, history: History, kind: Kind
) -> Weather:
    """Set the factors that make stated errors hold nine times in ten, and the errors' correlations through time.

    ``own`` is the climate at the stations given their records, and ``unseen`` what the other stations expect there.
    """
    trials = list(_misfits(own, unseen, history, kind))
    of_anomalies, of_values = np.full((2, len(history.values), len(trials)), np.nan)
    for column, (rows, anomaly_misfits, value_misfits) in enumerate(trials):
        of_anomalies[rows, column] = anomaly_misfits
        of_values[rows, column] = value_misfits
    return replace(
        weather,
        anomaly_error_factor=_factor(of_anomalies[np.isfinite(of_anomalies)]),
        value_error_factor=_factor(of_values[np.isfinite(of_values)]),
        anomaly_error_correlation=_correlation(of_anomalies[:, -_LATEST:], weather.anomaly_error_correlation),
        value_error_correlation=_correlation(of_values[:, -_LATEST:], weather.value_error_correlation),
    )


def _misfits(
    own: LocalClimate, unseen: LocalClimate, history: History, kind: Kind
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Yield each trial's stations, and the errors of their anomalies and of their values over the stated ones."""
    for _, rows, comparison in _trials(own, history, kind, latest=_LATEST, earlier=60):
        residuals = comparison.anomalies - comparison.expected
        misfit, roughness = comparison.leave_one_out(unseen[rows])
        yield rows, residuals / np.sqrt(comparison.leave_one_out_variance), misfit / np.sqrt(roughness)


def _correlation(misfits: Floats, usual: float) -> float:
    """The correlation between a station's misfits up to three months apart, drawn towards the usual one."""
    clipped = np.clip(misfits, -3, 3)
    products = _PRIOR_PAIRS * usual
    squares = float(_PRIOR_PAIRS)
    for lag in (1, 2, 3):
        earlier, later = clipped[:, :-lag], clipped[:, lag:]
        products += float(np.nansum(earlier * later))
        squares += float(np.nansum(earlier**2 + later**2)) / 2
    return float(np.clip(products / squares, 0, 1))


def _factor(misfits: Floats) -> float:
    if len(misfits) < _FEWEST_ERRORS:
        return 1.0
    return float(np.clip(np.quantile(np.abs(misfits), q=0.9) / NORMAL_90, 0.5, 2))


def _trials(
    climate: LocalClimate, history: History, kind: Kind, *, latest: int, earlier: int
) -> Iterator[tuple[Period, Ints, Comparison]]:
    """Compare reports with the model at the latest times, which are most like those to come, and at some earlier.

    Yields each period, the rows of the stations that reported in it, and their comparison.
    """
    counts = np.isfinite(history.values).sum(axis=0)
    usable = np.flatnonzero(counts >= max(_FEWEST_STATIONS, 0.1 * counts.max(initial=0)))
    older = usable[:-latest]
    spread = older[evenly_spread(len(older), earlier)]
    for column in (*spread, *usable[-latest:]):
        rows = np.flatnonzero(np.isfinite(history.values[:, column]))
        period = Period.numbered(kind, int(history.times[column]))
        yield period, rows, Comparison(climate[rows], period, history.values[rows, column])
