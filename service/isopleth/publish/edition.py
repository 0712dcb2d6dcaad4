"""An edition's files: maps, bulletin and manifest."""

import json
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from isopleth.editions import Difference, Edition, ProductGrid
from isopleth.progress import Progress
from isopleth.publish import wording
from isopleth.publish.basemap import Basemap
from isopleth.publish.bulletin import bulletin_html, has_error_map
from isopleth.publish.classes import change_classes, classes_for, plain_classes
from isopleth.publish.maps import FORMATS, Caption, save_map, unprintable
from isopleth.region.region import Region


def draw_maps(
    folder: Path, region: Region, edition: Edition, difference: Difference | None, progress: Progress
) -> None:
    basemap = Basemap(region)
    if missing := unprintable(region.name + "".join(edition.settings["credits"])):
        progress.warn(f"The maps' font has no {missing!r}, so boxes stand in for those letters.")
    for grid in progress.track(edition.grids, "Drawing maps"):
        paths = [folder / f"{grid.product.name}.{suffix}" for suffix in FORMATS]
        save_map(basemap, grid.value, classes_for(grid.product, grid.value), _caption(region, edition, grid), paths)
        if has_error_map(grid):
            _draw_error(folder / f"{grid.product.name}-rmse.png", basemap, _caption(region, edition, grid), grid)
    for old, new in mapped_changes(difference) if difference else ():
        assert difference
        draw_change(folder / f"{new.product.name}-change.png", basemap, region, difference, old, new)


def write_bulletin(folder: Path, region: Region, edition: Edition, difference: Difference | None) -> None:
    (folder / "bulletin.html").write_text(bulletin_html(region, edition), encoding="utf-8")
    manifest = json.dumps(_manifest(folder, region, edition), indent=2, ensure_ascii=False)
    (folder / "manifest.json").write_text(f"{manifest}\n", encoding="utf-8")


def mapped_changes(difference: Difference) -> list[tuple[ProductGrid, ProductGrid]]:
    """The first product of each element that changed. Its others show the same."""
    return list({new.product.element: (old, new) for old, new in reversed(difference.grids)}.values())[::-1]


def draw_change(
    path: Path, basemap: Basemap, region: Region, difference: Difference, old: ProductGrid, new: ProductGrid
) -> None:
    caption, change = _caption(region, difference.new, new), new.value - old.value
    subtitle = f"{caption.subtitle}: edition {difference.new.number} less edition {difference.old.number}"
    caption = replace(caption, title=f"{caption.title}: what changed", subtitle=subtitle)
    save_map(basemap, change, change_classes(new.product, change), caption, [path])


def _draw_error(path: Path, basemap: Basemap, caption: Caption, grid: ProductGrid) -> None:
    assert grid.rmse is not None
    notes = ["Root-mean-square error. Nine errors in ten are within 1.645 times this.", *caption.notes]
    caption = replace(caption, title=f"{caption.title}: expected error", notes=notes)
    save_map(basemap, grid.rmse, plain_classes(grid.rmse), caption, [path])


def _caption(region: Region, edition: Edition, grid: ProductGrid) -> Caption:
    method = f"{wording.reference(grid)} {wording.provenance(edition, grid)} Isopleth, edition {edition.number}."
    notes = [method.strip(), wording.credit_line(edition.settings["credits"])]
    return Caption(grid.product.title, wording.place_and_time(region.name, edition), grid.product.unit, notes)


def _manifest(folder: Path, region: Region, edition: Edition) -> dict[str, object]:
    return {
        "region": region.name,
        "period": str(edition.period),
        "edition": edition.number,
        "stage": edition.stage,
        "reason": edition.reason,
        "method": edition.method,
        "made_at": edition.made_at.isoformat(timespec="seconds"),
        "software_version": edition.software_version,
        "settings": edition.settings,
        "inputs": {"last_change": edition.last_change, "fingerprint": edition.fingerprint},
        "products": {grid.product.name: grid.details for grid in edition.grids},
        "absent": edition.absent,
        "checksums": {path.name: sha256(path.read_bytes()).hexdigest() for path in sorted(folder.iterdir())},
    }
