"""Runs, in which a station reports one value month after month, as an abandoned gauge or a copied line does.

A month's check looks only backwards, so that a new month's reports never alter the verdicts on the last.
"""

import numpy as np

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.network import History
from isopleth.periods import Period
from isopleth.quantities import Element
from isopleth.records import ACCEPTED

LONGEST_RUN = 4
"""A month's check counts a run up to this many months, its own included."""
_STUCK_FROM = 3
_WET_NORMAL = 2  # as a multiple of the element's least gross error


def run_lengths(history: History) -> Ints:
    """Count the months for which each station has reported the value that it has in the last month of ``history``.

    A gap ends a run, and so does an earlier report that an operator accepted.
    """
    earlier = np.where(history.rulings == ACCEPTED, np.nan, history.values)[:, :-1]
    is_same = earlier == history.values[:, -1:]
    lengths: Ints = 1 + np.cumprod(is_same[:, ::-1], axis=1).sum(axis=1)
    return lengths


def is_repeatable(element: Element, values: Floats) -> Bools:
    """Mark the values that nature itself repeats, which are the zeros of a total."""
    return (values == 0) & element.is_total


def is_stuck(element: Element, period: Period, values: Floats, lengths: Ints, normals: Floats) -> Bools:
    """Mark the runs that are too long to be put down to chance. ``normals`` is shaped (stations, 12).

    Small totals repeat by chance, and so do means while the normal hardly moves, so those are given longer.
    """
    if element.is_total:
        is_telling = values > element.least_gross_error
    else:
        is_telling = np.ptp(_latest_first(normals, period)[:, :_STUCK_FROM], axis=1) > element.least_gross_error
    is_long = lengths >= np.where(is_telling, _STUCK_FROM, LONGEST_RUN)
    return is_long & ~is_repeatable(element, values)


def wet_months_before(element: Element, period: Period, lengths: Ints, normals: Floats) -> Ints:
    """Count the earlier months of each run in which a total is normally ample. ``normals`` is shaped (stations, 12)."""
    is_in_run = np.arange(1, LONGEST_RUN) < lengths[:, None]
    is_wet = _latest_first(normals, period)[:, 1:] > _WET_NORMAL * element.least_gross_error
    counts: Ints = (is_in_run & is_wet).sum(axis=1)
    return counts


def _latest_first(normals: Floats, period: Period) -> Floats:
    """Pick the normals of a month, and of those before it that a run can reach."""
    return normals[:, (period.first.month - 1 - np.arange(LONGEST_RUN)) % 12]
