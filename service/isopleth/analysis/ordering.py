"""Keeping one element's analysis on its own side of another's, so that minimum <= mean <= maximum everywhere.

The three are analysed apart, each from its own stations, so far from any station they can cross. The mean stands, since
it has the most reports, and the others yield to it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from isopleth.analysis.averages import Support
from isopleth.analysis.field import Description, ErrorOf, Field
from isopleth.arrays import Floats
from isopleth.methods.base import Prediction
from isopleth.notes import note
from isopleth.places import Places
from isopleth.quantities import Element, Product


class OrderedField:
    """A field that is held above or below another. Its departures move with its values, and its errors stand."""

    def __init__(
        self, field: Field, side: Literal["above", "below"], bound: Field, bound_element: Element, cell_count: int
    ) -> None:
        self._field = field
        self._side = side
        self._bound = bound
        self._bound_element = bound_element
        self._cell_count = cell_count
        self._is_moved = np.zeros(cell_count, bool)

    def value(self, places: Places) -> Prediction:
        """Estimate the element at the places' own heights, held on its side of the bound."""
        return self._held(self._field.value(places), self._bound.value(places))

    def at_points(self, places: Places, ids: Sequence[str]) -> Prediction:
        """Estimate the element at named places, which may be stations."""
        return self._held(self._field.at_points(places, ids), self._bound.at_points(places, ids))

    def sea_level(self, places: Places) -> Prediction:
        """Estimate the element reduced to sea level."""
        return self._field.sea_level(places).rescaled(offset=self._shift(places))

    def departure(self, places: Places) -> Prediction:
        """Estimate the difference from normal."""
        return self._field.departure(places).rescaled(offset=self._shift(places))

    def normal(self, places: Places) -> Prediction:
        """Give the normal, which no bound moves."""
        return self._field.normal(places)

    def error_share(self, of: ErrorOf, support: Support) -> Floats | None:
        """Give the error of each mean over the support, as a share of its points' mean error."""
        return self._field.error_share(of, support)

    def describe(self, product: Product) -> Description:
        """Say how the product was made, with a note if any cell of the grid that was just read had to be moved."""
        description = self._field.describe(product)
        by_cell = self._is_moved.reshape(self._cell_count, -1)  # a cell that is a box has many points
        cells_moved = int(by_cell.any(axis=1).sum())
        if not cells_moved:
            return description
        moved = note(f"held-{self._side}", cells=cells_moved, element=self._bound_element.name)
        return replace(description, notes=[*description.notes, moved])

    def _held(self, found: Prediction, bound: Prediction) -> Prediction:
        hold = np.maximum if self._side == "above" else np.minimum
        held = hold(found.value, bound.value)
        self._is_moved = held != found.value
        return Prediction(held, found.rmse)

    def _shift(self, places: Places) -> Floats:
        return self.value(places).value - self._field.value(places).value
