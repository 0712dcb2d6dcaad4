"""Seeded trials of how often the interval of a trend covers the true one.

``python -m tests.climate.trend_trials`` prints the tables of docs/trends.md.
"""

import numpy as np
from scipy import sparse, stats
from scipy.spatial.distance import cdist

from isopleth.climate.homogenisation.method import homogenised
from isopleth.climate.network import Series
from isopleth.climate.ranks import Comparable
from isopleth.climate.trends.adjusting import Uncertainty, uncertainty_of
from isopleth.climate.trends.areas import area_values
from isopleth.climate.trends.fields import yearly_field
from isopleth.climate.trends.lines import trends_of
from isopleth.climate.trends.yearly import yearly_values

YEAR = Comparable.named("year")
AUTOCORRELATIONS = (0, 0.25, 0.5)
STATIONS = 24
WARMING = 0.02  # °C a year
WETTING = 0.003  # of the mean, a year
_DRAWS = 30
_SIDE_KM = 200
_PLACES = np.stack(np.meshgrid(*2 * [np.linspace(10, _SIDE_KM - 10, 6)]), -1).reshape(-1, 2)
_CORNER = (_PLACES < _SIDE_KM / 3).all(axis=1)
_SHARES = sparse.csr_array(np.array([np.ones(len(_PLACES)) / len(_PLACES), _CORNER / _CORNER.sum()]))


def autoregression(random, count, years, autocorrelation):
    """Stationary series with a variance of 1."""
    noise = random.normal(size=(count, years))
    for year in range(1, years):
        noise[:, year] = autocorrelation * noise[:, year - 1] + np.sqrt(1 - autocorrelation**2) * noise[:, year]
    return noise


def covered(trends, truth):
    """The percentage of the intervals that hold the true change in a decade."""
    return 100 * np.mean([trend.low <= truth <= trend.high for trend in trends if not trend.reason])


def of_series(years, autocorrelation, *, missing=0.0, gamma_shape=None, count=4000):
    """Single series. Half of the ``missing`` share of the years lie in one run."""
    random = np.random.default_rng([years, round(100 * autocorrelation)])
    time = np.arange(years)
    noise = autoregression(random, count, years, autocorrelation)
    line = 1 + WETTING * (time - time.mean())
    values = line + noise
    if gamma_shape:
        values = line * stats.gamma.ppf(stats.norm.cdf(noise), gamma_shape) / gamma_shape
    lost = round(missing * years / 2)
    for alike in np.split(values, count // 20):
        start = random.integers(1, years - lost)
        alike[:, start : start + lost] = np.nan
        alike[:, random.choice(np.flatnonzero(np.isfinite(alike[0]))[1:-1], lost, replace=False)] = np.nan
    return covered(trends_of(time, values), 10 * WETTING)


def network(random, years, *, is_total, years_per_break=None, stations=STATIONS):
    """Positions, and monthly values with local weather but none that the whole region shares. One in twenty is missing.

    The cold or wet half of the stations close, and the others open. Breaks have a standard
    deviation of 0.6 °C, or 15%.
    """
    plane = random.uniform(0, _SIDE_KM, (stations, 2))
    alike = np.linalg.cholesky(0.8 * np.exp(-cdist(plane, plane) / 150) + 0.2 * np.eye(stations))
    local = alike @ random.normal(size=(stations, 12 * years))
    time = np.arange(12 * years) / 12
    height = np.sort(random.uniform(0, 1, stations))[:, None]
    steps = np.zeros(local.shape)
    if years_per_break:
        steps = (random.normal(size=local.shape) * (random.random(local.shape) < 1 / 12 / years_per_break)).cumsum(1)
        steps -= steps[:, -1:]
    cycle = np.cos(2 * np.pi * time)
    if is_total:
        values = (60 + 120 * height) * (1 + 0.6 * cycle) * (1 + WETTING * (time - years / 2))
        values = values * np.exp(0.25 * local - 0.25**2 / 2 + 0.15 * steps)
    else:
        values = 12 - 8 * height - 7 * cycle + WARMING * time + 0.5 * local + 0.6 * steps
    change = random.uniform(0, years, (stations, 1))
    is_high = height > np.median(height)
    values[np.where(is_high, time > change + years / 5, time < change - years / 5)] = np.nan
    values[random.random(values.shape) < 0.05] = np.nan
    return plane, Series(1950, values.reshape(stations, years, 12))


def yearly_series(plane, series, is_total, adjusts):
    """Give the series of the stations, the whole square and a ninth of it, and the uncertainty of any adjustments."""
    years = np.arange(series.first_year, series.last_year + 1)
    uncertainty = None
    if adjusts:
        adjustments = homogenised(series, plane, is_total=is_total)
        series, uncertainty = adjustments.adjusted_series(series), uncertainty_of(adjustments, years)
    values = yearly_values(series, YEAR, is_total=is_total)
    options = {"is_total": is_total, "reach_km": 400, "is_wanted": years > 0, "uncertainty": uncertainty}
    field = yearly_field(values, plane, _PLACES, _SHARES, **options)
    areas = area_values(field, _SHARES, np.ones(len(_PLACES)) if is_total else None, years > 0)
    if adjusts:
        uncertainty = np.concatenate([uncertainty, [_SHARES @ each for each in field.uncertainty]], axis=1)
    return np.vstack([values, areas]), uncertainty


def of_networks(
    years, autocorrelation, *, is_total, years_per_break=None, adjusts=False, spreads=(1,), count=60, size=STATIONS
):
    """Give the coverage at stations, over the region and over a ninth of it, in changing networks, for each spread.

    Weather that every station shares cancels between neighbours, so each network serves for many draws of it. With a
    spread of 1, that has a standard deviation of 0.4 °C, or 12%, in a year.
    """
    random = np.random.default_rng([years, is_total])
    hits = {spread: ([], [], []) for spread in spreads}
    for _ in range(count):
        plane, series = network(random, years, is_total=is_total, years_per_break=years_per_break, stations=size)
        values, uncertainty = yearly_series(plane, series, is_total, adjusts)
        for spread, (stations, region, ninth) in hits.items():
            for row, found in [*((row, stations) for row in range(0, size, 3)), (-2, region), (-1, ninth)]:
                shared = (0.12 if is_total else 0.4) * spread * autoregression(random, _DRAWS, years, autocorrelation)
                trends = trends_of(
                    np.arange(years),
                    values[row] * np.exp(shared - (0.12 * spread) ** 2 / 2) if is_total else values[row] + shared,
                    dry_below=0 if is_total else -np.inf,
                    uncertainty=Uncertainty(*uncertainty[:, [row] * _DRAWS]) if adjusts else None,
                )
                found += [_is_covered(trend, values[row], is_total) for trend in trends if not trend.reason]
    return [100 * np.mean(found) for each in hits.values() for found in each]


def _is_covered(trend, row, is_total):
    truth = 10 * WARMING
    if is_total:  # in the unit of the series, whose level in the middle year is found from its mean
        truth = 10 * WETTING * np.nanmean(row) / (1 + WETTING * (trend.years.mean() + 0.5 - len(row) / 2))
    return trend.low <= truth <= trend.high


def _print(label, figures):
    print(f"| {label} | " + " | ".join(f"{figure:.1f}" for figure in figures) + " |", flush=True)


def main():
    for years in (10, 20, 30, 60, 120):
        _print(f"{years} years", [of_series(years, each) for each in (*AUTOCORRELATIONS, 0.7)])
    for years in (20, 60):
        for label, options in (("a quarter missing", {"missing": 0.25}), ("skewed totals", {"gamma_shape": 1.5})):
            _print(f"{years} years, {label}", [of_series(years, each, **options) for each in (*AUTOCORRELATIONS, 0.7)])
    for is_total, element in ((False, "Temperature"), (True, "Rainfall")):
        for years, breaks in ((30, "none"), (80, "none"), (30, "adjusted"), (80, "adjusted"), (80, "left in")):
            options = {"years_per_break": None if breaks == "none" else 20, "adjusts": breaks == "adjusted"}
            found = of_networks(years, 0.25, is_total=is_total, spreads=(1, 0.5), **options)
            _print(f"{element} | {years} | {breaks}", found)
        sparse_options = {"years_per_break": 20, "adjusts": True, "spreads": (1, 0.5), "size": 8}
        _print(f"{element} | 80 | adjusted, 8 stations", of_networks(80, 0.25, is_total=is_total, **sparse_options))


if __name__ == "__main__":
    main()
