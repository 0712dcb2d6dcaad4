"""An edition's manifest, which describes it for other programs. Its words are English in every home."""

import json
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any

from isopleth.editions import ProductGrid
from isopleth.publish.edition_maps import EditionMaps


def write_manifest(
    by_language: Mapping[str, EditionMaps], summary: Sequence[str], summaries: Mapping[str, Sequence[str]]
) -> None:
    """Write the manifest into an edition's folder, once all else is there. The main language's maps come first."""
    maps = next(iter(by_language.values()))
    others = {code: _whereabouts(each) for code, each in by_language.items() if each is not maps}
    edition = maps.edition
    manifest = {
        "region": maps.region.name,
        "period": str(edition.period),
        "edition": edition.number,
        "stage": edition.stage,
        "reason": edition.reason,
        "method": edition.method,
        "made_at": edition.made_at.isoformat(timespec="seconds"),
        "software_version": edition.software_version,
        "summary": summary,
        "summaries": summaries,
        "draft": edition.draft,
        "approved_by": edition.approved_by,
        "settings": edition.settings,
        "adjustments": {element: each.version for element, each in edition.adjustments.items()},
        "inputs": {"last_change": edition.last_change, "fingerprint": edition.fingerprint},
        "products": {grid.product.name: _details_in_words(grid) for grid in edition.grids},
        "absent": {product: str(reason) for product, reason in edition.absent.items()},
        "absent_codes": {product: reason.as_json() for product, reason in edition.absent.items()},
        "maps": _whereabouts(maps),
        "maps_in_other_languages": others,
        "checksums": {path.name: sha256(path.read_bytes()).hexdigest() for path in sorted(maps.folder.iterdir())},
    }
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (maps.folder / "manifest.json").write_text(f"{text}\n", encoding="utf-8")


def _whereabouts(maps: EditionMaps) -> dict[str, Any]:
    """Where each panel lies on the Earth and in each picture. Programs that know of no panels are told of the first."""
    panels = [
        {
            "crs": panel.crs,
            "extent": panel.extent,
            "frames": {product: frames[number] for product, frames in maps.frames.items()},
            "is_inset": panel.is_inset,
        }
        for number, panel in enumerate(maps.basemap.layout.panels)
    ]
    return {key: panels[0][key] for key in ("crs", "extent", "frames")} | {"panels": panels}


def _details_in_words(grid: ProductGrid) -> dict[str, Any]:
    """Programs that read manifests expect words under ``normal`` and ``notes``, so the codes stand beside those."""
    words = {"normal": str(grid.normal) if grid.normal else None, "notes": [str(note) for note in grid.notes]}
    return grid.details | words | {"normal_code": grid.details["normal"], "note_codes": grid.details["notes"]}
