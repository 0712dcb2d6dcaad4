"""The classes into which a map shades its values, and their colours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap

from isopleth.analysis.legend import breaks_between, even_breaks
from isopleth.arrays import Floats
from isopleth.editions import ProductGrid
from isopleth.elements import product_of
from isopleth.language.messages import term
from isopleth.quantities import Element, Product


@dataclass(frozen=True)
class _Look:
    """A palette that colour-blind readers can read, the stretch of it to use, and where it diverges."""

    palette: str | Colormap
    stretch: tuple[float, float]
    centre: float | None = None


# One scale serves a month in every year, so one map uses a part of it. These change hue fast, to keep neighbouring
# classes apart, and lightness steadily, so that their order holds without any sense of hue.
_WET = LinearSegmentedColormap.from_list(
    "wet", ["#fffbcc", "#d6eea0", "#94d8a8", "#56c0c6", "#3b9cd2", "#4a70c4", "#6a45a8", "#781a7d", "#4d0a3c"]
)
_SUNNY = LinearSegmentedColormap.from_list("sunny", ["#4a5580", "#8b79b4", "#d78fae", "#f7b17c", "#fdd754", "#fffab0"])
_WARM = LinearSegmentedColormap.from_list(
    "warm",
    ["#43267a", "#3c5db0", "#4a9bd1", "#86d0dc", "#c8edcb", "#fff8ae", "#fdcd68", "#f7954a", "#e35a43", "#b52a58",
     "#6d1760"],
)  # fmt: skip
# The wet side is blue, as green could not be told from the dry side's orange and red.
_DROUGHT = LinearSegmentedColormap.from_list(
    "drought", ["#8a1212", "#ec7a23", "#fbd95f", "#f5f4ef", "#b1d9ee", "#559fd3", "#1c4a94"]
)
_LOOKS: dict[str, _Look] = {
    "wet": _Look(_WET, (0, 1)),
    "warm": _Look(_WARM, (0, 1)),
    "sunny": _Look(_SUNNY, (0, 1)),
    "purple-orange": _Look("PuOr", (0.9, 0.15)),
    "dry-to-wet": _Look("BrBG", (0.05, 0.95)),
    "cold-to-warm": _Look("RdBu", (0.96, 0.04)),
    "dull-to-sunny": _Look("PuOr", (0.92, 0.08)),
    "drought": _Look(_DROUGHT, (0, 1), centre=0),
}
_GREYS = _Look("Greys", (0.08, 0.72))
_LEAST_STRETCH = 0.6  # of a palette, for a dozen classes to be told apart
_MOST_TREND_CLASSES = 6  # to each side of zero
_HATCHED_STRETCH = 0.85  # of a palette's stretch, since hatching would be lost on its darkest colours
_DRY_AND_WET_MM = (40, 200)  # the highest break
_COLD_AND_HOT_C = (-12, 32)


@dataclass(frozen=True, eq=False)
class Classes:
    """The classes of a map's legend: the values at which they divide, and a colour for each.

    There is one more colour than breaks: the first and last classes are open-ended, so every value has a class.
    If the classes have ``names``, there is one for each colour, from the lowest class up.
    """

    breaks: Floats
    colours: Floats
    names: Sequence[str] = ()

    def in_greys(self) -> "Classes":
        """Give the same classes in shades of grey, for print."""
        return replace(_coloured(self.breaks.tolist(), _GREYS), names=self.names)


def edition_classes(grid: ProductGrid) -> Classes:
    """Colour the classes that an edition's grid was stored with or, if it has none, choose some to suit it."""
    product = grid.product
    breaks = grid.details.get("classes")
    classes = _coloured(breaks, _look_of(product, breaks)) if breaks else classes_for(product, grid.value)
    return replace(classes, names=_names_of(product, classes.breaks.tolist()))


def _names_of(product: Product, breaks: list[float]) -> list[str]:
    """A product's names belong to the breaks that it declares, and would be untrue of a home's own."""
    names = product.class_names
    is_declared = product.breaks and breaks in (list(product.breaks.short), list(product.breaks.long))
    return [term("class", name) for name in names] if is_declared and len(names) == len(breaks) + 1 else []


def classes_for(product: Product, values: Floats) -> Classes:
    """Choose classes to suit one map of a product.

    A few extreme cells belong in the open-ended classes, and should not stretch all the others.
    """
    low, high = (0, 0) if product.breaks else np.nanpercentile(values, [1, 99.8]).tolist()
    breaks = breaks_between(product, low, high)
    return _coloured(breaks, _look_of(product, breaks))


def plain_classes(values: Floats, palette: str = "RdPu", stretch: tuple[float, float] = (0.03, 0.8)) -> Classes:
    """Choose evenly spaced classes for errors, and for other quantities that are not products."""
    low, high = np.nanpercentile(values, [0.5, 99]).tolist()
    finest = 10.0 ** np.floor(np.log10(max(abs(low), abs(high), 0.01)) - 2)
    return _coloured(even_breaks(low, high, finest, 8), _Look(palette, stretch))


def change_classes(product: Product, changes: Floats) -> Classes:
    """Choose classes for a map of changes, the same to either side of a pale class for no change.

    A correction is local, so the largest change sets the scale.
    """
    largest = max(float(np.nanmax(np.abs(changes))), 10.0 ** -(product.decimals + 1))
    round_sizes = np.outer(10.0 ** np.arange(-4, 5), [1, 2, 5]).ravel()
    rises = round_sizes[round_sizes < largest][-4:]
    falls = -rises[::-1]
    look = _LOOKS["dry-to-wet" if product.element.is_total else "cold-to-warm"]
    return _coloured([*falls, *rises], _Look(look.palette, look.stretch, centre=0))


def trend_classes(element: Element, changes: Floats) -> Classes:
    """Choose evenly spaced classes for a map of trends, the same to either side of zero."""
    largest = float(np.nanpercentile(np.abs(changes), 99))
    round_sizes = np.outer(10.0 ** np.arange(-2, 4), [1, 2, 5]).ravel()
    step = round_sizes[round_sizes >= largest / _MOST_TREND_CLASSES][0]
    count = max(int(np.ceil(largest / step)), 3)
    anomaly = product_of(element, "departure")
    look = _LOOKS[anomaly.palette if anomaly else "cold-to-warm"]
    start, end = 0.5 + _HATCHED_STRETCH * (np.array(look.stretch) - 0.5)
    breaks = np.round(step * np.arange(-count, count + 1), 2)
    return _coloured(breaks.tolist(), _Look(look.palette, (start, end), centre=0))


def _look_of(product: Product, breaks: Sequence[float]) -> _Look:
    """Colours keep some of their meaning all year: a dry season has no deep purple, and a cold one no deep red."""
    look = _LOOKS[product.palette]
    if product.is_relative:
        return replace(look, centre=product.usual_value)
    if product.palette == "wet":
        return replace(look, stretch=(0, float(np.interp(breaks[-1], _DRY_AND_WET_MM, (_LEAST_STRETCH, 1)))))
    if product.palette == "warm":
        start, end = np.interp([breaks[0], breaks[-1]], _COLD_AND_HOT_C, (0, 1))
        half = max(end - start, _LEAST_STRETCH) / 2
        middle = float(np.clip((start + end) / 2, half, 1 - half))
        return replace(look, stretch=(middle - half, middle + half))
    return look


def _coloured(breaks: Sequence[float], look: _Look) -> Classes:
    edges = np.array(breaks, float)
    if look.centre is None:
        # Few classes take the middle of the palette, or a small range would look like a great contrast.
        spread = min(len(edges) / 6, 1) * np.linspace(-0.5, 0.5, len(edges) + 1)
    else:
        # The centre lies within a class, or on a break and so halfway between two.
        centre_class = ((edges < look.centre).sum() + (edges <= look.centre).sum()) / 2
        steps = np.arange(len(edges) + 1) - centre_class
        steps_on_that_side = np.where(steps < 0, -steps[0], steps[-1])
        spread = 0.5 * steps / np.maximum(steps_on_that_side, 2.5)
    start, end = look.stretch
    return Classes(edges, colormaps.get_cmap(look.palette)((start + end) / 2 + spread * (end - start)))
