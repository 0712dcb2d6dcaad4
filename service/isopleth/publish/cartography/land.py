"""Telling a region's main land from its far islands, and drawing up the outlines of either. Lengths are in metres."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints
from isopleth.region.grid import project
from isopleth.region.region import Region

_LONGEST_SEGMENT_DEGREES = 0.1
_DATE_LINE = 179.998
_CORE_SHARE = 0.75
# The widest strait within one group of islands, over the side of a square as large as the hull of the core.
_WIDEST_STRAIT = 0.35
_STEPS_IN_A_STRAIT = 6


@dataclass(frozen=True, eq=False)
class Pieces:
    """Some of the polygons that a region's counties are made of, and the index of each one's county."""

    polygons: Any
    county: Ints
    crs: str

    @classmethod
    def of(cls, region: Region) -> "Pieces":
        """Take all of a region's counties apart."""
        collections, county = shapely.get_parts(region.county_outlines, return_index=True)
        parts, collection = shapely.get_parts(collections, return_index=True)
        # A long straight border follows a parallel or meridian, which most projections bend.
        dense = shapely.segmentize(parts, _LONGEST_SEGMENT_DEGREES)
        return cls(dense, county[collection], "EPSG:4326")[shapely.area(parts) > 0].to(region.local_crs)

    @property
    def area(self) -> float:
        """The area of them all."""
        return float(shapely.area(self.polygons).sum())

    def to(self, crs: str) -> "Pieces":
        """Give the same pieces in another projection."""
        return Pieces(shapely.transform(self.polygons, lambda xy: project(xy, crs, self.crs)), self.county, crs)

    def reaching_into(self, frame: shapely.Geometry) -> "Pieces":
        """Pick the pieces that have a corner in a frame. It does no harm if others lie on the Earth's far side."""
        points, piece = shapely.get_coordinates(self.polygons, return_index=True)
        return self[np.unique(piece[shapely.intersects_xy(frame, *points.T)])]

    def rim(self) -> Floats:
        """Give the longitudes and latitudes of points that lie closely along all of their edges."""
        size = np.ptp(shapely.total_bounds(self.polygons).reshape(2, 2), axis=0).max()
        points = shapely.get_coordinates(shapely.segmentize(self.polygons, size / 500))
        _, kept = np.unique(np.round(points / (size / 500)) @ (1, 1j), return_index=True)
        return project(points[kept], "EPSG:4326", self.crs)

    def __getitem__(self, chosen: Bools | Ints) -> "Pieces":
        return Pieces(self.polygons[chosen], self.county[chosen], self.crs)


class Outlines(NamedTuple):
    """What a panel shows: its land, the lines between its counties, and each county's land by the county's index."""

    land: shapely.Geometry
    borders: shapely.Geometry
    counties: dict[int, shapely.Geometry]


def groups_of(pieces: Pieces) -> list[Ints]:
    """Sort the pieces into groups that wide sea lies between, the one with the most land first.

    What is wide depends on the size of the region's *core*, the largest pieces that make up most of its land.
    """
    areas = shapely.area(pieces.polygons)
    by_size = np.argsort(-areas, kind="stable")
    core = by_size[: np.searchsorted(areas[by_size].cumsum(), _CORE_SHARE * areas.sum()) + 1]
    strait = _WIDEST_STRAIT * np.sqrt(shapely.multipolygons(pieces.polygons[core]).convex_hull.area)

    # On a coarse lattice, thousands of counties have few points between them.
    step = strait / _STEPS_IN_A_STRAIT
    points, piece = shapely.get_coordinates(shapely.segmentize(pieces.polygons, step), return_index=True)
    nodes, node = np.unique(np.round(points / step) @ (1, 1j), return_inverse=True)
    links = KDTree(np.column_stack([nodes.real, nodes.imag])).query_pairs(_STEPS_IN_A_STRAIT, output_type="ndarray")
    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(len(nodes), len(nodes)))
    _, group_of_node = connected_components(graph, directed=False)

    group = np.zeros(len(areas), int)
    group[piece] = group_of_node[node]
    members = [np.flatnonzero(group == each) for each in np.unique(group)]
    return sorted(members, key=lambda chosen: -areas[chosen].sum())


def outlines_within(pieces: Pieces, frame: shapely.Geometry, detail: float) -> Outlines:
    """Draw up the outlines of the land within a frame, leaving out whatever is finer than ``detail``."""
    pieces = pieces[shapely.intersects(shapely.envelope(pieces.polygons), frame)]
    simple = shapely.make_valid(shapely.simplify(pieces.polygons, detail / 2), method="structure", keep_collapsed=False)
    # Closing the hairline gaps between counties, and the cut along 180°, keeps them from being drawn as coast.
    grown = shapely.union_all(shapely.buffer(simple, detail, join_style="mitre"))
    land = shapely.buffer(grown, -detail, join_style="mitre")
    shapely.prepare(land)
    specks = simple[~shapely.intersects(land, simple)]  # so small that the closing lost them
    borders = _inner_borders(pieces, shapely.buffer(land, -detail, join_style="mitre"))
    in_frame = shapely.intersection(simple, frame)
    is_shown = shapely.area(in_frame) > 0
    counties = {
        county: polygons_of(shapely.union_all(in_frame[is_shown & (pieces.county == county)]))
        for county in np.unique(pieces.county[is_shown]).tolist()
    }
    whole = shapely.union_all([land, *specks]) if len(specks) else land
    return Outlines(polygons_of(whole & frame), shapely.simplify(borders, detail / 2) & frame, counties)


def polygons_of(geometry: Any) -> shapely.Geometry:
    """Gather the polygons of a geometry or of several, without the stray lines and points that cutting leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _inner_borders(pieces: Pieces, inland: shapely.Geometry) -> shapely.Geometry:
    """The counties' edges, each once, but for the coast and the cut along 180°."""
    points, ring = shapely.get_coordinates(shapely.get_rings(pieces.polygons), return_index=True)
    ends = np.stack([points[:-1], points[1:]], axis=1)[np.diff(ring) == 0]
    middles = ends.mean(axis=1)
    longitude, _ = project(middles, "EPSG:4326", pieces.crs).T
    shapely.prepare(inland)
    is_border = shapely.contains_xy(inland, *middles.T) & (np.abs(longitude) < _DATE_LINE)
    _, first = np.unique(np.round(middles[is_border]) @ (1, 1j), return_index=True)
    return shapely.line_merge(shapely.MultiLineString(list(shapely.linestrings(ends[is_border][first]))))
