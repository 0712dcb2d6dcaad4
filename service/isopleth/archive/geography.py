"""The region, its counties and its terrain."""

from dataclasses import asdict

import shapely
from sqlalchemy import Connection, insert, select

from isopleth.archive import tables
from isopleth.archive.packing import pack, unpack
from isopleth.areas import WHOLE_REGION, Area
from isopleth.region.grid import Grid
from isopleth.region.region import Region, Terrain


def save_region(connection: Connection, region: Region, archive_id: str) -> None:
    """Store the region of a new archive, with its counties and terrain, under the archive's id."""
    terrain = region.terrain
    connection.execute(
        insert(tables.region).values(
            id=1,
            archive_id=archive_id,
            name=region.name,
            grid=asdict(region.grid),
            lakes=shapely.to_wkb(region.lakes),
            terrain_grid=asdict(terrain.grid) if terrain else None,
            terrain=pack(terrain.heights) if terrain else None,
        )
    )
    areas = [{"id": WHOLE_REGION, "area_set": "region", "name": region.name}]
    areas += [{"id": county.id, "area_set": "counties", "name": county.name} for county in region.counties]
    connection.execute(insert(tables.area), areas)
    counties = zip(region.counties, region.county_outlines, strict=True)
    rows = [{"id": county.id, "name": county.name, "outline": outline.wkb} for county, outline in counties]
    connection.execute(insert(tables.county), rows)


def load_region(connection: Connection) -> Region:
    """Read the archive's region, with its counties and terrain."""
    stored = connection.execute(select(tables.region)).one()
    counties = connection.execute(select(tables.county).order_by(tables.county.c.id)).all()
    return Region(
        stored.name,
        Grid(**stored.grid),
        tuple(Area(county.id, county.name) for county in counties),
        tuple(shapely.from_wkb(county.outline) for county in counties),
        shapely.from_wkb(stored.lakes),
        Terrain(Grid(**stored.terrain_grid), unpack(stored.terrain)) if stored.terrain else None,
    )
