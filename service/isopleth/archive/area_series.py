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
    """One month's mean over each area that the network measured, by area id.

    ``errors`` are those of the areas' departures from normal, if the method gives any.
    """

    model: int
    reports: int
    means: Mapping[int, float]
    errors: Mapping[int, float]


def load(connection: Connection, element: str, months: Collection[int]) -> dict[int, AreaMonth]:
    """Read the months that have these numbers."""
    query = select(tables.area_series).filter_by(element=element)
    query = query.where(_row.month == any_(literal([month_start(month) for month in months], ARRAY(Date))))
    return {
        month_number(row.month): AreaMonth(
            model=row.model_id,
            reports=row.reports,
            means=dict(zip(row.area_ids, row.value, strict=True)),
            errors=dict(zip(row.area_ids, row.rmse, strict=True)) if row.rmse else {},
        )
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
        "rmse": [found.errors[area] for area in found.means] if found.errors else None,
    }
    row = insert(tables.area_series).values(element=element, month=month_start(month), **facts)
    connection.execute(row.on_conflict_do_update(index_elements=["element", "month"], set_=facts))


def remove(connection: Connection, element: str, month: int) -> None:
    """Take a month out of the series."""
    connection.execute(delete(tables.area_series).filter_by(element=element, month=month_start(month)))
