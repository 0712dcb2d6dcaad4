"""The grids of the indices of drought, and the course of drought that an edition keeps with them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from isopleth.analysis.drought import DroughtField, Mapped, Wanted
from isopleth.analysis.drought_extent import course_of, shares_by_area
from isopleth.areas import WHOLE_REGION
from isopleth.arrays import Floats, Ints
from isopleth.climate.drought import ADVISED_YEARS, FEWEST_YEARS
from isopleth.derived.building import costly_upstream, refresh
from isopleth.derived.checks import may_have_reports, no_reports
from isopleth.derived.drought import drought_index_of, elements_behind, has_drought_indices, recent_checks
from isopleth.derived.models import model_of
from isopleth.derived.store import Derived
from isopleth.editions import ProductGrid, StationValue, leading_indices
from isopleth.elements import DROUGHT_BREAKS, RAINFALL
from isopleth.methods.kriging.solver import Kriging
from isopleth.notes import Note, UnavailableError, note
from isopleth.periods import Period
from isopleth.production.drought_records import DroughtRecords
from isopleth.production.map_details import station_sites
from isopleth.quantities import Product

_ANY_YEAR = Period.years(2001, 2001)
_MONTHS_FOLLOWED = 120
_CELLS_FOLLOWED = 1500  # enough to give a share of the land to a percent or two
_STORED_STEP = 2.0**-10


def drought_grids(
    derived: Derived, period: Period, products: Sequence[Product]
) -> tuple[list[ProductGrid], dict[str, Note]]:
    """Make these indices for a period's last month. Also says, by name, why each of the others cannot be made."""
    made = []
    absent: dict[str, Note] = {}
    records = None
    for quantity in dict.fromkeys(product.quantity for product in products):
        alike = [product for product in products if product.quantity == quantity]
        try:
            _prepare(derived, period, alike[0])
            records = records or DroughtRecords(derived, _months_followed(derived, period))
            grids, lacking = _grids(derived, period, records, alike)
        except UnavailableError as lack:
            grids, lacking = [], {product.name: lack.reason for product in alike}
        made += grids
        absent |= lacking
    if records:
        for grid in leading_indices(made):
            grid.details["course"] = _course(derived, period, records, grid.product)
    return made, absent


def _prepare(derived: Derived, period: Period, product: Product) -> None:
    """Build what one kind of index needs, or raise ``UnavailableError`` if there plainly can be none."""
    snapshot = derived.snapshot
    if not has_drought_indices(period):
        raise UnavailableError(note("index-of-months"))
    if not may_have_reports(snapshot, RAINFALL, period):
        raise no_reports(RAINFALL, period)
    if not elements_behind(snapshot, "spi"):
        raise UnavailableError(note("index-no-history", years=FEWEST_YEARS))
    elements = elements_behind(snapshot, product.quantity)
    if not elements:
        raise UnavailableError(note("index-no-temperature", years=FEWEST_YEARS))
    refresh(derived, costly_upstream(derived, [drought_index_of(product, period)]))
    for element in elements:
        refresh(derived, recent_checks(snapshot, element, period.months[-1]))


def _months_followed(derived: Derived, period: Period) -> range:
    """The last ten years, as far as the archive has them, and at least back to the month before the period."""
    last = period.months[-1]
    first = max(last + 1 - _MONTHS_FOLLOWED, derived.snapshot.reported_months(RAINFALL)[0])
    return range(min(first, period.number - 1), last + 1)


def drought_field(derived: Derived, records: DroughtRecords, rows: Ints) -> DroughtField:
    """Set up the kriging of these stations' indices, under the rainfall model's covariance for a whole year."""
    settings = derived.home.settings.analysis
    climate = derived.get(model_of(RAINFALL)).at_stations(derived.snapshot.stations())[rows]
    covariance = climate.model.covariance(_ANY_YEAR)
    kriging = Kriging(covariance, climate.sites, covariance.nugget * climate.noise_factor)
    reach_km = settings.reach(RAINFALL)
    return DroughtField(rows, kriging, records.calibration, reach_km=reach_km, dry_below_mm=settings.dry_below_mm)


def _wanted(records: DroughtRecords, product: Product, months: Sequence[int]) -> Wanted:
    return Wanted(records.index(product), product.months, np.array(months) - records.first_month)


def _grids(
    derived: Derived, period: Period, records: DroughtRecords, products: Sequence[Product]
) -> tuple[list[ProductGrid], dict[str, Note]]:
    """Make the lengths of one kind of index together, since they share their weights."""
    month = period.months[-1]
    possible = [product for product in products if np.isfinite(records.values(product, month)).any()]
    absent = {product.name: records.why_none_has(product, month) for product in products if product not in possible}
    if not possible:
        return [], absent
    cells = derived.get(model_of(RAINFALL)).at(derived.home.region.cells)
    wanted = [_wanted(records, product, [month]) for product in possible]
    field = drought_field(derived, records, records.long_records(possible[0]))
    found = field.at(cells.sites, cells.normals, wanted)
    grids = []
    for product, mapped in zip(possible, found, strict=True):
        if np.isfinite(mapped.values).any():
            grids.append(_grid(derived, records, product, month, mapped))
        else:
            absent[product.name] = note("index-out-of-reach" if mapped.is_beyond_reach.all() else "index-rainless")
    return grids, absent


def _grid(derived: Derived, records: DroughtRecords, product: Product, month: int, mapped: Mapped) -> ProductGrid:
    home, region = derived.home, derived.home.region
    values = np.round(mapped.values[:, 0] / _STORED_STEP) * _STORED_STEP
    is_beyond_reach = mapped.is_beyond_reach[:, 0]
    details = _details(derived, records, product, month)
    whole = shares_by_area(home.areas, values, is_beyond_reach)[WHOLE_REGION]
    for code, share in (("index-land-rainless", whole.rainless), ("index-land-unreached", whole.beyond_reach)):
        if round(share, 2) > 0:
            details["notes"].append(note(code, share=share).as_json())
    beyond_reach = region.as_raster(is_beyond_reach.astype(float)) > 0 if is_beyond_reach.any() else None
    return ProductGrid(product, region.as_raster(values), None, details, beyond_reach=beyond_reach)


def _details(derived: Derived, records: DroughtRecords, product: Product, month: int) -> dict[str, Any]:
    """Say how an index was made, under the keys that every grid has."""
    at_stations = records.values(product, month)
    rows = np.flatnonzero(np.isfinite(at_stations))
    baseline = records.baseline
    usual_years = int(np.median(records.index(product).years[rows, month % 12]))
    parameters: dict[str, Any] = {
        "months": product.months,
        "calibration": [baseline.first_year, baseline.last_year],
        "fewest_years": FEWEST_YEARS,
        "median_years": usual_years,
    }
    notes = [note("index-calibration", **asdict(baseline), years=FEWEST_YEARS)]
    if baseline.length < ADVISED_YEARS:
        notes.append(note("index-brief-calibration"))
    if product.quantity == "spei":
        methods = [records.pet_methods[row] for row in rows]
        parameters["pet_methods"] = {method: methods.count(method) for method in dict.fromkeys(methods)}
        notes.append(note(f"index-{methods[0]}" if len(set(methods)) == 1 else "index-both-methods"))
    details = {
        "element": RAINFALL.name,
        "reports": len(rows),
        "estimates": {},
        "verdicts": {},
        "rejected": [],
        "normal": baseline.label.as_json(),
        "lapse_rate_per_km": None,
        "lowest": None,
        "highest": None,
        "classes": derived.home.settings.maps.classes.get(product.name) or list(DROUGHT_BREAKS),
        "parameters": parameters,
        "notes": [each.as_json() for each in notes],
        "model": derived.get(model_of(RAINFALL)).version,
    }
    if derived.home.settings.maps.station_values:
        details["stations"] = _station_values(derived, at_stations)
    return details | station_sites(derived.home.region, derived.snapshot.stations(), np.isfinite(at_stations))


def _station_values(derived: Derived, values: Floats) -> list[StationValue]:
    """In the order in which they claim room on the map: the driest first."""
    lonlat = derived.snapshot.stations().places.lonlat
    rows = values.argsort()[: np.isfinite(values).sum()]  # NaN sorts last
    return [
        StationValue(longitude, latitude, round(value, 3), is_estimate=False)
        for (longitude, latitude), value in zip(lonlat[rows].tolist(), values[rows].tolist(), strict=True)
    ]


def _course(derived: Derived, period: Period, records: DroughtRecords, product: Product) -> dict[str, Any]:
    """Follow an index through the last years, at a sample of the cells."""
    region = derived.home.region
    land = region.area_cells[WHOLE_REGION]
    # At random, since a fixed step could fall in line with the rows of the grid.
    sample = np.sort(np.random.default_rng(0).permutation(land)[:_CELLS_FOLLOWED])
    cells = derived.get(model_of(RAINFALL)).at(region.cells)[sample]
    wanted = _wanted(records, product, _months_followed(derived, period))
    field = drought_field(derived, records, records.long_records(product))
    (mapped,) = field.at(cells.sites, cells.normals, [wanted])
    weights = region.cell_weights[sample]
    return asdict(course_of(mapped.values, weights / weights.sum(), len(period.months)))
