"""Quality control by Szentimrey's test statistic, ``TS = (Z - Z_hat) / RMSE``, with repeated comparison.

Each report is set against the interpolation from all the others. The worst of a neighbourhood is taken out and the
rest are tested again, so that a bad report does not condemn the good ones around it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.model.comparison import Comparison
from isopleth.climate.model.parameters import LocalClimate
from isopleth.climate.screening import is_far_off
from isopleth.periods import Period
from isopleth.records import ACCEPTED, REJECTED

SUSPECT_BEYOND = 3.5
REJECTED_BEYOND = {"month": 5.5, "day": 8.0}  # a day's showers have longer tails than a month's
_NEIGHBOURS = 15
_FEWEST_OTHERS = 3
_FARTHEST_WITNESS_KM = 300
_MOST_ROUNDS = 20
# The neighbours' squared misfits are judged by a quantile, which is compared with the same one of chi-squared.
_ROUGHNESS_QUANTILE = 0.6
_CHI_SQUARED_AT_QUANTILE = 0.708


@dataclass(frozen=True, eq=False)
class Check:
    """The test of one month's or day's reports. Arrays run in step with ``rows``, which index all the stations."""

    period: Period
    rows: Ints
    value: Floats
    estimate: Floats
    rmse: Floats
    statistic: Floats
    verdict: NDArray[np.str_]
    ruled: Bools


def check_reports(climate: LocalClimate, period: Period, reports: Floats, rulings: Ints) -> Check:
    """Test one month's or day's reports against one another. An operator's ruling stands.

    ``reports`` and ``rulings`` have an entry for every place of ``climate``.
    """
    rows = np.flatnonzero(np.isfinite(reports))
    climate = climate[rows]
    values = reports[rows]
    rulings = rulings[rows]
    estimate, rmse, statistic = np.full((3, len(rows)), np.nan)
    out = rulings == REJECTED

    def is_gross() -> Bools:
        is_unlikely = np.abs(statistic) > REJECTED_BEYOND[period.kind]
        return is_unlikely & is_far_off(climate.model.element, values, estimate)

    for round_number in range(_MOST_ROUNDS + 1):
        kept = np.flatnonzero(~out)
        if len(kept) <= _FEWEST_OTHERS:
            estimate[kept] = rmse[kept] = statistic[kept] = np.nan
            break
        test = _Test(climate[kept], period, values[kept])
        estimate[kept], rmse[kept], statistic[kept] = test.of_kept()
        worst = kept[test.worst(statistic[kept], is_gross()[kept])]
        if not len(worst) or round_number == _MOST_ROUNDS:
            if out.any():
                estimate[out], rmse[out], statistic[out] = test.of_others(climate[np.flatnonzero(out)], values[out])
            break
        out[worst] = True  # an accepted one too, for the test only: however true, it must not condemn its neighbours
    # With the others gone, one that was taken out early may turn out to fit.
    is_rejected = (rulings == REJECTED) | (out & is_gross() & (rulings != ACCEPTED))
    verdict = _verdicts(statistic, is_rejected, is_accepted=rulings == ACCEPTED)
    return Check(period, rows, values, estimate, rmse, statistic, verdict, np.isin(rulings, (ACCEPTED, REJECTED)))


def with_contradictions(check: Check, is_contradicted: Bools) -> Check:
    """Mark as suspect the reports that the same station contradicts, as when its minimum is above its maximum.

    Either report may be the wrong one, so only the neighbours can reject it. ``is_contradicted`` has an entry for
    every station.
    """
    is_doubted = is_contradicted[check.rows] & ~check.ruled & (check.verdict != "rejected")
    return replace(check, verdict=np.where(is_doubted, "suspect", check.verdict))


def _verdicts(statistic: Floats, is_rejected: Bools, is_accepted: Bools) -> NDArray[np.str_]:
    """Give each report the first verdict that applies to it."""
    return np.select(
        [is_rejected, is_accepted, np.isnan(statistic), np.abs(statistic) > SUSPECT_BEYOND],
        ["rejected", "passed", "untested", "suspect"],
        "passed",
    )


class _Result(NamedTuple):
    """What the neighbours expect of some reports, the error of that, and the test statistic."""

    estimate: Floats
    rmse: Floats
    statistic: Floats


class _Test:
    """One round of the test, among the reports still in. For a total, the statistic is on the scale of square roots."""

    def __init__(self, climate: LocalClimate, period: Period, values: Floats) -> None:
        self._period = period
        self._model = climate.model
        self._tree = KDTree(climate.sites[:, :2])
        self._comparison = Comparison(climate, period, values)
        distances, around = self._tree.query(self._tree.data, min(_NEIGHBOURS + 1, len(values)))
        # The nearest to each station is itself.
        self._around = around[:, 1:]
        self._nearest_km = distances[:, 1]

    def of_kept(self) -> _Result:
        """Test each report that is still in against the rest of them."""
        found = self._comparison
        variance = found.kriging.withheld_variance * self._roughness(self._around)
        return self._result(found.anomalies, found.expected, found.normals, variance, self._nearest_km)

    def of_others(self, climate: LocalClimate, values: Floats) -> _Result:
        """Test reports that were taken out against those that are still in."""
        normals = climate.normal(self._period)
        expected, variance = self._comparison.kriging.predict(self._comparison.anomalies[:, None], climate.sites)
        distances, around = self._tree.query(climate.sites[:, :2], self._around.shape[1])
        variance = (variance + self._comparison.noise_at(climate)) * self._roughness(around)
        anomalies = self._model.scale.anomalies(values, normals)
        return self._result(anomalies, expected[:, 0], normals, variance, distances[:, 0])

    def worst(self, statistic: Floats, is_gross: Bools) -> Bools:
        """Mark the gross errors that have no worse one among their neighbours."""
        size = np.where(is_gross, np.abs(statistic), 0)
        return is_gross & (size >= size[self._around].max(axis=1))

    def _roughness(self, around: Ints) -> Floats:
        """Give a factor on each variance, larger where the neighbours disagree among themselves, as under showers."""
        squares = self._comparison.misfit[around] ** 2
        nearby = np.quantile(squares, _ROUGHNESS_QUANTILE, axis=1) / _CHI_SQUARED_AT_QUANTILE
        overall = self._comparison.roughness
        return np.maximum(overall, (overall + nearby) / 2)

    def _result(
        self, anomalies: Floats, expected: Floats, normals: Floats, variance: Floats, nearest_km: Floats
    ) -> _Result:
        scale = self._model.scale
        is_alone = nearest_km > max(_FARTHEST_WITNESS_KM, 4 * float(np.median(self._nearest_km)))
        if scale.is_total:
            expected = np.maximum(expected, 0)
        expected = np.where(is_alone, np.nan, expected)
        rmse = scale.rmse(expected, normals, np.where(is_alone, np.nan, variance), 0)
        return _Result(scale.values(expected, normals), rmse, (anomalies - expected) / np.sqrt(variance))
