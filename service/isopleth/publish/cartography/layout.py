"""How a region is laid out on a map: its panels and insets, each in a projection of its own with north up.

The *unit page* is at most 1 wide and ``PAGE_HEIGHT`` high, and is measured from its lower left corner.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import fcluster, linkage

from isopleth.arrays import Bools, Floats, Ints
from isopleth.publish.cartography.land import Pieces, groups_of, outlines_within, polygons_of
from isopleth.region.grid import centred_projection, project
from isopleth.region.rasters import projected
from isopleth.region.region import Region

# Lengths on the unit page.
PAGE_HEIGHT = 1.42
GAP = 0.06
"""The room between two frames, which holds the labels of their ticks."""
TITLE_ROOM = 0.08
"""The room above each inset, for its title."""
SCALE_BAR_ROOM = 0.07
"""The strip at the foot of each inset that is kept free of land."""
_INSET_WIDTH = 0.3
_INSET_HEIGHT = 0.22
_INSET_ROW = _INSET_HEIGHT + TITLE_ROOM + GAP
_NARROWEST_PANEL = 0.18
_DETAIL = 1 / 3000  # finer than this does not print

_MARGIN = 0.025  # round the land, as a share of its longer side
_MOST_PANELS = 4
_MOST_INSETS = 4
_LONG = 4.0  # the length over the breadth from which a land is cut
_SHORTEST_CUT = 1.8  # the same, for each of its panels
_GAIN_FOR_A_PANEL = 1.03  # how much larger one more panel must show the land
_GROWTH_FOR_ISLANDS = 1.6  # how much a panel's area may grow to take in islands
_PARTNER_SHARE = 0.25  # a group with this much land, beside the largest, is main land too unless it is very far
_GROWTH_FOR_A_PARTNER = 5.0
_MOST_ENLARGED = 12  # an inset's scale over the main land's, so that a reef does not look like a country


@dataclass(frozen=True, eq=False)
class Panel:
    """One frame of a map: a stretch of the main land, or an inset of far islands.

    ``extent`` is its west, east, south and north edges in the metres of ``crs``. ``box`` is its left, bottom, width
    and height on the unit page. The outlines are in ``crs``, and are cut at the frame. ``borders`` are the lines
    between counties, without the coast. ``counties`` has the land of each county that the panel is there to show,
    by its index in the region.
    """

    crs: str
    extent: tuple[float, float, float, float]
    box: tuple[float, float, float, float]
    is_inset: bool
    land: shapely.Geometry
    borders: shapely.Geometry
    lakes: shapely.Geometry
    counties: dict[int, shapely.Geometry]

    @property
    def metres_per_unit(self) -> float:
        """Its scale: the distance that one unit of the page stands for."""
        west, east, _, _ = self.extent
        _, _, width, _ = self.box
        return (east - west) / width

    def to_page(self, metres: Floats) -> Floats:
        """Put points of its projection, shaped (n, 2), on the unit page."""
        west, _, south, _ = self.extent
        return (metres - (west, south)) / self.metres_per_unit + self.box[:2]

    def position(self, lonlat: Floats) -> Floats:
        """Put longitudes and latitudes on the unit page, whether or not they fall in its frame."""
        return self.to_page(project(lonlat, self.crs))

    def holds(self, lonlat: Floats) -> Bools:
        """Tell which longitudes and latitudes fall in its frame."""
        west, east, south, north = self.extent
        x, y = project(lonlat, self.crs).T
        return (west <= x) & (x <= east) & (south <= y) & (y <= north)


@dataclass(frozen=True, eq=False)
class Layout:
    """A region's panels: those of the main land, which share one scale, and then the insets.

    Their frames take up ``width`` by ``height`` of the unit page.
    """

    panels: Sequence[Panel]
    width: float
    height: float

    @property
    def insets(self) -> list[Panel]:
        """The panels of far islands."""
        return [panel for panel in self.panels if panel.is_inset]


class _View(NamedTuple):
    """A projection for some land, and the south-west and north-east corners of that land in it."""

    crs: str
    corners: Floats

    @classmethod
    def of(cls, lonlat: Floats) -> "_View":
        crs = centred_projection(lonlat)
        return cls(crs, _corners(project(lonlat, crs)))

    @property
    def size(self) -> Floats:
        return np.ptp(self.corners, axis=0)

    @property
    def area(self) -> float:
        return float(self.size.prod())

    def taking_in(self, lonlat: Floats) -> "_View":
        return _View(self.crs, _corners(np.vstack([self.corners, project(lonlat, self.crs)])))


@lru_cache(maxsize=4)
def layout_of(region: Region) -> Layout:
    """Choose the panels and insets of a region's maps. The answer is remembered for that region."""
    pieces = Pieces.of(region)
    main, far = _with_partners(pieces, groups_of(pieces))
    views, axis = _cut(pieces[main].rim(), PAGE_HEIGHT - (_INSET_ROW if far else 0))
    views, near, far = _with_near_islands(pieces, views, far)
    return _arranged(region, pieces, np.concatenate([main, *near]), views, axis, _few(pieces, far))


def _with_partners(pieces: Pieces, groups: list[Ints]) -> tuple[Ints, list[Ints]]:
    """The main land, which may be in two or more large parts, and the other groups."""
    main, *others = groups
    far = []
    for group in others:
        if pieces[group].area >= _PARTNER_SHARE * pieces[main].area:
            both = np.concatenate([main, group])
            apart = _View.of(pieces[main].rim()).area + _View.of(pieces[group].rim()).area
            if _View.of(pieces[both].rim()).area <= _GROWTH_FOR_A_PARTNER * apart:
                main = both
                continue
        far.append(group)
    return main, far


def _cut(rim: Floats, room: float) -> tuple[list[_View], int]:
    """Cut a long land into equal stretches, from the north or the west. Also gives the axis along which it is long."""
    whole = _View.of(rim)
    axis = int(whole.size.argmax())
    best = [whole]
    if whole.size[axis] < _LONG * whole.size[1 - axis]:
        return best, axis
    along = (project(rim, whole.crs)[:, axis] - whole.corners[0, axis]) / whole.size[axis]
    along = 1 - along if axis else along
    for count in range(2, _MOST_PANELS + 1):
        stretch = np.clip((along * count).astype(int), 0, count - 1)
        views = [_View.of(rim[stretch == each]) for each in np.unique(stretch)]
        sizes = np.array([view.size for view in views])
        is_still_long = sizes[:, axis].max() >= _SHORTEST_CUT * np.median(sizes[:, 1 - axis])
        if is_still_long and _GAIN_FOR_A_PANEL * _fitted(views, axis, room)[0] <= _fitted(best, axis, room)[0]:
            best = views
    return best, axis


def _with_near_islands(
    pieces: Pieces, views: list[_View], groups: list[Ints]
) -> tuple[list[_View], list[Ints], list[Ints]]:
    """Widen the panels to take in the groups that cost them little. Gives the panels, those groups, and the others."""
    grown = list(views)
    near, far = [], []
    for group in groups:
        rim = pieces[group].rim()
        widened = [view.taking_in(rim) for view in grown]
        growth = [new.area / first.area for new, first in zip(widened, views, strict=True)]
        best = int(np.argmin(growth))
        if growth[best] <= _GROWTH_FOR_ISLANDS:
            grown[best] = widened[best]
            near.append(group)
        else:
            far.append(group)
    return grown, near, far


def _fitted(views: Sequence[_View], axis: int, room: float) -> tuple[float, Floats]:
    """The metres to a unit at which panels just fit on the page, and the width and height of each there."""
    sizes = np.array([view.size for view in views])
    sizes += 2 * _MARGIN * sizes.max()
    sizes[:, axis] = sizes[:, axis].max()
    page = np.array([1, room])
    scale = sizes[0, axis] / page[axis]
    while np.maximum(sizes[:, 1 - axis] / scale, _NARROWEST_PANEL).sum() + GAP * (len(views) - 1) > page[1 - axis]:
        scale *= 1.005
    return float(scale), np.maximum(sizes / scale, _NARROWEST_PANEL)


def _few(pieces: Pieces, groups: list[Ints]) -> list[Ints]:
    """Put the nearest groups together until each can have an inset, and list them from west to east."""
    centres = np.array([shapely.total_bounds(pieces.polygons[group]).reshape(2, 2).mean(axis=0) for group in groups])
    inset = np.arange(len(groups))
    if len(groups) > _MOST_INSETS:
        inset = fcluster(linkage(centres, "complete"), _MOST_INSETS, "maxclust")
    from_the_west = sorted(set(inset.tolist()), key=lambda each: centres[inset == each, 0].mean())
    return [np.concatenate([groups[row] for row in np.flatnonzero(inset == each)]) for each in from_the_west]


def _arranged(
    region: Region, pieces: Pieces, main: Ints, views: Sequence[_View], axis: int, insets: list[Ints]
) -> Layout:
    """Stand the panels side by side, or one under another, with the insets in a row beneath."""
    foot = _INSET_ROW if insets else 0.0
    scale, sizes = _fitted(views, axis, PAGE_HEIGHT - foot)
    across = 1 - axis
    span = sizes.max(axis=0)
    span[across] = sizes[:, across].sum() + GAP * (len(views) - 1)
    inset_width = min(_INSET_WIDTH, (1 + GAP) / max(len(insets), 1) - GAP)
    width = max(float(span[0]), len(insets) * (inset_width + GAP) - GAP)

    panels = []
    before = 0.0
    for view, size in zip(views, sizes, strict=True):
        corner = np.array([before, foot] if axis else [0, foot + span[1] - before - size[1]])
        corner[0] += (width - span[0]) / 2
        south_west = view.corners.mean(axis=0) - scale * size / 2
        panels.append(
            _panel(region, pieces[main].to(view.crs), south_west, scale, np.append(corner, size), is_inset=False)
        )
        before += size[across] + GAP
    for place, islands in enumerate(insets):
        box = np.array([place * (inset_width + GAP), 0, inset_width, _INSET_HEIGHT])
        panels.append(_inset(region, pieces, pieces[islands], box, scale))
    return Layout(panels, width, foot + float(span[1]))


def _inset(region: Region, pieces: Pieces, islands: Pieces, box: Floats, main_scale: float) -> Panel:
    """It is fitted to some islands. Any other land in its frame is drawn too, so as not to pass for sea."""
    view = _View.of(islands.rim())
    room = box[2:] - (0, SCALE_BAR_ROOM)
    scale = max(float((1.25 * view.size / room).max()), main_scale / _MOST_ENLARGED)
    south_west = view.corners.mean(axis=0) - scale * (room / 2 + (0, SCALE_BAR_ROOM))
    shown = pieces.to(view.crs).reaching_into(shapely.box(*south_west, *(south_west + scale * box[2:])))
    panel = _panel(region, shown, south_west, scale, box, is_inset=True)
    return replace(
        panel, counties={county: land for county, land in panel.counties.items() if county in islands.county}
    )


def _panel(region: Region, pieces: Pieces, south_west: Floats, scale: float, box: Floats, *, is_inset: bool) -> Panel:
    west, south = south_west.tolist()
    east, north = (south_west + scale * box[2:]).tolist()
    outlines = outlines_within(pieces, shapely.box(west, south, east, north), _DETAIL * scale)
    lakes = (
        shapely.simplify(projected(region.lakes, pieces.crs), _DETAIL * scale) if region.lakes else shapely.Polygon()
    )
    left, bottom, width, height = box.tolist()
    return Panel(
        crs=pieces.crs,
        extent=(west, east, south, north),
        box=(left, bottom, width, height),
        is_inset=is_inset,
        land=outlines.land,
        borders=outlines.borders,
        lakes=polygons_of(lakes & outlines.land),
        counties=outlines.counties,
    )


def _corners(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])
