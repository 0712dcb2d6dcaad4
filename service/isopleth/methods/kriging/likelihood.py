"""Fitting a covariance by restricted maximum likelihood, with priors that keep small networks sensible."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from isopleth.arrays import Floats
from isopleth.methods.kriging.covariance import LEAST_EXPONENT, Covariance, Sites, precision_of, squared_distances
from isopleth.parallel import in_parallel

# Prior standard deviations of the logarithms: of a parameter, and of the ratio between two directions' ranges.
_SPREAD = 1.5
_DIRECTION_SPREAD = 0.25
# How far the search may take any entry of the vector from the prior's.
_SEARCH_RANGE = 7
# The vector that is searched holds the logarithms of six scalars, then the shear of the axes, and then three groups
# with a logarithm for each predictor. `_to_vector` gives the order.
_ACROSS = 1
_UP = 2
_SHEAR = 6
_FIRST_GROUP = 7


@dataclass(frozen=True, eq=False)
class Sample:
    """Data to fit a covariance to: independent fields at the same sites.

    ``values`` has a column for each field. ``noise`` is each site's share of a sampling variance.
    """

    sites: Sites
    values: Floats
    noise: Floats | float = 0.0


def first_guess(predictors: int, spacing_km: float, variance: float) -> Covariance:
    """A covariance to start from, which shares ``variance`` among the terms and takes its ranges from the spacing."""
    each = np.full(predictors, variance / (6 * predictors))
    regional = np.concatenate([[variance / 3], each[1:]])
    axes = np.eye(2) / (5 * spacing_km)
    stretch = np.full(predictors, 0.03)
    return Covariance(
        local=variance / 3,
        axes=axes,
        stretch=stretch,
        overall=each,
        regional=regional,
        reach=8 * spacing_km,
        nugget=variance / 15,
    )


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
        costs = in_parallel(lambda sample: _sample_cost(sample, covariance, noise), samples)
        for sample_value, sample_gradient in costs:
            value = value + weight * sample_value
            gradient = gradient + weight * sample_gradient
        return value, gradient

    found = minimize(
        cost,
        centre,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([centre - _SEARCH_RANGE, centre + _SEARCH_RANGE]),
        options={"maxfun": steps, "ftol": 1e-5},
    )
    return _from_vector(found.x)


def _to_vector(covariance: Covariance, sampling: float) -> Floats:
    axes = covariance.axes
    scalars = np.log([covariance.local, axes[0, 0], axes[1, 1], covariance.reach, covariance.nugget, sampling])
    shear = axes[1, 0] / axes[0, 0]
    groups = np.log([covariance.stretch**2, covariance.overall, covariance.regional])
    return np.concatenate([scalars, [shear], groups.ravel()])


def _from_vector(vector: Floats) -> tuple[Covariance, float]:
    local, across, up, reach, nugget, sampling = np.exp(vector[:_SHEAR]).tolist()
    stretch, overall, regional = np.exp(vector[_FIRST_GROUP:]).reshape(3, -1)
    axes = np.array([[across, 0], [vector[_SHEAR] * across, up]])
    return Covariance(local, axes, np.sqrt(stretch), overall, regional, reach, nugget), sampling


def _prior_cost(offset: Floats, predictor_spread: float) -> tuple[float, Floats]:
    """The negative log-prior of a vector this far from the prior's own, and its gradient."""
    gradient = offset / _SPREAD**2
    # Some difference between directions is likely, but not much.
    gradient[[_ACROSS, _UP]] += (offset[_ACROSS] - offset[_UP]) / _DIRECTION_SPREAD**2 * np.array([1, -1])
    gradient[_SHEAR] = offset[_SHEAR] / _DIRECTION_SPREAD**2
    groups = offset[_FIRST_GROUP:].reshape(3, -1)
    means = groups.mean(axis=1, keepdims=True)
    gradient[_FIRST_GROUP:] = ((groups - means) / predictor_spread**2 + means / _SPREAD**2 / groups.shape[1]).ravel()
    return float(offset @ gradient / 2), gradient


def _sample_cost(sample: Sample, covariance: Covariance, sampling: float) -> tuple[float, Floats]:
    """The negative log-likelihood, and its gradient in the order of ``_to_vector``."""
    sites = sample.sites
    columns = sample.values.shape[1]
    local, overall, regional = covariance.parts(sites, sites)
    matrix = local + overall + regional
    matrix.flat[:: len(sites) + 1] += covariance.nugget + sampling * sample.noise
    precision, log_determinant = precision_of(matrix)
    weights = precision @ sample.values
    slope = (columns * precision - weights @ weights.T) / 2  # of the cost, with respect to each entry of the matrix

    stretched = covariance.stretched(sites)
    predictors = sites[:, 2:]
    stretched -= stretched.mean(axis=0)
    pair_weight = slope * local / np.maximum(-np.log(local / covariance.local + 1e-200), 1e-6)
    np.fill_diagonal(pair_weight, 0)
    # moments[j, k] is the sum over pairs of pair_weight * (difference in j) * (difference in k).
    moments = 2 * stretched.T @ (pair_weight.sum(axis=1)[:, None] * stretched - pair_weight @ stretched)
    apart = squared_distances(sites[:, :2] / covariance.reach, sites[:, :2] / covariance.reach)
    own = np.diag(slope)
    scalars = [
        np.vdot(slope, local),
        -moments[0, 0],
        -moments[1, 1],
        2 * np.vdot(slope * regional, apart),
        covariance.nugget * own.sum(),
        sampling * (own * sample.noise).sum(),
        -moments[0, 1] * covariance.axes[0, 0] / covariance.axes[1, 1],
    ]
    groups = [
        -np.diag(moments)[2:] / 2,
        covariance.overall * (predictors * (slope @ predictors)).sum(axis=0),
        covariance.regional
        * (predictors * ((slope * np.exp(np.maximum(-apart, LEAST_EXPONENT))) @ predictors)).sum(axis=0),
    ]
    cost = float(columns * log_determinant + np.vdot(sample.values, weights)) / 2
    return cost, np.concatenate([scalars, *groups])
