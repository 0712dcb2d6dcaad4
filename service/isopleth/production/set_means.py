"""An edition's figures over an imported set of areas, whenever that set was imported.

A stored grid cannot give the error of a mean, since that rests on how the errors of its cells are correlated. So the
edition is analysed again from the archive as it stood, and the set is read just as the counties were then.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from isopleth.analysis.averages import Areas
from isopleth.analysis.field import percent_of_normal
from isopleth.archive import queries, runs, set_means
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.archive.set_means import EditionMeans, ProductMeans
from isopleth.arrays import Floats
from isopleth.derived import inputs
from isopleth.derived.building import building_as_needed
from isopleth.derived.derivations import Build, Costly, Derivation, Item, Source
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import AreaMean, Edition, ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.home.area_sets import AreaSet, imported_sets
from isopleth.home.home import Home
from isopleth.methods.base import Prediction
from isopleth.notes import UnavailableError
from isopleth.periods import Period, parse_period
from isopleth.production.analyses import Analyses, Analysis
from isopleth.production.cells import CellReader
from isopleth.production.coverage import within_reach_by_part
from isopleth.production.verification import as_it_stood, first_guesses
from isopleth.quantities import Element
from isopleth.selection import Selection

# Raise this with any change to the figures that the same edition and set give.
VERSION = 1
_READ_FROM_THE_FIELD = ("value", "sea-level", "per-day", "departure", "difference")

Figures = dict[str, dict[int, AreaMean]]
"""Area means by product, and then by area id."""


@dataclass(unsafe_hash=True)
class _SetMeans(Costly[ProductMeans]):
    """One set's figures for an element and period. ``editions`` pairs each product with its latest edition."""

    area_set: AreaSet
    editions: tuple[tuple[str, int], ...]

    def __post_init__(self) -> None:
        self.name = f"area means of {self.area_set.name}"
        self.activity = f"Averaging the published {{element}} over {self.area_set.name}"

    def own_inputs(self, snapshot: Snapshot, item: Item[ProductMeans]) -> Inputs:
        return (
            inputs.version("area means", VERSION)
            | inputs.area_set(self.area_set.name, self.area_set.change)
            | inputs.editions(item.element, item.period, dict(self.editions))
        )

    def compute(self, source: Source, item: Item[ProductMeans]) -> ProductMeans:
        found: ProductMeans = {}
        for number in {number for _, number in self.editions}:
            with source.snapshot.connect() as connection:
                edition = runs.load_edition(connection, item.period, number=number)
            if edition is None:
                raise LookupError(f"{item.period} has no edition {number}.")
            own = replace(edition, grids=[grid for grid in edition.grids if grid.product.element is item.element])
            (figures,) = figures_over(as_it_stood(Derived(source.snapshot), own), own, item.element, [self.area_set])
            latest = [product for product in figures if (product, number) in self.editions]
            found |= {product: EditionMeans(number, edition.method, figures[product]) for product in latest}
        return found

    def save(
        self, connection: Connection, source: Source, item: Item[ProductMeans], value: ProductMeans, build: Build
    ) -> None:
        set_means.save(connection, self.area_set.name, item.variable, item.period_name, value)

    def load(self, connection: Connection, snapshot: Snapshot, entries: Sequence[Entry]) -> list[ProductMeans]:
        periods = [entry.period for entry in entries]
        stored = set_means.load(connection, self.area_set.name, entries[0].element, periods)
        return [stored.get(period, {}) for period in periods]


class _EverySetsMeans(Derivation[ProductMeans]):
    """Stands for the figures of all the sets, in the list of what is kept ready."""

    name = "area means"

    def own_inputs(self, snapshot: Snapshot, item: Item[ProductMeans]) -> Inputs:
        return {}

    def kept_ready(self, snapshot: Snapshot) -> list[Item[ProductMeans]]:
        every_set = imported_sets(snapshot.home, snapshot.as_of)
        return [item for area_set in every_set for item in published_means(snapshot, area_set, Selection())]


SET_MEANS = _EverySetsMeans()


def published_means(snapshot: Snapshot, area_set: AreaSet, selection: Selection) -> list[Item[ProductMeans]]:
    """Name a set's figures for each selected element and period that has been run, the earliest first."""
    if selection.product and not selection.element:
        selection = replace(selection, element=PRODUCTS[selection.product].element.name)
    editions: dict[tuple[str, Period], list[tuple[str, int]]] = defaultdict(list)
    with snapshot.connect() as connection:
        for period, product, edition in queries.latest_grids(connection, replace(selection, product=None)).rows:
            editions[PRODUCTS[product].element.name, parse_period(period)].append((product, edition))
    return [
        Item(_SetMeans(area_set, tuple(own)), element, period)
        for (element, period), own in editions.items()
        if selection.asks_for(period)
    ]


def figures_over(derived: Derived, edition: Edition, element: Element, area_sets: Sequence[AreaSet]) -> list[Figures]:
    """Give an edition's figures for one element over each of some sets. ``derived`` shows the archive as it saw it."""
    return building_as_needed(derived, partial(_figures_over, derived, edition, element, area_sets))


def _figures_over(derived: Derived, edition: Edition, element: Element, area_sets: Sequence[AreaSet]) -> list[Figures]:
    home = derived.home
    grids = [grid for grid in edition.grids if grid.product.element is element]
    analyses = Analyses(derived, edition.period, edition.method, guess_editions=first_guesses(edition))
    try:
        analysis = analyses.analysis(element)
    except UnavailableError:  # this release rejects every report that an earlier one used
        return [{} for _ in area_sets]
    is_reached = within_reach_by_part(home, analysis, home.region.cells)
    found = []
    for area_set in area_sets:
        areas = area_set.areas
        shares = areas.means(is_reached.T.astype(float)).min(axis=1)  # of a season's worst month
        figures = {}
        for grid in grids:
            if reading := _read(home, analysis, grid, grids, areas):
                means, normals = reading
                columns = (_listed(column, len(shares)) for column in (means.value, means.rmse, normals, shares))
                figures[grid.product.name] = areas.by_id(map(AreaMean, *columns))
        found.append(figures)
    return found


def _read(
    home: Home, analysis: Analysis, grid: ProductGrid, grids: Sequence[ProductGrid], areas: Areas
) -> tuple[Prediction, Floats | None] | None:
    """Give a product's means and what they are compared with. None if there are none to be had."""
    product = grid.product
    stored = grid.value[home.region.land].astype(float)
    if product.quantity == "percentile":  # an area's rank says the same
        return Prediction(np.full(len(areas.cells), np.nan)), None
    if product.quantity not in _READ_FROM_THE_FIELD:
        return None
    reader = CellReader(home, analysis.situation, analysis.field, areas)
    total = next((each for each in grids if each.product.name == product.element.name), None)
    try:
        cells = reader.cells(product)
        normals = reader.area_normals() if product.is_percentage or product.quantity == "difference" else None
        is_as_published = _agrees(home, cells, grid)
        if product.is_percentage and total:  # an area's percentage is made from its total
            is_as_published &= _agrees(home, reader.cells(total.product), total)
    except UnavailableError:
        return None
    if is_as_published:
        return reader.areas(product, cells), normals
    # An earlier release computed this grid in another way. What it published stands, but its errors are not known.
    if normals is None or not product.is_percentage:
        return Prediction(areas.means(stored)), normals
    if total is None:
        return None
    days = analysis.situation.period.days_per_value if total.product.quantity == "per-day" else 1
    totals = days * areas.means(total.value[home.region.land].astype(float))
    return percent_of_normal(analysis.situation, Prediction(totals), normals), normals


def _agrees(home: Home, cells: Prediction, grid: ProductGrid) -> bool:
    """Whether no cell is off the stored grid by a tenth of the printed precision."""
    tolerance = 10.0 ** -(grid.product.decimals + 1)
    return np.allclose(cells.value, grid.value[home.region.land], rtol=0, atol=tolerance, equal_nan=True)


def _listed(figures: Floats | None, count: int) -> list[float | None]:
    return [None] * count if figures is None else [None if np.isnan(each) else each for each in figures.tolist()]
