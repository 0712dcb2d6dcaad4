"""The means of published grids over imported sets of areas. They are replaced when they are built again."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import ARRAY, Connection, Text, any_, delete, insert, literal, select

from isopleth.archive import tables
from isopleth.editions import AreaMean

_table = tables.area_set_mean
_FIGURES = ("value", "rmse", "normal", "within_reach")


class EditionMeans(NamedTuple):
    """One product's figures by area id, and the edition whose grid they are of."""

    edition: int
    method: str
    means: Mapping[int, AreaMean]


ProductMeans = dict[str, EditionMeans]
"""The figures of one element in one period, by product."""


def load(connection: Connection, area_set: str, element: str, periods: Collection[str]) -> dict[str, ProductMeans]:
    """Read a set's figures for an element, by period."""
    query = select(_table).filter_by(area_set=area_set, element=element)
    query = query.where(_table.c.period == any_(literal(list(periods), ARRAY(Text))))
    found: dict[str, ProductMeans] = defaultdict(dict)
    for row in connection.execute(query):
        means = map(AreaMean, row.value, row.rmse, row.normal, row.within_reach)
        by_area = dict(zip(row.area_ids, means, strict=True))
        found[row.period][row.product] = EditionMeans(row.edition, row.method, by_area)
    return found


def save(connection: Connection, area_set: str, element: str, period: str, products: ProductMeans) -> None:
    """Store a set's figures for an element and period, in place of any that were there."""
    key = {"area_set": area_set, "element": element, "period": period}
    connection.execute(delete(_table).filter_by(**key))
    for product, (edition, method, means) in products.items():
        figures = {name: [getattr(mean, name) for mean in means.values()] for name in _FIGURES}
        made = {"product": product, "edition": edition, "method": method}
        connection.execute(insert(_table).values(**key, **made, area_ids=list(means), **figures))
