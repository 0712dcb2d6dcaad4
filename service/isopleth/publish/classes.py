"""The classes into which a map shades its values, and their colours."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from isopleth.arrays import Floats
from isopleth.editions import ProductGrid
from isopleth.elements import Product

_MOST_BREAKS = 11
# Rainfall is skewed, so its classes widen as it grows.
_RAINFALL_LADDERS = (
    (1, 2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200, 1400,
     1600, 2000, 2400, 2800, 3200, 4000, 5000, 6000, 8000, 10_000),
    (1, 5, 10, 25, 50, 75, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000, 10_000),
    (1, 10, 25, 50, 100, 200, 500, 1000, 2000, 5000, 10_000),
)  # fmt: skip


@dataclass(frozen=True)
class _Look:
    """A ColorBrewer palette that colour-blind readers can read, and the stretch of it to use."""

    palette: str
    stretch: tuple[float, float]
    breaks: tuple[float, ...] = ()
    finest_step: float = 0.5


# Departures keep the same breaks from month to month, with the normal in the middle.
_LOOKS = {
    "rainfall": _Look("YlGnBu", (0.02, 0.92)),
    "rainfall-percent": _Look("BrBG", (0.06, 0.94), (10, 25, 50, 75, 100, 125, 150, 200, 300)),
    "temperature": _Look("RdYlBu", (0.94, 0.12)),
    "temperature-sea-level": _Look("RdYlBu", (0.94, 0.12)),
    "temperature-anomaly": _Look("RdBu", (0.95, 0.05), (-5, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 5)),
    "sunshine": _Look("YlOrBr", (0.04, 0.7), finest_step=0.2),
    "sunshine-percent": _Look("PuOr", (0.92, 0.1), (50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150)),
    "pressure": _Look("PuOr", (0.85, 0.2)),
}


@dataclass(frozen=True, eq=False)
class Classes:
    """One more colour than breaks: the first and last classes are open-ended, so every value has a class."""

    breaks: Floats
    colours: Floats


def edition_classes(grid: ProductGrid) -> Classes:
    return classes_for(grid.product, grid.value)


def classes_for(product: Product, values: Floats) -> Classes:
    look = _LOOKS[product.name]
    # A few extreme cells belong in the open-ended classes, and should not stretch all the others.
    low, high = np.nanpercentile(values, [1, 99.8])
    if look.breaks:
        breaks = np.array(look.breaks, float)
    elif product.name == "rainfall":
        breaks = _from_ladder(low, high)
    else:
        breaks = _even(low, high, look.finest_step)
    return _coloured(breaks, look)


def plain_classes(values: Floats, palette: str = "RdPu", stretch: tuple[float, float] = (0.03, 0.8)) -> Classes:
    """For errors, and for other quantities that are not products."""
    low, high = np.nanpercentile(values, [0.5, 99])
    finest = 10.0 ** np.floor(np.log10(max(abs(low), abs(high), 0.01)) - 2)
    return _coloured(_even(low, high, finest, most=8), _Look(palette, stretch))


def change_classes(product: Product, changes: Floats) -> Classes:
    """The same to either side of a pale class for no change. A correction is local, so the largest sets the scale."""
    largest = max(float(np.nanmax(np.abs(changes))), 10.0 ** -(product.decimals + 1))
    steps = np.outer(10.0 ** np.arange(-4, 5), [1, 2, 5]).ravel()
    upper = steps[steps < largest][-4:]
    return _coloured(
        np.concatenate([-upper[::-1], upper]),
        _LOOKS["rainfall-percent" if product.element.is_total else "temperature-anomaly"],
    )


def _coloured(breaks: Floats, look: _Look) -> Classes:
    # Few classes take the middle of the palette, or a small range would look like a great contrast.
    spread = min(len(breaks) / 6, 1) * np.linspace(-0.5, 0.5, len(breaks) + 1)
    start, end = look.stretch
    return Classes(breaks, colormaps[look.palette]((start + end) / 2 + spread * (end - start)))


def _from_ladder(low: float, high: float) -> Floats:
    for ladder in _RAINFALL_LADDERS:
        first, end = np.searchsorted(ladder, [low, high], side="right")
        if end - first <= _MOST_BREAKS:
            break
    if end - first < 4:
        first = max(min(first - 1, len(ladder) - 4), 0)
        end = first + 4
    return np.array(ladder[first:end], float)


def _even(low: float, high: float, finest_step: float, most: int = _MOST_BREAKS) -> Floats:
    """Round steps, but none so fine that the classes would only show noise."""
    ticks = np.asarray(MaxNLocator(most + 1, steps=[1, 2, 5, 10]).tick_values(low, high))
    step = max(ticks[1] - ticks[0], finest_step)
    first, last = np.floor(low / step) + 1, np.ceil(high / step) - 1
    if last <= first:
        first, last = first - 1, max(last + 1, first)
    return np.round(np.arange(first, last + 1) * step, 6) + 0.0
