"""Background information: a forecast, radar or satellite field corrects what the stations alone would give.

The slides add the expected error of the interpolation, given the background. We interpolate the background from the
stations' positions with the same weights, see what that misses, and find by regression at withheld stations how much
of the real error goes with it. A background that explains nothing gets no weight.
"""

from collections.abc import Callable

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.model.comparison import Comparison, winsorised_mean_square
from isopleth.climate.model.scales import Scale
from isopleth.methods.kriging.covariance import Sites
from isopleth.methods.kriging.solver import Kriging
from isopleth.places import Places

Background = Callable[[Places], Floats]
"""Values in any unit that is proportional to the element's (for a mean, with any offset); NaN where it has none."""

_FEWEST_STATIONS = 8
# The weight grows from nothing once the agreement is this many standard errors from none.
_CHANCE = 2.5


class Correction:
    """``explained`` is the share of the error variance that the background takes away.

    ``errors`` are those at withheld stations as anomalies from ``unseen``, the normals that the model would give them.
    """

    def __init__(self, scale: Scale, comparison: Comparison, values: Floats, unseen: Floats, errors: Floats) -> None:
        self.weight = self.explained = 0.0
        self._scale, covered = scale, np.isfinite(values)
        if covered.sum() < _FEWEST_STATIONS:
            return
        whole, values, errors = comparison.kriging, values[covered], errors[covered]
        self._kriging = (
            whole if covered.all() else Kriging(whole.covariance, whole.sites[covered], whole.noise[covered])
        )
        # The background may know the terrain as the normals do, or be a smooth field that knows nothing of it.
        own, unseen = (self._forms(values, normals[covered]) for normals in (comparison.normals, unseen))
        missed = unseen - self._kriging.withheld(own)
        missed[np.abs(missed) < 1e-6 * np.abs(own).max(axis=0)] = 0  # all that a constant field leaves is rounding
        trust = 1 / np.sqrt(self._kriging.withheld_variance)
        fits = [_regression(trust * column, trust * errors) for column in missed.T]
        self._form = int(np.argmax([explained for _, explained in fits]))
        self.weight, self.explained = fits[self._form]
        self._at_stations = own[:, [self._form]]
        self._limit = 2 * np.abs(missed[:, self._form]).max()

    def at(self, sites: Sites, values: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """What to add to the anomaly at some places, and the factor on its error variance."""
        interpolated = self._kriging.predict(self._at_stations, sites, with_variance=False)[0][:, 0]
        # A stray echo, far beyond anything that the stations could vouch for, is not followed all the way.
        missed = np.clip(self._forms(values, normals)[:, self._form] - interpolated, -self._limit, self._limit)
        return self.weight * np.nan_to_num(missed), np.where(np.isnan(missed), 1, 1 - self.explained)

    def _forms(self, values: Floats, normals: Floats) -> Floats:
        if self._scale.is_total:
            values = np.maximum(values, 0)
        return np.column_stack([self._scale.anomalies(values, normals), self._scale.anomalies(values, np.ones(1))])


def _regression(x: Floats, y: Floats) -> tuple[float, float]:
    """A slope that is never negative and is shrunk by its uncertainty, and the share of the variance it explains."""
    keep = (x**2 <= 25 * winsorised_mean_square(x)) & (y**2 <= 25 * winsorised_mean_square(y))
    x, y = x[keep], y[keep]
    if x @ y <= 0:
        return 0.0, 0.0
    slope = x @ y / (x @ x)
    # The sandwich form, since a few large values could otherwise pass for agreement.
    uncertainty = max(((x * (y - slope * x)) ** 2).sum() / (x @ x), ((y - slope * x) ** 2).mean()) / (x @ x)
    weight = slope * max(1 - _CHANCE**2 * uncertainty / slope**2, 0)
    return float(weight), min(float(1 - ((y - weight * x) ** 2).sum() / (y @ y)), 0.95)
