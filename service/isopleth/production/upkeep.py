"""Keeping all derived data ready, so that no reader has to wait for it."""

from collections.abc import Iterator, Sequence
from typing import Any

from isopleth.derived.adjustments import ADJUSTMENTS
from isopleth.derived.building import refresh, restate_earlier_entries
from isopleth.derived.checks import CHECKS
from isopleth.derived.derivations import Derivation, Item
from isopleth.derived.drought import SIEVED
from isopleth.derived.models import DAILY_MODELS, MODELS
from isopleth.derived.normals import NORMALS
from isopleth.derived.observations import FROM_OBSERVATIONS, begin_change
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived, by_kind_and_element
from isopleth.home.home import Home
from isopleth.notes import Note
from isopleth.production.area_series import AREA_SERIES
from isopleth.production.set_means import SET_MEANS

KEPT_READY: tuple[Derivation[Any], ...] = (
    ADJUSTMENTS,
    NORMALS,
    MODELS,
    CHECKS,
    SIEVED,
    AREA_SERIES,
    SET_MEANS,
    DAILY_MODELS,
)
"""What is built beside the observations, in the order in which readers miss it."""
KEPT_HOMOGENISED: tuple[Derivation[Any], ...] = (NORMALS, MODELS, SIEVED, DAILY_MODELS)
"""What a home without the setting also keeps for ``--homogenised``. These have versions, so they displace nothing."""


def stale_items(derived: Derived) -> dict[Item[Any], Sequence[Note]]:
    """List all that ``refresh_everything`` would build, with the reasons."""
    derivations = (*FROM_OBSERVATIONS, *KEPT_READY)
    return derived.stale(item for derivation in derivations for item in derivation.kept_ready(derived.snapshot))


def stale_for_homogenised(derived: Derived) -> dict[Item[Any], Sequence[Note]]:
    """List what ``refresh_homogenised`` would build, with the reasons."""
    homogenised = Derived(Snapshot(derived.home.homogenised(), derived.snapshot.as_of))
    return homogenised.stale(_kept_homogenised(derived))


def refresh_homogenised(home: Home) -> Iterator[Item[Any]]:
    """Build what readers of the web need for ``homogenised`` answers, and yield each item once it is stored."""
    derived = Derived(Snapshot(home))
    homogenised = Derived(Snapshot(home.homogenised(), derived.snapshot.as_of))
    for item in _kept_homogenised(derived):
        yield from refresh(homogenised, [item])


def refresh_everything(home: Home, at_once: int | None = None) -> Iterator[list[Item[Any]]]:
    """Build all that is stale, and yield the items of each step once it is stored.

    With ``at_once``, a step has at most so many items, so that a worker can turn to other work between them.
    """
    with home.engine.begin() as connection:
        begin_change(home, connection)
    derived = Derived(Snapshot(home))
    for derivation in KEPT_READY:
        for alike in by_kind_and_element(derived.stale(derivation.kept_ready(derived.snapshot))):
            size = at_once or len(alike)
            for start in range(0, len(alike), size):
                yield list(refresh(derived, alike[start : start + size]))
    restate_earlier_entries(derived)


def _kept_homogenised(derived: Derived) -> list[Item[Any]]:
    """Only of the elements that have been homogenised. Under the setting, they are the home's own items."""
    snapshot = derived.snapshot
    if derived.home.settings.analysis.homogenised:
        return []
    elements = {item.variable for item in ADJUSTMENTS.kept_ready(snapshot)}
    if not elements:
        return []
    return [item for kind in KEPT_HOMOGENISED for item in kind.kept_ready(snapshot) if item.variable in elements]
