"""The inputs that derived data can declare, and what is said when one has changed.

Inputs are a dictionary that suits JSON. A key is ``KIND:ELEMENT:DETAIL``, and its value tells one state from
another: a setting's own value, a digest, or the number of the last change. None of them needs anything to be built.
"""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from isopleth.arrays import Ints
from isopleth.derived.snapshot import LATEST, Snapshot
from isopleth.fingerprints import fingerprint
from isopleth.notes import Note, note
from isopleth.periods import Kind, Period
from isopleth.quantities import Element

Inputs = dict[str, Any]

EARLIER_RELEASE = "release::"
"""The only input of what was stored before inputs were recorded. Its value may say how that was made."""
WHY_IMPOSSIBLE = "impossible::"
"""Recorded beside the inputs of what they did not allow to be built. Its value is the note that says why."""
VERSIONS_THEN = {"normals": 2, "models": 1, "checks": 1, "estimates": 1, "analyses": 1}
"""The versions of the code in that release."""
_HOMOGENISED = "setting::homogenised"
_SETTINGS_ADDED = {
    "setting::languages": ["en"],
    "setting::area_sets": [],
    "setting::places": {},
    "setting::full_drought_maps": False,
    _HOMOGENISED: False,
}
"""What was recorded before these settings existed was made as if they had these values."""


def version(name: str, number: int) -> Inputs:
    """Declare the code itself. Its number is raised whenever its results change."""
    return {f"version::{name}": number}


def versions_among(found: Inputs) -> dict[str, int]:
    """Pick the versions of the code out of some inputs, by name."""
    return {key.removeprefix("version::"): number for key, number in found.items() if key.startswith("version::")}


def setting(name: str, value: object, element: Element | None = None) -> Inputs:
    """Declare a setting, or its value for one element."""
    return {f"setting:{element.name if element else ''}:{name}": value}


def product(name: str) -> Inputs:
    """Declare that a product is wanted."""
    return {f"product::{name}": True}


def area_set(name: str, change: int | None) -> Inputs:
    """Declare an imported set of areas by the change that brought it, or that there is no such set."""
    return {f"areas::{name}": change}


def editions(element: Element, period: Period, numbers: Mapping[str, int]) -> Inputs:
    """Declare some stored grids, by the number of each product's edition."""
    return {f"editions:{element.name}:{period}": dict(numbers)}


def source(snapshot: Snapshot, variable: str, kind: Kind) -> Inputs:
    """Declare all the monthly or daily values of a variable."""
    cadence = "daily" if kind == "day" else "monthly"
    return {f"source:{variable}:{cadence}": snapshot.last_changes.get((variable, kind), 0)}


def reports(snapshot: Snapshot, element: Element, period: Period) -> Inputs:
    """Declare an element's values in a period, with the rulings on them."""
    return {f"reports:{element.name}:{period}": snapshot.last_change_to(element, period)}


def history(snapshot: Snapshot, element: Element, use: str, kind: Kind, times: range) -> Inputs:
    """Declare the long run of values that something learns from, and the last sites of the stations behind them."""
    outline = snapshot.outline(element, kind)
    stations = np.union1d(outline.stations(times), snapshot.stations_with_imported_normals(element))
    return {
        f"history:{element.name}:{use}": [times.stop, outline.last_change(times)],
        f"network:{element.name}:{use}": snapshot.site_digests.positions(stations, LATEST),
    }


def clearances(snapshot: Snapshot, element: Element, months: range) -> Inputs:
    """Declare the rulings that let any of these months through."""
    return {
        f"cleared:{element.name}:{Period.numbered('month', month)}": change
        for month, change in snapshot.last_clearances(element).items()
        if month in months
    }


def site_changes(element: Element, moves: Sequence[tuple[str, int]]) -> Inputs:
    """Declare the months in which stations moved."""
    return {f"moves:{element.name}:": fingerprint(moves)}


def sites_of_moved_stations(snapshot: Snapshot, element: Element) -> Inputs:
    """Declare every site of the stations that have moved, since adjusted values stand for another than their own."""
    months = range(12 * snapshot.last_years(element).model + 12)
    stations = snapshot.outline(element, "month").stations(months)
    return {f"network:{element.name}:moved": snapshot.site_digests.moves(stations)}


def break_rulings(snapshot: Snapshot, element: Element) -> Inputs:
    """Declare the rulings on an element's breaks."""
    changes = [ruling.change for ruling in snapshot.break_rulings if ruling.element == element.name]
    return {f"rulings:{element.name}:": max(changes, default=0)}


def comments(snapshot: Snapshot, period: Period) -> Inputs:
    """Declare the climatologist's comments on a period, if it has ever had any."""
    last_changes = [comment.change for comment in snapshot.comments(period).values()]
    return {f"comment::{period}": max(last_changes)} if last_changes else {}


def imported_normals(snapshot: Snapshot, element: Element) -> Inputs:
    """Declare an element's imported normals and county indices, dummies' among them."""
    return {f"imported:{element.name}:": snapshot.last_imported_change(element)}


def positions(snapshot: Snapshot, element: Element, period: Period) -> Inputs:
    """Declare where the stations stood that reported in a period."""
    stations = snapshot.outline(element, period.reported_as).stations(period.times)
    return {f"positions:{element.name}:{period}": snapshot.site_digests.positions(stations, period)}


def descriptions(snapshot: Snapshot, element: Element, period: Period, others: Ints) -> Inputs:
    """Declare the sites, names and dates of the stations that reported in a period, and of some others."""
    stations = np.concatenate([snapshot.outline(element, period.reported_as).stations(period.times), others])
    return {f"stations:{element.name}:{period}": snapshot.site_digests.descriptions(stations, period)}


def background(snapshot: Snapshot, element: Element, period: Period) -> Inputs:
    """Declare a period's background field, or that it has none."""
    return {f"background:{element.name}:{period}": snapshot.background_changes.get((element.name, str(period)), 0)}


def first_guess(element: Element, period: Period, edition: int | None) -> Inputs:
    """Declare the stored grid that an analysis starts from, or that there is none."""
    return {f"guess:{element.name}:{period}": edition}


def with_added_settings(recorded: Mapping[str, Any]) -> Inputs:
    """Complete recorded inputs with the settings that did not exist when they were recorded."""
    return {**_SETTINGS_ADDED, **recorded}


def may_stand_in(recorded: Mapping[str, Any], wanted: Inputs) -> bool:
    """Whether something stale may serve meanwhile. Raw never stands in for homogenised, nor the other way round."""
    return bool(recorded.get(_HOMOGENISED)) == bool(wanted.get(_HOMOGENISED))


def changes_between(recorded: Mapping[str, Any], wanted: Inputs) -> list[Note]:
    """Say how the inputs that are wanted now differ from those that were recorded."""
    if EARLIER_RELEASE in recorded:
        return [note("earlier-release")]
    recorded = with_added_settings(recorded)
    changed = [key for key, value in wanted.items() if key not in recorded or recorded[key] != value]
    # An input that was not recorded comes with another change, such as of the method, which is the one to tell.
    causes = [
        key for key in changed if key in recorded or key.startswith(("product:", "cleared:", "comment:"))
    ] or changed
    notes = [_note_on(key, recorded.get(key), wanted[key]) for key in causes]
    return [each for position, each in enumerate(notes) if each not in notes[:position]]


def _note_on(key: str, before: object, after: object) -> Note:
    kind, element, detail = key.split(":")
    match kind:
        case "setting":
            name = f"{detail} of {element}" if element else detail
            return note("changed-setting", name=name, before=_shown(before), after=_shown(after))
        case "version" | "product" | "areas":
            return note(f"changed-{kind}", name=detail)
        case "source":
            return note("changed-source", name=detail, element=element)
        case "release":
            return note("earlier-release")
        case "history" | "network" | "imported" | "pinned" | "moves" | "rulings":
            return note(f"changed-{kind}", element=element)
        case _:
            return note(f"changed-{kind}", element=element, period=detail)


def _shown(value: object) -> str:
    return textwrap.shorten(json.dumps(value, ensure_ascii=False), 40, placeholder=" …")
