"""The scales on which an element is modelled, chosen so that its scatter is about the same everywhere.

A total's normals are modelled as cube roots, and a period's weather as the square root of its ratio to the normal.
A mean's normals are reduced to sea level, and its weather is the difference from the normal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.departures import SMALLEST_NORMAL
from isopleth.climate.model.seasonal import Seasonal


class Spreads(NamedTuple):
    """Standard deviations over a region, on the model's scales: of the normals, and of a month's anomalies."""

    normals: float
    anomalies: float


@dataclass(frozen=True)
class Scale:
    """Converts between an element's unit and the scales of its model. ``lapse_rate`` is a mean's fall per metre."""

    is_total: bool
    lapse_rate: float

    @property
    def usual_spreads(self) -> Spreads:
        """How much normals, and a month's anomalies, may be expected to vary over a region before any are seen."""
        return Spreads(0.4, 0.12) if self.is_total else Spreads(1.0, 0.5)

    def modelled(self, normals: Floats, elevation: Floats) -> Floats:
        """Put normals shaped (places, 12) on the model's scale: cube roots of totals, or means at sea level."""
        if self.is_total:
            return np.cbrt(np.maximum(normals, 0))
        return normals + self.lapse_rate * np.nan_to_num(elevation)[:, None]

    def normals(self, modelled: Seasonal, elevation: Floats) -> Floats:
        """Bring modelled figures back to normals in the element's unit, undoing ``modelled``.

        Reports are divided by a total's normals, so none is under ``SMALLEST_NORMAL``. ``true_totals`` has no floor.
        """
        if not self.is_total:
            return modelled.monthly - self.lapse_rate * np.nan_to_num(elevation)[:, None]
        return np.maximum(self.true_totals(modelled), SMALLEST_NORMAL)

    def true_totals(self, modelled: Seasonal) -> Floats:
        """Bring a total's modelled figures back to the normals that readers are told, which may be as low as zero."""
        # The mean of a cube is above the cube of the mean.
        return np.maximum(modelled.monthly, 0) * (modelled.monthly**2 + 3 * modelled.variances[:, :1])

    def anomalies(self, values: Floats, normals: Floats) -> Floats:
        """Turn values into anomalies: the square root of the ratio to normal for a total, the difference for a mean."""
        return np.sqrt(values / normals) if self.is_total else values - normals

    def values(self, anomalies: Floats, normals: Floats) -> Floats:
        """Bring anomalies back to values in the element's unit, undoing ``anomalies``."""
        return normals * np.maximum(anomalies, 0) ** 2 if self.is_total else normals + anomalies

    def normal_variance(self, modelled: Seasonal, calendar_months: np.ndarray) -> Floats:
        """Give the variance that the normal's error adds to an anomaly of ordinary size."""
        variance = modelled.variance(calendar_months)
        if not self.is_total:
            return variance
        return variance * (1.5 / np.maximum(modelled.monthly[:, calendar_months].mean(axis=1), 1)) ** 2

    def rmse(self, anomalies: Floats, normals: Floats, of_weather: Floats, of_normal: Floats | float) -> Floats:
        """Work out the error of a value, from the error variances of its anomaly and of its normal."""
        if not self.is_total:
            return np.sqrt(of_weather + of_normal)
        variance = of_weather + of_normal * anomalies**2
        return normals * np.sqrt(variance * (4 * anomalies**2 + 3 * variance))
