"""Questions about normals and county indices."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from isopleth.answers import Answer
from isopleth.climate.departures import combine_months
from isopleth.climate.normals import YEAR, Climatology
from isopleth.derived.models import model_of
from isopleth.derived.normals import normals_of
from isopleth.elements import RAINFALL
from isopleth.errors import NoDataError
from isopleth.periods import month_number
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.homogenised import with_version
from isopleth.queries.stations import is_selected
from isopleth.selection import Selection

_INDEX_COLUMNS = ("county", "month", "value", "basis")


def normals(enquiry: Enquiry) -> Answer:
    """List each station's normals. One that has none gets the model's, if it has reported or is asked for by id."""
    snapshot, selection = enquiry.snapshot, enquiry.selection
    at_any_time = Selection(selection.stations, selection.county)
    rows = [row for row, history in enumerate(snapshot.histories.values()) if is_selected(history[-1], at_any_time)]
    held = [element for element in enquiry.elements if snapshot.holds(element)]
    climatologies = {element: _with_modelled(enquiry, element, rows) for element in held}
    months = _calendar_months(selection)
    columns = [*months, YEAR] if len(months) == 12 else months

    def found() -> Iterator[Sequence[Any]]:
        for row in rows:
            for element, climatology in climatologies.items():
                for column in columns:
                    if not math.isnan(climatology.value[row, column]):
                        month = None if column == YEAR else column + 1
                        yield snapshot.station_ids[row], month, element.name, *_figures(climatology, row, column)

    return with_version(
        enquiry, Answer(["station_id", "month", "element", "value", "years", "basis", "period"], found())
    )


def indices(enquiry: Enquiry) -> Answer:
    """List each county's share of the year's rainfall in each month."""
    if not enquiry.snapshot.holds(RAINFALL):
        return with_version(enquiry, Answer(_INDEX_COLUMNS, []), [])
    shares = enquiry.derived.get(normals_of(RAINFALL)).indices
    if shares is None:
        raise NoDataError("There are no county indices. Import rainfall observations, normals or indices.")
    rows = [
        (county, month + 1, float(shares.value[row, month]), shares.basis[row, month])
        for row, county in enumerate(enquiry.derived.home.region.county_names)
        for month in _calendar_months(enquiry.selection)
        if enquiry.selection.county in (None, county) and not math.isnan(shares.value[row, month])
    ]
    return with_version(enquiry, Answer(_INDEX_COLUMNS, rows), [RAINFALL])


def _figures(climatology: Climatology, row: int, column: int) -> Sequence[Any]:
    basis, baseline = climatology.basis[row, column], climatology.baseline
    period = f"{baseline.first_year}-{baseline.last_year}" if baseline and basis != "imported" else None
    return float(climatology.value[row, column]), int(climatology.years[row, column]) or None, basis, period


def _with_modelled(enquiry: Enquiry, element: Element, rows: list[int]) -> Climatology:
    snapshot = enquiry.snapshot
    climatology = enquiry.derived.get(normals_of(element))
    is_lacking = np.zeros(len(snapshot.station_ids), bool)
    is_lacking[rows] = np.isnan(climatology.value[rows]).all(axis=1)
    if is_lacking.any() and not enquiry.selection.stations:
        is_lacking &= np.isfinite(snapshot.series(element).values).any(axis=(1, 2))
    if not is_lacking.any() or not np.isfinite(climatology.monthly).all(axis=1).any():
        return climatology
    monthly = enquiry.derived.get(model_of(element)).at_stations(snapshot.stations()).normals
    modelled = np.column_stack([monthly, combine_months(element, monthly)])
    return replace(
        climatology,
        value=np.where(is_lacking[:, None], modelled, climatology.value),
        basis=np.where(is_lacking[:, None], "modelled", climatology.basis),
    )


def _calendar_months(selection: Selection) -> list[int]:
    if selection.has_gaps:  # it is one season in each year
        return sorted(month % 12 for month in selection.periods[0].months)
    months = range(month_number(selection.first), month_number(selection.last) + 1)
    return sorted({month % 12 for month in months[:12]})
