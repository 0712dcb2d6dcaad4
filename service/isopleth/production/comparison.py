"""What changed between two editions."""

import textwrap
from collections.abc import Iterator, Sequence

from isopleth.answers import Answer
from isopleth.archive import runs
from isopleth.archive.differences import changed_values
from isopleth.archive.runs import EditionHead
from isopleth.editions import ChangedValue, Difference, Edition, ProductGrid
from isopleth.elements import RAINFALL, TEMPERATURE, TEMPERATURE_MAX, TEMPERATURE_MIN
from isopleth.errors import NoDataError
from isopleth.home.home import Home
from isopleth.periods import Period, parse_period
from isopleth.publish.drought_findings import shares_of
from isopleth.quantities import Product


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
    grids = [*old.grids, *new.grids]
    with home.engine.connect() as connection:
        changed = changed_values(connection, _widest_span(new.period, grids), old.last_change, new.last_change)
    behind = [value for value in changed if any(_rests_on(grid.product, new.period, value) for grid in grids)]
    return Difference(old, new, behind)


def _widest_span(period: Period, grids: Sequence[ProductGrid]) -> Period:
    """An index of drought reaches back before its edition's period."""
    if lengths := [grid.product.months for grid in grids if grid.product.is_drought_index]:
        end = period.months.stop
        return Period.of_months(range(min(period.number, end - max(lengths)), end))
    return period


def _rests_on(product: Product, period: Period, value: ChangedValue) -> bool:
    time = parse_period(value.period).number
    if not product.is_drought_index:
        return value.element == product.element.name and time in period.times
    elements = [RAINFALL, TEMPERATURE, TEMPERATURE_MAX, TEMPERATURE_MIN] if product.quantity == "spei" else [RAINFALL]
    return value.element in (element.name for element in elements) and time >= period.months.stop - product.months


def as_table(home: Home, found: Difference) -> Answer:
    """List the settings, the observations, and the areas' figures that changed by enough to show in print."""
    rows: list[tuple[object, ...]] = [
        ("setting", name, None, _shortened(change.before), _shortened(change.after), None)
        for name, change in found.settings.items()
    ]
    for value in found.observations:
        of = value.element if value.period == str(found.new.period) else f"{value.element} {value.period}"
        rows.append(("observation", value.station, of, value.before, value.after, _remark(value)))
    for old, new in found.grids:
        places = new.product.decimals + 1
        for area, name in home.region.area_names.items():
            if area in old.areas and area in new.areas:
                before, after = (_rounded(grid.areas[area].value, places) for grid in (old, new))
                if before != after:
                    rows.append(("area mean", name, new.product.name, before, after, None))
        if new.product.is_drought_index:
            rows += _changed_shares(home, old, new)
    return Answer(["what", "where", "of", "before", "after", "note"], rows)


def _changed_shares(home: Home, old: ProductGrid, new: ProductGrid) -> Iterator[tuple[object, ...]]:
    was, now = (shares_of(grid, home.region, home.areas) for grid in (old, new))
    for area, name in home.region.area_names.items():
        before, after = (round(100 * shares[area].in_drought, 1) for shares in (was, now))
        if before != after:
            yield "percent in drought", name, new.product.name, before, after, None


def _rounded(value: float | None, places: int) -> float | None:
    return None if value is None else round(value, places)


def _remark(value: ChangedValue) -> str | None:
    state = "withdrawn" if value.after is None else value.flag
    if state or value.reason:
        return ": ".join(filter(None, [state, value.reason]))
    return "late report" if value.before is None else None


def _shortened(setting: object) -> str | None:
    return None if setting is None else textwrap.shorten(str(setting), 40, placeholder=" …")


def _no_edition(period: Period, number: int | None) -> NoDataError:
    which = "no edition" if number is None else f"no edition {number}"
    return NoDataError(f"{period} has {which}. See `isopleth query runs`, or make one with `isopleth run {period}`.")
