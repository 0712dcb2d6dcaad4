"""Columns of measured values: missing codes, traces and impossible numbers."""

import numpy as np
from numpy.typing import NDArray

from isopleth.arrays import Floats
from isopleth.elements import ELEMENTS, RAINFALL, Element
from isopleth.readers.headers import folded, is_our_unit
from isopleth.readers.table import Block, Table

TRACE_WORDS = dict.fromkeys(("t", "tr", "trace"), 0.0)
MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999, -9999.9, -99999)


def measured_values(
    table: Table,
    block: Block,
    column: str,
    elements: NDArray[np.str_],
    months_summed: Floats | int = 1,
    *,
    daily: bool = False,
) -> tuple[Floats, NDArray[np.bool_]]:
    """A column's values, NaN where missing, and which are traces. ``elements`` names each row's element."""
    values = block.numbers(column, words=TRACE_WORDS)
    is_trace = block.parse(column, lambda text: text.lower() in TRACE_WORDS, bool)
    values[np.isin(values, MISSING_CODES)] = np.nan
    for element in ELEMENTS.values():
        ours = elements == element.name
        if ours.any():
            table.require_unit(column, element.name)
            if "unit" in table:
                _check_units(block, element, ours)
            lowest, highest = element.daily_limits if daily else element.monthly_limits
            limits = lowest, highest * (months_summed if element.is_total else 1)
            _check_range(block, column, element, np.where(ours, values, np.nan), *limits)
    block.reject(
        is_trace & (elements != RAINFALL.name),
        lambda row: f"{column} {block.text(column, row)} means a trace, which only rainfall has. Write the number.",
    )
    return values, is_trace


def _check_units(block: Block, element: Element, ours: NDArray[np.bool_]) -> None:
    foreign = block.parse("unit", lambda text: not is_our_unit(element.name, folded(text)), bool)
    block.reject(
        ours & foreign, lambda row: f"unit {block.text('unit', row)} is not ours. Convert the value to {element.unit}."
    )


def _check_range(
    block: Block, column: str, element: Element, values: Floats, lowest: float, most: Floats | float
) -> None:
    highest = np.broadcast_to(most, values.shape)
    block.reject(
        (values < lowest) | (values > highest),
        lambda row: (
            f"{element.name} {block.text(column, row)} is impossible: it must be from {lowest:g} to "
            f"{highest[row]:g} {element.unit}. Correct it or its unit, or leave it empty if it is missing."
        ),
    )
