"""What homogenisation leaves uncertain in a trend: the sizes of the breaks, and the years that it could not test."""

from typing import NamedTuple

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.homogenisation.results import DEVIATIONS_OF_INTERVAL, Homogenisation


class Uncertainty(NamedTuple):
    """Two figures for each series and year.

    ``step_variances`` are those of the steps that begin the year, or for a total of their logarithms. ``tested`` is the
    share of the value that comes from stations which were tested for breaks in that year.
    """

    step_variances: Floats
    tested: Floats


def uncertainty_of(adjustments: Homogenisation, years: Ints) -> Uncertainty:
    """Lay out the uncertainty of every station's adjustments over consecutive years."""
    shape = len(adjustments.differences), len(years)
    variances = np.zeros(shape)
    for step in adjustments.breaks:
        year = round(step.time / 12)
        width = np.log(step.high / step.low) if adjustments.is_total else step.high - step.low
        variances[step.station, years == year] += (width / 2 / DEVIATIONS_OF_INTERVAL) ** 2
    searched = np.arange(adjustments.first_year, adjustments.last_year + 1)
    tested = np.zeros(shape)
    tested[:, np.isin(years, searched)] = np.isfinite(adjustments.differences[:, np.isin(searched, years)])
    return Uncertainty(variances, tested)


def slope_variances(years: Ints, used: Ints, step_variances: Floats) -> Floats:
    """Give the variance that uncertain steps add to slopes over the ``used`` years. They are shaped (series, years)."""
    time = used - used.mean()
    tilt_by_step = (used >= years[:, None]) @ time / (time @ time)
    variances: Floats = step_variances @ tilt_by_step**2
    return variances
