"""Pictures of the answers that are easier seen than read."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from isopleth.archive.queries import Selection
from isopleth.climate.breaks import LEVEL
from isopleth.errors import InputError, NoDataError
from isopleth.home.home import Home
from isopleth.publish import charts, wording
from isopleth.publish.files import replacing
from isopleth.publish.maps import save_figure
from isopleth.queries import questions, station_history

_NOTHING = "There is nothing to draw. Check the station, element and period."


def plot_answer(home: Home, what: str, selection: Selection, path: Path) -> None:
    if what not in _PLOTS:
        raise InputError(f"`query {what}` has no picture. These have: {', '.join(_PLOTS)}.")
    draw = _PLOTS[what](home, questions.checked_selection(home, selection))
    with replacing(path) as draft:
        save_figure(draw, [draft])


def _series(home: Home, selection: Selection) -> Callable[[], Figure]:
    name, element, values = station_history.ranked_values(home, selection)
    is_one = len(selection.periods) == 1 and not selection.of and selection.kind != "mean"
    if not is_one:
        values = {period: value for period, value in values.items() if selection.first <= period.last <= selection.last}
    if not values:
        raise NoDataError(_NOTHING)
    title = f"{_named(home, selection, name)}: {element.name}, {wording.kind_of(list(values))}"
    return lambda: charts.series_chart(title, element, values, selection.periods[0] if is_one else None)


def _inventory(home: Home, selection: Selection) -> Callable[[], Figure]:
    found = station_history.presence(home, selection)
    if not found:
        raise NoDataError(_NOTHING)
    records = [(station if selection.element else f"{station} {element}", *rest) for station, element, *rest in found]
    title = ", ".join(filter(None, ["Monthly records", selection.element, selection.county or home.region.name]))
    return lambda: charts.inventory_chart(title, records)  # type: ignore[arg-type]


def _breaks(home: Home, selection: Selection) -> Callable[[], Figure]:
    if len(selection.stations) != 1 or not selection.element:
        raise InputError("A picture of breaks is of one --station and one --element.")
    for station, element, found in station_history.homogeneities(home, selection):
        years = [step.year for step in found.steps if step.chance <= LEVEL]
        verdict = (
            f"{'steps' if years[1:] else 'a step'} in {wording.listed(list(map(str, years)))}"
            if years
            else "no step found"
        )
        title, unit = (
            f"{_named(home, selection, station)}: {element.name}, {verdict}",
            "%" if element.is_total else element.unit,
        )
        return lambda: charts.break_chart(title, unit, found.years, found.differences, years)
    raise NoDataError(_NOTHING)


def _named(home: Home, selection: Selection, name: str) -> str:
    found = questions.histories(home, replace(selection, stations=selection.stations[:1])) if selection.stations else []
    return f"{found[0][-1].name} ({name})" if found else name


_PLOTS = {"series": _series, "ranks": _series, "inventory": _inventory, "gaps": _inventory, "breaks": _breaks}
