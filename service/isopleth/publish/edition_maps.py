"""An edition's maps in one language: each product at full size and for the bulletin, its error, and what changed."""

import shutil
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from isopleth.arrays import Floats
from isopleth.editions import Difference, Edition, ProductGrid, StationValue
from isopleth.elements import ELEMENTS
from isopleth.errors import quoted
from isopleth.language.grammar import capitalised
from isopleth.language.messages import gettext
from isopleth.language.numbers import short_number
from isopleth.progress import Progress
from isopleth.publish import wording
from isopleth.publish.basemap import Basemap
from isopleth.publish.cartography.places import Spot
from isopleth.publish.classes import Classes, change_classes, edition_classes, plain_classes
from isopleth.publish.drought import drought_caption
from isopleth.publish.layers import Marks, Overlays
from isopleth.publish.maps import FORMATS, HALF, Caption, save_map
from isopleth.quantities import Element, Product
from isopleth.region.region import Region

_LARGE_ERROR = 1.5  # times the region's median


class _KeyedOverlays(NamedTuple):
    """A map's optional layers, and the sentences that explain them."""

    overlays: Overlays
    keys: list[str]


@dataclass
class EditionMaps:
    """Draws an edition's maps in the current language: at full size into ``folder``, and small into ``pictures``.

    ``tag`` goes before each file's suffix, as in ``rainfall.en.png``. The maps of the elements ``in_doubt`` say so, as
    they may be seen alone. Afterwards ``figures`` describes the maps for the bulletin, and ``frames`` says
    where each product's panels lie in its picture.
    """

    folder: Path
    pictures: Path
    tag: str
    region: Region
    basemap: Basemap
    edition: Edition
    in_doubt: Collection[Element]
    figures: list[dict[str, Any]] = field(default_factory=list)
    drought_figures: list[dict[str, Any]] = field(default_factory=list)
    frames: dict[str, list[list[float]]] = field(default_factory=dict)

    def draw(self, difference: Difference | None, progress: Progress) -> None:
        """Draw each product's map, each element's expected error, and what changed since the edition before."""
        for place in self._places:
            if not any(panel.holds(np.array([place[:2]])).all() for panel in self.basemap.layout.panels):
                progress.warn(f"{quoted(place.name)} is not on the maps. Check its position under maps.places.")
        for grid in progress.track(self.edition.grids, "Drawing maps"):
            if grid.product.is_drought_index:
                self._draw_drought_index(grid)
            else:
                self._draw_product(grid)
        if difference:
            # The first product of each element that changed. Its others show the same.
            changed = {new.product.element: (old, new) for old, new in reversed(difference.grids)}
            for old, new in changed.values():
                self._draw_change(old, new)

    @property
    def _places(self) -> list[Spot]:
        places = self.edition.settings.get("places", {})
        return [Spot(at["longitude"], at["latitude"], name) for name, at in sorted(places.items())]

    @property
    def _is_grey(self) -> bool:
        return self.edition.settings.get("style") == "black-and-white"

    def _path(self, name: str, suffix: str = "png") -> Path:
        return self.folder / f"{name}{self.tag}.{suffix}"

    def _draw_product(self, grid: ProductGrid) -> None:
        """Draw a product's map at full size, and smaller for the bulletin."""
        product = grid.product
        name = product.name
        classes = self._styled(edition_classes(grid))
        overlays, keys = self._overlays(grid)

        caption = self._caption(grid)
        caption = replace(caption, notes=[" ".join(keys), *caption.notes])
        paths = [self._path(name, suffix) for suffix in FORMATS]
        self.frames[name] = save_map(self.basemap, grid.value, classes, caption, paths, overlays)

        subtitle = wording.reference(grid).rstrip(".") or capitalised(wording.period_of(self.edition))
        short_caption = Caption(caption.title, subtitle, caption.unit, keys)
        save_map(self.basemap, grid.value, classes, short_caption, [self.pictures / f"{name}.png"], overlays, HALF)

        # One error map for each element is enough: the errors of its other products have the same pattern.
        rmse = grid.rmse if name in ELEMENTS else None
        if rmse is not None:
            self._draw_error(grid, rmse)
        self.figures.append(
            {
                "file": f"{name}.png",
                "name": name,
                "title": wording.title(product),
                "alt": _alternative_text(grid),
                "has_error": rmse is not None,
            }
        )

    def _draw_drought_index(self, grid: ProductGrid) -> None:
        """Draw one picture for the folder and the bulletin alike, unless the settings ask for a full set."""
        name = grid.product.name
        overlays, keys = self._overlays(grid)
        caption = drought_caption(self._caption(grid), grid, self.region, self.edition)
        caption = replace(caption, notes=[" ".join(keys), *caption.notes])
        classes = self._styled(edition_classes(grid))
        draw = partial(save_map, self.basemap, grid.value, classes, caption, overlays=overlays)
        picture = self.pictures / f"{name}.png"
        self.frames[name] = draw([picture], sheet=HALF)
        if self.edition.settings.get("full_drought_maps"):
            self.frames[name] = draw([self._path(name, suffix) for suffix in FORMATS])
        else:
            shutil.copyfile(picture, self._path(name))
        self.drought_figures.append(
            {"file": f"{name}.png", "name": name, "title": wording.title(grid.product), "alt": _alternative_text(grid)}
        )

    def _draw_error(self, grid: ProductGrid, rmse: Floats) -> None:
        caption = self._caption(grid)
        key = gettext(
            "Root-mean-square error. Nine errors in ten should be within {factor} times this.",
            factor=short_number(1.645),
        )
        title = gettext("{title}: expected error", title=caption.title)
        caption = replace(caption, title=title, notes=[key, *caption.notes])
        path = self._path(f"{grid.product.name}-rmse")
        save_map(self.basemap, rmse, self._styled(plain_classes(rmse)), caption, [path], self._markings(grid))

    def _draw_change(self, old: ProductGrid, new: ProductGrid) -> None:
        change = np.where(self.region.land, np.nan_to_num(new.value - old.value), np.nan)
        classes = change_classes(new.product, change)
        overlays = self._bearings(new)
        is_lacking = np.isnan(new.value - old.value)[self.region.land]
        if new.product.is_drought_index and is_lacking.any():  # an index that was lost or gained is not unchanged
            lacking = self.region.as_raster(is_lacking.astype(float))
            overlays = replace(overlays, dry=lacking, dry_label=gettext("No index in one edition or both"))
        caption = self._caption(new)
        subtitle = gettext(
            "{title}: edition {number} less the one before", title=caption.subtitle, number=self.edition.number
        )
        caption = replace(caption, title=gettext("{title}: what changed", title=caption.title), subtitle=subtitle)
        path = self._path(f"{new.product.name}-change")
        save_map(self.basemap, change, classes, caption, [path], overlays)

    def _styled(self, classes: Classes) -> Classes:
        return classes.in_greys() if self._is_grey else classes

    def _bearings(self, grid: ProductGrid) -> Overlays:
        """What a reader finds their way by. A grid that an earlier release stored has no stations to show."""
        # All of an edition's maps give an inset the same title.
        on_islands = (stored for each in self.edition.grids for stored in each.details.get("island_sites", ()))
        return Overlays(
            stations=[Spot(*stored) for stored in grid.details.get("sites", ())],
            island_stations=[Spot(*stored) for stored in on_islands],
            places=self._places,
        )

    def _markings(self, grid: ProductGrid) -> Overlays:
        """What every map of a grid must show: the land that is normally dry, and that beyond the network's reach."""
        land = self.region.land
        is_dry = np.isnan(grid.value[land])
        return replace(
            self._bearings(grid),
            dry=self.region.as_raster(is_dry.astype(float)) if is_dry.any() else None,
            dry_label=_why_no_value(grid.product),
            dry_hatch="------" if self._is_grey else None,  # or the tint would pass for one of the greys
            beyond_reach=None if grid.beyond_reach is None else grid.beyond_reach_on(land),
        )

    def _overlays(self, grid: ProductGrid) -> _KeyedOverlays:
        settings = self.edition.settings
        overlays = self._markings(grid)
        keys = []
        if points := grid.station_values:
            lonlat = np.array([(point.longitude, point.latitude) for point in points])
            overlays = replace(overlays, values=Marks(lonlat, [_label(grid, point) for point in points]))
            if any(point.is_estimate for point in points):
                keys.append(gettext("Station values are shown as far as they fit, with estimates in brackets."))
            else:
                keys.append(gettext("Station values are shown as far as they fit."))
        if settings.get("relief") and self.region.terrain:
            overlays = replace(overlays, heights=self.region.as_raster(self.region.cells.elevation))
        if settings.get("hatching") and grid.rmse is not None and np.isfinite(grid.rmse).any():
            factor = short_number(_LARGE_ERROR)
            if grid.product.element.is_total and grid.product.quantity not in ("difference", "percentile"):
                # The floor keeps the driest places from being hatched for their dryness alone.
                error = grid.rmse / np.maximum(grid.value, np.nanmean(grid.value) / 4 + 1e-6)
                keys.append(gettext("Hatched: the relative error is over {factor} times the median.", factor=factor))
            else:
                error = grid.rmse
                keys.append(gettext("Hatched: the error is over {factor} times the median.", factor=factor))
            overlays = replace(overlays, doubt=error / (_LARGE_ERROR * np.nanmedian(error) + 1e-9))
        return _KeyedOverlays(overlays, keys)

    def _caption(self, grid: ProductGrid) -> Caption:
        edition = self.edition
        notes = [
            f"{wording.reference(grid)} {wording.source(edition, grid)} {_imprint(edition)}".strip(),
            wording.credit_line(edition.settings["credits"]),
        ]
        product = grid.product
        title = wording.title(product)
        qualified = wording.in_doubt(title) if product.element in self.in_doubt else title
        return Caption(qualified, wording.place_and_time(self.region.name, edition), wording.unit(product), notes)


def _why_no_value(product: Product) -> str:
    if product.is_drought_index:
        return gettext("No index")
    return gettext("Normally {scarce}", scarce=wording.scarce(product.element))


def _imprint(edition: Edition) -> str:
    values = {"publisher": wording.publisher(edition) or "Isopleth", "number": edition.number}
    if edition.draft:
        return gettext("{publisher}, draft. Not for publication.", publisher=values["publisher"])
    if edition.stage == "provisional":
        return gettext("{publisher}, provisional edition {number}.", **values)
    if edition.stage == "final":
        return gettext("{publisher}, final edition {number}.", **values)
    return gettext("{publisher}, edition {number}.", **values)


def _alternative_text(grid: ProductGrid) -> str:
    """Describe a map for a reader who cannot see it."""
    title = wording.title(grid.product)
    if np.isnan(grid.value).all():
        if grid.product.is_drought_index:
            return gettext("Map: {title}. None of the land has an index.", title=title)
        scarce = wording.scarce(grid.product.element)
        return gettext("Map: {title}. All of the land is normally {scarce}.", title=title, scarce=scarce)
    lowest = wording.with_unit(grid.product, float(np.nanmin(grid.value)))
    highest = wording.with_unit(grid.product, float(np.nanmax(grid.value)))
    return gettext("Map: {title}, from {lowest} to {highest}.", title=title, lowest=lowest, highest=highest)


def _label(grid: ProductGrid, point: StationValue) -> str:
    figure = wording.figure(grid.product, point.value)
    return f"({figure})" if point.is_estimate else figure
