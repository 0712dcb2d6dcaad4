"""What is out of date, and why."""

from collections import defaultdict
from typing import Any

from isopleth.answers import Answer
from isopleth.archive import queries
from isopleth.archive.runs import latest_editions
from isopleth.derived.derivations import Item
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.notes import listed_reasons
from isopleth.production.orders import RunOptions
from isopleth.production.staleness import stale_editions, why_stale
from isopleth.production.upkeep import stale_for_homogenised, stale_items
from isopleth.queries.enquiry import Enquiry


def runs(enquiry: Enquiry) -> Answer:
    """List each attempt at an edition, and say of each period's latest whether ``run`` would follow it with another."""
    attempts = queries.runs(enquiry.connection, enquiry.selection)
    rows = list(attempts.records())
    listed = {row["run_id"] for row in rows}
    editions = {each.run: each for each in latest_editions(enquiry.connection).values() if each.run in listed}
    as_it_stands = Derived(Snapshot(enquiry.derived.home)) if enquiry.selection.instant else enquiry.derived
    reasons = why_stale(as_it_stands, editions.values())
    for row in rows:
        edition = editions.get(row["run_id"])
        why = reasons[edition.period] if edition else ()
        row["stale"] = bool(why)
        row["stale_reason"] = listed_reasons(why) or None
        row["options"] = str(RunOptions.of(edition)) or None if edition else None
    return Answer([*attempts.columns, "stale", "stale_reason", "options"], [list(row.values()) for row in rows])


def stale(enquiry: Enquiry) -> Answer:
    """List what ``refresh`` would build, and then the editions that ``run`` would follow with another.

    Things of one kind and element that are stale for the same reason share a row.
    """
    selection = enquiry.selection
    alike: dict[tuple[str, str, str], list[Item[Any]]] = defaultdict(list)
    for prefix, found in (("", stale_items(enquiry.derived)), ("homogenised ", stale_for_homogenised(enquiry.derived))):
        for item, reasons in found.items():
            is_within = item.when is None or selection.covers(item.when.first, item.when.last)
            if is_within and selection.element in (None, item.variable):
                alike[prefix + item.derivation.name, item.variable, listed_reasons(reasons)].append(item)
    rows: list[tuple[object, ...]] = []
    for (what, element, reason), items in alike.items():
        periods = sorted(item.when for item in items if item.when)
        first, last = (str(periods[0]), str(periods[-1])) if periods else (None, None)
        rows.append((what, element, first, last, len(items), reason))
    for period, reasons in stale_editions(enquiry.derived).items():
        if selection.covers(period.first, period.last):
            rows.append(("edition", None, str(period), str(period), 1, listed_reasons(reasons)))
    return Answer(["what", "element", "first", "last", "count", "reason"], rows)
