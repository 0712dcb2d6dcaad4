"""The covariance between two places, from their distance and their surroundings.

With ``f`` the predictors of a place (its height, the terrain around it, and so on, led by a constant 1)::

    C = local * exp(-r)  +  sum_j (overall_j + regional_j * exp(-(d / reach)^2)) * f_j * f'_j

``r`` is distance in a space stretched by direction and by the predictors, so that near places with like
surroundings vary alike. The sum is a regression on the predictors, whose coefficients have a part that holds
everywhere and a part that drifts across the region. A station adds variance of its own, the ``nugget``.
"""

from dataclasses import dataclass, replace
from math import factorial

import numpy as np
from scipy.linalg import lapack

from isopleth.arrays import Floats

# The series in `_times_gaussian` is used only where fewer orders than this reach single precision.
_MOST_ORDERS = 11
_SINGLE_PRECISION = 1e-7
# Further from their centre than this, points next to each other would come out 0.0001 or more apart when squared.
_FARTHEST_IN_SINGLE_PRECISION = 20
# Exponents are held above this, as arithmetic on numbers near underflow is very slow.
LEAST_EXPONENT = -30

Sites = Floats
"""Shaped (..., n, 2 + predictors): x and y in km, then predictors of about unit variance, the first being 1."""


@dataclass(frozen=True, eq=False)
class Covariance:
    """The parameters of the covariance in this module's equation, and the means to evaluate it.

    ``axes`` (2, 2) and ``stretch`` turn km and predictors into units of ``r``. ``reach`` is in km. The rest are
    variances, ``overall`` and ``regional`` having one for each predictor.
    """

    local: float
    axes: Floats
    stretch: Floats
    overall: Floats
    regional: Floats
    reach: float
    nugget: float

    def scaled(self, factor: float) -> "Covariance":
        """The same shape of covariance, with every variance multiplied by ``factor``."""
        return replace(
            self,
            local=self.local * factor,
            overall=self.overall * factor,
            regional=self.regional * factor,
            nugget=self.nugget * factor,
        )

    def stretched(self, sites: Sites) -> Floats:
        """Move sites into the space in which the distance between two of them is ``r``."""
        scaling = np.diag([0, 0, *self.stretch])
        scaling[:2, :2] = self.axes
        return sites @ scaling

    def variance(self, sites: Sites) -> Floats:
        """The variance of the field at each site, without the nugget."""
        return self.local + sites[..., 2:] ** 2 @ (self.overall + self.regional)

    def parts(self, a: Sites, b: Sites, dtype: type = np.float64) -> tuple[Floats, Floats, Floats]:
        """The local, overall and regional terms between two sets of sites, each shaped (..., a, b)."""
        regional = _gaussian(a[..., :2] / self.reach, b[..., :2] / self.reach, dtype)
        others: Floats = b[..., 2:].swapaxes(-1, -2).astype(dtype)
        regional *= (a[..., 2:] * self.regional).astype(dtype) @ others
        return self._local(a, b, dtype), (a[..., 2:] * self.overall).astype(dtype) @ others, regional

    def combined(self, weights: Floats, a: Sites, b: Sites) -> Floats:
        """Weighted sums of the covariances between two sets of sites: ``weights @ between(a, b)``.

        The regressions meet the weights first, which saves most of their cost.
        """
        predictors = b[:, 2:].T
        loadings = weights[:, None, :] * (a[:, 2:] * self.regional).T
        drifts = _times_gaussian(loadings.reshape(-1, len(a)), a[:, :2] / self.reach, b[:, :2] / self.reach)
        regional = np.einsum(
            "cpt,pt->ct", drifts.reshape(len(weights), *predictors.shape), predictors.astype(np.float32)
        )
        overall = weights @ a[:, 2:] * self.overall @ predictors
        return weights.astype(np.float32) @ self._local(a, b, np.float32) + overall + regional

    def _local(self, a: Sites, b: Sites, dtype: type) -> Floats:
        local = squared_distances(self.stretched(a), self.stretched(b), dtype)
        np.sqrt(np.abs(local, out=local), out=local)
        return np.exp(np.subtract(float(np.log(self.local)), local, out=local), out=local)

    def between(self, a: Sites, b: Sites, dtype: type = np.float64) -> Floats:
        """The covariance of each site of ``a`` with each of ``b``, shaped (..., a, b), without the nugget."""
        local, overall, regional = self.parts(a, b, dtype)
        local += overall
        local += regional
        return local


def _gaussian(a: Floats, b: Floats, dtype: type) -> Floats:
    """The regional term's correlation, ``exp(-|a - b|^2)``, for positions in units of the reach."""
    exponents = squared_distances(a, b, dtype, sign=-1)
    return np.exp(np.maximum(exponents, LEAST_EXPONENT, out=exponents), out=exponents)


def _times_gaussian(loadings: Floats, a: Floats, b: Floats) -> Floats:
    """``loadings @ exp(-|a - b|^2)``, to single precision.

    That is ``exp(-|a|^2) exp(-|b|^2) exp(2 a.b)``. A tile is mostly small beside the reach, and then a few terms of
    the last factor's series do for all of its stations.
    """
    centre = b.mean(axis=0)
    a = (a - centre).T
    b = (b - centre).T
    largest = 2 * np.hypot(*a).max() * np.hypot(*b).max()
    orders = next((n for n in range(1, _MOST_ORDERS) if largest**n / factorial(n) < _SINGLE_PRECISION), None)
    if orders is None:
        return loadings.astype(np.float32) @ _gaussian(a.T, b.T, np.float32)
    return (loadings @ _series_terms(a, orders).T).astype(np.float32) @ _series_terms(b.astype(np.float32), orders)


def _series_terms(points: Floats, orders: int) -> Floats:
    """Each point's factor in every term of that series, shaped (terms, points), from points shaped (2, points)."""
    powers = [np.exp(-(points**2))]
    for n in range(1, orders):
        powers.append(powers[-1] * points * (2 / n) ** 0.5)
    x_powers, y_powers = zip(*powers, strict=True)
    return np.array([x_powers[i] * y_powers[j] for i in range(orders) for j in range(orders - i)])


def squared_distances(a: Floats, b: Floats, dtype: type = np.float64, sign: int = 1) -> Floats:
    """The squared distance from each point of ``a`` to each of ``b``, times ``sign``, shaped (..., a, b).

    It takes one matrix product, so a zero may come out a hair to either side. Centring on ``a`` keeps short distances
    accurate in single precision. Where the points of ``a`` are too far apart for that, double precision is used.
    """
    centre = a.mean(axis=-2, keepdims=True)
    a = a - centre
    b = b - centre
    if dtype is np.float32 and np.abs(a).max(initial=0) > _FARTHEST_IN_SINGLE_PRECISION:
        return squared_distances(a, b, np.float64, sign).astype(np.float32)
    # A row of `left` is (-2a, |a|^2, 1), and one of `right` is (b, 1, |b|^2).
    left = np.ones((*a.shape[:-1], a.shape[-1] + 2), dtype)
    right = np.ones((*b.shape[:-1], b.shape[-1] + 2), dtype)
    left[..., :-2] = -2 * a
    left[..., -2] = np.einsum("...i,...i->...", a, a)
    right[..., :-2] = b
    right[..., -1] = np.einsum("...i,...i->...", b, b)
    return (sign * left) @ right.swapaxes(-1, -2)


def whitening_of(matrix: Floats) -> Floats:
    """The inverse ``W`` of a covariance matrix's Cholesky factor, so that ``W.T @ W`` is the matrix's inverse."""
    whitening, _ = lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)
    return whitening


def precision_of(matrix: Floats) -> tuple[Floats, float]:
    """Invert a covariance matrix for ordinary kriging, with the unknown mean projected out.

    Returns that inverse ``P``, and the matching log-determinant. ``P @ z`` are the weights of the covariances in the
    estimate, and ``(P @ z) / diag(P)`` is each station's leave-one-out residual, with variance ``1 / diag(P)``.
    """
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("covariance is not positive definite")
    log_determinant = 2 * np.log(np.diag(factor)).sum()
    lower, _ = lapack.dpotri(factor, lower=True)
    inverse = lower + lower.T
    inverse.flat[:: len(inverse) + 1] /= 2
    row_sums = inverse.sum(axis=1)
    total = row_sums.sum()
    return inverse - np.outer(row_sums, row_sums / total), float(log_determinant + np.log(total))
