"""Imported sets of areas. Each import stores a whole set, and the latest that has not been withdrawn is in force."""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select

from isopleth.archive import tables
from isopleth.archive.withdrawals import is_standing
from isopleth.areas import Area, Extent

_area = tables.area.c
_outline = tables.area_outline.c


class Outline(NamedTuple):
    """One area as it is stored: the ``whole`` of it and the part ``inside`` the region, both as WKB."""

    whole: bytes
    inside: bytes
    extent: Extent


def sets_in_force(connection: Connection, as_of: int) -> dict[str, int]:
    """Find the change that brought each set in force, by the set's name."""
    row = tables.area_set.c
    query = select(row.name, func.max(row.change_id)).where(is_standing(row.change_id, as_of))
    return dict(sorted((name, change) for name, change in connection.execute(query.group_by(row.name))))


def set_brought_by(connection: Connection, change: int) -> str | None:
    """Name the set that a change imported, if it imported one."""
    return connection.scalar(select(tables.area_set.c.name).filter_by(change_id=change))


def save_set(connection: Connection, name: str, outlines: Mapping[str, Outline], change: int) -> None:
    """Store a set's outlines, which are by name. An area keeps the id that it had in any earlier import of the set."""
    ids = {row.name: row.id for row in connection.execute(select(tables.area).filter_by(area_set=name))}
    next_id = connection.execute(select(func.max(_area.id))).scalar_one() + 1
    added = {area: number for number, area in enumerate((each for each in outlines if each not in ids), next_id)}
    if added:
        rows = [{"id": number, "area_set": name, "name": area} for area, number in added.items()]
        connection.execute(insert(tables.area), rows)
    ids |= added
    connection.execute(insert(tables.area_set).values(change_id=change, name=name))
    rows = [
        {"change_id": change, "area_id": ids[area], "outline": each.whole, "inside": each.inside, **vars(each.extent)}
        for area, each in outlines.items()
    ]
    connection.execute(insert(tables.area_outline), rows)


def load_extents(connection: Connection, change: int) -> dict[Area, Extent]:
    """List the areas that a change imported, without reading their outlines."""
    query = select(_area.id, _area.name, _outline.km2, _outline.share_inside, _outline.cells)
    query = query.add_columns(_outline.is_under_one_cell).join_from(tables.area_outline, tables.area)
    rows = connection.execute(query.where(_outline.change_id == change).order_by(_area.id))
    return {Area(number, name): Extent(*extent) for number, name, *extent in rows}


def load_outlines(connection: Connection, change: int, *, only_inside: bool = False) -> dict[int, bytes]:
    """Read the outlines that a change imported, or their parts inside the region, as WKB by area id."""
    query = select(_outline.area_id, _outline.inside if only_inside else _outline.outline).filter_by(change_id=change)
    return {area: bytes(outline) for area, outline in connection.execute(query)}
