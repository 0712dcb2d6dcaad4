"""Features that share a name: the parts of one county, or different counties that must be told apart."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import shapely

from isopleth.errors import InputError, listed, quoted
from isopleth.readers import fields
from isopleth.readers.features import Feature
from isopleth.readers.spellings import folded

# Patterns for the folded names of fields. Any other field may well differ between the parts of one county, as a
# row's number, an area or an island's name does.
_LARGER_AREA = re.compile(
    r"state|provinc|region|regiao|country|district|distrito|division|depart|canton|oblast|prefect|estado|bundesland"
    r"|jurisdiction|^(?:prov(?!id|en|is)|nation|parent|pais)|^(?:uf|st|stusps|land|pays|etat|admin)$"
    r"|^(?:name|adm|admin)[0-3]"
)
_OFFICIAL_CODE = re.compile(
    r"code|codigo|fips|geoid|hasc|nuts|insee|ibge|^(?:cod|cd|cve|iso(?!l))|^gid\d|(?:county|unit|shape)(?:id|fp|no|iso)$"
    r"|^(?:ags|ars|rs|gss|lau)$"
)
_OF_A_PART = re.compile(r"^part|island|poly|colou?r|feat")


def counties_of(
    path: Path, by_name: dict[str, list[Feature]], name_field: str, warn: Callable[[str], None], noun: str
) -> dict[str, list[Feature]]:
    """Give the features of each county, and say what was done with those that share a name.

    They are different counties if they lie in different larger areas, or have different official codes. Each then
    gets that area or code after its name. Otherwise they are the parts of one county. Messages call it ``noun``.
    """
    telling = _telling_fields(by_name, name_field)
    counties: dict[str, list[Feature]] = {}
    for name, features in by_name.items():
        apart = _told_apart(name, features, telling)
        if len(apart) > 1:
            warn(f"{path}: different areas are called {quoted(name)}. They become {listed(map(quoted, apart))}.")
        for label, parts in apart.items():
            is_taken = label in counties or (label != name and label in by_name)
            if is_taken or len(label) > fields.MAX_TEXT:
                raise InputError(
                    f"{path}: different areas are called {quoted(name)}, and {quoted(label)} cannot serve for one. "
                    "Rename them, or pick another field with --name-field."
                )
            counties[label] = parts
    if merged := [_merger(name, parts) for name, parts in counties.items() if len(parts) > 1]:
        warn(
            f"{path}: features that share a name are joined as one {noun}: {listed(merged)}. "
            "If they are different areas, rename them, or pick another field with --name-field."
        )
    return counties


def _telling_fields(by_name: dict[str, list[Feature]], name_field: str) -> list[str]:
    """The fields in which a difference shows a different area, with those that make the best labels first."""
    every = dict.fromkeys(key for features in by_name.values() for feature in features for key in feature.properties)
    others = [key for key in every if key != name_field and not _OF_A_PART.search(folded(key))]
    codes = [key for key in others if _OFFICIAL_CODE.search(folded(key))]
    areas = [key for key in others if _LARGER_AREA.search(folded(key)) and key not in codes]
    return [key for key in areas + codes if not _subdivides(by_name, key)]


def _subdivides(by_name: dict[str, list[Feature]], field: str) -> bool:
    """Whether a field marks smaller units of which most counties are made up, as districts make up provinces."""
    divided = 0
    further_units = 0
    for features in by_name.values():
        count = len(_values(features, field))
        if count > 1 and _any_adjoin(features):
            divided += 1
            further_units += count - 1
    return divided >= len(by_name) / 2 and further_units > 1


def _any_adjoin(features: Sequence[Feature]) -> bool:
    outlines = [feature.outline for feature in features]
    first, second = shapely.STRtree(outlines).query(outlines, "intersects")
    return bool((first != second).any())


def _told_apart(name: str, features: list[Feature], telling: Sequence[str]) -> dict[str, list[Feature]]:
    """Divide features by each telling field in turn, and add the values that divided them to their name."""
    groups: dict[tuple[str, ...], list[Feature]] = {(): features}
    for field in telling:
        divided = defaultdict(list)
        for label, group in groups.items():
            differs = len(_values(group, field)) > 1
            for feature in group:
                value = _value(feature, field)
                divided[(*label, value) if differs and value else label].append(feature)
        groups = divided
    return {f"{name} ({', '.join(label)})" if label else name: group for label, group in groups.items()}


def _merger(name: str, parts: Sequence[Feature]) -> str:
    """Describe a county of several features, with the fields in which they differ."""
    differing = [quoted(key) for key in parts[0].properties if len(_values(parts, key)) > 1]
    remark = f", which differ in {listed(differing)}" if differing else ""
    return f"{quoted(name)} ({len(parts):,} features{remark})"


def _values(features: Sequence[Feature], field: str) -> set[str]:
    """The different values that features have in a field. A blank is no evidence of anything."""
    return {_value(feature, field) for feature in features} - {""}


def _value(feature: Feature, field: str) -> str:
    value = feature.properties.get(field)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = fields.text(written_text(value)[: fields.MAX_TEXT])
    return "" if text == "-99" else text  # Natural Earth writes this for none


def written_text(value: object) -> str:
    """A property's value as text that can be stored. JSON allows halves of characters, and dBASE pads with zeros."""
    return "" if value is None else str(value).replace("\0", "").encode(errors="replace").decode().strip()
