"""Building derived data. Nothing else in the service stores any, and it always says what it is doing and why."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, TypeVar

from isopleth.archive import ledger
from isopleth.archive.connection import lock_until_commit
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.derived.derivations import Build, Costly, Incremental, Item, Stored
from isopleth.derived.inputs import Inputs
from isopleth.derived.store import Derived, NotBuiltError, by_kind_and_element
from isopleth.fingerprints import fingerprint
from isopleth.notes import Note, UnavailableError, listed_reasons, note

T = TypeVar("T")


def refresh(
    derived: Derived, items: Iterable[Item[Any]], *, even_if_current: bool = False
) -> dict[Item[Any], int | None]:
    """Bring items up to date, after whatever costly things they are made from.

    Returns each item that was built, with its id in its own table or, for observations, how many were revised.
    """
    wanted = [item for item in dict.fromkeys(items) if even_if_current or not derived.has_value(item)]
    stale = dict.fromkeys(wanted, (note("on-request"),)) if even_if_current else derived.stale(wanted)
    built: dict[Item[Any], int | None] = {}
    for alike in by_kind_and_element(stale):
        built |= refresh(derived, costly_upstream(derived, alike))
        with _announced(derived, alike, stale[alike[0]]):
            tracked = derived.home.progress.track(alike, f"{alike[0].variable} {alike[0].derivation.name}".capitalize())
            for item in tracked if len(alike) > 1 else alike:
                try:
                    built[item] = _build(derived, item, stale[item], even_if_current=even_if_current)
                except UnavailableError as lack:
                    derived.impossible[item] = lack.reason
                    raise
    return built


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
            with suppress(UnavailableError):  # the work meets it again, and knows what it means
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


def record(connection: Connection, item: Item[Any], inputs: Inputs, result: int | None, last_change: int) -> None:
    """Enter an item in the ledger, in the transaction that stores it."""
    entry = Entry(item.derivation.name, item.variable, item.period_name, fingerprint(inputs), result, last_change)
    ledger.record(connection, entry, inputs, keeps_versions=item.derivation.keeps_versions)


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
        if isinstance(derivation, Incremental):
            since = finding.entry.last_change if finding.entry else 0
            result: int | None = derivation.revise(connection, snapshot, item, since)
        elif isinstance(derivation, Stored):
            value = derivation.compute(derived, item) if isinstance(derivation, Costly) else derived.get(item)
            is_overtaken = finding.entry is not None and finding.entry.last_change > snapshot.as_of
            if not derivation.keeps_versions and (is_overtaken or not derived.is_shared(item)):
                if isinstance(derivation, Costly):
                    derived.remember(item, value)
                return None
            result = derivation.save(connection, derived, item, value, Build(reasons, key))
            if isinstance(derivation, Costly):
                derived.remember(item, value)
        else:
            raise TypeError(f"The {item} is not built here.")
        record(connection, item, inputs, result, snapshot.as_of)
    return result
