"""Comparing values with normals: totals by ratio, means by difference."""

import numpy as np

from isopleth.arrays import Floats
from isopleth.periods import Period, month_end
from isopleth.quantities import Element

# The model divides by no less than this, in mm or hours.
SMALLEST_NORMAL = 1.0


def departure(element: Element, values: Floats, normals: Floats, least_normal: float) -> Floats:
    """Compare values with their normals: as a percentage for a total, and else as a difference.

    The result is NaN where the normal is missing, and for a total where it is under ``least_normal``.
    """
    if element.is_total:
        return 100 * ratio(values, np.where(normals >= least_normal, normals, np.nan))
    return values - normals


def from_departure(element: Element, departures: Floats, normals: Floats) -> Floats:
    """Turn departures back into values in the element's unit, undoing ``departure``."""
    return normals * departures / 100 if element.is_total else normals + departures


def combine_months(element: Element, monthly: Floats) -> Floats:
    """Sum or average several months, which are the last axis. One missing month makes the result missing.

    Means are not weighted by the length of the months, as WMO-No. 1203 advises.
    """
    return monthly.sum(axis=-1) if element.is_total else monthly.mean(axis=-1)


def shares_of_months(element: Element, period: Period) -> list[float]:
    """Give the factors by which a period's monthly grids add up to its own: 1 for a total, else by their days."""
    return [1.0 if element.is_total else month.days / period.days for month in period.parts]


def over_period(element: Element, by_calendar_month: Floats, period: Period) -> Floats:
    """Turn figures for January to December, along the last axis, into the figure for a period."""
    if period.kind == "mean":
        return combine_months(element, by_calendar_month)
    figure = combine_months(element, by_calendar_month[..., np.array(period.months) % 12])
    if period.kind == "day" and element.is_total:
        days_in_month = month_end(period.months[0]).day
        return figure / days_in_month
    return figure


def ratio(numerator: Floats, denominator: Floats | np.ndarray) -> Floats:
    """Divide, quietly giving NaN where the denominator is not above zero."""
    return numerator / np.where(denominator > 0, denominator, np.nan)
