"""Reading an analysis at the grid's cells, as ``cell_values`` asks: at their centres, or over their boxes."""

from isopleth.analysis.averages import Areas
from isopleth.analysis.field import (
    Field,
    Situation,
    errors_of_mean_departures,
    percent_of_normal,
    read_means,
    read_product,
    read_value,
)
from isopleth.arrays import Floats
from isopleth.home.home import Home
from isopleth.methods.base import Prediction
from isopleth.quantities import Product


class CellReader:
    """One field at every cell, and over some areas that the cells make up: by default, the region and counties."""

    def __init__(self, home: Home, situation: Situation, field: Field, areas: Areas | None = None) -> None:
        self._situation = situation
        self._field = field
        self._areas = areas or home.areas
        self._boxes = home.cell_boxes if home.settings.analysis.cell_values == "box" else None
        self._points = self._boxes.points if self._boxes else home.region.cells

    def cells(self, product: Product) -> Prediction:
        """Read a product at every cell."""
        if self._boxes:
            return read_means(self._field, self._situation, product, self._boxes)
        return read_product(self._field, self._situation, product, self._points)

    def areas(self, product: Product, cells: Prediction) -> Prediction:
        """Give each area's figure for a product whose ``cells`` have been read. Errors come from the cells' centres."""
        if product.is_percentage:
            errors = errors_of_mean_departures(self._field, self._situation, self._areas)
            return percent_of_normal(self._situation, Prediction(self.area_values(), errors), self.area_normals())
        at_centres = read_means(self._field, self._situation, product, self._areas)
        return Prediction(self._areas.means(cells.value), at_centres.rmse)

    def area_values(self) -> Floats:
        """Give each area's mean of the element, in its own unit."""
        return self._over_areas(read_value(self._field, self._situation, self._points).value)

    def area_normals(self) -> Floats:
        """Give each area's normal."""
        return self._over_areas(self._field.normal(self._points).value)

    def _over_areas(self, at_points: Floats) -> Floats:
        at_cells = self._boxes.means(at_points) if self._boxes else at_points
        return self._areas.means(at_cells)
