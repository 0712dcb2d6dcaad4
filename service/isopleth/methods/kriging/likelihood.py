"""Fitting a covariance by restricted maximum likelihood, with priors that keep small networks sensible."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from isopleth.arrays import Floats
from isopleth.methods.kriging.covariance import Covariance, Sites, precision_of, squared_distances
from isopleth.parallel import in_parallel

# Prior standard deviations of the logarithms: of a parameter, and of the ratio between two directions' ranges.
_SPREAD, _DIRECTION_SPREAD = 1.5, 0.25
_SINGLES = 7


@dataclass(frozen=True, eq=False)
class Sample:
    """Independent fields at the same sites, as columns. ``noise`` is each site's share of a sampling variance."""

    sites: Sites
    values: Floats
    noise: Floats | float = 0.0


def first_guess(predictors: int, spacing_km: float, variance: float) -> Covariance:
    each = np.full(predictors, variance / (6 * predictors))
    regional = np.concatenate([[variance / 3], each[1:]])
    axes, stretch = np.eye(2) / (5 * spacing_km), np.full(predictors, 0.03)
    return Covariance(variance / 3, axes, stretch, each, regional, 8 * spacing_km, variance / 15)


def fit_covariance(
    samples: Sequence[Sample],
    prior: Covariance,
    *,
    sampling: float = 1.0,
    weight: float = 1.0,
    predictor_spread: float = 0.8,
    steps: int = 60,
) -> tuple[Covariance, float]:
    """The most probable covariance, and sampling variance. Samples count as independent, so the cost is linear.

    ``weight`` below 1 allows for columns that are not quite independent. ``predictor_spread`` is the prior standard
    deviation of one predictor's log-variances about those of all predictors.
    """
    centre = _to_vector(prior, sampling)

    def cost(vector: Floats) -> tuple[float, Floats]:
        value, gradient = _prior_cost(vector - centre, predictor_spread)
        covariance, noise = _from_vector(vector)
        for more, slope in in_parallel(lambda sample: _sample_cost(sample, covariance, noise), samples):
            value, gradient = value + weight * more, gradient + weight * slope
        return value, gradient

    found = minimize(
        cost,
        centre,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([centre - 7, centre + 7]),
        options={"maxfun": steps, "ftol": 1e-5},
    )
    return _from_vector(found.x)


def _to_vector(c: Covariance, sampling: float) -> Floats:
    singles = np.log([c.local, c.axes[0, 0], c.axes[1, 1], c.reach, c.nugget, sampling])
    return np.concatenate(
        [singles, [c.axes[1, 0] / c.axes[0, 0]], np.log([c.stretch**2, c.overall, c.regional]).ravel()]
    )


def _from_vector(vector: Floats) -> tuple[Covariance, float]:
    local, across, up, reach, nugget, sampling = np.exp(vector[:6]).tolist()
    stretch, overall, regional = np.exp(vector[_SINGLES:]).reshape(3, -1)
    axes = np.array([[across, 0], [vector[6] * across, up]])
    return Covariance(local, axes, np.sqrt(stretch), overall, regional, reach, nugget), sampling


def _prior_cost(offset: Floats, predictor_spread: float) -> tuple[float, Floats]:
    gradient = offset / _SPREAD**2
    # Some difference between directions is likely, but not much.
    gradient[1:3] += (offset[1] - offset[2]) / _DIRECTION_SPREAD**2 * np.array([1, -1])
    gradient[6] = offset[6] / _DIRECTION_SPREAD**2
    groups = offset[_SINGLES:].reshape(3, -1)
    means = groups.mean(axis=1, keepdims=True)
    gradient[_SINGLES:] = ((groups - means) / predictor_spread**2 + means / _SPREAD**2 / groups.shape[1]).ravel()
    return float(offset @ gradient / 2), gradient


def _sample_cost(sample: Sample, c: Covariance, sampling: float) -> tuple[float, Floats]:
    """The negative log-likelihood, and its gradient in the order of ``_to_vector``."""
    sites, columns = sample.sites, sample.values.shape[1]
    local, overall, regional = c.parts(sites, sites)
    matrix = local + overall + regional
    matrix.flat[:: len(sites) + 1] += c.nugget + sampling * sample.noise
    precision, log_determinant = precision_of(matrix)
    weights = precision @ sample.values
    slope = (columns * precision - weights @ weights.T) / 2  # of the cost, with respect to each entry of the matrix

    stretched, predictors = c.stretched(sites), sites[:, 2:]
    stretched -= stretched.mean(axis=0)
    pull = slope * local / np.maximum(-np.log(local / c.local + 1e-200), 1e-6)
    np.fill_diagonal(pull, 0)
    # moments[j, k] is the sum over pairs of pull * (difference in j) * (difference in k).
    moments = 2 * stretched.T @ (pull.sum(axis=1)[:, None] * stretched - pull @ stretched)
    apart = squared_distances(sites[:, :2] / c.reach, sites[:, :2] / c.reach)
    own = np.diag(slope)
    singles = [
        np.vdot(slope, local),
        -moments[0, 0],
        -moments[1, 1],
        2 * np.vdot(slope * regional, apart),
        c.nugget * own.sum(),
        sampling * (own * sample.noise).sum(),
        -moments[0, 1] * c.axes[0, 0] / c.axes[1, 1],
    ]
    groups = [
        -np.diag(moments)[2:] / 2,
        c.overall * (predictors * (slope @ predictors)).sum(axis=0),
        c.regional * (predictors * ((slope * np.exp(-np.minimum(apart, 30))) @ predictors)).sum(axis=0),
    ]
    return float(columns * log_determinant + np.vdot(sample.values, weights)) / 2, np.concatenate([singles, *groups])
