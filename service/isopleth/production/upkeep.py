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


def stale_items(derived: Derived) -> dict[Item[Any], Sequence[Note]]:
    """List all that ``refresh_everything`` would build, with the reasons."""
    derivations = (*FROM_OBSERVATIONS, *KEPT_READY)
    return derived.stale(item for derivation in derivations for item in derivation.kept_ready(derived.snapshot))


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
