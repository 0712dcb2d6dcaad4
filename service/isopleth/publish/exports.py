"""A stored grid as a cloud-optimised GeoTIFF, a table of cells, or contour lines. Each edition has the one grid.

Its figures over areas can be written too.
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely

from isopleth.answers import Answer
from isopleth.arrays import Floats
from isopleth.editions import Edition, ProductGrid
from isopleth.publish import wording
from isopleth.publish.cells import write_csv
from isopleth.publish.files import replacing
from isopleth.region.antimeridian import cut_at_180, unwrapped
from isopleth.region.grid import Grid, project
from isopleth.region.rasters import filled
from isopleth.region.region import Region

_CELL_COLUMNS = ("latitude", "longitude", "value", "rmse", "county", "period", "beyond_reach", "edition", "adjustments")


def write_geotiff(path: Path, region: Region, editions: Iterable[Edition], *, reach_band: bool = False) -> None:
    """Write one edition's grid as a GeoTIFF. The error, if there is one, is the second band.

    With ``reach_band``, a last band is 1 on land that is beyond the network's reach, and 0 on other land.
    """
    (edition,) = editions
    (grid,) = edition.grids
    bands = {grid.product.name: grid.value}
    if grid.rmse is not None:
        bands[f"{grid.product.name} rmse"] = grid.rmse
    units = [grid.product.cf_unit] * len(bands)
    if reach_band:
        bands["beyond_reach"] = grid.beyond_reach_on(region.land)
        units.append("1")
    with replacing(path) as draft:
        write_bands(draft, region.grid, bands, units, _provenance(edition, grid))


def write_bands(path: Path, cells: Grid, bands: dict[str, Floats], units: list[str], tags: dict[str, Any]) -> None:
    """Write rasters as the named bands of a cloud-optimised GeoTIFF. Their rows run from south to north."""
    west, _, _, north = cells.bounds
    north_up = rasterio.Affine(cells.dx, 0, west, 0, -cells.dy, north)
    profile = {"width": cells.nx, "height": cells.ny, "count": len(bands), "dtype": "float32", "nodata": np.nan}
    with rasterio.open(
        path.absolute(), "w", "COG", crs=cells.crs, transform=north_up, compress="deflate", **profile
    ) as file:
        file.write(np.stack(list(bands.values()))[:, ::-1])
        file.descriptions = list(bands)
        file.units = units
        file.update_tags(**tags)


def write_cells(path: Path, region: Region, editions: Iterable[Edition]) -> None:
    """Write the editions' grids as CSV, with a row for each land cell in each period."""
    counties = np.full(len(region.cells), None, object)
    for name, cells in zip(region.county_names, region.county_cells, strict=True):
        counties[cells] = name
    longitude, latitude = region.cells.lonlat.round(5).T.tolist()

    def on_land(raster: Floats | None, decimals: int) -> Sequence[float | None]:
        if raster is None:
            return [None] * len(counties)
        values = raster[region.land].astype(float).round(decimals).tolist()
        return [None if math.isnan(value) else value for value in values]

    def rows() -> Iterator[Sequence[Any]]:
        for edition in editions:
            (grid,) = edition.grids
            decimals = grid.product.decimals + 2
            value = on_land(grid.value, decimals)
            rmse = on_land(grid.rmse, decimals)
            period = [str(edition.period)] * len(counties)
            is_beyond = grid.beyond_reach_on(region.land)[region.land] > 0
            for cell in zip(latitude, longitude, value, rmse, counties, period, is_beyond.tolist(), strict=True):
                yield *cell, edition.number, grid.adjustments_version

    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, _CELL_COLUMNS, rows())


def write_contours(path: Path, region: Region, editions: Iterable[Edition]) -> None:
    """Write the isolines of one edition's map as GeoJSON in degrees, cut at the coast and at 180°."""
    from contourpy import contour_generator

    from isopleth.publish.classes import edition_classes

    (edition,) = editions
    (grid,) = edition.grids
    land = shapely.union_all(region.county_outlines)
    is_dry = filled(region.as_raster(np.isnan(grid.value[region.land]).astype(float))) > 0
    values = np.ma.masked_array(np.nan_to_num(filled(grid.value)), is_dry)
    contours = contour_generator(region.grid.x, region.grid.y, values, line_type="Separate")
    features = []
    for level in edition_classes(grid).breaks.tolist():
        if lines := _cut_at_coast(contours.lines(level), region.grid, land):
            properties = {"value": level, "unit": grid.product.unit}
            geometry = {"type": "MultiLineString", "coordinates": lines}
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    collection = {"type": "FeatureCollection", **_provenance(edition, grid), "features": features}
    with replacing(path) as draft:
        draft.write_text(json.dumps(collection), "utf-8")


def write_table(path: Path, table: Answer) -> None:
    """Write a table as CSV."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, table.columns, table.rows)


def write_area_features(path: Path, edition: Edition, table: Answer, outlines: Mapping[int, shapely.Geometry]) -> None:
    """Write areas as GeoJSON in degrees. Each row whose ``area_id`` has an outline gives one feature's properties."""
    features = []
    for row in table.records():
        if row["area_id"] in outlines:
            geometry = shapely.geometry.mapping(_wound_anticlockwise(outlines[row["area_id"]]))
            features.append({"type": "Feature", "properties": row, "geometry": geometry})
    (grid,) = edition.grids
    about = _provenance(edition, grid) | {"unit": grid.product.unit}
    with replacing(path) as draft:
        draft.write_text(json.dumps({"type": "FeatureCollection", **about, "features": features}), "utf-8")


def _wound_anticlockwise(outline: shapely.Geometry) -> shapely.Geometry:
    """RFC 7946 asks for this, and some programs otherwise fill the rest of the globe."""
    return shapely.MultiPolygon([shapely.geometry.polygon.orient(part) for part in shapely.get_parts(outline)])


def _cut_at_coast(lines: Iterable[Any], cells: Grid, land: shapely.Geometry) -> list[list[list[float]]]:
    """Turn lines in the grid's coordinates into the longitudes and latitudes of their parts on land."""
    in_degrees = []
    for line in lines:
        lonlat = unwrapped(project(np.asarray(line), "EPSG:4326", cells.crs))
        in_degrees.extend(cut_at_180(shapely.LineString(lonlat)))
    ashore = shapely.set_precision(shapely.MultiLineString(in_degrees), 1e-5) & land
    return [shapely.get_coordinates(part).round(5).tolist() for part in shapely.get_parts(ashore) if part.length]


def _provenance(edition: Edition, grid: ProductGrid) -> dict[str, Any]:
    return {
        "product": grid.product.name,
        "period": str(edition.period),
        "edition": edition.number,
        "source": wording.source(edition, grid),
        "credits": wording.credit_line(edition.settings["credits"]),
        **wording.adjustments_attribute(grid),
    }
