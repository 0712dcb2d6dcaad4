"""A stored grid as a cloud-optimised GeoTIFF, a table of cells, or contour lines. Each edition has the one grid."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely

from isopleth.arrays import Floats
from isopleth.editions import Edition
from isopleth.publish import wording
from isopleth.publish.cells import write_csv
from isopleth.publish.files import replacing
from isopleth.region.grid import Grid, project
from isopleth.region.rasters import filled
from isopleth.region.region import Region


def write_geotiff(path: Path, region: Region, editions: Iterable[Edition]) -> None:
    """The error, if there is one, is the second band."""
    (edition,) = editions
    (grid,) = edition.grids
    bands = {grid.product.name: grid.value} | ({} if grid.rmse is None else {f"{grid.product.name} rmse": grid.rmse})
    with replacing(path) as draft:
        write_bands(draft, region.grid, bands, [grid.product.cf_unit] * len(bands), _provenance(edition))


def write_bands(path: Path, cells: Grid, bands: dict[str, Floats], units: list[str], tags: dict[str, Any]) -> None:
    north_up = rasterio.Affine(cells.dx, 0, cells.bounds[0], 0, -cells.dy, cells.bounds[3])
    profile = {"width": cells.nx, "height": cells.ny, "count": len(bands), "dtype": "float32", "nodata": np.nan}
    with rasterio.open(
        path.absolute(), "w", "COG", crs=cells.crs, transform=north_up, compress="deflate", **profile
    ) as file:
        file.write(np.stack(list(bands.values()))[:, ::-1])
        file.descriptions, file.units = list(bands), units
        file.update_tags(**tags)


def write_cells(path: Path, region: Region, editions: Iterable[Edition]) -> None:
    counties = np.full(len(region.cells), None, object)
    for name, cells in zip(region.county_names, region.county_cells, strict=True):
        counties[cells] = name
    longitude, latitude = region.cells.lonlat.round(5).T.tolist()

    def rows() -> Iterator[Sequence[Any]]:
        for edition in editions:
            (grid,), period = edition.grids, [str(edition.period)] * len(counties)
            value, rmse = (
                [None] * len(counties)
                if raster is None
                else raster[region.land].astype(float).round(grid.product.decimals + 2).tolist()
                for raster in (grid.value, grid.rmse)
            )
            yield from zip(latitude, longitude, value, rmse, counties, period, strict=True)

    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, ["latitude", "longitude", "value", "rmse", "county", "period"], rows())


def write_contours(path: Path, region: Region, editions: Iterable[Edition]) -> None:
    """The map's own isolines, in longitude and latitude, cut at the coast."""
    from contourpy import contour_generator

    from isopleth.publish.classes import edition_classes

    (edition,), cells = editions, region.grid
    (grid,), land = edition.grids, shapely.union_all(region.county_outlines)
    contours, features = contour_generator(cells.x, cells.y, filled(grid.value), line_type="Separate"), []
    for level in edition_classes(grid).breaks.tolist():
        lines = [
            shapely.LineString(project(np.asarray(line), "EPSG:4326", cells.crs)) for line in contours.lines(level)
        ]
        parts = shapely.get_parts(shapely.set_precision(shapely.MultiLineString(lines), 1e-5) & land)
        if ashore := [shapely.get_coordinates(part).round(5).tolist() for part in parts if part.length]:
            geometry = {"type": "MultiLineString", "coordinates": ashore}
            features.append(
                {"type": "Feature", "properties": {"value": level, "unit": grid.product.unit}, "geometry": geometry}
            )
    with replacing(path) as draft:
        draft.write_text(
            json.dumps({"type": "FeatureCollection", **_provenance(edition), "features": features}), "utf-8"
        )


def _provenance(edition: Edition) -> dict[str, Any]:
    return {
        "product": edition.grids[0].product.name,
        "period": str(edition.period),
        "edition": edition.number,
        "source": wording.provenance(edition, edition.grids[0]),
        "credits": wording.credit_line(edition.settings["credits"]),
    }
