"""Round numbers to divide a map's values at."""

import numpy as np

from isopleth.arrays import Floats
from isopleth.elements import PRESSURE, RAINFALL, Product
from isopleth.periods import Kind

# Rainfall is skewed, so its classes widen as it grows.
_RAINFALL_LADDERS = (
    (1, 2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200, 1400,
     1600, 2000, 2400, 2800, 3200, 4000, 5000, 6000, 8000, 10_000),
    (2, 5, 10, 20, 30, 40, 50, 75, 100, 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1250, 1500, 2000, 3000, 4000,
     6000, 10_000),
    (1, 5, 10, 25, 50, 75, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000, 10_000),
    (1, 10, 25, 50, 100, 200, 500, 1000, 2000, 5000, 10_000),
)  # fmt: skip
_A_DAYS_RAINFALL = [1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150]
# For a day or a month, and for longer periods, which stray less from the normal.
_DEPARTURES: dict[str, tuple[list[float], list[float]]] = {
    "rainfall-percent": (
        [10, 25, 50, 75, 100, 125, 150, 200, 250, 300],
        [50, 60, 70, 80, 90, 100, 110, 125, 150, 175, 200],
    ),
    "sunshine-percent": ([50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150], [70, 80, 90, 95, 100, 105, 110, 120, 130]),
    "temperature-anomaly": (
        [-6, -5, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 5, 6],
        [-3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3],
    ),
}
_STRAY: dict[Kind, float] = {"day": 2.0, "month": 1.0, "season": 0.6, "year": 0.3, "mean": 0.1}
_MOST_FOR_ALL_YEAR = 25


def usual_breaks(product: Product, kind: Kind, normals: Floats) -> list[float]:
    """For every period of a kind, from the product's normal values over the region in all seasons."""
    if product.quantity == "departure":
        return list(map(float, _DEPARTURES[product.name][kind not in ("day", "month")]))
    if product.element is RAINFALL and kind == "day":
        return list(map(float, _A_DAYS_RAINFALL))
    (low, high), stray = np.nanpercentile(normals, [0.2, 99.9]), _STRAY[kind]
    if product.element.is_total:
        spread, most = (stray, 15) if product.element is RAINFALL else (0.35 * stray, _MOST_FOR_ALL_YEAR)
        return breaks_between(product, low / (1 + 4 * spread), high * (1 + spread), most)
    margin = stray * (12 if product.element is PRESSURE else 5)
    return breaks_between(product, low - margin, high + margin, _MOST_FOR_ALL_YEAR)


def breaks_between(product: Product, low: float, high: float, most: int = 11) -> list[float]:
    if product.quantity == "departure":
        return usual_breaks(product, "month", np.empty(0))
    if product.element is not RAINFALL:
        return even_breaks(low, high, 0.2 if product.element.is_total else 0.5, most)
    for ladder in _RAINFALL_LADDERS:
        first, end = np.searchsorted(ladder, [low, high], side="right").tolist()
        if end - first <= most:
            break
    if end - first < 4:
        first = max(min(first - 1, len(ladder) - 4), 0)
        end = first + 4
    return list(map(float, ladder[first:end]))


def even_breaks(low: float, high: float, finest_step: float, most: int) -> list[float]:
    """Steps of 1, 2 or 5 times a power of ten, but none so fine that the classes would only show noise."""
    steps = np.outer(10.0 ** np.arange(-6, 7), [1, 2, 5]).ravel()
    step = steps[(steps >= 0.999 * finest_step) & (np.ceil(high / steps) - np.floor(low / steps) <= most + 1)][0]
    first, last = np.floor(low / step) + 1, np.ceil(high / step) - 1
    if last <= first:
        first, last = first - 1, max(last + 1, first)
    return (np.round(np.arange(first, last + 1) * step, 6) + 0.0).tolist()
