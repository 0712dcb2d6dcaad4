"""The months that are in doubt, and those that have been let through."""

from isopleth.answers import Answer
from isopleth.derived.doubts import doubts_of, is_let_through
from isopleth.periods import Period
from isopleth.queries.enquiry import Enquiry

_COLUMNS = ("period", "element", "state", "fault", "suspicion", "author", "reason", "recorded_at")


def doubts(enquiry: Enquiry) -> Answer:
    """List the months in doubt, and every clearance. One has ``lapsed`` if the values changed after it."""
    snapshot, selection = enquiry.snapshot, enquiry.selection
    found: list[tuple[int, tuple[object, ...]]] = []
    for element in enquiry.elements:
        latest = snapshot.last_clearances(element)
        for each in snapshot.clearances:
            if each.element == element.name:
                stands = latest[each.month] == each.change and is_let_through(snapshot, element, each.month)
                state = "let through" if stands else "lapsed"
                ruling = each.author, each.reason, each.recorded_at
                found.append((each.month, (element.name, state, each.suspicion.code, str(each.suspicion), *ruling)))
        for month, suspicion in enquiry.derived.get(doubts_of(element)).items():
            found.append((month, (element.name, "in doubt", suspicion.code, str(suspicion), None, None, None)))
    rows = []
    for month, facts in sorted(found, key=lambda entry: entry[0]):
        period = Period.numbered("month", month)
        if selection.first <= period.last and period.first <= selection.last:
            rows.append((str(period), *facts))
    return Answer(_COLUMNS, rows)
