"""Questions about drought: the indices at stations, and the share of each area in each class."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from isopleth.answers import Answer
from isopleth.archive import runs
from isopleth.archive.drought import drought_editions
from isopleth.derived.drought import elements_behind
from isopleth.elements import DROUGHT_CLASSES, DROUGHT_INDICES, RAINFALL
from isopleth.errors import InputError
from isopleth.notes import UnavailableError
from isopleth.periods import Period
from isopleth.production.drought_records import DroughtRecords
from isopleth.publish.drought_findings import shares_of
from isopleth.queries.areas import SET_COLUMNS, about_areas, selected_areas
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.homogenised import with_version

_DECIMALS = 4
_MOST_ROWS = 100_000
_INDEX_COLUMNS = {product: name.replace("-", "_") for name, product in DROUGHT_INDICES.items()}
_STATION_COLUMNS = ("station_id", "year", "month", *_INDEX_COLUMNS.values(), "pet_method", "calibration", "reasons")
_AREA_COLUMNS = (
    "area", "year", "month", "product", "in_drought", *(name.lower().replace(" ", "_") for name in DROUGHT_CLASSES),
    "rainless", "beyond_reach", "period", "edition", "area_id",
)  # fmt: skip


def at_stations(enquiry: Enquiry) -> Answer:
    """List the stations' indices for each selected month, with the reason for any that is missing.

    Months without a report of rainfall are listed only if both the station and the period are named.
    """
    snapshot = enquiry.snapshot
    elements = elements_behind(snapshot, "spei") or elements_behind(snapshot, "spi")
    return with_version(enquiry, _at_stations(enquiry), elements)


def _at_stations(enquiry: Enquiry) -> Answer:
    selection, snapshot = enquiry.selection, enquiry.snapshot
    if not (selection.stations or selection.periods):
        raise InputError("Name a station with --station, or a month with --period.")
    if selection.kind == "day":
        raise InputError("An index of drought is made of whole months. Give --period a month, such as 2015-05.")
    rows = _selected_rows(enquiry)
    months = _selected_months(enquiry)
    if len(rows) * len(months) > _MOST_ROWS:
        raise InputError(f"That asks for more than {_MOST_ROWS:,} rows. Name fewer stations, or fewer months.")
    if not months:
        return Answer(_STATION_COLUMNS, [])
    span = range(months[0], months[-1] + 1)
    try:
        records = DroughtRecords(enquiry.derived, span)
        has_rainfall = records.has_rainfall(span)
    except UnavailableError as lack:
        reported = snapshot.history(RAINFALL, "month", span).values
        blank = [None] * (len(_INDEX_COLUMNS) + 2)
        listed = _listed(enquiry, rows, months, np.isfinite(reported))
        return Answer(_STATION_COLUMNS, [(*_key(enquiry, *each), *blank, str(lack.reason)) for each in listed])
    listed = _listed(enquiry, rows, months, has_rainfall)
    return Answer(_STATION_COLUMNS, [(*_key(enquiry, *each), *_figures(records, *each)) for each in listed])


def by_area(enquiry: Enquiry) -> Answer:
    """List the share of each area in each class, by the indices of the latest editions that have them."""
    selection, home = enquiry.selection, enquiry.derived.home
    if selection.product and selection.product not in DROUGHT_INDICES:
        raise InputError(f"{selection.product} is no index of drought. Choose from {', '.join(DROUGHT_INDICES)}.")
    products = [selection.product] if selection.product else list(DROUGHT_INDICES)
    area_set = enquiry.area_set
    names = area_set.names
    wanted = selected_areas(enquiry) if selection.area_set or selection.county else list(names)
    about = about_areas(area_set) if selection.area_set else {}

    def rows() -> Iterator[Sequence[Any]]:
        for period, product, number in drought_editions(enquiry.connection, products, selection):
            edition = runs.load_edition(enquiry.connection, period, number=number, product=product)
            for grid in edition.grids if edition else ():
                shares = shares_of(grid, home.region, area_set.areas)
                for area in wanted:
                    own = shares[area]
                    figures = own.in_drought, *own.by_class, own.rainless, own.beyond_reach
                    rounded = (round(figure, _DECIMALS) for figure in figures)
                    added = str(period), number, area, *about.get(area, ())
                    yield names[area], *period.year_and_month, product, *rounded, *added

    return Answer((*_AREA_COLUMNS, *SET_COLUMNS) if selection.area_set else _AREA_COLUMNS, rows())


def _selected_rows(enquiry: Enquiry) -> list[int]:
    selection = enquiry.selection
    stations = enquiry.snapshot.stations()
    rows = [stations.index[each] for each in selection.stations or stations.ids if each in stations.index]
    if selection.county:
        county = enquiry.derived.home.region.county_names.index(selection.county)
        return [row for row in rows if stations.county[row] == county]
    return rows


def _selected_months(enquiry: Enquiry) -> list[int]:
    """Those from the archive's first month of rainfall to its last."""
    reported = enquiry.snapshot.reported_months(RAINFALL)
    if not reported:
        return []
    months = (Period.numbered("month", month) for month in range(reported[0], reported[-1] + 1))
    return [month.number for month in months if enquiry.selection.covers(month.first, month.last)]


def _listed(enquiry: Enquiry, rows: list[int], months: list[int], has_rainfall: np.ndarray) -> list[tuple[int, int]]:
    """Pair the stations with the months. ``has_rainfall`` has a column for every month from the first to the last."""
    lists_gaps = enquiry.selection.stations and enquiry.selection.periods
    return [(row, month) for row in rows for month in months if lists_gaps or has_rainfall[row, month - months[0]]]


def _key(enquiry: Enquiry, row: int, month: int) -> tuple[str, int, int]:
    return enquiry.snapshot.station_ids[row], month // 12, month % 12 + 1


def _figures(records: DroughtRecords, row: int, month: int) -> list[Any]:
    values = []
    columns_by_reason = defaultdict(list)
    for product, column in _INDEX_COLUMNS.items():
        value = float(records.values(product, month)[row])
        values.append(None if math.isnan(value) else round(value, _DECIMALS))
        if remark := records.remark(product, row, month):
            columns_by_reason[str(remark)].append(column)
    reasons = "; ".join(f"{', '.join(columns)}: {reason}" for reason, columns in columns_by_reason.items())
    calibration = f"{records.baseline.first_year}-{records.baseline.last_year}"
    return [*values, records.pet_methods[row], calibration, reasons or None]
