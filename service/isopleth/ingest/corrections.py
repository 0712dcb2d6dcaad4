"""An operator's revision of one observation."""

from datetime import UTC, datetime

import numpy as np

from isopleth.archive import changes, observations
from isopleth.archive.queries import Selection
from isopleth.archive.registers import SITES
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import ELEMENTS, SUNSHINE, Element
from isopleth.errors import InputError, NoDataError, quoted
from isopleth.home.home import Home
from isopleth.ingest.files import current_user
from isopleth.ingest.revisions import derive_months
from isopleth.periods import Period
from isopleth.queries.questions import checked_selection
from isopleth.records import FLAGS, OBSERVATION


def correct_observation(
    home: Home,
    station: str,
    period: Period,
    element: Element,
    value: float | None,
    ruling: str,
    reason: str,
    author: str | None = None,
) -> str:
    """Store a new value, or the ruling ``accepted`` or ``rejected``, and say what came of it."""
    checked_selection(home, Selection([station]))
    cadence, what = observations.CADENCES[period.kind], f"{element.name} at {quoted(station)} for {period}"
    if value is not None:
        _check_value(element, period, value)
    with home.engine.begin() as connection:
        changes.begin_changing(connection)
        as_of, number = changes.last_change(connection), list(ELEMENTS).index(element.name)
        if any(site.station == station and site.kind == "dummy" for site in SITES.load(connection, as_of).values()):
            raise InputError(f"{quoted(station)} is a dummy, which cannot have observations. Check the id.")
        record = np.array([(0, number, period.number, 0, FLAGS.index(ruling), 0, 0)], OBSERVATION)
        held = observations.stored_values(connection, cadence, record, [station], as_of)
        stored, flags, revisions = held["value"], held["flag"], held["revision"]
        if value is None and not revisions[0]:
            raise NoDataError(f"The archive has no {what} to rule on. Check the station, period and element.")
        record["value"] = stored if value is None else value
        if record["value"] == stored and record["flag"] == flags:
            return f"Nothing to do: {what} is already {ruling or f'{value:g} {element.unit}'}."
        source = changes.Source("observations", "correct", None, author or current_user(), reason)
        change = changes.record_change(connection, source)
        observations.append(connection, cadence, record, revisions + 1, [station], change)
        if period.kind == "day":
            derive_months(connection, record, [station], change)
    snapshot = Snapshot(home)
    check, row = snapshot.check(element, period), snapshot.station_ids.index(station)
    before = f", not {stored[0]:g}" if value is not None and revisions[0] else ""
    verdict = ruling or (check.verdict[check.rows == row][0] if check else "untested")
    advice = " To use it all the same, add a ruling with --accept." if verdict == "rejected" and not ruling else ""
    return (
        f"Revision {revisions[0] + 1}: {what} is {record['value'][0]:g} {element.unit}{before} ({verdict}).{advice}\n"
        f"To publish this, rerun {period}."
    )


def _check_value(element: Element, period: Period, value: float) -> None:
    lowest, highest = element.daily_limits if period.kind == "day" else element.monthly_limits
    highest = min(highest, 24 * period.days) if element is SUNSHINE else highest
    if not lowest <= value <= highest:
        raise InputError(
            f"{element.name} {value:g} is impossible. Give a value from {lowest:g} to {highest:g} {element.unit}."
        )
    if period.first > datetime.now(UTC).date():
        raise InputError(f"{period} is yet to come. Correct the date.")
