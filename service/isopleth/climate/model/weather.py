"""Learning from the history how anomalies vary in space."""

from dataclasses import replace

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.model.comparison import winsorised_mean_square
from isopleth.climate.model.parameters import Weather, season_of
from isopleth.climate.model.sampling import evenly_spread
from isopleth.climate.neighbours import nearest
from isopleth.methods.kriging.covariance import Sites
from isopleth.methods.kriging.likelihood import Sample, first_guess, fit_covariance
from isopleth.methods.kriging.tiles import compact_groups
from isopleth.methods.mclain import station_spacing

# A sample is a group of up to this many neighbours, over a window of up to this many times.
_GROUP_SIZE = 150
_WINDOW = 36
# The fit may cost as much as this many samples of full size.
_SAMPLES = 16
# Months share their stations' quirks, so each tells less than an independent one would.
_WEIGHT = 0.5
_FEWEST_FOR_SEASONS = 24
_USUAL_SPACING_KM = 25.0  # stands in where the stations are too few to have one
_PRIOR_VALUES = 10  # how many anomalies the usual spread counts for
_FEWEST_TO_WINSORISE = 20
_NEIGHBOURS = 6
_OUTLIER_DEVIATIONS = 4


def fit_weather(sites: Sites, anomalies: Floats, calendar_month: Ints, usual_spread: float) -> Weather:
    """Fit the covariance of anomalies for the whole year, and for each season that has enough times.

    ``anomalies`` is shaped (stations, times), with NaN where there was no report. ``usual_spread`` is their expected
    standard deviation, which matters only if there are few.
    """
    blocks = _complete_blocks(sites[:, :2], np.isfinite(anomalies))
    samples = []
    for rows, times in blocks:
        samples.append(Sample(sites[rows], _winsorised_and_scaled(sites[rows, :2], anomalies[np.ix_(rows, times)])))
    spacings = [station_spacing(sample.sites[:, :2]) or _USUAL_SPACING_KM for sample in samples]
    spacing = np.median(spacings) if spacings else _USUAL_SPACING_KM
    size = sum(sample.values.size for sample in samples)
    squares = sum(len(sample.sites) * sample.values.var(axis=0).sum() for sample in samples)
    variance = (squares + _PRIOR_VALUES * usual_spread**2) / (size + _PRIOR_VALUES)
    prior = first_guess(sites.shape[1] - 2, max(float(spacing), 1.0), float(variance))
    year, _ = fit_covariance(samples, prior, weight=_WEIGHT, predictor_spread=1.2)
    seasons = []
    for season in range(4):
        in_season = []
        for sample, (_, times) in zip(samples, blocks, strict=True):
            kept = season_of(calendar_month[times]) == season
            if kept.any():
                in_season.append(replace(sample, values=sample.values[:, kept]))
        covariance = year
        if sum(sample.values.shape[1] for sample in in_season) >= _FEWEST_FOR_SEASONS:
            covariance, _ = fit_covariance(in_season, year, weight=_WEIGHT, steps=20)
        seasons.append(covariance)
    return Weather((*seasons, year), np.ones(12))


def _complete_blocks(plane: Floats, present: np.ndarray) -> list[tuple[Ints, Ints]]:
    """Groups of neighbouring stations with runs of times in which all of them reported, from all over the history."""
    counts = present.sum(axis=0)
    times = np.flatnonzero(counts >= max(2, 0.2 * counts.max(initial=0)))
    pending = [times[start : start + _WINDOW] for start in range(0, len(times), _WINDOW)]
    blocks = []
    while pending:
        window = pending.pop(0)
        rows = np.flatnonzero(present[:, window].all(axis=1))
        if len(rows) < max(2, 0.3 * counts[window].mean()):
            pending[:0] = np.array_split(window, 2)
        else:
            blocks += [(rows[group], window) for group in compact_groups(plane[rows], _GROUP_SIZE)]
    largest = max((len(rows) for rows, _ in blocks), default=0)
    wanted = _SAMPLES * _GROUP_SIZE**2 // max(largest, _GROUP_SIZE // 2) ** 2
    return [blocks[number] for number in np.sort(evenly_spread(len(blocks), wanted))]


def _winsorised_and_scaled(plane: Floats, anomalies: Floats) -> Floats:
    """With outliers pulled in and every time equally rough, so that a few wild months do not decide the fit."""
    if len(plane) < _FEWEST_TO_WINSORISE:
        return anomalies
    index, weights = nearest(plane, plane, _NEIGHBOURS + 1)
    index = index[:, 1:]  # the nearest is the station itself
    weights = weights[:, 1:]
    around = np.einsum("sn,snt->st", weights, anomalies[index]) / weights.sum(axis=1)[:, None]
    spread = np.sqrt([winsorised_mean_square(column) for column in (anomalies - around).T])
    limit = _OUTLIER_DEVIATIONS * spread
    winsorised = around + np.clip(anomalies - around, -limit, limit)
    typical = np.sqrt((spread**2).mean())
    return (winsorised - winsorised.mean(axis=0)) * (typical + 1e-9) / (np.maximum(spread, typical / 3) + 1e-9)
