"""Where operators' rulings on breaks stand, beside the adjustments that were last stored."""

from dataclasses import dataclass, replace
from typing import Literal

from isopleth.archive.break_rulings import BreakRuling
from isopleth.archive.homogenisation import Version
from isopleth.climate.homogenisation.results import Homogenisation, Ruling
from isopleth.derived.adjusted_records import last_version, stored_for
from isopleth.derived.adjustments import rulings_by_change
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.quantities import Element

RulingState = Literal["in effect", "pending", "replaced", "undone", "station untested", "outside tested months"]
"""``pending`` means that no version has been made since. The last two say why a ruling could not take effect."""


@dataclass(frozen=True)
class StationBreaks:
    """One station's breaks as an operator rules on them: those of the last version, with the rulings made since.

    ``found`` has this station alone. ``standing`` has its rulings, by the month under which each is listed, and
    ``months`` are those of the breaks that are now to be adjusted for.
    """

    version: Version
    found: Homogenisation
    standing: dict[int, Ruling]
    months: list[int]


def breaks_of(derived: Derived, element: Element, station: str) -> StationBreaks | None:
    """Gather a station's breaks without a search. None if the element has never been homogenised."""
    snapshot = derived.snapshot
    version = last_version(derived, element)
    if version is None:
        return None
    row = snapshot.station_ids.index(station)
    found = stored_for(snapshot, version, [station])
    now, then = (
        [ruling for ruling in rulings_by_change(snapshot, element, until).values() if ruling.station == row]
        for until in (snapshot.as_of, version.last_change)
    )
    unruled = {step.time for step in found.steps if step.basis in ("found", "site change")}
    unruled |= {ruling.found for ruling in then if ruling.found is not None}  # which come back if that is undone
    unruled -= {ruling.found for ruling in now}
    months = unruled | {ruling.ruled for ruling in now if ruling.ruled is not None}
    return StationBreaks(version, found, {_listed_under(ruling): ruling for ruling in now}, sorted(months))


def rulings_on(snapshot: Snapshot, element: Element) -> list[BreakRuling]:
    """List every ruling on an element, the earliest first, under the id that its station has now."""
    kept = [replace(each, station=snapshot.aliases.get(each.station, each.station)) for each in snapshot.break_rulings]
    return [each for each in kept if each.element == element.name and each.station in snapshot.histories]


def ruling_states(derived: Derived, element: Element) -> dict[BreakRuling, RulingState]:
    """Say what has come of each ruling on an element."""
    snapshot = derived.snapshot
    rulings = rulings_on(snapshot, element)
    version = last_version(derived, element) if rulings else None
    if version is None:
        return dict.fromkeys(rulings, "pending")
    stations = sorted({ruling.station for ruling in rulings})
    found = stored_for(snapshot, version, stations)
    tested = {station for station, is_tested in zip(stations, found.is_tested, strict=True) if is_tested}
    ruled_steps = [step for step in found.steps if step.basis in ("added", "moved", "rejected")]
    taken_up = {(stations[step.station], step.time) for step in ruled_steps}
    standing = rulings_by_change(snapshot, element, snapshot.as_of)
    undone = _undone(snapshot, element, rulings)
    states: dict[BreakRuling, RulingState] = {}
    for ruling in rulings:
        if ruling.action != "undo" and ruling.change not in standing:
            states[ruling] = "undone" if ruling.change in undone else "replaced"
        elif ruling.change > version.last_change:
            states[ruling] = "pending"
        elif ruling.action == "undo" or (ruling.station, _listed_under(standing[ruling.change])) in taken_up:
            states[ruling] = "in effect"
        else:
            states[ruling] = "outside tested months" if ruling.station in tested else "station untested"
    return states


def _undone(snapshot: Snapshot, element: Element, rulings: list[BreakRuling]) -> set[int]:
    """The changes whose rulings stood until they were undone."""
    undone: set[int] = set()
    for undoing in (ruling.change for ruling in rulings if ruling.action == "undo"):
        before = rulings_by_change(snapshot, element, undoing - 1)
        undone |= before.keys() - rulings_by_change(snapshot, element, undoing).keys()
    return undone


def _listed_under(ruling: Ruling) -> int:
    return ruling.ruled or ruling.found or 0
