"""What changed between two editions."""

import textwrap

from isopleth.answers import Answer
from isopleth.archive.differences import changed_values
from isopleth.archive.runs import load_edition
from isopleth.editions import Difference, Edition
from isopleth.errors import NoDataError
from isopleth.home.home import Home
from isopleth.periods import Period


def find_edition(home: Home, period: Period, number: int | None = None) -> Edition:
    with home.engine.connect() as connection:
        edition = load_edition(connection, period, number=number)
    if edition is None:
        which = "no edition" if number is None else f"no edition {number}"
        raise NoDataError(f"{period} has {which}. See `isopleth query runs`, or make one with `isopleth run {period}`.")
    return edition


def difference(home: Home, new: Edition, old_number: int | None = None) -> Difference | None:
    """From the numbered edition, or the one before. None for a first edition."""
    if old_number is None and new.number == 1:
        return None
    old = find_edition(home, new.period, old_number or new.number - 1)
    elements = {grid.product.element.name for grid in (*old.grids, *new.grids)}
    with home.engine.connect() as connection:
        changed = changed_values(connection, new.period, old.last_change, new.last_change)
    return Difference(old, new, [value for value in changed if value.element in elements])


def as_table(home: Home, found: Difference) -> Answer:
    """Settings, observations, and the area means that changed by enough to show in print."""
    rows: list[tuple[object, ...]] = [
        ("setting", name, None, *(textwrap.shorten(str(value), 40, placeholder=" …") for value in pair), None)
        for name, pair in found.settings.items()
    ]
    for value in found.observations:
        when = "" if found.new.period.kind in ("month", "day") else f" {value.period}"
        note = ": ".join(filter(None, [value.flag, value.reason])) or ("late report" if value.before is None else None)
        rows.append(("observation", value.station, value.element + when, value.before, value.after, note))
    names = home.region.area_names
    for old, new in found.grids:
        places = new.product.decimals + 1
        for name, before, after in zip(names, old.areas, new.areas, strict=False):
            if round(before.value, places) != round(after.value, places):
                rows.append(
                    ("area mean", name, new.product.name, round(before.value, places), round(after.value, places), None)
                )
    return Answer(["what", "where", "of", "before", "after", "note"], rows)
