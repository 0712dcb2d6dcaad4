"""The monthly area means that ranks rest on. A month's row is replaced when it is built again."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from sqlalchemy import ARRAY, Connection, Date, Table, any_, delete, literal, select
from sqlalchemy.dialects.postgresql import insert

from isopleth.archive import tables
from isopleth.areas import COUNTIES
from isopleth.periods import month_number, month_start


@dataclass(frozen=True)
class AreaMonth:
    """One month's mean over each area that the network measured, by area id.

    ``errors`` are those of the areas' departures from normal, if the method gives any. A month that has been run
    ``is_of_all_cells``, and any other of a sample.
    """

    model: int
    reports: int
    means: Mapping[int, float]
    errors: Mapping[int, float]
    is_of_all_cells: bool = False


def load(connection: Connection, area_set: str, element: str, months: Collection[int]) -> dict[int, AreaMonth]:
    """Read the months that have these numbers."""
    table, key = _series(area_set, element)
    query = select(table).filter_by(**key)
    query = query.where(table.c.month == any_(literal([month_start(month) for month in months], ARRAY(Date))))
    return {
        month_number(row.month): AreaMonth(
            model=row.model_id,
            reports=row.reports,
            means=dict(zip(row.area_ids, row.value, strict=True)),
            errors=dict(zip(row.area_ids, row.rmse, strict=True)) if row.rmse else {},
            is_of_all_cells=row.is_of_all_cells,
        )
        for row in connection.execute(query)
    }


def save(connection: Connection, area_set: str, element: str, month: int, found: AreaMonth, last_change: int) -> None:
    """Store a month, in place of any that was there."""
    table, key = _series(area_set, element)
    facts = {
        "model_id": found.model,
        "last_change": last_change,
        "reports": found.reports,
        "area_ids": list(found.means),
        "value": list(found.means.values()),
        "rmse": [found.errors[area] for area in found.means] if found.errors else None,
        "is_of_all_cells": found.is_of_all_cells,
    }
    row = insert(table).values(**key, month=month_start(month), **facts)
    connection.execute(row.on_conflict_do_update(index_elements=[*key, "month"], set_=facts))


def remove(connection: Connection, area_set: str, element: str, month: int) -> None:
    """Take a month out of the series."""
    table, key = _series(area_set, element)
    connection.execute(delete(table).filter_by(**key, month=month_start(month)))


def _series(area_set: str, element: str) -> tuple[Table, dict[str, str]]:
    """The table that holds a series, and the columns that pick it out there."""
    if area_set == COUNTIES:
        return tables.area_series, {"element": element}
    return tables.area_set_series, {"area_set": area_set, "element": element}
