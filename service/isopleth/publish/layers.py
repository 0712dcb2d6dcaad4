"""What is drawn in and round a map's frames: shading and isolines, the optional layers, and the names of places."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap
from matplotlib.contour import ContourSet
from matplotlib.patches import PathPatch

from isopleth.arrays import Floats
from isopleth.publish.basemap import Basemap
from isopleth.publish.cartography import frames, places, symbols
from isopleth.publish.cartography.lettering import Label, Lettering
from isopleth.publish.cartography.places import Spot
from isopleth.publish.cartography.plates import Plate, path_of
from isopleth.publish.cartography.symbols import Marks
from isopleth.publish.classes import Classes
from isopleth.publish.figures import INK
from isopleth.publish.labels import BACKING, find_labels
from isopleth.region.rasters import filled

__all__ = ["DRY_TINT", "OFF_GRID", "VEIL", "Marks", "Overlays", "draw_layers"]

DRY_TINT = "#cfcac2"
VEIL = (1.0, 1.0, 1.0, 0.55)
BEYOND_REACH_HATCH = "...."
DOUBT_HATCH = "////"
OFF_GRID: dict[str, Any] = {"facecolor": "white", "hatch": "xxxxxxxx"}
_SHADOW = LinearSegmentedColormap.from_list("shadow", [(0, 0, 0, 0.32), (0, 0, 0, 0)])
_MOST_STATIONS_NAMED = 8


@dataclass(frozen=True, eq=False)
class Overlays:
    """The optional layers of a map, drawn over its shading.

    ``heights`` gives relief. ``doubt`` is hatched where it exceeds 1, and has a key if it has a label.
    ``values`` are written as far as they fit.
    The land in ``dry`` has no value, and is covered in a neutral tint. That in ``beyond_reach`` is veiled and dotted.
    The ``stations`` are marked, and named if they are very few. The home's own ``places`` are named instead of
    counties. The ``island_stations`` only lend their names to insets.
    """

    marks: Sequence[Marks] = ()
    values: Marks | None = None
    heights: Floats | None = None
    doubt: Floats | None = None
    doubt_label: str = ""
    dry: Floats | None = None
    dry_label: str = ""
    dry_hatch: str | None = None
    beyond_reach: Floats | None = None
    stations: Sequence[Spot] = ()
    island_stations: Sequence[Spot] = ()
    places: Sequence[Spot] = ()


def draw_layers(
    lettering: Lettering,
    basemap: Basemap,
    plates: Sequence[Plate],
    raster: Floats,
    classes: Classes,
    overlays: Overlays,
    size: float,
    most_names: int,
) -> bool:
    """Draw a raster on each panel, with all that goes over and round it. ``size`` is that of the labels.

    Labels take their room in the order of their worth. Tells whether the main scale bar found a corner to stand in.
    """
    light = None if overlays.heights is None else _light_on(overlays.heights, basemap.region.grid.cell_km)
    isolines = [_draw_shading(lettering.page, plate, raster, classes, overlays, light) for plate in plates]
    main = [plate for plate in plates if not plate.panel.is_inset]
    for plate in plates:
        plate.draw_outlines(lettering.page)
        if plate.panel.is_inset:
            title = places.inset_title(basemap.region, plate, overlays.places, overlays.island_stations)
            places.write_inset_title(lettering, plate, title, size)
            frames.draw_inset_scale_bar(lettering, plate, size * 0.9)
        frames.draw_frame(lettering, plate, size * 0.95)
        _draw_points(lettering, plate, overlays)
    has_scale_bar = frames.draw_scale_bar(lettering, main, size)

    named = [*overlays.places, *(overlays.stations if len(overlays.stations) <= _MOST_STATIONS_NAMED else ())]
    for plate in main:
        places.name_spots(lettering, plate, named, size, gap=symbols.STATION["markersize"] * plate.weight / 2 + 0.6)
    if not overlays.places and len(basemap.region.counties) > 1:
        places.name_areas(
            lettering, plates, basemap.areas_to_name, places.county_names(basemap.region), size, most_names
        )
    for plate, lines in zip(plates, isolines, strict=True):
        if lines:
            _label_isolines(lettering, plate, lines, size)
    return has_scale_bar


def _draw_shading(
    page: Axes, plate: Plate, raster: Floats, classes: Classes, overlays: Overlays, light: Floats | None
) -> ContourSet | None:
    """Draw all that lies flat on a panel's land. Gives the isolines, if any cross it."""

    def fill(field: Floats, levels: Any, **style: Any) -> None:
        if np.ma.count(field):
            page.contourf(*plate.mesh, field, levels=levels, **style).set_clip_path(plate.clip, page.transData)

    field = plate.field(raster)
    if overlays.dry is not None:
        dry = plate.field(overlays.dry)
        fill(dry, [-1, 2], colors=DRY_TINT, hatches=[overlays.dry_hatch], zorder=0.5)
        field = np.ma.masked_where(dry.filled(1) > 0, field)
    fill(field, classes.breaks, colors=classes.colours, extend="both")
    if overlays.beyond_reach is not None:
        fill(plate.field(overlays.beyond_reach), [0.5, 2], colors=[VEIL], hatches=[BEYOND_REACH_HATCH], zorder=2.4)
    if overlays.doubt is not None:
        fill(plate.field(overlays.doubt), [1, 1e30], colors="none", hatches=[DOUBT_HATCH], zorder=2.5)
    if light is not None:
        relief = page.pcolormesh(*plate.mesh, plate.field(light), cmap=_SHADOW, vmin=0, vmax=1, rasterized=True)
        relief.set(zorder=1.5)
        relief.set_clip_path(plate.clip, page.transData)
    if not plate.off_grid.is_empty:
        page.add_artist(PathPatch(path_of(plate.off_grid), linewidth=0, edgecolor=INK, zorder=2.6, **OFF_GRID))

    shown = field.compressed()
    is_crossed = (classes.breaks > shown.min(initial=np.inf)) & (classes.breaks < shown.max(initial=-np.inf))
    if not is_crossed.any():
        return None
    style: dict[str, Any] = {"colors": INK, "linewidths": 0.25 * plate.weight, "linestyles": "solid", "alpha": 0.45}
    lines = page.contour(*plate.mesh, field, levels=classes.breaks[is_crossed], **style)
    lines.set_clip_path(plate.clip, page.transData)
    return lines


def _light_on(heights: Floats, cell_km: Floats) -> Floats:
    """The light that each cell gets, over that which most get."""
    dx, dy = 1000 * cell_km
    light = LightSource(azdeg=225, altdeg=45).hillshade(filled(heights), vert_exag=6, dx=dx, dy=dy)
    return np.where(np.isnan(heights), np.nan, light / (np.median(light[np.isfinite(heights)]) + 1e-6))


def _draw_points(lettering: Lettering, plate: Plate, overlays: Overlays) -> None:
    stations, towns = (
        np.reshape([point for _, point in places.spots_on(plate, spots)], (-1, 2))
        for spots in (overlays.stations, () if plate.panel.is_inset else overlays.places)
    )
    symbols.draw_symbols(lettering, plate, stations, symbols.STATION)
    symbols.draw_symbols(lettering, plate, towns, symbols.TOWN)
    for marks in sorted(overlays.marks, key=lambda each: not each.labels):  # dots must not crowd out the numbers
        symbols.draw_marks(lettering, plate, marks)
    if overlays.values:
        symbols.write_values(lettering, plate, overlays.values, stations)


def _label_isolines(lettering: Lettering, plate: Plate, lines: ContourSet, size: float) -> None:
    def write(text: str, centre: Floats, angle: float) -> bool:
        return lettering.write(Label(text, 0.92 * size, angle), [centre], plate.frame, bbox=BACKING, zorder=5.5)

    find_labels(
        lines,
        write,
        apart=9 + 16 * plate.weight,
        taken=np.empty((0, 2)),
        allowed=lambda at: shapely.contains_xy(plate.shaded_land, *at.T),
    )
