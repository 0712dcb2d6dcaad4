"""Finding the editions that have indices of drought."""

from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from isopleth.archive import tables
from isopleth.periods import Period, parse_period
from isopleth.selection import Selection


def drought_editions(
    connection: Connection, products: Sequence[str], selection: Selection
) -> list[tuple[Period, str, int]]:
    """List each selected period and product, in order, with the number of the latest edition that has the product."""
    run, grid = tables.run.c, tables.grid.c
    query = select(run.period, grid.product, func.max(run.edition)).join(tables.grid).where(grid.product.in_(products))
    if selection.instant:
        query = query.where(run.finished_at <= selection.instant)
    rows = connection.execute(query.group_by(run.period, grid.product))
    found = [(parse_period(period), product, number) for period, product, number in rows]
    chosen = [
        (period, product, number)
        for period, product, number in found
        if selection.covers(period.first, period.last) and selection.asks_for(period)
    ]
    return sorted(chosen, key=lambda each: (each[0].last, each[0].first, products.index(each[1])))
