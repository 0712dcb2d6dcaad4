"""What changed between two editions."""

import textwrap

from isopleth.answers import Answer
from isopleth.archive import runs
from isopleth.archive.differences import changed_values
from isopleth.archive.runs import EditionHead
from isopleth.editions import ChangedValue, Difference, Edition
from isopleth.errors import NoDataError
from isopleth.home.home import Home
from isopleth.periods import Period


def find_edition(home: Home, period: Period, number: int | None = None) -> Edition:
    """Read a period's numbered edition, or its latest, and refuse if there is none."""
    with home.engine.connect() as connection:
        edition = runs.load_edition(connection, period, number=number)
    if edition is None:
        raise _no_edition(period, number)
    return edition


def find_latest(home: Home, period: Period) -> EditionHead:
    """Say how a period's latest edition was made, without reading its grids, and refuse if there is none."""
    with home.engine.connect() as connection:
        latest = runs.latest_editions(connection, period).get(period)
    if latest is None:
        raise _no_edition(period, None)
    return latest


def difference(home: Home, new: Edition, old_number: int | None = None) -> Difference | None:
    """Find what changed from the numbered edition, or from the one before. None for a first edition."""
    if old_number is None and new.number == 1:
        return None
    old = find_edition(home, new.period, old_number or new.number - 1)
    elements = {grid.product.element.name for grid in (*old.grids, *new.grids)}
    with home.engine.connect() as connection:
        changed = changed_values(connection, new.period, old.last_change, new.last_change)
    return Difference(old, new, [value for value in changed if value.element in elements])


def as_table(home: Home, found: Difference) -> Answer:
    """List the settings, the observations, and the area means that changed by enough to show in print."""
    rows: list[tuple[object, ...]] = [
        ("setting", name, None, _shortened(change.before), _shortened(change.after), None)
        for name, change in found.settings.items()
    ]
    for value in found.observations:
        of = value.element if found.new.period.kind in ("month", "day") else f"{value.element} {value.period}"
        rows.append(("observation", value.station, of, value.before, value.after, _remark(value)))
    for old, new in found.grids:
        places = new.product.decimals + 1
        for area, name in home.region.area_names.items():
            if area in old.areas and area in new.areas:
                before, after = (_rounded(grid.areas[area].value, places) for grid in (old, new))
                if before != after:
                    rows.append(("area mean", name, new.product.name, before, after, None))
    return Answer(["what", "where", "of", "before", "after", "note"], rows)


def _rounded(value: float | None, places: int) -> float | None:
    return None if value is None else round(value, places)


def _remark(value: ChangedValue) -> str | None:
    state = "withdrawn" if value.after is None else value.flag
    if state or value.reason:
        return ": ".join(filter(None, [state, value.reason]))
    return "late report" if value.before is None else None


def _shortened(setting: object) -> str:
    return textwrap.shorten(str(setting), 40, placeholder=" …")


def _no_edition(period: Period, number: int | None) -> NoDataError:
    which = "no edition" if number is None else f"no edition {number}"
    return NoDataError(f"{period} has {which}. See `isopleth query runs`, or make one with `isopleth run {period}`.")
