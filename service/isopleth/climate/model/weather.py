"""Learning from the history how anomalies vary in space."""

from dataclasses import replace

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.model.comparison import winsorised_mean_square
from isopleth.climate.model.parameters import Weather, season_of
from isopleth.climate.neighbours import nearest
from isopleth.methods.kriging.covariance import Sites
from isopleth.methods.kriging.likelihood import Sample, first_guess, fit_covariance
from isopleth.methods.kriging.tiles import compact_groups
from isopleth.methods.mclain import station_spacing

_WINDOW, _SAMPLES, _GROUP_SIZE = 36, 16, 150
# Months share their stations' quirks, so each tells less than an independent one would.
_WEIGHT = 0.5
_FEWEST_FOR_SEASONS = 24


def fit_weather(sites: Sites, anomalies: Floats, calendar_month: Ints, usual_spread: float) -> Weather:
    """``anomalies`` is shaped (stations, times), with NaN where there was no report."""
    blocks = _complete_blocks(sites[:, :2], np.isfinite(anomalies))
    samples = [Sample(sites[rows], _evened(sites[rows, :2], anomalies[np.ix_(rows, times)])) for rows, times in blocks]
    spacing = np.median([station_spacing(sample.sites[:, :2]) or 25.0 for sample in samples] or [25.0])
    size = sum(sample.values.size for sample in samples)
    variance = (sum(len(s.sites) * s.values.var(axis=0).sum() for s in samples) + 10 * usual_spread**2) / (size + 10)
    prior = first_guess(sites.shape[1] - 2, max(float(spacing), 1.0), float(variance))
    year = fit_covariance(samples, prior, weight=_WEIGHT, predictor_spread=1.2)[0]
    seasons = []
    for season in range(4):
        chosen = [season_of(calendar_month[times]) == season for _, times in blocks]
        ours = [replace(s, values=s.values[:, kept]) for s, kept in zip(samples, chosen, strict=True) if kept.any()]
        is_enough = sum(sample.values.shape[1] for sample in ours) >= _FEWEST_FOR_SEASONS
        seasons.append(fit_covariance(ours, year, weight=_WEIGHT, steps=20)[0] if is_enough else year)
    return Weather((*seasons, year), np.ones(12))


def _complete_blocks(plane: Floats, present: np.ndarray) -> list[tuple[Ints, Ints]]:
    """Groups of neighbouring stations with runs of times in which all of them reported, from all over the history."""
    counts = present.sum(axis=0)
    times = np.flatnonzero(counts >= max(2, 0.2 * counts.max(initial=0)))
    pending, blocks = [times[start : start + _WINDOW] for start in range(0, len(times), _WINDOW)], []
    while pending:
        window = pending.pop(0)
        rows = np.flatnonzero(present[:, window].all(axis=1))
        if len(rows) < max(2, 0.3 * counts[window].mean()):
            pending[:0] = np.array_split(window, 2)
        else:
            blocks += [(rows[group], window) for group in compact_groups(plane[rows], _GROUP_SIZE)]
    wanted = _SAMPLES * _GROUP_SIZE**2 // max([len(rows) for rows, _ in blocks] + [_GROUP_SIZE // 2]) ** 2
    # Steps of the golden ratio spread the choice evenly over both time and place.
    order = np.argsort(np.arange(len(blocks)) * 0.6180339887 % 1, kind="stable")
    return [blocks[number] for number in np.sort(order[:wanted])]


def _evened(plane: Floats, anomalies: Floats) -> Floats:
    """With outliers pulled in and every time equally rough, so that a few wild months do not decide the fit."""
    if len(plane) < 20:
        return anomalies
    index, weights = nearest(plane, plane, 7)
    around = np.einsum("sn,snt->st", weights[:, 1:], anomalies[index[:, 1:]]) / weights[:, 1:].sum(axis=1)[:, None]
    spread = np.sqrt([winsorised_mean_square(column) for column in (anomalies - around).T])
    tamed = around + np.clip(anomalies - around, -4 * spread, 4 * spread)
    typical = np.sqrt((spread**2).mean())
    return (tamed - tamed.mean(axis=0)) * (typical + 1e-9) / (np.maximum(spread, typical / 3) + 1e-9)
