"""What is drawn inside a map's frame: shading and isolines, and the optional layers over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap
from scipy import ndimage

from isopleth.arrays import Floats
from isopleth.publish.basemap import INK, Basemap
from isopleth.publish.classes import Classes
from isopleth.publish.labels import label_lines
from isopleth.region.rasters import filled

DRY_TINT = "#cfcac2"
VEIL = (1.0, 1.0, 1.0, 0.55)
BEYOND_REACH_HATCH = "...."
_SHADOW = LinearSegmentedColormap.from_list("shadow", [(0, 0, 0, 0.32), (0, 0, 0, 0)])


@dataclass(frozen=True, eq=False)
class Marks:
    """Places to show on a map: as dots, or as circles with a label in each."""

    lonlat: Floats
    labels: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Overlays:
    """The optional layers of a map, drawn over its shading.

    ``heights`` gives relief. ``doubt`` is hatched where it exceeds 1. ``values`` are written as far as they fit.
    The land in ``dry`` has no value, and is covered in a neutral tint. That in ``beyond_reach`` is veiled and dotted.
    """

    marks: Sequence[Marks] = ()
    values: Marks | None = None
    heights: Floats | None = None
    doubt: Floats | None = None
    dry: Floats | None = None
    dry_label: str = "Normally dry"
    beyond_reach: Floats | None = None


def draw_layers(
    axes: Axes, basemap: Basemap, raster: Floats, classes: Classes, overlays: Overlays, inches_wide: float
) -> None:
    """Draw a raster as shaded classes and labelled isolines, with the basemap and the overlays.

    The axes must be in the basemap's projection. Matplotlib's own methods are called: Cartopy's would project again.
    """
    inch = basemap.width / inches_wide
    field = _to_the_coast(raster)
    if overlays.dry is not None:
        _cover(axes, basemap, np.where(np.isnan(overlays.dry), np.nan, 1.0), colors=DRY_TINT, zorder=0.5)
        field = np.ma.masked_where(_to_the_coast(overlays.dry).filled(1) > 0, field)
    if field.count():
        shading = Axes.contourf(
            axes, *basemap.mesh, field, levels=classes.breaks, colors=classes.colours, extend="both"
        )
        shading.set_clip_path(basemap.land, axes.transData)
    if overlays.beyond_reach is not None:
        _cover(axes, basemap, overlays.beyond_reach, colors=[VEIL], hatches=[BEYOND_REACH_HATCH], zorder=2.4)
    if overlays.heights is not None:
        _draw_relief(axes, basemap, overlays.heights)
    if overlays.doubt is not None:
        _hatch(axes, basemap, overlays.doubt)
    weight = min(max(inches_wide / 5, 0.6), 1)
    basemap.draw(axes, weight)
    taken = _write_values(axes, basemap, overlays.values, inch) if overlays.values else np.empty((0, 2))
    for each in overlays.marks:
        _mark(axes, basemap.position(each.lonlat), each.labels)
        taken = np.vstack([taken, basemap.position(each.lonlat)[: len(each.labels)]])
    shown = field.compressed()
    crossed = classes.breaks[
        (classes.breaks > shown.min(initial=np.inf)) & (classes.breaks < shown.max(initial=-np.inf))
    ]
    if len(crossed):
        lines = Axes.contour(
            axes, *basemap.mesh, field, levels=crossed, colors=INK, linewidths=0.25, linestyles="solid", alpha=0.45
        )
        lines.set_clip_path(basemap.land, axes.transData)
        label_lines(
            axes,
            lines,
            size=4 + 2 * weight,
            apart=(0.12 + 0.22 * weight) * inch,
            taken=taken,
            allowed=lambda at: shapely.contains_xy(basemap.dry_land, *at.T),
        )
    west, east, south, north = basemap.extent
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_axis_off()


def _draw_relief(axes: Axes, basemap: Basemap, heights: Floats) -> None:
    """Darken the slopes that get less light than most."""
    padded = np.pad(filled(heights), 1, mode="edge")
    dx, dy = 1000 * basemap.cell_km
    light = LightSource(azdeg=225, altdeg=45).hillshade(padded, vert_exag=6, dx=dx, dy=dy)
    unshaded = float(np.median(light)) + 1e-6
    relief = Axes.pcolormesh(
        axes, *basemap.mesh, light, cmap=_SHADOW, vmin=0, vmax=unshaded, rasterized=True, zorder=1.5
    )
    relief.set_clip_path(basemap.land, axes.transData)


def _cover(axes: Axes, basemap: Basemap, share: Floats, **style: Any) -> None:
    """Cover the land where a raster of zeros and ones is one."""
    cover = Axes.contourf(axes, *basemap.mesh, _to_the_coast(share), levels=[0.5, 2], **style)
    cover.set_clip_path(basemap.land, axes.transData)


def _hatch(axes: Axes, basemap: Basemap, doubt: Floats) -> None:
    field = _to_the_coast(doubt)
    hatching = Axes.contourf(axes, *basemap.mesh, field, levels=[1, 1e30], colors="none", hatches=["////"], zorder=2.5)
    hatching.set_clip_path(basemap.land, axes.transData)


def _to_the_coast(raster: Floats) -> np.ma.MaskedArray:
    """Carried a cell out to sea, to be clipped there. Rounding keeps a flat field on a break from speckling."""
    field = np.round(np.pad(filled(raster), 1, mode="edge").astype(float), 4)
    near_land = ndimage.binary_dilation(np.pad(np.isfinite(raster), 1), np.ones((3, 3), bool))
    return np.ma.masked_array(field, ~near_land)


def _write_values(axes: Axes, basemap: Basemap, values: Marks, inch: float) -> Floats:
    """In their order, leaving out any that would touch an earlier one or the frame. Returns where they stand."""
    west, east, south, north = basemap.extent
    room_across = 0.27 * inch
    room_up = 0.15 * inch
    placed = np.empty((0, 2))
    for (x, y), text in zip(basemap.position(values.lonlat).tolist(), values.labels, strict=True):
        is_inside = west + room_across / 2 < x < east - room_across / 2 and south < y < north - room_up
        if is_inside and (np.abs(placed - (x, y)) > (room_across, room_up)).any(axis=1).all():
            placed = np.vstack([placed, (x, y)])
            halo = [patheffects.withStroke(linewidth=1.2, foreground="white")]
            axes.text(x, y + 0.025 * inch, text, size=5.5, ha="center", zorder=7, path_effects=halo, parse_math=False)
    Axes.scatter(axes, placed[:, 0], placed[:, 1], s=2, c=INK, linewidths=0, zorder=7)
    return placed


def _mark(axes: Axes, points: Floats, labels: Sequence[str]) -> None:
    size = 130 if labels else 11
    face = "white" if labels else INK
    edge = INK if labels else "white"
    Axes.scatter(axes, points[:, 0], points[:, 1], s=size, c=face, edgecolors=edge, linewidths=0.5, zorder=6)
    for (x, y), label in zip(points.tolist(), labels, strict=False):
        axes.text(x, y, label, size=6.5, ha="center", va="center_baseline", zorder=7, clip_on=True, parse_math=False)
