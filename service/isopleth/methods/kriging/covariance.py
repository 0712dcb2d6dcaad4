"""The covariance between two places, from their distance and their surroundings.

With ``f`` the predictors of a place (its height, the terrain around it, and so on, led by a constant 1)::

    C = local * exp(-r)  +  sum_j (overall_j + regional_j * exp(-(d / reach)^2)) * f_j * f'_j

``r`` is distance in a space stretched by direction and by the predictors, so that near places with like
surroundings vary alike. The sum is a regression on the predictors, whose coefficients have a part that holds
everywhere and a part that drifts across the region. A station adds variance of its own, the ``nugget``.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from isopleth.arrays import Floats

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
        local, regional = self._decays(a, b, dtype)
        others: Floats = b[..., 2:].swapaxes(-1, -2).astype(dtype)
        regional *= (a[..., 2:] * self.regional).astype(dtype) @ others
        return local, (a[..., 2:] * self.overall).astype(dtype) @ others, regional

    def combined(self, weights: Floats, a: Sites, b: Sites) -> Floats:
        """``weights @ between(a, b)``. The regressions meet the weights first, which saves most of their cost."""
        (local, closeness), predictors = self._decays(a, b, np.float32), b[:, 2:].T
        pulls = (weights[:, None, :] * (a[:, 2:] * self.regional).T).astype(np.float32)
        coefficients = (pulls.reshape(len(weights) * len(predictors), len(a)) @ closeness).reshape(
            len(weights), *predictors.shape
        )
        overall = weights @ a[:, 2:] * self.overall @ predictors
        return weights.astype(np.float32) @ local + overall + np.einsum("cpt,pt->ct", coefficients, predictors)

    def _decays(self, a: Sites, b: Sites, dtype: type) -> tuple[Floats, Floats]:
        """The local term, and the regional one without its predictors."""
        local = squared_distances(self.stretched(a), self.stretched(b), dtype)
        np.sqrt(np.abs(local, out=local), out=local)
        np.exp(np.subtract(float(np.log(self.local)), local, out=local), out=local)
        closeness = squared_distances(a[..., :2] / self.reach, b[..., :2] / self.reach, dtype, sign=-1)
        # Capped, as arithmetic on numbers near underflow is very slow.
        return local, np.exp(np.maximum(closeness, -30, out=closeness), out=closeness)

    def between(self, a: Sites, b: Sites, dtype: type = np.float64) -> Floats:
        local, overall, regional = self.parts(a, b, dtype)
        local += overall
        local += regional
        return local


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
