"""Szentimrey's multiplicative formula, for totals such as rainfall.

Take ``theta = m(s0)`` and ``q_i = m(s0) / m(s_i)``, with ``m`` the value typical of the place and the period. In terms
of the ratios ``r_i = Z_i / m(s_i)``, the formula of the slides becomes two linear interpolations::

    Z(s0) / m(s0) = exp(sum lambda_i log max(r_i, 1)) * sum lambda_i min(r_i, 1)

It is geometric among wet stations and linear among dry ones, so a zero does not wipe out its surroundings.
"""

import numpy as np

from isopleth.arrays import Floats


def split_ratios(ratios: Floats) -> Floats:
    """Turn ratios into the two columns to interpolate: ``log max(r, 1)`` and ``min(r, 1)``."""
    return np.column_stack([np.log(np.maximum(ratios, 1)), np.minimum(ratios, 1)])


def join_ratios(interpolated: Floats) -> Floats:
    """Turn the two interpolated columns of ``split_ratios`` back into ratios.

    The floor at zero matters only where some weights are negative.
    """
    log_wet, dry = interpolated.T
    return np.exp(log_wet) * np.maximum(dry, 0)
