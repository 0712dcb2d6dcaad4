"""Round numbers to divide a map's values at."""

import numpy as np

from isopleth.arrays import Floats
from isopleth.periods import Kind, Period
from isopleth.quantities import Product

# For a skewed element such as rainfall, from the finest to the coarsest.
_WIDENING_LADDERS = (
    (1, 2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200, 1400,
     1600, 2000, 2400, 2800, 3200, 4000, 5000, 6000, 8000, 10_000),
    (2, 5, 10, 20, 30, 40, 50, 75, 100, 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1250, 1500, 2000, 3000, 4000,
     6000, 10_000),
    (1, 5, 10, 25, 50, 75, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000, 10_000),
    (1, 10, 25, 50, 100, 200, 500, 1000, 2000, 5000, 10_000),
)  # fmt: skip
_A_DAYS_LADDER = [1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150]
# How far each kind of period strays from its normal, beside a month. The season is one of three months.
_STRAY: dict[Kind, float] = {"day": 2.0, "month": 1.0, "season": 0.6, "year": 0.3, "mean": 0.1}
# The most breaks in a legend that serves all year: with even steps, and with widening ones.
_MOST_EVEN = 25
_MOST_WIDENING = 15
_FEWEST_WIDENING = 4


def legend_kind(period: Period) -> str:
    """Name the periods whose maps share classes with this one's: all of its kind, or else its season in every year.

    The four standard seasons share theirs. Any other has its own, as seasons differ too much in length and in rain.
    """
    season = period.season
    return season.letters if season and not season.is_standard else period.kind


def usual_breaks(product: Product, period: Period, normals: Floats) -> list[float]:
    """Choose breaks for all periods that share this one's classes, from the product's normals over the region."""
    element = product.element
    if product.breaks:
        return list(map(float, product.breaks.short if len(period.months) < 3 else product.breaks.long))
    if element.is_skewed and period.kind == "day":
        return list(map(float, _A_DAYS_LADDER))
    low, high = np.nanpercentile(normals, [0.2, 99.9])
    margin = element.legend_margin * _stray(period)
    most = _MOST_WIDENING if element.is_skewed else _MOST_EVEN
    if element.is_total:
        return breaks_between(product, low / (1 + 4 * margin), high * (1 + margin), most)
    return breaks_between(product, low - margin, high + margin, most)


def _stray(period: Period) -> float:
    if period.kind != "season":
        return _STRAY[period.kind]
    return float(np.interp(len(period.months), [1, 3, 12], [_STRAY["month"], _STRAY["season"], _STRAY["year"]]))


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
