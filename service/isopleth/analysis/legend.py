"""Round numbers to divide a map's values at, chosen to suit the region's climate at that time of year."""

import numpy as np
from scipy.special import gammaincinv, ndtri

from isopleth.arrays import Floats
from isopleth.climate.departures import over_period
from isopleth.periods import Period
from isopleth.quantities import Element, Product

# For a skewed element such as rainfall, from the finest to the coarsest. On each, no step is less than the one before.
_WIDENING_LADDERS = (
    (1, 2, 3, 4, 6, 8, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 100, 120, 140, 160, 180, 200, 250, 300, 350, 400, 450,
     500, 600, 700, 800, 900, 1000, 1200, 1400, 1600, 1800, 2000, 2400, 2800, 3200, 3600, 4000, 5000, 6000, 8000,
     10_000),
    (1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500, 600, 700, 800, 1000, 1200, 1400,
     1600, 2000, 2400, 2800, 3200, 4000, 5000, 6000, 8000, 10_000),
    (2, 5, 10, 20, 30, 40, 50, 75, 100, 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1250, 1500, 2000, 3000, 4000,
     6000, 10_000),
    (1, 5, 10, 25, 50, 75, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000, 10_000),
    (1, 10, 25, 50, 100, 200, 400, 600, 1000, 1500, 2000, 3000, 5000, 10_000),
    (1, 10, 25, 50, 100, 200, 500, 1000, 2000, 5000, 10_000),
)  # fmt: skip
_A_DAYS_LADDER = [1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150]
_DIFFERENCES = (1, 2, 5, 10, 25, 50, 100, 200, 400, 800, 1600, 3200)
_DIFFERENCES_EACH_WAY = 6
_FEWEST_WIDENING = 4
_MOST_BREAKS = 15
_MOST_BREAKS_IF_FLAT = 24
"""Where years differ more than places do, as with pressure, it takes this many to show any one year's pattern."""

# The classes span all but these shares of the values that the land gets over the years.
_SHARES_SPANNED = (0.005, 0.998)
# They reach higher by this share of their span, since a record month is the one that is most looked at.
_HEADROOM = 0.1
_HEADROOM_IF_SKEWED = 0.3
_YEARS_IMAGINED = 200
_MARGINS_IN_A_DEVIATION = 0.45  # stands in until the model has standard deviations
_DAY_OVER_MONTH = 2.0
_AVERAGING = 0.35  # a mean of several months strays less by their number to this power, as in the model

# Classes no longer suit if they leave this share of the values at the open ends, or this share of them is ever used.
_MOST_AT_THE_ENDS = 0.1
_LEAST_USED = 0.5


def legend_kind(period: Period) -> str:
    """Name the periods whose maps share classes with this one's: the same month or season in every year.

    The days of one calendar month share theirs too.
    """
    if period.season:
        return period.season.letters
    return f"{period.kind}-{period.first.month:02}" if period.kind in ("month", "day") else period.kind


def fixed_breaks(product: Product, period: Period) -> list[float] | None:
    """Give the breaks of a product that means the same in any climate, such as a percentage. None for any other."""
    if product.breaks and product.quantity != "difference":
        return _declared(product, period)
    if product.element.is_skewed and period.kind == "day" and not product.breaks:
        return list(map(float, _A_DAYS_LADDER))
    return None


def deviation_over(element: Element, by_calendar_month: Floats, period: Period) -> Floats:
    """Turn the standard deviations of January to December, along the last axis, into that of a period, roughly."""
    if period.kind == "day":
        return _DAY_OVER_MONTH * over_period(element, by_calendar_month, period)
    return over_period(element, by_calendar_month, period) / len(period.months) ** _AVERAGING


def usual_breaks(product: Product, period: Period, normals: Floats, deviations: Floats | None = None) -> list[float]:
    """Choose breaks for all periods that share this one's classes.

    ``normals`` and ``deviations`` are the period's mean and standard deviation at places all over the region.
    """
    if fixed := fixed_breaks(product, period):
        return fixed
    if product.breaks and (deviations is None or period.kind == "day"):
        return _declared(product, period)
    values = _likely_values(product, normals, deviations)
    if product.quantity == "difference":
        return _either_side_of_zero(float(np.quantile(np.abs(values), _SHARES_SPANNED[1])))
    low, high = np.quantile(values, _SHARES_SPANNED).tolist()
    high += (high - low) * (_HEADROOM_IF_SKEWED if product.element.is_skewed else _HEADROOM)
    breaks = breaks_between(product, low, high, _MOST_BREAKS)
    is_flat = np.ptp(np.nanquantile(normals, [0.02, 0.98])) < 2 * (breaks[1] - breaks[0])
    if is_flat and not product.element.is_skewed:
        return breaks_between(product, low, high, _MOST_BREAKS_IF_FLAT)
    return breaks


def still_suit(breaks: list[float], product: Product, period: Period, normals: Floats, deviations: Floats) -> bool:
    """Tell whether breaks that were chosen earlier are near enough to what the climate now seems to call for.

    They outlast any ordinary refit. They do not if they came from a few stations or years that were quite untypical.
    """
    values = _likely_values(product, normals, deviations)
    kept, fresh = (
        np.bincount(np.searchsorted(each, values), minlength=len(each) + 1) / len(values)
        for each in (breaks, usual_breaks(product, period, normals, deviations))
    )
    is_overrun = kept[[0, -1]].sum() > fresh[[0, -1]].sum() + _MOST_AT_THE_ENDS
    is_too_wide = (kept > 0.01).sum() < _LEAST_USED * (fresh > 0.01).sum()
    return not (is_overrun or is_too_wide)


def _declared(product: Product, period: Period) -> list[float]:
    declared = product.breaks
    return list(map(float, declared.short if len(period.months) < 3 else declared.long)) if declared else []


def _likely_values(product: Product, normals: Floats, deviations: Floats | None) -> Floats:
    """What each place would get over many years: by a gamma distribution for a total, and else by a normal one."""
    element = product.element
    is_known = np.isfinite(normals)
    means = (np.maximum(normals, 0.01) if element.is_total else normals)[is_known, None]
    spreads = _MARGINS_IN_A_DEVIATION * element.legend_margin * (means if element.is_total else np.ones_like(means))
    if deviations is not None:
        spreads = np.where(deviations[is_known, None] > 0, deviations[is_known, None], spreads)
    shares = (np.arange(_YEARS_IMAGINED) + 0.5) / _YEARS_IMAGINED
    if element.is_total:
        # Places of much the same variability share one curve, as working one out is slow.
        variation, curve = np.unique(np.round(spreads / means, 2).clip(0.01, 3).ravel(), return_inverse=True)
        values = means * (gammaincinv(variation[:, None] ** -2, shares) * variation[:, None] ** 2)[curve]
    else:
        values = means + spreads * ndtri(shares)
    return (values - means if product.quantity == "difference" else values).ravel()


def _either_side_of_zero(largest: float) -> list[float]:
    nearest = int(np.abs(np.log(np.array(_DIFFERENCES) / max(largest, 1))).argmin())
    end = max(nearest + 1, 3)
    rises = list(map(float, _DIFFERENCES[:end][-_DIFFERENCES_EACH_WAY:]))
    return [-rise for rise in reversed(rises)] + rises


def breaks_between(product: Product, low: float, high: float, most: int = 11) -> list[float]:
    """Choose at most so many round breaks for a product's values between two bounds."""
    if product.breaks:
        return list(map(float, product.breaks.short))
    if not product.element.is_skewed:
        return even_breaks(low, high, 0.2 if product.element.is_total else 0.5, most)
    for ladder in _WIDENING_LADDERS:
        first, end = np.searchsorted(ladder, [low, high], side="right").tolist()
        if end - first <= most:
            break
    if end - first < _FEWEST_WIDENING:
        first = max(min(first - 1, len(ladder) - _FEWEST_WIDENING), 0)
        end = first + _FEWEST_WIDENING
    return list(map(float, ladder[first:end]))


def even_breaks(low: float, high: float, finest_step: float, most: int) -> list[float]:
    """Choose evenly spaced breaks between two bounds, in steps of 1, 2 or 5 times a power of ten.

    No step is below ``finest_step``, at which the classes would only show noise.
    """
    steps = np.outer(10.0 ** np.arange(-6, 7), [1, 2, 5]).ravel()
    classes = np.ceil(high / steps) - np.floor(low / steps)
    usable = steps[(steps >= 0.999 * finest_step) & (classes <= most + 1)]
    step = usable[0]
    first = np.floor(low / step) + 1
    last = np.ceil(high / step) - 1
    if last <= first:  # fewer than two breaks lie between the bounds
        last = max(last + 1, first)
        first -= 1
    breaks = np.round(np.arange(first, last + 1) * step, 6)
    return (breaks + 0.0).tolist()  # adding zero turns -0.0 into 0.0
