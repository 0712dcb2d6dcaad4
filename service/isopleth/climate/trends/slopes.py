"""The slope of a straight line through yearly values, with an interval that allows for autocorrelation.

The slope is that of ordinary least squares, so anyone can check it. The scatter about the line is taken to be a
first-order autoregression. A short record cannot fix its autocorrelation, and the usual estimate of it is too low. So
every autocorrelation is tried, and weighed by its restricted likelihood. The doubt that remains about the slope's
variance then lowers the degrees of freedom of Student's t.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from isopleth.arrays import Floats, Ints

CONFIDENCE = 0.95
_AUTOCORRELATIONS = np.linspace(-0.95, 0.95, 39)
# Our own choice, from simulations of 10 to 60 years. In full, the doubt gives 98% intervals, and without it 92% ones.
_SHARE_OF_DOUBT = 0.25
_TINY = 1e-30  # stands in for the scatter of values that lie exactly on a line


class Slopes(NamedTuple):
    """Changes in a year, each with the ``margin`` to either side that makes its 95% interval."""

    slope: Floats
    margin: Floats


def slopes(years: Ints, values: Floats) -> Slopes:
    """Fit a line to each row of ``values``, which has a number for each of the ``years``. Those may have gaps."""
    time = years - years.mean()
    weights = time / (time @ time)
    slope = values @ weights
    residuals = values - values.mean(axis=1, keepdims=True) - slope[:, None] * time
    freedom = len(years) - 2

    squares, log_determinants = _whitened_fits(years, residuals)
    belief = softmax(-0.5 * (log_determinants + freedom * np.log(squares)), axis=1)
    log_variances = np.log(squares / freedom * _variance_factors(years, weights))
    log_variance = (belief * log_variances).sum(axis=1)
    doubt = (belief * (log_variances - log_variance[:, None]) ** 2).sum(axis=1)
    # The logarithm of a variance with f degrees of freedom has a variance of about 2 / f.
    effective_freedom = 2 / (2 / freedom + _SHARE_OF_DOUBT * doubt)
    return Slopes(slope, stdtrit(effective_freedom, (1 + CONFIDENCE) / 2) * np.exp(log_variance / 2))


def _whitened_fits(years: Ints, residuals: Floats) -> tuple[Floats, Floats]:
    """Fit the line again by generalised least squares, under each autocorrelation.

    Gives the sums of squares, shaped (rows, autocorrelations), and the determinants of the restricted likelihood.
    """
    carried = np.zeros((len(_AUTOCORRELATIONS), len(years)))
    carried[:, 1:] = _AUTOCORRELATIONS[:, None] ** np.diff(years)
    fresh = np.sqrt(1 - carried**2)

    def whitened(series: Floats) -> Floats:
        """From (rows, years) to (autocorrelations, years, rows)."""
        return (series.T - carried[..., None] * np.roll(series, 1, axis=1).T) / fresh[..., None]

    design = whitened(np.array([np.ones(len(years)), years - years.mean()]))
    information = design.transpose(0, 2, 1) @ design
    innovations = whitened(residuals)
    misfits = innovations - design @ np.linalg.solve(information, design.transpose(0, 2, 1) @ innovations)
    log_determinants = 2 * np.log(fresh).sum(axis=1) + np.log(np.linalg.det(information))
    return np.maximum((misfits**2).sum(axis=1).T, _TINY), log_determinants


def _variance_factors(years: Ints, weights: Floats) -> Floats:
    """The variance of a weighted sum of values that have a variance of 1, under each autocorrelation."""
    by_year = np.bincount(years - years[0], weights)
    by_lag = np.correlate(by_year, by_year, "full")[len(by_year) - 1 :]
    by_lag[1:] *= 2
    factors: Floats = _AUTOCORRELATIONS[:, None] ** np.arange(len(by_lag)) @ by_lag
    return factors
