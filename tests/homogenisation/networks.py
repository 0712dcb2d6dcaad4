"""Simulated networks whose truth is known, and the score of a homogenisation against it."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from isopleth import homogenise

KM_A_DEGREE = 111.2
FIRST_YEAR = 1901
PER_DECADE = 0.2
_WINTER = np.cos(np.arange(12) * np.pi / 6)


@dataclass
class Network:
    truth: np.ndarray
    raw: np.ndarray
    plane: np.ndarray
    is_total: bool = False

    def homogenised(self, **options):
        latitude, longitude = self.plane.T / KM_A_DEGREE
        return homogenise(self.raw, latitude, longitude, first_year=FIRST_YEAR, is_total=self.is_total, **options)

    def plant(self, row, column, step, wave=0.0):
        """Make the months before a column read otherwise, so that after less before, or their ratio, is `step`."""
        season = wave * _WINTER[np.arange(column) % 12]
        if self.is_total:
            means = np.nanmean(self.truth[row].reshape(-1, 12), axis=0)
            of_year = means.sum() / (means / (1 + wave * _WINTER)).sum()
            self.raw[row, :column] /= step * (1 + season) / of_year
        else:
            self.raw[row, :column] -= step + season


def column_of(found):
    return found.time - 12 * FIRST_YEAR


def _field(random, plane, months, reach_km, memory):
    """Weather of unit variance that is alike over some distance, and lasts from month to month."""
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=(len(plane), months + 60)))[:, 60:]
    return np.linalg.cholesky(np.exp(-cdist(plane, plane) / reach_km) + 1e-9 * np.eye(len(plane))) @ noise


def _with_gaps(random, values, share_whole):
    """Let stations open late and close early, and lose a month now and then."""
    months = values.shape[1]
    values = np.where(random.random(values.shape) < 0.02, np.nan, values)
    for row in np.flatnonzero(random.random(len(values)) > share_whole):
        values[row, : random.integers(months // 2)] = np.nan
        values[row, months - random.integers(months // 4) :] = np.nan
    return values


def temperatures(seed, stations=12, years=60, *, spacing_km=50, memory=0.2, share_whole=0.5):
    """A homogeneous network that warms. Winters vary more, and each station has a cycle and some noise of its own."""
    random = np.random.default_rng(seed)
    plane = random.uniform(0, spacing_km * np.sqrt(stations), (stations, 2))
    months = 12 * years
    weather = 1.2 * _field(random, plane, months, 1500, memory) + 0.2 * _field(random, plane, months, 1, memory)
    cycles = random.normal(10, 2, (stations, 1)) - random.normal(7, 1, (stations, 1)) * _WINTER
    values = np.tile(cycles, years) + weather * np.tile(1 + 0.3 * _WINTER, years) + PER_DECADE * np.arange(months) / 120
    truth = _with_gaps(random, values, share_whole).round(1)
    return Network(truth, truth.copy(), plane)


def rainfall(seed, stations=20, years=50, *, spacing_km=15, is_seasonal=False, share_whole=0.5):
    """A homogeneous network of gauges. A seasonal one has patchy rain, and none in most years for half the months."""
    random = np.random.default_rng(seed)
    plane = random.uniform(0, spacing_km * np.sqrt(stations), (stations, 2))
    months = 12 * years
    patchiness = 0.3 if is_seasonal else 0.12
    weather = _field(random, plane, months, 600, 0.1) + patchiness * _field(random, plane, months, 1, 0.05)
    roots = 5 + 9 * _WINTER if is_seasonal else 10 + _WINTER
    values = random.uniform(0.7, 1.5, (stations, 1)) * np.maximum(np.tile(roots, years) + 2.5 * weather, 0) ** 2
    truth = _with_gaps(random, values, share_whole).round(1)
    return Network(truth, truth.copy(), plane, is_total=True)


def with_breaks(network, seed, *, per_century=5, size=0.6):
    """Plant steps at random, each with a seasonal shape. Returns them as (row, column, step)."""
    random = np.random.default_rng([seed, 1])
    planted = []
    for row, values in enumerate(network.truth):
        first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
        for column in random.integers(first + 12, last - 12, random.poisson(per_century * (last - first) / 1200)):
            step = np.exp(random.normal(0, size)) if network.is_total else random.normal(0, size)
            network.plant(row, column, step, random.normal(0, size / 3))
            planted.append((row, int(column), step))
    return planted


def true_steps(network, breaks):
    """For each break, by how much the station's mean bias really differs between the segments on its two sides."""
    steps = []
    for found in breaks:
        cuts = [0, *(column_of(each) for each in breaks if each.station == found.station), None]
        place = cuts.index(column_of(found))
        sides = [(found.station, slice(*cuts[start : start + 2])) for start in (place - 1, place)]
        if network.is_total:
            before, after = (np.nansum(network.raw[side]) / np.nansum(network.truth[side]) for side in sides)
            steps.append(after / before)
        else:
            before, after = (np.nanmean(network.raw[side] - network.truth[side]) for side in sides)
            steps.append(after - before)
    return steps


def are_covered(network, breaks):
    return [found.low <= step <= found.high for found, step in zip(breaks, true_steps(network, breaks), strict=True)]


def errors(adjusted, truth):
    """For each station: the deviation of its monthly errors, that of their yearly means, and their trend a century."""
    scores = []
    for error in adjusted - truth:
        by_year = error.reshape(-1, 12)
        years = np.flatnonzero(np.isfinite(by_year).sum(axis=1) >= 9)
        means = np.nanmean(by_year[years], axis=1)
        scores.append((np.nanstd(error), means.std(), 100 * np.polyfit(years, means, 1)[0]))
    return np.array(scores)


def pooled(scores):
    """The first two errors are averaged over stations, and the third is a root mean square."""
    return scores[:, 0].mean(), scores[:, 1].mean(), np.sqrt((scores[:, 2] ** 2).mean())
