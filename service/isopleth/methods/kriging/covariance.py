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

_MOST_ORDERS = 11

Sites = Floats
"""Shaped (..., n, 2 + predictors): x and y in km, then predictors of about unit variance, the first being 1."""


@dataclass(frozen=True, eq=False)
class Covariance:
    """``axes`` (2, 2) and ``stretch`` turn km and predictors into units of ``r``. The rest are variances, or km."""

    local: float
    axes: Floats
    stretch: Floats
    overall: Floats
    regional: Floats
    reach: float
    nugget: float

    def scaled(self, factor: float) -> "Covariance":
        return replace(
            self,
            local=self.local * factor,
            overall=self.overall * factor,
            regional=self.regional * factor,
            nugget=self.nugget * factor,
        )

    def stretched(self, sites: Sites) -> Floats:
        scaling = np.diag([0, 0, *self.stretch])
        scaling[:2, :2] = self.axes
        return sites @ scaling

    def variance(self, sites: Sites) -> Floats:
        """Without the nugget."""
        return self.local + sites[..., 2:] ** 2 @ (self.overall + self.regional)

    def parts(self, a: Sites, b: Sites, dtype: type = np.float64) -> tuple[Floats, Floats, Floats]:
        """The local, overall and regional terms between two sets of sites, each shaped (..., a, b)."""
        regional = _closeness(a[..., :2] / self.reach, b[..., :2] / self.reach, dtype)
        others: Floats = b[..., 2:].swapaxes(-1, -2).astype(dtype)
        regional *= (a[..., 2:] * self.regional).astype(dtype) @ others
        return self._local(a, b, dtype), (a[..., 2:] * self.overall).astype(dtype) @ others, regional

    def combined(self, weights: Floats, a: Sites, b: Sites) -> Floats:
        """``weights @ between(a, b)``. The regressions meet the weights first, which saves most of their cost."""
        predictors, pulls = b[:, 2:].T, weights[:, None, :] * (a[:, 2:] * self.regional).T
        drifts = _times_closeness(pulls.reshape(-1, len(a)), a[:, :2] / self.reach, b[:, :2] / self.reach)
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
        local, overall, regional = self.parts(a, b, dtype)
        local += overall
        local += regional
        return local


def _closeness(a: Floats, b: Floats, dtype: type) -> Floats:
    exponents = squared_distances(a, b, dtype, sign=-1)
    # Capped, as arithmetic on numbers near underflow is very slow.
    return np.exp(np.maximum(exponents, -30, out=exponents), out=exponents)


def _times_closeness(pulls: Floats, a: Floats, b: Floats) -> Floats:
    """``pulls @ exp(-|a - b|^2)``, to single precision.

    That is ``exp(-|a|^2) exp(-|b|^2) exp(2 a.b)``. A tile is mostly small beside the reach, and then a few terms of
    the last factor's series do for all of its stations.
    """
    a, b = (a - b.mean(axis=0)).T, (b - b.mean(axis=0)).T
    largest = 2 * np.hypot(*a).max() * np.hypot(*b).max()
    orders = next((n for n in range(1, _MOST_ORDERS) if largest**n / factorial(n) < 1e-7), None)
    if orders is None:
        return pulls.astype(np.float32) @ _closeness(a.T, b.T, np.float32)
    return (pulls @ _series_terms(a, orders).T).astype(np.float32) @ _series_terms(b.astype(np.float32), orders)


def _series_terms(points: Floats, orders: int) -> Floats:
    powers = [np.exp(-(points**2))]
    for n in range(1, orders):
        powers.append(powers[-1] * points * (2 / n) ** 0.5)
    return np.array([powers[i][0] * powers[j][1] for i in range(orders) for j in range(orders - i)])


def squared_distances(a: Floats, b: Floats, dtype: type = np.float64, sign: int = 1) -> Floats:
    """By one matrix product, so a zero may come out a hair to either side.

    Centring on ``a`` keeps short distances accurate in single precision.
    """
    centre = a.mean(axis=-2, keepdims=True)
    a, b = a - centre, b - centre
    left, right = (np.ones((*each.shape[:-1], each.shape[-1] + 2), dtype) for each in (a, b))
    left[..., :-2], left[..., -2] = -2 * a, np.einsum("...i,...i->...", a, a)
    right[..., :-2], right[..., -1] = b, np.einsum("...i,...i->...", b, b)
    return (sign * left) @ right.swapaxes(-1, -2)


def precision_of(matrix: Floats) -> tuple[Floats, float]:
    """For ordinary kriging: the inverse with the unknown mean projected out, and the matching log-determinant.

    With it, ``P @ z`` are the weights of the covariances in the estimate, and ``(P @ z) / diag(P)`` is how far each
    station lies from what the others expect of it, with variance ``1 / diag(P)``.
    """
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("covariance is not positive definite")
    log_determinant = 2 * np.log(np.diag(factor)).sum()
    lower = lapack.dpotri(factor, lower=True)[0]
    inverse = lower + lower.T
    inverse.flat[:: len(inverse) + 1] /= 2
    row_sums = inverse.sum(axis=1)
    total = row_sums.sum()
    return inverse - np.outer(row_sums, row_sums / total), float(log_determinant + np.log(total))
