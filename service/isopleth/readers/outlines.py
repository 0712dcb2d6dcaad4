"""County and lake outlines from GeoJSON or a shapefile."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry import shape

from isopleth.errors import InputError, quoted, suggestion
from isopleth.readers import fields
from isopleth.readers.headers import folded
from isopleth.readers.shapefiles import read_shapefile
from isopleth.readers.table import ReadOptions
from isopleth.readers.text import open_text
from isopleth.region.grid import project

MAX_CHARACTERS = 200_000_000
_NAME_FIELDS = ("name", "county", "countyname", "nameen", "name2", "name1", "shapename")


class Feature(NamedTuple):
    """One feature of a file, with its outline made valid and put in longitude and latitude."""

    properties: dict[str, Any]
    outline: shapely.Geometry


def read_counties(
    path: Path, options: ReadOptions, name_field: str | None = None, crs: str | None = None
) -> dict[str, shapely.Geometry]:
    """Outlines in longitude and latitude by name, in name order. Features that share a name are one county."""
    features = _read_features(path, options, crs)
    if not features:
        raise InputError(f"{path} has no features. It needs a polygon for each county.")
    known = features[0].properties
    field = name_field or _find_name_field(path, known)
    if field not in known:
        raise InputError(
            f"{path} has no field {quoted(field)}.{suggestion(field, known)} It has {', '.join(map(quoted, known))}."
        )
    parts = defaultdict(list)
    for number, (properties, outline) in enumerate(features, 1):
        name = properties.get(field)
        text = "" if name is None else str(name).replace("\0", "").strip()
        try:
            parts[fields.identifier(text)].append(outline)
        except ValueError as error:
            raise InputError(f"{path}, feature {number}: its {quoted(field)} {error}") from None
    return {name: shapely.union_all(parts[name]) for name in sorted(parts)}


def read_lakes(path: Path, options: ReadOptions, crs: str | None = None) -> shapely.Geometry | None:
    """All the outlines of a file as one geometry in longitude and latitude; None if it has none."""
    outlines = [feature.outline for feature in _read_features(path, options, crs)]
    return shapely.union_all(outlines) if outlines else None


def _read_features(path: Path, options: ReadOptions, assumed_crs: str | None) -> list[Feature]:
    if path.suffix.lower() in (".shp", ".zip"):
        features, crs = read_shapefile(path, options, MAX_CHARACTERS)
        return [_feature(f"{path}, feature {n}", feature, crs or assumed_crs) for n, feature in enumerate(features, 1)]
    with open_text(path, options.encoding, options.warn) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} is over {MAX_CHARACTERS // 10**6} MB. Simplify its outlines.")
    try:
        document = json.loads(text)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name") or assumed_crs
        return [_feature(f"{path}, feature {number}", feature, crs) for number, feature in enumerate(features, 1)]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.msg}, so this is not GeoJSON. Export it again."
        ) from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is JSON, but not GeoJSON. Export it as a FeatureCollection of polygons.") from None


def _feature(where: str, feature: dict[str, Any], crs: str | None) -> Feature:
    try:
        outline = shapely.force_2d(shape(feature["geometry"]))
    except (KeyError, TypeError, AttributeError, ValueError, IndexError, shapely.errors.ShapelyError):
        raise InputError(f"{where} has no readable geometry. Mend it, or remove the feature.") from None
    if crs:
        outline = shapely.transform(outline, lambda points: project(points, "EPSG:4326", crs))
    if not (np.abs(shapely.get_coordinates(outline)) <= (180.001, 90)).all():
        raise InputError(
            f"{where} is not in longitude and latitude. Name its system with --outline-crs, or export it in EPSG:4326."
        )
    # Mending a ring that crosses itself can leave stray lines, in a collection of collections.
    pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(outline)))
    polygons = [piece for piece in pieces if piece.area > 0]
    if not polygons:
        raise InputError(f"{where} is a {outline.geom_type} that encloses no area. Outlines must be polygons.")
    return Feature(dict(feature.get("properties") or {}), shapely.union_all(polygons))


def _find_name_field(path: Path, properties: dict[str, Any]) -> str:
    """The property with a usual name for a county's name, or else the only one that holds text."""
    by_folded = {folded(key): key for key in properties}
    for name in _NAME_FIELDS:
        if name in by_folded:
            return by_folded[name]
    texts = [key for key, value in properties.items() if isinstance(value, str)]
    if len(texts) == 1:
        return texts[0]
    listed = ", ".join(map(quoted, properties)) or "none"
    raise InputError(f"{path}: it is not clear which property names a county ({listed}). Say which with --name-field.")
