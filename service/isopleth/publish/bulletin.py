"""The bulletin page: a summary, the maps, station extremes, county means and notes on the data."""

from dataclasses import dataclass

import numpy as np

from isopleth.editions import Edition, ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.publish import wording
from isopleth.publish.templating import templates
from isopleth.region.region import Region


@dataclass(frozen=True)
class _Column:
    """One product's part of the page."""

    grid: ProductGrid
    mean: float
    county_means: list[float]


def has_error_map(grid: ProductGrid) -> bool:
    """One for each element is enough: the errors of its other products have the same pattern."""
    return grid.rmse is not None and grid.product.name == grid.product.element.name


def bulletin_html(region: Region, edition: Edition) -> str:
    columns = {grid.product.name: _column(region, grid) for grid in edition.grids}
    absent: dict[str, list[str]] = {}
    for name, product in PRODUCTS.items():
        if name in edition.absent:
            absent.setdefault(edition.absent[name], []).append(product.title)
    page = templates().get_template("bulletin.html")
    return page.render(
        region=region,
        edition=edition,
        columns=list(columns.values()),
        summary=_summary(columns),
        absent=absent,
        has_error_map=has_error_map,
    )


def _column(region: Region, grid: ProductGrid) -> _Column:
    values, weights = grid.value[region.land].astype(float), region.cell_weights
    everywhere = np.unique(np.concatenate(region.county_cells))
    means = [float(np.average(values[cells], weights=weights[cells])) for cells in (everywhere, *region.county_cells)]
    return _Column(grid, means[0], means[1:])


def _summary(columns: dict[str, _Column]) -> list[str]:
    """A sentence for each element, from the means over the whole region."""
    sentences = []
    for opening, value, departure in (
        ("Rainfall averaged", "rainfall", "rainfall-percent"),
        ("The mean temperature was", "temperature", "temperature-anomaly"),
        ("Sunshine averaged", "sunshine", "sunshine-percent"),
        ("The mean sea-level pressure was", "pressure", ""),
    ):
        parts = [wording.with_unit(PRODUCTS[value], columns[value].mean)] if value in columns else []
        if departure in columns:
            parts.append(_against_normal(columns[departure]))
        if parts:
            sentences.append(f"{opening} {', '.join(parts)}.")
    return sentences


def _against_normal(column: _Column) -> str:
    product, normal = column.grid.product, column.grid.details["normal"]
    if product.element.is_total:
        return f"{wording.with_unit(product, column.mean)} of the {normal}"
    if round(column.mean, product.decimals) == 0:
        return f"equal to the {normal}"
    size = wording.with_unit(product, abs(column.mean)).lstrip("+")
    return f"{size} {'above' if column.mean > 0 else 'below'} the {normal}"
