"""Pictures of the answers that are easier seen than read. Each function gives the one that then draws its figure."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from isopleth.climate.breaks import LEVEL
from isopleth.errors import InputError, NoDataError
from isopleth.language import grammar
from isopleth.publish import charts, wording
from isopleth.queries.areas import is_one_period, ranked_series
from isopleth.queries.breaks import tested_records
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.inventory import presence
from isopleth.queries.series import within

_NOTHING = "There is nothing to draw. Check the station, element and period."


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
    if len(enquiry.selection.stations) != 1 or not enquiry.selection.element:
        raise InputError("A picture of breaks is of one --station and one --element.")
    record = next(tested_records(enquiry), None)
    if record is None:
        raise NoDataError(_NOTHING)
    years = [step.year for step in record.found.steps if step.chance <= LEVEL]
    title = f"{_station_title(enquiry, record.station)}: {record.element.name}, {_steps_in(years)}"
    return partial(charts.break_chart, title, record.unit, record.found.years, record.found.differences, years)


def _steps_in(years: list[int]) -> str:
    if not years:
        return "no step found"
    listed = grammar.listed([str(year) for year in years])
    return f"steps in {listed}" if len(years) > 1 else f"a step in {listed}"


def _station_title(enquiry: Enquiry, station: str) -> str:
    return f"{enquiry.snapshot.histories[station][-1].name} ({station})"
