"""Background information: a forecast, radar or satellite field corrects what the stations alone would give.

The slides add the expected error of the interpolation, given the background. We interpolate the background from the
stations' positions with the same weights, see what that misses, and find by regression at withheld stations how much
of the real error goes with it. A background that explains nothing gets no weight.
"""

from collections.abc import Callable
from typing import NamedTuple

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
# Stations further out than this many standard deviations take no part in the regression.
_OUTLIER_DEVIATIONS = 5
_MOST_EXPLAINED = 0.95


class Correction:
    """What a background field adds to one period's interpolation, as learnt at the stations.

    ``weight`` multiplies what interpolation misses of the background, and ``explained`` is the share of the error
    variance that this takes away. Both are 0 if the background is of no use.

    ``values`` are the background's at the stations. ``errors`` are those at withheld stations as anomalies from
    ``unseen``, the normals that the model would give them.
    """

    def __init__(self, scale: Scale, comparison: Comparison, values: Floats, unseen: Floats, errors: Floats) -> None:
        self.weight = self.explained = 0.0
        self._scale = scale
        covered = np.isfinite(values)
        if covered.sum() < _FEWEST_STATIONS:
            return
        whole = comparison.kriging
        values = values[covered]
        errors = errors[covered]
        self._kriging = (
            whole if covered.all() else Kriging(whole.covariance, whole.sites[covered], whole.noise[covered])
        )
        # The background may know the terrain as the normals do, or be a smooth field that knows nothing of it.
        own = self._forms(values, comparison.normals[covered])
        missed = self._forms(values, unseen[covered]) - self._kriging.withheld(own)
        missed[np.abs(missed) < 1e-6 * np.abs(own).max(axis=0)] = 0  # all that a constant field leaves is rounding
        trust = 1 / np.sqrt(self._kriging.withheld_variance)
        fits = [_regression(trust * column, trust * errors) for column in missed.T]
        self._form = int(np.argmax([fit.explained for fit in fits]))
        self.weight, self.explained = fits[self._form]
        self._at_stations = own[:, [self._form]]
        self._limit = 2 * np.abs(missed[:, self._form]).max()

    def at(self, sites: Sites, values: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """Give what to add to the anomaly at some places, and the factor on its error variance."""
        kriged, _ = self._kriging.predict(self._at_stations, sites, with_variance=False)
        interpolated = kriged[:, 0]
        # A stray echo, far beyond anything that the stations could vouch for, is not followed all the way.
        missed = np.clip(self._forms(values, normals)[:, self._form] - interpolated, -self._limit, self._limit)
        return self.weight * np.nan_to_num(missed), np.where(np.isnan(missed), 1, 1 - self.explained)

    def _forms(self, values: Floats, normals: Floats) -> Floats:
        """The background as two columns of anomalies: from the normals, and from a constant."""
        if self._scale.is_total:
            values = np.maximum(values, 0)
        return np.column_stack([self._scale.anomalies(values, normals), self._scale.anomalies(values, np.ones(1))])


class _Fit(NamedTuple):
    weight: float
    explained: float


def _regression(x: Floats, y: Floats) -> _Fit:
    """A slope that is never negative and is shrunk by its uncertainty, and the share of the variance it explains."""
    limit = _OUTLIER_DEVIATIONS**2
    keep = (x**2 <= limit * winsorised_mean_square(x)) & (y**2 <= limit * winsorised_mean_square(y))
    x = x[keep]
    y = y[keep]
    if x @ y <= 0:
        return _Fit(0.0, 0.0)
    slope = x @ y / (x @ x)
    residuals = y - slope * x
    # The sandwich form, since a few large values could otherwise pass for agreement.
    uncertainty = max(((x * residuals) ** 2).sum() / (x @ x), (residuals**2).mean()) / (x @ x)
    weight = slope * max(1 - _CHANCE**2 * uncertainty / slope**2, 0)
    explained = float(1 - ((y - weight * x) ** 2).sum() / (y @ y))
    return _Fit(float(weight), min(explained, _MOST_EXPLAINED))
