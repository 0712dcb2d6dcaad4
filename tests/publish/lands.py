"""Invented regions of awkward shapes, and measurements of a map as it is drawn."""

from functools import cache
from itertools import combinations

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from isopleth.areas import Area
from isopleth.publish.cartography.frames import FRAME
from isopleth.region.grid import Grid, centred_projection
from isopleth.region.rasters import projected
from isopleth.region.region import Region

box = shapely.box
_random = np.random.default_rng(5)
_ISLETS = [shapely.Point(at).buffer(0.06, quad_segs=2) for at in _random.uniform((-155, -26), (-134, -8), (40, 2))]
OUTLINES = {
    "long": {f"Región de Banda {n}": box(-72, -22 - 4 * n, -69, -18 - 4 * n) for n in range(9)}
    | {"Región de Isla Lejana": box(-109.5, -27.2, -109.2, -27), "Región del Peñón": box(-80, -33.8, -79.8, -33.6)},
    "wide": {f"Stretch {name}": box(10 + 2 * n, 13, 12 + 2 * n, 14) for n, name in enumerate("ABCDEF")},
    "scattered": {"Great Island": box(-150, -19, -148, -17.3)} | {f"Atoll {n}": each for n, each in enumerate(_ISLETS)},
    "date line": {
        "Straddle": box(179, -17, 180, -16) | box(-180, -17, -179.2, -16),
        "Western": box(177.5, -18.2, 178.8, -17.2),
        "Rotu": box(177, -12.55, 177.15, -12.45),
    },
    "twins": {"West": box(100, 1, 104, 6.5), "East": box(110, 1, 119, 6)},
    "square": {"North": box(5, 61, 9, 62), "South": box(5, 60, 9, 61)},
}


def region_of(outlines, cells=120, grid=None):
    """On a grid centred on all of its land, as a home's is."""
    shapes = tuple(outlines.values())
    crs = centred_projection(shapely.get_coordinates(shapes))
    west, south, east, north = shapely.total_bounds([projected(shape, crs) for shape in shapes])
    grid = grid or Grid.covering(crs, (west, south, east, north), max(east - west, north - south) / 1000 / cells)
    return Region("Invented", grid, tuple(Area(number, name) for number, name in enumerate(outlines)), shapes)


@cache
def invented(name):
    return region_of(OUTLINES[name])


def rendered(figure, dpi):
    """The figure's pixels, with row 0 at the foot."""
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1] / 255


def frames(figure):
    return [patch.get_window_extent() for patch in figure.axes[0].patches if patch.get_label() == FRAME]


def to_pixels(figure, basemap, lonlat):
    """For each panel, which of these places it holds and their pixels, by its frame and extent alone."""
    for panel, frame in zip(basemap.layout.panels, frames(figure), strict=True):
        is_held = panel.holds(lonlat)
        shares = (panel.position(lonlat)[is_held] - panel.box[:2]) / panel.box[2:]
        yield is_held, frame.p0 + shares * frame.size


def words(figure):
    return [text.get_text().replace("\n", " ") for text in figure.axes[0].texts]


def faults(figure, dpi):
    """Words that touch each other or leave the page, and any part of the legend that touches a panel."""
    figure.set_dpi(dpi)
    renderer = FigureCanvasAgg(figure).get_renderer()
    page = figure.axes[0]
    texts = [(text.get_text(), text.get_window_extent(renderer)) for text in page.texts if text.get_text()]
    found = [(one, other) for (one, a), (other, b) in combinations(texts, 2) if a.fully_overlaps(b)]
    found += [(text, "edge") for text, at in texts if Bbox.union([at, figure.bbox]).size.sum() > figure.bbox.size.sum()]
    found += [(text, "frame") for text, at in texts for frame in frames(figure) if _crosses(at, frame)]
    swatches = [each for each in page.patches if isinstance(each, Rectangle) and each.get_gid()]
    bar = Bbox.union([swatch.get_window_extent() for swatch in swatches])
    found += [("legend", "panel") for frame in frames(figure) if frame.x1 >= bar.x0]
    return found + [(text, "legend") for text, at in texts if at.fully_overlaps(bar)]


def _crosses(extent, frame):
    return extent.fully_overlaps(frame) and not (frame.contains(*extent.p0) and frame.contains(*extent.p1))
