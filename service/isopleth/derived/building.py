"""Building derived data. Nothing else in the service stores any, and it always says what it is doing and why."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

from isopleth.archive import ledger
from isopleth.archive.connection import lock_until_commit
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.derived.derivations import Build, Costly, Incremental, Item, Stored
from isopleth.derived.inputs import WHY_IMPOSSIBLE, Inputs
from isopleth.derived.store import NO_RESULT, Derived, NotBuiltError, by_kind_and_element
from isopleth.fingerprints import fingerprint
from isopleth.notes import Note, UnavailableError, listed_reasons, note

T = TypeVar("T")


def refresh(
    derived: Derived, items: Iterable[Item[Any]], *, even_if_current: bool = False
) -> dict[Item[Any], int | None]:
    """Bring items up to date, after whatever costly things they are made from.

    Returns each item that was built, with its id in its own table or, for observations, how many were revised.
    One that the data do not allow is left out. The ledger remembers why, and reading it raises ``UnavailableError``.
    """
    wanted = [item for item in dict.fromkeys(items) if even_if_current or not derived.has_value(item)]
    stale = dict.fromkeys(wanted, (note("on-request"),)) if even_if_current else derived.stale(wanted)
    built: dict[Item[Any], int | None] = {}
    for alike in by_kind_and_element(stale):
        built |= refresh(derived, costly_upstream(derived, alike))
        with _announced(derived, alike, stale[alike[0]]):
            tracked = derived.home.progress.track(alike, f"{alike[0].variable} {alike[0].derivation.name}".capitalize())
            for item in tracked if len(alike) > 1 else alike:
                result = _build(derived, item, stale[item], even_if_current=even_if_current)
                if result != NO_RESULT:
                    built[item] = result
    return built


def supply(derived: Derived, item: Item[T], value: T) -> None:
    """Store a costly item that other work has just come by, in place of whatever building it would give."""
    derivation = item.derivation
    if not isinstance(derivation, Costly) or derivation.keeps_versions:
        raise TypeError(f"The {item} cannot be supplied.")
    derived.remember(item, value)
    inputs = derived.inputs(item)
    with derived.snapshot.transaction() as connection:
        lock_until_commit(connection, str(item))
        finding = derived.look_up(connection, {item: inputs})[item]
        is_overtaken = finding.entry is not None and finding.entry.last_change > derived.snapshot.as_of
        if derived.is_shared(item) and not is_overtaken:
            result = derivation.save(connection, derived, item, value, Build(finding.reasons, fingerprint(inputs)))
            record(connection, item, inputs, result, derived.snapshot.as_of)


def building_as_needed(derived: Derived, work: Callable[[], T]) -> T:
    """Do work that reads derived data. If it lacks some, build that, and do the work again."""
    tried: set[Item[Any]] = set()
    while True:
        try:
            return work()
        except NotBuiltError as lack:
            if tried.issuperset(lack.items):  # newer data has taken their place meanwhile
                raise
            tried.update(lack.items)
            refresh(derived, lack.items)


def costly_upstream(derived: Derived, items: Iterable[Item[Any]]) -> list[Item[Any]]:
    """List the nearest costly things that these items are made from. Quick ones between are worked out when read."""
    found = []
    for item in items:
        for source in item.derivation.upstream(derived.snapshot, item):
            found += [source] if isinstance(source.derivation, Costly) else costly_upstream(derived, [source])
    return list(dict.fromkeys(found))


def restate_earlier_entries(derived: Derived) -> None:
    """Write down the inputs that had to be worked out for an earlier release's entries, to save doing so again."""
    with derived.snapshot.transaction() as connection:
        for entry, inputs in derived.worked_out.items():
            ledger.restate(connection, entry, inputs)


def record(
    connection: Connection,
    item: Item[Any],
    inputs: Inputs,
    result: int | None,
    last_change: int,
    *,
    why_impossible: Note | None = None,
) -> None:
    """Enter an item in the ledger, in the transaction that stores it or finds that it cannot be built."""
    entry = Entry(item.derivation.name, item.variable, item.period_name, fingerprint(inputs), result, last_change)
    recorded = inputs | {WHY_IMPOSSIBLE: why_impossible.as_json()} if why_impossible else inputs
    ledger.record(connection, entry, recorded, keeps_versions=item.derivation.keeps_versions)


def _announced(derived: Derived, alike: Sequence[Item[Any]], reasons: Sequence[Note]) -> AbstractContextManager[None]:
    derivation = alike[0].derivation
    if not isinstance(derivation, Costly):
        return nullcontext()
    activity = derivation.activity.format(element=alike[0].variable)
    return derived.home.progress.stage(f"{activity} ({listed_reasons(reasons)})")


def _build(derived: Derived, item: Item[Any], reasons: Sequence[Note], *, even_if_current: bool) -> int | None:
    derivation, snapshot = item.derivation, derived.snapshot
    inputs = derived.inputs(item)
    key = fingerprint(inputs)
    with snapshot.transaction() as connection:
        # Versions from other inputs can be built side by side.
        lock_until_commit(connection, f"{item} {key}" if derivation.keeps_versions else str(item))
        finding = derived.look_up(connection, {item: inputs})[item]
        if finding.entry and not finding.reasons and not even_if_current:  # another process was first
            return finding.entry.result
        last_seen = finding.entry.last_change if finding.entry else 0
        if isinstance(derivation, Incremental):
            revised = derivation.revise(connection, snapshot, item, last_seen)
            record(connection, item, inputs, revised, snapshot.as_of)
            return revised
        if not isinstance(derivation, Stored):
            raise TypeError(f"The {item} is not built here.")
        is_to_be_stored = derivation.keeps_versions or (last_seen <= snapshot.as_of and derived.is_shared(item))
        try:
            value = derivation.compute(derived, item) if isinstance(derivation, Costly) else derived.get(item)
        except UnavailableError as lack:
            derived.impossible[item] = lack.reason
            if is_to_be_stored:
                derivation.discard(connection, item)
                record(connection, item, inputs, NO_RESULT, snapshot.as_of, why_impossible=lack.reason)
            return NO_RESULT
        result = None
        if is_to_be_stored:
            result = derivation.save(connection, derived, item, value, Build(reasons, key))
            record(connection, item, inputs, result, snapshot.as_of)
        if isinstance(derivation, Costly):
            derived.remember(item, value)
    return result
