"""The steps in stations' series. This is the search that homogenises them, but it stores nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from isopleth.analysis.adjusted_records import as_shown
from isopleth.answers import Answer
from isopleth.arrays import Bools, Floats
from isopleth.climate.homogenisation.references import FEWEST_MONTHS
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.climate.network import Series
from isopleth.derived.adjustments import adjustments_of, search_in
from isopleth.derived.doubts import doubts_of, trusted_history, without_months
from isopleth.periods import FIRST_YEAR, LAST_YEAR
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.stations import selected_stations

_COLUMNS = (
    *("station_id", "element", "year", "step", "unit", "statistic", "p_value", "significant", "neighbours"),
    *("month", "low", "high", "basis", "version"),
)
_REPORTS_SEARCHED_WHOLE = 100_000
_STATIONS_AROUND = 30  # more than a station chooses its neighbours from, so that they have neighbours too
_MONTHS_OF_A_WORKING_YEAR = 6


def breaks(enquiry: Enquiry) -> Answer:
    """List each tested record's breaks, or else its likeliest step. A total's steps are in percent."""
    snapshot = enquiry.snapshot
    ids = [station.station_id for station in selected_stations(snapshot, enquiry.selection)]
    index = snapshot.stations().index
    selected = [index[station] for station in ids]
    rows = []
    for element in enquiry.elements:
        if of_network := searched(enquiry, element, selected):
            found = of_network.of_stations(selected)
            unit = "%" if element.is_total else element.unit
            for step in found.steps:
                size, low, high = as_shown([step.step, step.low, step.high], is_total=element.is_total).tolist()
                test = step.statistic, step.p_value, step.is_adjusted, int(found.neighbours[step.station])
                details = step.month, low, high, step.basis, found.version or None
                rows.append((ids[step.station], element.name, step.year, size, unit, *test, *details))
    return Answer(_COLUMNS, rows)


def searched(enquiry: Enquiry, element: Element, rows: Sequence[int]) -> Homogenisation | None:
    """Search the stations in these rows over the selected years, unless the stored adjustments have the answer.

    The result has a row for every station, but only these can be relied on. It is None if they have no values.
    """
    snapshot, item = enquiry.snapshot, adjustments_of(element)
    if not rows or not snapshot.reported_months(element):
        return None
    if not enquiry.selection.periods and not enquiry.derived.stale([item]):
        return enquiry.derived.get(item)
    series = _history(enquiry, element)
    is_present = np.isfinite(series.values)
    if not is_present[rows].any():
        return None
    if is_present.sum() > _REPORTS_SEARCHED_WHOLE:
        is_needed = _with_neighbours(is_present, snapshot.stations().places.plane, rows)
        series = replace(series, values=np.where(is_needed[:, None, None], series.values, np.nan))
    return search_in(snapshot, element, series)


def _history(enquiry: Enquiry, element: Element) -> Series:
    """The selected years, or else those that the stored adjustments would rest on."""
    snapshot, selection = enquiry.snapshot, enquiry.selection
    if not selection.periods:
        return trusted_history(snapshot, element, snapshot.last_years(element).model)
    series = snapshot.series(element, max(selection.first.year, FIRST_YEAR), min(selection.last.year, LAST_YEAR))
    return without_months(series, enquiry.derived.get(doubts_of(element)))


def _with_neighbours(is_present: Bools, places: Floats, rows: Sequence[int]) -> Bools:
    """Mark some stations, and the nearest long records that were working in each of their years."""
    months = is_present.sum(axis=2)
    is_working = (months >= _MONTHS_OF_A_WORKING_YEAR) & (months.sum(axis=1) >= FEWEST_MONTHS)[:, None]
    is_selected = np.isin(np.arange(len(places)), rows)
    is_needed = is_selected.copy()
    for reported, working in zip(months.T > 0, is_working.T, strict=True):
        centres, others = places[is_selected & reported], np.flatnonzero(working)
        if len(centres) and len(others):
            _, nearest = KDTree(places[others]).query(centres, min(_STATIONS_AROUND, len(others)))
            is_needed[others[nearest]] = True
    return is_needed
