"""The monthly area means that ranks rest on. A month's row is replaced when it is built again."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from sqlalchemy import ARRAY, Connection, Date, any_, delete, literal, select
from sqlalchemy.dialects.postgresql import insert

from isopleth.archive import tables
from isopleth.periods import month_number, month_start

_row = tables.area_series.c


@dataclass(frozen=True)
class AreaMonth:
    """One month's mean over each area, by area id. There are none if the ``reports`` were too few."""

    model: int
    reports: int
    means: Mapping[int, float]


def load(connection: Connection, element: str, months: Collection[int]) -> dict[int, AreaMonth]:
    """Read the months that have these numbers."""
    query = select(_row.month, _row.model_id, _row.reports, _row.area_ids, _row.value).filter_by(element=element)
    query = query.where(_row.month == any_(literal([month_start(month) for month in months], ARRAY(Date))))
    return {
        month_number(row.month): AreaMonth(row.model_id, row.reports, dict(zip(row.area_ids, row.value, strict=True)))
        for row in connection.execute(query)
    }


def save(connection: Connection, element: str, month: int, found: AreaMonth, last_change: int) -> None:
    """Store a month, in place of any that was there."""
    facts = {
        "model_id": found.model,
        "last_change": last_change,
        "reports": found.reports,
        "area_ids": list(found.means),
        "value": list(found.means.values()),
    }
    row = insert(tables.area_series).values(element=element, month=month_start(month), **facts)
    connection.execute(row.on_conflict_do_update(index_elements=["element", "month"], set_=facts))


def remove(connection: Connection, element: str, month: int) -> None:
    """Take a month out of the series."""
    connection.execute(delete(tables.area_series).filter_by(element=element, month=month_start(month)))
