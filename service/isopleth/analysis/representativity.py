"""How well a network covers the region, according to the model alone. No reports are needed.

Only the weather's error counts here. What a station taught the model about its normal is kept when it closes.
"""

import numpy as np
from scipy.spatial import KDTree

from isopleth.arrays import Floats, Ints
from isopleth.climate.model.parameters import LocalClimate
from isopleth.methods.kriging.solver import Kriging
from isopleth.periods import Period


class Coverage:
    """The interpolation error that a network leaves, and how closing or opening stations would change it.

    Errors are in the element's unit, for a period of ordinary weather.
    """

    def __init__(self, network: LocalClimate, period: Period) -> None:
        self._network = network
        self._model = network.model
        self._period = period
        covariance = self._model.covariance(period)
        noise = covariance.nugget * network.noise_factor + network.normal_variance(period)
        self._kriging = Kriging(covariance, network.sites, noise)

    def rmse(self, places: LocalClimate) -> Floats:
        """Give the expected error of an estimate at each place, against what a station there would measure."""
        no_values = np.zeros((len(self._kriging.sites), 0))
        _, variance = self._kriging.predict(no_values, places.sites)
        return self._unit_factor(places) * np.sqrt(variance + self._kriging.covariance.nugget)

    def closing(self, land: LocalClimate) -> tuple[Floats, Floats]:
        """Find the cost of closing each station: the error at its site, and the rise in the land's mean square error.

        Without station ``i``, the variance at any place grows by its weight there, squared, times the variance with
        which the others predict it.
        """
        residual_variance = self._kriging.withheld_variance
        weights = self._kriging.weights(land.sites) * self._unit_factor(land)[:, None]
        at_site = np.sqrt(residual_variance - self._kriging.noise + self._kriging.covariance.nugget)
        return self._unit_factor(self._network) * at_site, (weights**2).mean(axis=0) * residual_variance

    def opening(self, land: LocalClimate, count: int) -> tuple[Ints, Floats]:
        """Choose places of ``land`` to equip in turn, with the fall in its mean square error that each brings."""
        errors = self._kriging.error_covariance(land.sites)
        importance = self._unit_factor(land) ** 2 / len(land.sites)
        chosen: list[int] = []
        gains = []
        for _ in range(min(count, len(errors))):
            residual_variance = np.diag(errors) + self._kriging.covariance.nugget
            gain = importance @ errors**2 / residual_variance
            gain[chosen] = -1
            best = int(gain.argmax())
            chosen.append(best)
            gains.append(gain[best])
            errors = errors - np.outer(errors[best], errors[best]) / residual_variance[best]
        return np.array(chosen), np.array(gains)

    def _unit_factor(self, places: LocalClimate) -> Floats:
        """From the scale of anomalies to the element's unit."""
        factor = self._model.weather(self._period).anomaly_error_factor
        return factor * (2 * places.normal(self._period) if self._model.scale.is_total else np.ones(len(places.sites)))


def widest_gaps(stations: Floats, land: Floats, least_km: float, most: int) -> Ints:
    """Choose points of the land to fill in turn, each the farthest from all before, until no gap is this wide."""
    gap, _ = KDTree(stations).query(land)
    chosen: list[int] = []
    while len(chosen) < most and gap.max() > least_km:
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, np.linalg.norm(land - land[chosen[-1]], axis=1))
    return np.array(chosen, int)
