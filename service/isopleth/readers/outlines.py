"""The outlines of counties, other areas and lakes, from GeoJSON or a shapefile."""

from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import shapely

from isopleth.errors import InputError, listed, quoted, suggestion
from isopleth.readers import fields
from isopleth.readers.features import Feature, read_features
from isopleth.readers.namesakes import counties_of, written_text
from isopleth.readers.options import ReadOptions
from isopleth.readers.spellings import folded


class _Kind(NamedTuple):
    """What a file's outlines are and what they make up, for messages, and the usual fields for their names."""

    noun: str
    whole: str
    name_fields: tuple[str, ...]


_COUNTIES = _Kind("county", "region", ("name", "county", "countyname", "nameen", "name2", "name1", "shapename"))
# A catchment's field "county" only says where it lies.
_AREAS = _Kind("area", "set", tuple(field for field in _COUNTIES.name_fields if "county" not in field))
# Features with no name are islets if together they are smaller than this share of a usual county.
_ISLETS_SHARE = 0.1


def read_counties(
    path: Path, options: ReadOptions, name_field: str | None = None, crs: str | None = None
) -> dict[str, shapely.Geometry]:
    """Outlines in longitude and latitude by name, in name order. Features that share a name get a warning."""
    return _named_outlines(path, options, name_field, crs, _COUNTIES)


def read_areas(
    path: Path, options: ReadOptions, name_field: str | None = None, crs: str | None = None
) -> dict[str, shapely.Geometry]:
    """Read the outlines of any other set of areas, in the same way as counties."""
    return _named_outlines(path, options, name_field, crs, _AREAS)


def _named_outlines(
    path: Path, options: ReadOptions, name_field: str | None, crs: str | None, kind: _Kind
) -> dict[str, shapely.Geometry]:
    features = read_features(path, options, crs)
    if not features:
        raise InputError(f"{path} has no features. It needs a polygon for each {kind.noun}.")
    known = _known_properties(features)
    field = name_field or _find_name_field(path, known, kind)
    if field not in known:
        raise InputError(
            f"{path} has no field {quoted(field)}.{suggestion(field, known)} It has {', '.join(map(quoted, known))}."
        )
    by_name = defaultdict(list)
    for feature in features:
        try:
            by_name[fields.text(written_text(feature.properties.get(field)))].append(feature)
        except ValueError as error:
            raise InputError(f"{path}, feature {feature.number}: its {quoted(field)} {error}") from None
    if unnamed := by_name.pop("", None):
        _pass_over_islets(path, field, unnamed, list(by_name.values()), options, kind)
    counties = counties_of(path, by_name, field, options.warn, kind.noun)
    return {name: shapely.union_all([part.outline for part in counties[name]]) for name in sorted(counties)}


def read_lakes(path: Path, options: ReadOptions, crs: str | None = None) -> shapely.Geometry | None:
    """All the outlines of a file as one geometry in longitude and latitude; None if it has none."""
    outlines = [feature.outline for feature in read_features(path, options, crs)]
    return shapely.union_all(outlines) if outlines else None


def _known_properties(features: list[Feature]) -> dict[str, Any]:
    """Every property that any feature has, with its first value that is not null."""
    known: dict[str, Any] = {}
    for feature in features:
        for key, value in feature.properties.items():
            if known.get(key) is None:
                known[key] = value
    return known


def _find_name_field(path: Path, properties: dict[str, Any], kind: _Kind) -> str:
    """The property with a usual name for an area's name, or else the only one that holds text."""
    by_folded = {folded(key): key for key in properties}
    for name in kind.name_fields:
        if name in by_folded:
            return by_folded[name]
    texts = [key for key, value in properties.items() if isinstance(value, str)]
    if len(texts) == 1:
        return texts[0]
    choices = ", ".join(map(quoted, properties)) or "none"
    raise InputError(
        f"{path}: it is not clear which property names each {kind.noun} ({choices}). Say which with --name-field."
    )


def _pass_over_islets(
    path: Path, field: str, unnamed: list[Feature], named: list[list[Feature]], options: ReadOptions, kind: _Kind
) -> None:
    """Warn that features with no name are left out. Refuse them if they are too large to do without."""
    if not named or _area(unnamed) > _ISLETS_SHARE * median(map(_area, named)):
        largest = max(unnamed, key=lambda feature: feature.outline.area)
        raise InputError(
            f"{path}, feature {largest.number}: its {quoted(field)} is empty. "
            "Fill it in, or pick another field with --name-field."
        )
    numbers = listed(str(feature.number) for feature in unnamed)
    options.warn(
        f"{path}: small features with no {quoted(field)} are left out of the {kind.whole}: {numbers}. "
        f"To keep one, give it its {kind.noun}'s name."
    )


def _area(features: list[Feature]) -> float:
    return sum(feature.outline.area for feature in features)
