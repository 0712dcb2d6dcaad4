"""Small maps for the pages, laid out as SVG in a frame of 100 by 100: one station among its neighbours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from isopleth.arrays import Floats
from isopleth.region.grid import KM_PER_DEGREE
from isopleth.region.region import Region
from isopleth.web.asking import Row

_MIDDLE = 50
_ROOM_FOR_STATIONS = 38  # from the middle, which leaves a margin for their figures and the scale bar
_LEAST_RADIUS_KM = 2
_DOT_RADIUS = 2.4
_LETTER_WIDTH = 2.9
_LINE_HEIGHT = 4.6
_DETAIL = 0.2
# Where a figure is tried around its dot, the best place first.
_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))


@dataclass(frozen=True)
class Dot:
    """A station on a sketch. ``label_at`` is the middle of its figure, or None if there is no room for that."""

    station_id: str
    name: str
    value: float
    verdict: str
    x: float
    y: float
    label_at: tuple[float, float] | None


@dataclass(frozen=True)
class Sketch:
    """A station and then its neighbours, on the ``land`` as an SVG path, with a scale bar. North is up."""

    land: str
    dots: list[Dot]
    bar_km: float
    bar_length: float


def neighbourhood(region: Region, stations: Sequence[Row]) -> Sketch:
    """Sketch the first of some stations among the others. Each row has a position, a name, a value and a verdict."""
    lonlat = np.array([(row["longitude"], row["latitude"]) for row in stations])
    radius_km = max(float(np.abs(_km_from(lonlat[0], lonlat)).max()), _LEAST_RADIUS_KM)
    per_km = _ROOM_FOR_STATIONS / radius_km

    def in_frame(points: Floats) -> Floats:
        return _MIDDLE + per_km * _km_from(lonlat[0], points) * (1, -1)

    outlines = shapely.clip_by_rect(shapely.transform(region.county_outlines, in_frame), -1, -1, 101, 101)
    places = np.round(in_frame(lonlat), 2)
    labels = _label_places(places, [len(f"{row['value']:.1f}") for row in stations])
    dots = [
        Dot(row["station_id"], row["name"], row["value"], row["verdict"], x, y, label)
        for row, (x, y), label in zip(stations, places.tolist(), labels, strict=True)
    ]
    bar_km = round_length(radius_km / 1.5)
    return Sketch(svg_path(shapely.simplify(outlines, _DETAIL)), dots, bar_km, round(bar_km * per_km, 2))


def svg_path(outlines: Sequence[shapely.Geometry] | shapely.Geometry) -> str:
    """Write outlines or lines as the data of one SVG path."""
    parts = shapely.get_parts(outlines)
    is_line = shapely.get_dimensions(parts) == 1
    lines = [*shapely.get_rings(parts), *parts[is_line]]
    points = (" ".join(f"{x:.2f} {y:.2f}" for x, y in shapely.get_coordinates(line).tolist()) for line in lines)
    return "".join(f"M{each}" for each in points if each)


def round_length(most: float) -> float:
    """Give the longest of 1, 2, 5, 10, 20 and so on that is no more than a length."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most)


def _km_from(centre: Floats, lonlat: Floats) -> Floats:
    """East and north of a centre. Over a neighbourhood the Earth is flat enough, on either side of 180°."""
    east = (lonlat[:, 0] - centre[0] + 180) % 360 - 180
    north = lonlat[:, 1] - centre[1]
    return KM_PER_DEGREE * np.column_stack([east * math.cos(math.radians(centre[1])), north])


def _label_places(places: Floats, letters: Sequence[int]) -> list[tuple[float, float] | None]:
    """Find each figure a place beside its dot where it covers no dot and no figure before it."""
    taken = list(shapely.buffer(shapely.points(places), 0.7 * _DOT_RADIUS))
    frame = shapely.box(0, 0, 100, 93)
    found: list[tuple[float, float] | None] = []
    for place, count in zip(places, letters, strict=True):
        half = np.array([count * _LETTER_WIDTH, _LINE_HEIGHT]) / 2
        middles = place + np.array(_SIDES) * (half + _DOT_RADIUS)
        boxes = shapely.box(*(middles - half).T, *(middles + half).T)
        is_free = [frame.contains(box) and not shapely.intersects(box, taken).any() for box in boxes]
        if any(is_free):
            best = is_free.index(True)
            taken.append(boxes[best])
            found.append((round(float(middles[best, 0]), 2), round(float(middles[best, 1]), 2)))
        else:
            found.append(None)
    return found
