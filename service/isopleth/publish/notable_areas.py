"""Choosing the areas to print, when a set has too many for a bulletin."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from isopleth.editions import ProductGrid
from isopleth.language.grammar import listed
from isopleth.language.messages import gettext, ngettext
from isopleth.language.numbers import whole_number
from isopleth.publish import wording
from isopleth.publish.findings import Findings

MOST_PRINTED_WHOLE = 50
"""About as many rows as one page holds."""
_AT_EACH_END = 10  # shared among a table's elements


class Notable(NamedTuple):
    """The areas that were chosen, by id, and the ``explanation`` for readers."""

    areas: list[int]
    explanation: str


def notable_areas(names: Mapping[int, str], findings: Sequence[Findings]) -> Notable:
    """Choose the areas that are furthest above and below normal in each element, in the order of the first element.

    Those that the network did not measure take no part, unless it measured none.
    """
    yardsticks = [grid for each in findings if (grid := _yardstick(names, each))]
    at_each_end = _AT_EACH_END // max(len(yardsticks), 1)
    chosen = set()
    for grid in yardsticks:
        order = _highest_first(grid, _measured(names, grid))
        chosen |= {*order[:at_each_end], *order[-at_each_end:]}
    sentences = [
        ngettext("This is a selection from {count} area.", "This is a selection from {count} areas.", len(names))
    ]
    if not yardsticks:
        return Notable([], sentences[0])
    sentences.append(
        gettext(
            "It has the {number} highest and the {number} lowest by {figures}.",
            number=whole_number(at_each_end),
            figures=listed([_described(grid) for grid in yardsticks]),
        )
    )
    if any(len(_measured(names, grid)) < len(names) for grid in yardsticks):
        sentences.append(gettext("Areas that are far from any report were passed over."))
    return Notable(_highest_first(yardsticks[0], [area for area in names if area in chosen]), " ".join(sentences))


def _yardstick(names: Mapping[int, str], findings: Findings) -> ProductGrid | None:
    """The first figure that every area has. Where some are normally dry, a percentage would hide those."""
    grids = [findings.grid("departure"), findings.grid("difference"), findings.main, findings.grid("sea-level")]
    return next((grid for grid in grids if grid and all(grid.areas[area].value is not None for area in names)), None)


def _measured(names: Mapping[int, str], grid: ProductGrid) -> list[int]:
    return [area for area in names if grid.areas[area].is_measured] or list(names)


def _highest_first(grid: ProductGrid, areas: Sequence[int]) -> list[int]:
    return sorted(areas, key=lambda area: -(grid.areas[area].value or 0))


def _described(grid: ProductGrid) -> str:
    element = wording.heading(grid.product.element)
    if grid.product.is_percentage:
        # Translators: this and the next are the {figures} by which areas are highest and lowest.
        return gettext("{element:lower} as a percentage of normal", element=element)
    if grid.product.is_relative:
        return gettext("{element:lower} as a difference from normal", element=element)
    return f"{element:lower}"
