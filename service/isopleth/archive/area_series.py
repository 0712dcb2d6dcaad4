"""Monthly means over the region and each county, all by one model. It is a cache: rows are replaced as they age."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, extract, select
from sqlalchemy.dialects.postgresql import insert

from isopleth.archive import tables
from isopleth.periods import month_number, month_start

_row = tables.area_series.c


@dataclass(frozen=True)
class AreaMonth:
    """``values`` has the whole region and then each county, or nothing if the ``reports`` were too few."""

    model: int
    last_change: int
    reports: int
    values: Sequence[float]


def load(connection: Connection, element: str, calendar_months: Collection[int]) -> dict[int, AreaMonth]:
    query = select(_row.month, _row.model_id, _row.last_change, _row.reports, _row.value).filter_by(element=element)
    rows = connection.execute(query.where(extract("month", _row.month).in_([month + 1 for month in calendar_months])))
    return {month_number(month): AreaMonth(*rest) for month, *rest in rows}


def save(connection: Connection, element: str, month: int, found: AreaMonth) -> None:
    facts = {
        "model_id": found.model,
        "last_change": found.last_change,
        "reports": found.reports,
        "value": list(found.values),
    }
    row = insert(tables.area_series).values(element=element, month=month_start(month), **facts)
    is_newer = _row.last_change <= found.last_change
    connection.execute(row.on_conflict_do_update(index_elements=["element", "month"], set_=facts, where=is_newer))
