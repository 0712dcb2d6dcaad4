"""Pictures of the answers that are easier seen than read. Each function gives the one that then draws its figure."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.figure import Figure

from isopleth.analysis.adjusted_records import why_untested
from isopleth.climate.homogenisation.results import Break
from isopleth.derived.adjusted_records import adjusted_record
from isopleth.errors import InputError, NoDataError, quoted
from isopleth.language import grammar
from isopleth.publish import break_charts, charts, wording
from isopleth.quantities import Element
from isopleth.queries.adjustments import selected_adjustments
from isopleth.queries.areas import is_one_period, ranked_series
from isopleth.queries.breaks import searched
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.inventory import presence
from isopleth.queries.series import within

_NOTHING = "There is nothing to draw. Check the station, element and period."
_MOST_STEPS_NAMED = 3


def series(enquiry: Enquiry) -> Callable[[], Figure]:
    """Chart the series of a station or an area, and mark the period if one is asked about."""
    selection = enquiry.selection
    name, found = ranked_series(enquiry)
    element, values = found.element, found.values
    marked = selection.periods[0] if is_one_period(selection) else None
    if not marked:
        values = within(values, selection)
    if not values:
        raise NoDataError(_NOTHING)
    subject = _station_title(enquiry, name) if selection.stations else name
    periods = list(values)
    season_name = enquiry.derived.home.settings.season_names.name_of(periods[0].season)
    title = f"{subject}: {element.name}, {wording.kind_of(periods, season_name)}"
    if enquiry.derived.home.settings.analysis.homogenised:
        title += ", homogenised"
    return partial(charts.series_chart, title, element, values, marked)


def inventory(enquiry: Enquiry) -> Callable[[], Figure]:
    """Chart which months each record has."""
    selection = enquiry.selection
    records = [
        (each.station if selection.element else f"{each.station} {each.element}", each.first, each.is_present)
        for each in presence(enquiry)
    ]
    if not records:
        raise NoDataError(_NOTHING)
    place = selection.county or enquiry.derived.home.region.name
    title = ", ".join(filter(None, ["Monthly records", selection.element, place]))
    return partial(charts.inventory_chart, title, records)


def breaks(enquiry: Enquiry) -> Callable[[], Figure]:
    """Chart a station's yearly difference from its neighbours, with its steps."""
    station, row, element = _one_record(enquiry, "breaks")
    found = searched(enquiry, element, [row])
    if found is None or not found.is_tested[row]:
        raise NoDataError(f"There is nothing to draw, as {quoted(station)} could not be tested. Check the period too.")
    record = adjusted_record(enquiry.snapshot, element, station, found.of_stations([row]))
    title = f"{_station_title(enquiry, station)}: {element.name}, {_steps_in(record.found.breaks)}"
    return partial(break_charts.difference_chart, title, element, record)


def adjustments(enquiry: Enquiry) -> Callable[[], Figure]:
    """Chart a station's raw and adjusted series, above its difference from its neighbours."""
    station, row, element = _one_record(enquiry, "adjustments")
    found = selected_adjustments(enquiry).get(element)
    if found is None or not found.months_reported[row]:
        raise NoDataError(_NOTHING)
    record = adjusted_record(enquiry.snapshot, element, station, found.of_stations([row]))
    why = why_untested(found, row)
    outcome = f"untested ({why})" if why else _steps_in(record.found.breaks)
    title = f"{_station_title(enquiry, station)}: {element.name}, {outcome}"
    return partial(break_charts.adjustment_chart, title, element, record)


def _one_record(enquiry: Enquiry, what: str) -> tuple[str, int, Element]:
    """The station that a picture is of, its row, and the element."""
    if len(enquiry.selection.stations) != 1 or not enquiry.selection.element:
        raise InputError(f"A picture of {what} is of one --station and one --element.")
    (station,), (element,) = enquiry.selection.stations, enquiry.elements
    if station not in enquiry.snapshot.histories:  # it came later than --as-of
        raise NoDataError(_NOTHING)
    return station, enquiry.snapshot.station_ids.index(station), element


def _steps_in(steps: Sequence[Break]) -> str:
    if not steps:
        return "no step found"
    if len(steps) > _MOST_STEPS_NAMED:
        return f"{len(steps)} steps"
    listed = grammar.listed([str(step.year) for step in steps])
    return f"steps in {listed}" if len(steps) > 1 else f"a step in {listed}"


def _station_title(enquiry: Enquiry, station: str) -> str:
    return f"{enquiry.snapshot.histories[station][-1].name} ({station})"
