"""An operator's ruling that a month in doubt is right after all."""

from isopleth.archive import changes, queue
from isopleth.archive.clearances import add_clearance
from isopleth.derived.doubts import doubts_of, is_let_through
from isopleth.derived.observations import begin_change
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.errors import InputError, NoDataError
from isopleth.home.home import Home
from isopleth.ingest.sources import current_user
from isopleth.periods import Period
from isopleth.quantities import Element


def let_through(
    home: Home, month: Period, element: Element, reason: str, author: str | None = None, *, seen: int | None = None
) -> str:
    """Record that an element's reports for a month are to be used as they now stand, and say what came of it.

    ``seen`` is the last change that the operator saw. If the reports have changed since, the ruling is refused.
    """
    if month.kind != "month":
        raise InputError(f"{month} is not a month. Let each month through by itself, as in 2015-12.")
    what = f"{element.name} for {month}"
    with home.engine.begin() as connection:
        begin_change(home, connection)
        snapshot = Snapshot(home, within=connection)
        if is_let_through(snapshot, element, month.number):
            return f"Nothing to do: {what} has been let through already."
        suspicion = Derived(snapshot).get(doubts_of(element)).get(month.number)
        if suspicion is None:
            raise NoDataError(f"The {what} is not in doubt. `isopleth query doubts` lists the months that are.")
        if seen is not None and snapshot.last_change_to(element, month) > seen:
            raise InputError(f"The {what} has changed since you saw it. Look at it again before you let it through.")
        source = changes.Source("clearance", "let-through", None, author or current_user(), reason)
        change = changes.record_change(connection, source)
        add_clearance(connection, element.name, month.number, suspicion, change)
        queue.revive(connection, change)
    return (
        f"Let through: {what}, as it now stands. This was suspected: {suspicion}\n"
        f"A worker will publish what it has held. Otherwise, run {month} to publish it."
    )
