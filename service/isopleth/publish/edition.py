"""An edition's files: maps, bulletin and manifest."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from isopleth.editions import Difference, Edition, ProductGrid, StationValue
from isopleth.elements import ELEMENTS
from isopleth.progress import Progress
from isopleth.publish import wording
from isopleth.publish.basemap import Basemap
from isopleth.publish.bulletin import compose
from isopleth.publish.charts import series_chart
from isopleth.publish.classes import Classes, change_classes, edition_classes, plain_classes
from isopleth.publish.context import FEWEST_YEARS_RANKED, Context
from isopleth.publish.layers import Marks, Overlays
from isopleth.publish.maps import FORMATS, HALF, Caption, save_figure, save_map, unprintable
from isopleth.publish.typesetting import write_page, write_pdf
from isopleth.quantities import Element
from isopleth.region.region import Region

_LARGE_ERROR = 1.5  # times the region's median
_CHART_INCHES = (7.2, 2.1)


@dataclass
class EditionWriter:
    """Draws one edition into ``folder``: first its maps, and then its bulletin. ``home`` has any logo and templates."""

    folder: Path
    home: Path
    region: Region
    edition: Edition
    difference: Difference | None
    _frames: dict[str, list[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._basemap, self._scratch = Basemap(self.region), Path(tempfile.mkdtemp(dir=self.folder.parent))
        self._figures: list[dict[str, Any]] = []

    def draw_maps(self, progress: Progress) -> None:
        if missing := unprintable(self.region.name + "".join(self.edition.settings["credits"])):
            progress.warn(f"The maps' font has no {missing!r}, so boxes stand in for those letters.")
        for grid in progress.track(self.edition.grids, "Drawing maps"):
            self._draw(grid)
        # The first product of each element that changed. Its others show the same.
        changed = (
            {new.product.element: (old, new) for old, new in reversed(self.difference.grids)} if self.difference else {}
        )
        for old, new in changed.values():
            caption, change = self._caption(new), new.value - old.value
            subtitle = f"{caption.subtitle}: edition {self.edition.number} less the one before"
            caption = replace(caption, title=f"{caption.title}: what changed", subtitle=subtitle)
            save_map(
                self._basemap,
                change,
                change_classes(new.product, change),
                caption,
                [self.folder / f"{new.product.name}-change.png"],
            )

    def write_bulletin(self, contexts: Mapping[Element, Context]) -> None:
        period, charts = self.edition.period, []
        for element, context in contexts.items():
            if period in context.series and len(context.series) >= FEWEST_YEARS_RANKED:
                title = (
                    f"{element.wording.heading}, {wording.kind_of(list(context.series))}: {period.last.year} in orange"
                )
                path = self._scratch / f"{element.name}-years.png"
                save_figure(partial(series_chart, title, element, context.series, period, _CHART_INCHES), [path])
                charts.append({"file": path.name, "alt": title})
        content = compose(self.region, self.edition, contexts, self.difference) | {
            "maps": self._figures,
            "charts": charts,
        }
        content["changes"] = [path.name for path in sorted(self.folder.glob("*-change.png"))]
        logo = self.home / self.edition.settings["logo"] if self.edition.settings.get("logo") else None
        write_page(self.folder / "bulletin.html", content, self._scratch, logo, self.home)
        write_pdf(self.folder / "bulletin.pdf", content, self._scratch, logo, self.home)
        manifest = json.dumps(self._manifest(content), indent=2, ensure_ascii=False)
        (self.folder / "manifest.json").write_text(f"{manifest}\n", encoding="utf-8")

    def _draw(self, grid: ProductGrid) -> None:
        name, classes, (overlays, keys) = grid.product.name, self._styled(edition_classes(grid)), self._overlays(grid)
        caption, paths = self._caption(grid), [self.folder / f"{name}.{suffix}" for suffix in FORMATS]
        self._frames[name] = save_map(
            self._basemap,
            grid.value,
            classes,
            replace(caption, notes=[" ".join(keys), *caption.notes]),
            paths,
            overlays,
        )
        small = Caption(
            grid.product.title,
            wording.reference(grid).rstrip(".") or self.edition.period.title,
            grid.product.unit,
            keys,
        )
        save_map(self._basemap, grid.value, classes, small, [self._scratch / f"{name}.png"], overlays, HALF)
        # One error map for each element is enough: the errors of its other products have the same pattern.
        has_error = grid.rmse is not None and name in ELEMENTS
        if grid.rmse is not None and has_error:
            notes = ["Root-mean-square error. Nine errors in ten should be within 1.645 times this.", *caption.notes]
            caption = replace(caption, title=f"{caption.title}: expected error", notes=notes)
            save_map(
                self._basemap,
                grid.rmse,
                self._styled(plain_classes(grid.rmse)),
                caption,
                [self.folder / f"{name}-rmse.png"],
            )
        low, high = (wording.with_unit(grid.product, float(end(grid.value))) for end in (np.nanmin, np.nanmax))
        alt = f"Map: {grid.product.title}, from {low} to {high}."
        self._figures.append(
            {"file": f"{name}.png", "name": name, "title": grid.product.title, "alt": alt, "has_error": has_error}
        )

    def _styled(self, classes: Classes) -> Classes:
        return classes.in_greys() if self.edition.settings.get("style") == "black-and-white" else classes

    def _overlays(self, grid: ProductGrid) -> tuple[Overlays, list[str]]:
        """And the sentences that explain them."""
        settings, overlays, keys = self.edition.settings, Overlays(), []
        if points := grid.station_values:
            lonlat = np.array([(point.longitude, point.latitude) for point in points])
            overlays = replace(overlays, values=Marks(lonlat, [_label(grid, point) for point in points]))
            if any(point.is_estimate for point in points):
                keys.append("Station values are shown as far as they fit, with estimates in brackets.")
            else:
                keys.append("Station values are shown as far as they fit.")
        if settings.get("relief") and self.region.terrain:
            overlays = replace(overlays, heights=self.region.as_raster(self.region.cells.elevation))
        if settings.get("hatching") and grid.rmse is not None:
            is_relative = grid.product.element.is_total
            error = grid.rmse / (np.maximum(grid.value, np.nanmean(grid.value) / 4 + 1e-6) if is_relative else 1)
            overlays = replace(overlays, doubt=error / (_LARGE_ERROR * np.nanmedian(error) + 1e-9))
            keys.append(f"Hatched: the {'relative ' * is_relative}error is over {_LARGE_ERROR} times the median.")
        return overlays, keys

    def _caption(self, grid: ProductGrid) -> Caption:
        edition = self.edition
        stage = f"{edition.stage} " if edition.stage else ""
        imprint = f"{edition.settings.get('publisher') or 'Isopleth'}, {stage}edition {edition.number}."
        notes = [
            f"{wording.reference(grid)} {wording.provenance(edition, grid)} {imprint}".strip(),
            wording.credit_line(edition.settings["credits"]),
        ]
        return Caption(grid.product.title, wording.place_and_time(self.region.name, edition), grid.product.unit, notes)

    def _manifest(self, content: Mapping[str, Any]) -> dict[str, object]:
        edition = self.edition
        return {
            "region": self.region.name,
            "period": str(edition.period),
            "edition": edition.number,
            "stage": edition.stage,
            "reason": edition.reason,
            "method": edition.method,
            "made_at": edition.made_at.isoformat(timespec="seconds"),
            "software_version": edition.software_version,
            "summary": content["summary"],
            "settings": edition.settings,
            "inputs": {"last_change": edition.last_change, "fingerprint": edition.fingerprint},
            "products": {grid.product.name: _details_in_words(grid) for grid in edition.grids},
            "absent": {product: str(reason) for product, reason in edition.absent.items()},
            "absent_codes": {product: reason.as_json() for product, reason in edition.absent.items()},
            "maps": {"crs": self._basemap.crs, "extent": self._basemap.extent, "frames": self._frames},
            "checksums": {path.name: sha256(path.read_bytes()).hexdigest() for path in sorted(self.folder.iterdir())},
        }


def _label(grid: ProductGrid, point: StationValue) -> str:
    figure = wording.figure(grid.product, point.value)
    return f"({figure})" if point.is_estimate else figure


def _details_in_words(grid: ProductGrid) -> dict[str, Any]:
    """Programs that read manifests expect words under ``normal`` and ``notes``, so the codes stand beside those."""
    words = {"normal": str(grid.normal) if grid.normal else None, "notes": [str(note) for note in grid.notes]}
    return grid.details | words | {"normal_code": grid.details["normal"], "note_codes": grid.details["notes"]}
