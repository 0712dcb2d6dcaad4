"""Computing an edition again from the archive as it stood, and holding that against what was stored and published."""

import json
from hashlib import sha256

import numpy as np

from isopleth.answers import Answer
from isopleth.arrays import Floats
from isopleth.derived.snapshot import Snapshot
from isopleth.editions import Edition
from isopleth.home.home import Home
from isopleth.home.settings import with_overrides
from isopleth.production.run import Order, analyse_all, gather
from isopleth.production.steps import Record
from isopleth.publish.site import edition_folder


def verify_edition(home: Home, edition: Edition) -> Answer:
    """A grid agrees if no cell is off by a tenth of the printed precision, as machines differ in the last bits."""
    then = home.altered(settings=with_overrides(home.settings, edition.settings, f"edition {edition.number}"))
    snapshot = Snapshot(then, edition.last_change, keeps_flags=False)
    for element, version in {grid.product.element: grid.details.get("model") for grid in edition.grids}.items():
        if version:
            snapshot.pin_model(element, version)
    snapshot.pinned_guesses = {
        g.product.element: g.details["parameters"].get("first_guess_edition") for g in edition.grids
    }
    order = Order(edition.method, [grid.product.name for grid in edition.grids])
    situations, _ = gather(snapshot, edition.period, order, Record(home, edition.period))
    again = {grid.product: grid for grid in analyse_all(snapshot, situations, order)[0]}
    rows: list[tuple[object, ...]] = []
    for stored in edition.grids:
        found, tolerance = again.get(stored.product), 10.0 ** -(stored.product.decimals + 1)
        gap = max(_largest_gap(stored.value, found.value), _largest_gap(stored.rmse, found.rmse)) if found else np.inf
        rows.append(
            (
                edition.number,
                stored.product.name,
                "agrees" if gap <= tolerance else "differs",
                gap if gap < np.inf else None,
            )
        )
    folder = edition_folder(home.published, edition.period, edition.number)
    if folder.exists():
        try:
            checksums = json.loads((folder / "manifest.json").read_bytes())["checksums"]
            is_intact = all(
                sha256((folder / name).read_bytes()).hexdigest() == digest for name, digest in checksums.items()
            )
        except (OSError, ValueError, KeyError):
            is_intact = False
        rows.append((edition.number, "published files", "agrees" if is_intact else "differs", None))
    return Answer(["edition", "what", "result", "largest_difference"], rows)


def _largest_gap(stored: Floats | None, found: Floats | None) -> float:
    if stored is None or found is None:
        return 0.0 if stored is found else np.inf
    return float(np.nanmax(np.abs(stored - found))) if np.array_equal(np.isnan(stored), np.isnan(found)) else np.inf
