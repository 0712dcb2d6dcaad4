"""The odds that a month's total is a slip, such as a misplaced decimal point or a zero for a missing report.

A report is likelier to be wrong if a common slip would explain it. Where the neighbours imply 40 mm, a report of 4 mm
is better evidence of a slip than one of 110 mm, though the two are about as many standard deviations off.
"""

import numpy as np
from scipy.special import beta, stdtr

from isopleth.arrays import Floats, Ints

# The square root of a sound report follows Student's t about what its neighbours imply.
_DEGREES_OF_FREEDOM = 7
_ROOT_OF_TRACE = 0.5  # a sound report is zero if its root would lie below this
# The prior odds of each kind of slip. They are set so that few reports of real networks are rejected.
_TEN_TIMES = 2e-3
_A_TENTH = 1e-3
_FALSE_ZERO = 4e-4
_ANY_OTHER = 1e-3
_RANGE_OF_OTHERS = 30  # their roots are spread evenly over this
# Each normally wet month for which a gauge has already reported zero multiplies the odds against its next zero.
_PER_WET_MONTH = 5


def odds_of_slip(values: Floats, estimate: Floats, spread: Floats, wet_months_before: Ints) -> Floats:
    """Weigh the chance of each total under the common slips against its chance if it is sound.

    ``estimate`` is what the neighbours imply, and ``spread`` is the scale of the root of a sound report about its root.
    ``wet_months_before`` counts the normally wet months just before in which the station reported the same.
    """
    roots = np.sqrt(values)
    centre = np.sqrt(estimate)

    def density(factor: float) -> Floats:
        """The density of the roots, if the true totals have been multiplied by this factor."""
        stretch = np.sqrt(factor)
        return _student((roots / stretch - centre) / spread) / (spread * stretch)

    if_slipped = _TEN_TIMES * density(10) + _A_TENTH * density(0.1) + _ANY_OTHER / _RANGE_OF_OTHERS
    false_zero = _FALSE_ZERO * _PER_WET_MONTH**wet_months_before
    true_zero = stdtr(_DEGREES_OF_FREEDOM, (_ROOT_OF_TRACE - centre) / spread)
    return np.where(values == 0, false_zero / true_zero, if_slipped / density(1))


def _student(deviations: Floats) -> Floats:
    """The density of Student's t."""
    peak = 1 / (np.sqrt(_DEGREES_OF_FREEDOM) * beta(0.5, _DEGREES_OF_FREEDOM / 2))
    density: Floats = peak * (1 + deviations**2 / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 1) / 2)
    return density
