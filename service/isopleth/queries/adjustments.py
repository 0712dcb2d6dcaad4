"""The questions about homogenisation: its adjustments, each station's standing, the rulings and the versions."""

from collections import Counter
from dataclasses import replace

from isopleth.analysis.adjusted_records import why_untested
from isopleth.answers import Answer
from isopleth.archive.homogenisation import Version, load_versions
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.derived.adjusted_records import has_record
from isopleth.derived.adjustments import adjustments_of
from isopleth.derived.break_rulings import ruling_states
from isopleth.errors import NoDataError
from isopleth.language.messages import translatable
from isopleth.notes import listed_reasons
from isopleth.periods import MONTH_NAMES, Period
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.stations import selected_stations
from isopleth.selection import Selection

_ADJUSTMENTS = (
    *("station_id", "element", "year", "month", "step", "low", "high", "p_value", "basis", "version"),
    *(name[:3].lower() for name in MONTH_NAMES),
)
_HOMOGENEITY = (
    *("station_id", "element", "tested", "why_untested", "months", "months_tested", "neighbours", "breaks", "version"),
)
_RULINGS = (
    *("station_id", "element", "action", "period", "moved_to", "state", "author", "reason", "recorded_at", "change"),
)
_VERSIONS = (
    *("version", "element", "made_at", "current", "first_year", "last_year", "method", "last_change", "fingerprint"),
    "reason",
)


def adjustments(enquiry: Enquiry) -> Answer:
    """List the breaks that are adjusted for, each with its step over the year and in each calendar month."""
    ids, wanted = enquiry.snapshot.station_ids, _ever_selected(enquiry)
    rows = []
    for element, found in selected_adjustments(enquiry).items():
        for step in found.breaks:
            if ids[step.station] in wanted and _is_within(enquiry.selection, step.time):
                where = ids[step.station], element.name, step.year, step.month
                size = step.step, step.low, step.high
                rows.append((*where, *size, step.p_value, step.basis, found.version, *step.by_month))
    return Answer(_ADJUSTMENTS, rows)


def homogeneity(enquiry: Enquiry) -> Answer:
    """Say of each record whether it was tested, against how many neighbours, and how many breaks it has."""
    snapshot = enquiry.snapshot
    wanted = {station.station_id for station in selected_stations(snapshot, enquiry.selection)}
    rows = []
    for element, found in selected_adjustments(enquiry).items():
        is_held = has_record(snapshot, element, found)
        breaks = Counter(step.station for step in found.breaks)
        for row, station in enumerate(snapshot.station_ids):
            if is_held[row] and station in wanted:
                why = why_untested(found, row)
                months = int(found.months_reported[row]), int(found.months_tested[row])
                outcome = (None, None) if why else (int(found.neighbours[row]), breaks[row])
                rows.append((station, element.name, why is None, why, *months, *outcome, found.version))
    return Answer(_HOMOGENEITY, rows)


def rulings(enquiry: Enquiry) -> Answer:
    """List every ruling on a break, with what has come of it. This builds nothing."""
    wanted = _ever_selected(enquiry)
    rows = []
    for element in enquiry.elements:
        for ruling, state in ruling_states(enquiry.derived, element).items():
            months = [month for month in (ruling.month, ruling.moved_to) if month is not None]
            if ruling.station in wanted and any(_is_within(enquiry.selection, month) for month in months):
                period = str(Period.numbered("month", ruling.month))
                moved_to = str(Period.numbered("month", ruling.moved_to)) if ruling.moved_to else None
                made = ruling.author, ruling.reason, ruling.recorded_at, ruling.change
                rows.append((ruling.station, element.name, ruling.action, period, moved_to, state, *made))
    return Answer(_RULINGS, rows)


def versions(enquiry: Enquiry) -> Answer:
    """List each stored version of the adjustments, with its method, its inputs, and why it was made."""
    rows = []
    for element in enquiry.elements:
        for version in _versions_by_then(enquiry, element):
            is_current = version.fingerprint == enquiry.derived.fingerprint(adjustments_of(element))
            made = version.number, element.name, version.made_at, is_current
            inputs = version.first_year, version.last_year, version.method, version.last_change, version.fingerprint
            rows.append((*made, *inputs, listed_reasons(version.reasons)))
    return Answer(_VERSIONS, sorted(rows))


def selected_adjustments(enquiry: Enquiry) -> dict[Element, Homogenisation]:
    """Read the selected element's adjustments, or else those of each element that the home keeps homogenised."""
    derived = enquiry.derived
    elements = [element for element in enquiry.elements if enquiry.snapshot.reported_months(element)]
    kept = [each for each in elements if derived.home.settings.analysis.homogenised or _versions_by_then(enquiry, each)]
    if not enquiry.selection.element:
        elements = kept
    elif elements != kept and derived.accepts_stale:  # on the web, where no worker would ever build them
        raise NoDataError(translatable("This element has not been homogenised."))
    return {element: derived.get(adjustments_of(element)) for element in elements}


def _versions_by_then(enquiry: Enquiry, element: Element) -> list[Version]:
    instant = enquiry.selection.instant
    stored = load_versions(enquiry.connection, element.name)
    return [version for version in stored if instant is None or version.made_at <= instant]


def _ever_selected(enquiry: Enquiry) -> set[str]:
    """The selected stations, open or not: a break may be dated to a month in which its station was closed."""
    return {row.station_id for row in selected_stations(enquiry.snapshot, replace(enquiry.selection, periods=()))}


def _is_within(selection: Selection, month: int) -> bool:
    period = Period.numbered("month", month)
    return selection.first <= period.last and period.first <= selection.last
