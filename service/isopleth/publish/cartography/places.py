"""The names that a reader finds their way by: counties, stations and the home's own places. Lengths are in points."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from isopleth.arrays import Floats
from isopleth.language.messages import gettext, own_term
from isopleth.publish.cartography.layout import GAP, TITLE_ROOM, Layout, Panel
from isopleth.publish.cartography.lettering import HALO, Label, Lettering, box_round
from isopleth.publish.cartography.plates import Plate
from isopleth.publish.cartography.type import LEADING, wrapped, wrapped_whole
from isopleth.publish.fonts import has_italics
from isopleth.region.rasters import projected
from isopleth.region.region import Region

_AREA_INK = "#323f4b"
_LARGEST_CONSIDERED = 150
_MOST_TRIED = 24
_FAR_ENOUGH = 0.45  # on the unit page: a county gains nothing by being farther than this from those already named
_NAME_ROOMS = (9, 6)  # the widths at which a name may be broken, over the size of its type
_MOST_COVERED = 1.5  # the area of a name on the land, over that of the largest circle in its county
_MOST_LINES = 3
_COMMON = 0.8
_FEWEST_ALIKE = 4


class Spot(NamedTuple):
    """A named point, such as a station or a town."""

    longitude: float
    latitude: float
    name: str


class NamedArea(NamedTuple):
    """A county to name, by its index and its panel's. Its ``land``, ``middle`` and ``radius`` are on the unit page."""

    county: int
    panel: int
    land: shapely.Geometry
    middle: Floats
    radius: float


def areas_to_name(layout: Layout) -> list[NamedArea]:
    """Choose counties of the main land that are large and lie well apart, the best first."""
    pieces = [
        (land.area, county, number)
        for number, panel in enumerate(layout.panels)
        for county, land in panel.counties.items()
        if not panel.is_inset
    ]
    panel_of: dict[int, int] = {}
    for _, county, number in sorted(pieces, reverse=True):
        panel_of.setdefault(county, number)
    areas = [_named_area(layout, *pair) for pair in list(panel_of.items())[:_LARGEST_CONSIDERED]]
    middles = np.array([area.middle for area in areas])
    sizes = np.array([area.land.area for area in areas]) ** 0.25
    apart = np.full(len(areas), _FAR_ENOUGH)
    chosen: list[NamedArea] = []
    while len(chosen) < _MOST_TRIED and apart.max() > 0:
        best = int(np.argmax(sizes * apart))
        chosen.append(areas[best])
        apart = np.minimum(apart, np.linalg.norm(middles - middles[best], axis=1))
    return chosen


def short_names(names: Sequence[str]) -> list[str]:
    """Drop the word that nearly all names begin or end with, such as ``County``, and any ``de`` or ``of`` after it."""
    split = [name.split() or [""] for name in names]
    (first, firsts), (last, lasts) = (Counter(words[end] for words in split).most_common(1)[0] for end in (0, -1))
    enough = max(_COMMON * len(names), _FEWEST_ALIKE)
    shortened = []
    for name, words in zip(names, split, strict=True):
        rest = words[:-1] if lasts >= enough and words[-1] == last else words
        if firsts >= enough and rest[:1] == [first]:
            rest = rest[1:]
            while len(rest) > 1 and rest[0].islower():
                rest = rest[1:]
        short = " ".join(rest)
        shortened.append(short if sum(map(str.isalpha, short)) > 2 else name)
    return shortened


def county_names(region: Region) -> list[str]:
    """Give the counties' names as a map has them, in the current language."""
    return short_names([own_term("name", name) for name in region.county_names])


def name_areas(
    lettering: Lettering,
    plates: Sequence[Plate],
    areas: Sequence[NamedArea],
    names: Sequence[str],
    size: float,
    most: int,
) -> None:
    """Name at most so many of these counties, as far as there is room."""
    named = 0
    for area in areas:
        plate = plates[area.panel]
        if named < most and any(map(str.isalpha, names[area.county])):  # a mere code helps nobody
            style = "italic" if has_italics(names[area.county]) else "normal"
            named += any(
                lettering.write(label, [centre], plate.frame, style=style, color=_AREA_INK, **HALO)
                for label, centre in _ways_to_name(area, plate, _labels_of(names[area.county], size))
            )


def name_spots(lettering: Lettering, plate: Plate, spots: Sequence[Spot], size: float, gap: float) -> None:
    """Write each name beside its point, off the land if it can be."""
    for spot, point in spots_on(plate, spots):
        for label in _labels_of(own_term("name", spot.name), size):
            centres = sorted(label.around(point, gap), key=lambda centre: not _is_off_land(label, centre, plate))
            if lettering.write(label, centres, plate.frame, **HALO):
                break


def spots_on(plate: Plate, spots: Sequence[Spot]) -> list[tuple[Spot, Floats]]:
    """Pick the spots that fall in a panel, each with its place on the page."""
    if not spots:
        return []
    lonlat = np.array([spot[:2] for spot in spots])
    found = zip(spots, plate.position(lonlat), plate.panel.holds(lonlat), strict=True)
    return [(spot, point) for spot, point, is_held in found if is_held]


def inset_title(region: Region, plate: Plate, own: Sequence[Spot], stations: Sequence[Spot]) -> str:
    """Name an inset: by the home's own place in it, a county that is all there, a station there, or else its county."""
    panel = plate.panel
    county = max(panel.counties, key=lambda each: panel.counties[each].area)
    found = spots_on(plate, own)
    if not found and not _holds_most_of(panel, region, county):
        found = spots_on(plate, stations)
    if found:
        spot, _ = found[0]
        return own_term("name", spot.name)
    name = county_names(region)[county]
    if panel.counties[county].area > panel.land.area / 2:
        return name
    # Translators: The title of an inset that has the islands of several counties. The name is that of the largest.
    return gettext("{name} and others", name=name)


def write_inset_title(lettering: Lettering, plate: Plate, title: str, size: float) -> None:
    """Write a title over an inset, in two lines at most."""
    left, _, right, top = plate.frame
    rise = 2.2  # clear of the ticks
    size = min(size, (TITLE_ROOM * plate.unit - rise) / (2 * LEADING))
    room = right - left + min(0.6 * GAP * plate.unit, size)
    lines = wrapped(title, size, room)
    if len(lines) > 2:
        lines = [lines[0], wrapped(lines[1], size, room - size)[0] + "…"]
    label = Label("\n".join(lines), size)
    lettering.write(label, [np.array([left, top + rise]) + label.half], multialignment="left")


def _holds_most_of(panel: Panel, region: Region, county: int) -> bool:
    return bool(
        panel.counties[county].area > _COMMON * projected(region.county_outlines[county], region.local_crs).area
    )


def _named_area(layout: Layout, county: int, number: int) -> NamedArea:
    panel = layout.panels[number]
    land = shapely.transform(panel.counties[county], panel.to_page)
    largest = max(land.geoms, key=lambda part: part.area)
    radius = shapely.maximum_inscribed_circle(largest, np.sqrt(largest.area) / 30)
    return NamedArea(county, number, land, shapely.get_coordinates(radius)[0], radius.length)


def _labels_of(name: str, size: float) -> list[Label]:
    """A name broken into lines in each way that will do, the widest first."""
    ways = dict.fromkeys(tuple(wrapped_whole(name, size, room * size)) for room in _NAME_ROOMS)
    return [Label("\n".join(lines), size) for lines in ways if 0 < len(lines) <= _MOST_LINES]


def _ways_to_name(area: NamedArea, plate: Plate, labels: Sequence[Label]) -> Iterator[tuple[Label, Floats]]:
    """Where a county's name could stand. If the county is too narrow for it, that is first on blank paper beside it."""
    middle = plate.unit * area.middle
    radius = plate.unit * area.radius
    if all(label.half[0] > 1.3 * radius for label in labels):
        for label in labels:
            yield from ((label, at) for at in _beside(area, label, plate.unit) if _is_off_land(label, at, plate))
    for label in labels:
        if 4 * label.half.prod() < _MOST_COVERED * np.pi * radius**2:
            inside_frame = middle.clip(plate.frame[:2] + label.half + 1, plate.frame[2:] - label.half - 1)
            yield from ((label, inside_frame + np.array([0, radius * shift])) for shift in (0, 0.6, -0.6))


def _beside(area: NamedArea, label: Label, unit: float) -> Iterator[Floats]:
    """Places that all but touch a county: to its east and west, and then all round its middle."""
    middle = unit * area.middle
    radius = unit * area.radius
    across, up = label.half
    for y in middle[1] + radius * np.array([0, 1, -1, 2, -2]):
        row = area.land & shapely.box(-1, (y - up) / unit, 2, (y + up) / unit)
        west, _, east, _ = unit * np.array(row.bounds)
        for edge, way in ((east, 1), (west, -1)):
            if abs(edge - middle[0]) < 4 * radius + label.size:  # or it would be taken for another island's name
                yield np.array([edge + way * (across + 1.5), y])
    yield from label.around(middle, radius + 2)


def _is_off_land(label: Label, centre: Floats, plate: Plate) -> bool:
    return not plate.land.intersects(shapely.box(*box_round(centre, label.half)))
