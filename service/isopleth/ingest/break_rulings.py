"""An operator's ruling on a break: to add, move or reject it, or to undo an earlier ruling."""

import numpy as np

from isopleth.analysis.adjusted_records import why_untested
from isopleth.archive import changes
from isopleth.archive.break_rulings import Action, add_break_ruling
from isopleth.archive.registers import require_stations
from isopleth.climate.network import Series
from isopleth.derived.adjusted_records import own_series
from isopleth.derived.break_rulings import StationBreaks, breaks_of, rulings_on
from isopleth.derived.observations import begin_change
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.errors import InputError, NoDataError, listed, quoted
from isopleth.home.home import Home
from isopleth.ingest.sources import current_user
from isopleth.periods import Period
from isopleth.quantities import Element

# The search itself makes no shorter segment at either end of a record.
_FEWEST_MONTHS_BEFORE = 6
_FEWEST_MONTHS_AFTER = 12
_MOST_MONTHS_NAMED = 30


def rule_on_break(
    home: Home,
    action: Action,
    station: str,
    element: Element,
    month: Period,
    reason: str,
    author: str | None = None,
    *,
    to: Period | None = None,
    seen: int | None = None,
) -> str:
    """Record a ruling on the break whose first month after is ``month``, and say what came of it.

    It is held against the last version of the adjustments, stale or not, and the next version takes it up. ``seen`` is
    the last change that the operator saw. If the series has had a ruling since, this one is refused.
    """
    for period in filter(None, (month, to)):
        if period.kind != "month":
            raise InputError(f"{period} is not a month. Give the first month after the break, as in 1987-05.")
    if (action == "move") != (to is not None):
        raise InputError("A move needs the month that the break is to go to, and no other ruling takes one.")
    with home.engine.begin() as connection:
        begin_change(home, connection)
        (station,) = require_stations(connection, [station.strip()])
        snapshot = Snapshot(home, within=connection)
        what = f"the {element.name} of {quoted(station)}"
        breaks = breaks_of(Derived(snapshot), element, station)
        if breaks is None:
            raise NoDataError(f"The {element.name} series have not been homogenised. Run `{_command(element)}` first.")
        rulings = [ruling for ruling in rulings_on(snapshot, element) if ruling.station == station]
        if seen is not None and rulings and rulings[-1].change > seen:
            raise InputError(f"There has been a ruling on {what} since you saw it. Look at it again before you rule.")
        if _stands_already(breaks, action, month.number, to.number if to else None):
            return f"Nothing to do: that ruling on {what} stands already."
        _check(breaks, own_series(snapshot, element, station), what, action, month.number, to.number if to else None)
        change = changes.record_change(
            connection, changes.Source("breaks", "break", None, author or current_user(), reason)
        )
        add_break_ruling(connection, change, station, element.name, action, month.number, to.number if to else None)
    done = {
        "add": f"Added a break at {month} to {what}.",
        "move": f"Moved the break in {what} from {month} to {to}.",
        "reject": f"Rejected the break at {month} in {what}.",
        "undo": f"Undid the ruling at {month} on {what}.",
    }
    sequel = f"A running worker will make the next version of the adjustments. Otherwise, run `{_command(element)}`."
    return f"{done[action]}\n{sequel}"


def _stands_already(breaks: StationBreaks, action: Action, month: int, to: int | None) -> bool:
    wanted = {"add": (None, month), "move": (month, to), "reject": (month, None)}
    return any((ruling.found, ruling.ruled) == wanted.get(action) for ruling in breaks.standing.values())


def _check(breaks: StationBreaks, series: Series, what: str, action: Action, month: int, to: int | None) -> None:
    """Refuse a ruling that could not do what it says."""
    if action == "undo":
        if month not in breaks.standing:
            others = _named(sorted(breaks.standing))
            hint = f"Its rulings are at {others}." if others else "It has none."
            raise NoDataError(f"No ruling stands at {_named([month])} on {what}. {hint}")
        return
    if why := why_untested(breaks.found, 0):
        raise NoDataError(
            f"No step can be measured in {what}, which is untested ({why}). See `isopleth query homogeneity`."
        )
    if action != "add" and month not in breaks.months:
        hint = f"Its breaks are at {_named(breaks.months)}." if breaks.months else "It has none."
        raise NoDataError(f"There is no break at {_named([month])} in {what}. {hint}")
    if action == "add":
        _require_measurable(breaks, series, what, month)
        _require_unmoved(breaks, month)
    elif to is not None:
        _require_measurable(breaks, series, what, to)
        _require_clear_way(breaks, month, to)


def _require_measurable(breaks: StationBreaks, series: Series, what: str, month: int) -> None:
    """A step is measured between the tested months on its two sides."""
    first, last = breaks.version.first_year, breaks.version.last_year
    if not first <= month // 12 <= last:
        raise InputError(f"{_named([month])} is outside the years that are searched for breaks, {first} to {last}.")
    history = series.as_history()
    reported = history.times[np.isfinite(history.values[0])]
    tested_years = first + np.flatnonzero(np.isfinite(breaks.found.differences[0]))
    tested = reported[np.isin(reported // 12, tested_years)]
    if (tested < month).sum() < _FEWEST_MONTHS_BEFORE or (tested >= month).sum() < _FEWEST_MONTHS_AFTER:
        span = f" Those of {what} run from {_named(tested[:1].tolist())} to {_named(tested[-1:].tolist())}."
        raise InputError(
            f"A break at {_named([month])} cannot be measured. It needs {_FEWEST_MONTHS_BEFORE} tested months "
            f"before it and {_FEWEST_MONTHS_AFTER} after.{span if len(tested) else ''}"
        )


def _require_unmoved(breaks: StationBreaks, month: int) -> None:
    """The months that a break was moved over are not tested, so no other can be measured among them."""
    for _, found, ruled in breaks.standing.values():
        if found is not None and ruled is not None and min(found, ruled) <= month <= max(found, ruled):
            raise InputError(
                f"The break at {_named([found])} was moved to {_named([ruled])}, and no other can lie between the two. "
                "Move that one again, or undo the move."
            )


def _require_clear_way(breaks: StationBreaks, month: int, to: int) -> None:
    if to == month:
        raise InputError(f"The break is at {_named([month])} already. Give the month that it is to go to.")
    others = {*breaks.months, *breaks.standing}
    others |= {ruling.found for at, ruling in breaks.standing.items() if at != month and ruling.found is not None}
    if in_the_way := sorted(other for other in others - {month} if min(month, to) <= other <= max(month, to)):
        raise InputError(
            f"A break cannot be moved onto or past another, as at {_named(in_the_way)}. Reject it, and add a new one."
        )


def _named(months: list[int]) -> str:
    return listed((str(Period.numbered("month", month)) for month in months), _MOST_MONTHS_NAMED)


def _command(element: Element) -> str:
    return f"isopleth homogenise --element {element.name}"
