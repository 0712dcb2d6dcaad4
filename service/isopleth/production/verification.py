"""Computing an edition again from the archive as it stood, and holding that against what was stored and published."""

from functools import partial

import numpy as np

from isopleth.answers import Answer
from isopleth.arrays import Floats
from isopleth.derived.adjustments import adjustments_of
from isopleth.derived.building import building_as_needed
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import Edition, ProductGrid, complete_settings
from isopleth.elements import ELEMENTS
from isopleth.home.home import Home
from isopleth.periods import Period, parse_period
from isopleth.production.analyses import code_versions
from isopleth.production.grids import make_grids
from isopleth.publish.site import edition_folder, is_intact
from isopleth.quantities import Element
from isopleth.seasons import SEASON_NAME


def as_it_stood(derived: Derived, edition: Edition) -> Derived:
    """See the archive as an edition saw it, with its settings and versions. ``derived`` serves if it sees the same."""
    home = derived.home
    now = derived.snapshot.as_of, home.settings.recorded(edition.period)
    if now == (edition.last_change, complete_settings(edition.settings)):
        return derived
    return _pinned(home, edition)


def verify_edition(home: Home, edition: Edition) -> Answer:
    """Say of each grid, and of the published files, whether it agrees with what the archive gives.

    A grid agrees if no cell is off by a tenth of the printed precision, as machines differ in the last bits. One that
    does not is ``superseded`` if this release computes it in another way, and otherwise it ``differs``.
    """
    derived = _pinned(home, edition)
    period, method = edition.period, edition.method
    products = [grid.product for grid in edition.grids]
    make_again = partial(make_grids, derived, period, method, products, first_guesses(edition))
    again = {grid.product: grid for grid in building_as_needed(derived, make_again).made}
    unpinned = Derived(derived.snapshot)  # a pinned model hides its version
    rows: list[tuple[object, ...]] = []
    for stored in edition.grids:
        gap = _largest_gap(stored, again.get(stored.product))
        agrees = gap is not None and gap <= 10.0 ** -(stored.product.decimals + 1)
        is_same_code = stored.details.get("versions") == code_versions(unpinned, stored.product, period, method)
        otherwise = "differs" if is_same_code else "superseded"
        rows.append((edition.number, stored.product.name, "agrees" if agrees else otherwise, gap))
    folder = edition_folder(home.published, edition.period, edition.number)
    if folder.exists():
        rows.append((edition.number, "published files", "agrees" if is_intact(folder) else "differs", None))
    return Answer(["edition", "what", "result", "largest_difference"], rows)


def first_guesses(edition: Edition) -> dict[tuple[Element, Period], int | None]:
    """Name the editions whose grids this one started from, so that it can be analysed again."""
    guesses = {}
    for grid in edition.element_grids:
        parameters = grid.details["parameters"]
        if grid.product.quantity != "percentile":  # which no method has a part in
            for period, own in parameters.get("months", {str(edition.period): parameters}).items():
                guesses[grid.product.element, parse_period(period)] = own.get("first_guess_edition")
    return guesses


def _pinned(home: Home, edition: Edition) -> Derived:
    # A season's name is read from the edition itself, and is no setting that could be overridden.
    overrides = {name: value for name, value in complete_settings(edition.settings).items() if name != SEASON_NAME}
    then = home.with_settings(overrides, f"edition {edition.number}")
    derived = Derived(Snapshot(then, edition.last_change))
    for name, adjusted in edition.adjustments.items():
        derived.pin(adjustments_of(ELEMENTS[name]), adjusted.version)
    for element, version in {grid.product.element: grid.details.get("model") for grid in edition.grids}.items():
        if version:
            derived.pin(model_of(element, edition.period), version)
    return derived


def _largest_gap(stored: ProductGrid, found: ProductGrid | None) -> float | None:
    """Over values and errors. None if the two do not even have them in the same cells."""
    if found is None:
        return None
    gap = max(_gap_between(stored.value, found.value), _gap_between(stored.rmse, found.rmse))
    return gap if np.isfinite(gap) else None


def _gap_between(stored: Floats | None, found: Floats | None) -> float:
    if stored is None or found is None:
        return 0.0 if stored is found else np.inf
    if not np.array_equal(np.isnan(stored), np.isnan(found)):
        return np.inf
    return float(np.nan_to_num(np.abs(stored - found)).max())
