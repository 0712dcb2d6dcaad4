"""The page on which a click on a published map gives that place's value and its last twelve months."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request
from fastapi.responses import RedirectResponse, Response

from isopleth.analysis.field import Field, Situation, read_value
from isopleth.arrays import Floats
from isopleth.derived.building import costly_upstream
from isopleth.derived.checks import may_have_reports
from isopleth.derived.models import model_of
from isopleth.derived.store import Derived
from isopleth.elements import PRODUCTS
from isopleth.errors import NoDataError, one_of
from isopleth.periods import MONTH_NAMES, Period
from isopleth.places import Places
from isopleth.production.analyses import Analyses, analysis_of
from isopleth.production.exports import edition_with
from isopleth.publish.site import edition_folder, editions_in
from isopleth.quantities import Element, Product
from isopleth.region.grid import project
from isopleth.web.asking import EditionNumber, Row
from isopleth.web.charts import bar_chart
from isopleth.web.pages import link, page
from isopleth.web.service import TheService, WebService

router = APIRouter(include_in_schema=False)
Share = Annotated[float | None, Query(ge=0, le=1)]
_MONTHS_SHOWN = 12
_FIELDS_KEPT = 36


@dataclass(frozen=True)
class _Picture:
    """Where a map lies in its picture. A point of the picture is its shares across and down, from the top left."""

    crs: str
    origin: Floats
    scale: Floats

    @classmethod
    def of(cls, manifest: dict[str, Any], product: str) -> "_Picture":
        layout = manifest["maps"]
        west, east, south, north = layout["extent"]
        left, bottom, width, height = layout["frames"][product]
        scale = np.array([(east - west) / width, (south - north) / height])
        return cls(layout["crs"], np.array([west, south]) - scale * (left, 1 - bottom), scale)

    def lonlat_at(self, across: float, down: float) -> list[float]:
        on_map = self.origin + self.scale * (across, down)
        (lonlat,) = project(on_map[None], "EPSG:4326", self.crs)
        return np.nan_to_num(lonlat, posinf=0).round(3).tolist()

    def percentages_at(self, lonlat: Floats) -> list[float]:
        (on_map,) = project(lonlat, self.crs)
        return (100 * (on_map - self.origin) / self.scale).tolist()


@router.get("/map/{period}")
def clickable_map(
    request: Request,
    service: TheService,
    period: str,
    product: str = "",
    edition: EditionNumber = None,
    x: Share = None,
    y: Share = None,
    latitude: Annotated[float | None, Query(ge=-90, le=90)] = None,
    longitude: Annotated[float | None, Query(ge=-180, le=180)] = None,
) -> Response:
    """Show a map, and a place on it. ``x`` and ``y`` are a click on the picture, as shares from its top left."""
    when = service.home.period(period)
    manifest = read_manifest(service, when, edition or editions_in(service.home.published).get(when, [1])[-1])
    name = one_of(product or next(iter(manifest["products"])), manifest["products"], "map of")
    picture = _Picture.of(manifest, name)
    if x is not None and y is not None:
        longitude, latitude = picture.lonlat_at(x, y)
        address = link(f"/map/{when}", product=name, edition=edition, latitude=latitude, longitude=longitude)
        return RedirectResponse(f"{address}#place")
    found = spot = None
    if latitude is not None and longitude is not None:
        lonlat = np.array([[longitude, latitude]])
        found = _at_place(service, when, PRODUCTS[name], manifest["edition"], lonlat)
        spot = picture.percentages_at(lonlat) if found else None
    return page(
        request,
        "map.html",
        period=when,
        manifest=manifest,
        product=PRODUCTS[name],
        latitude=latitude,
        longitude=longitude,
        found=found,
        spot=spot,
    )


def read_manifest(service: WebService, period: Period, number: int) -> dict[str, Any]:
    """Read what a published edition says of itself."""
    try:
        return json.loads((edition_folder(service.home.published, period, number) / "manifest.json").read_bytes())
    except FileNotFoundError:
        raise NoDataError(f"{period} has no published edition {number}.") from None


def _at_place(service: WebService, period: Period, product: Product, number: int, lonlat: Floats) -> Row | None:
    """The stored cell's value, and the place's last twelve months. None off the land."""
    region = service.home.region
    ((x, y),) = np.nan_to_num(project(lonlat, region.grid.crs), posinf=1e12)
    row = round((y - region.grid.y0) / region.grid.dy)
    column = round((x - region.grid.x0) / region.grid.dx)
    if not (0 <= row < region.grid.ny and 0 <= column < region.grid.nx and region.land[row, column]):
        return None
    (grid,) = edition_with(service.home, period, product.name, number).grids
    place = region.places(region.grid.lonlat[row, column][None], np.full(1, np.nan))
    value = grid.value[row, column]
    (height,) = place.elevation
    (county,), _ = region.nearest_county(lonlat)
    months = _months_at(service, product.element, period, place)
    chart = bar_chart(
        [MONTH_NAMES[month["period"].first.month - 1][:3] for month in months],
        [month["value"] for month in months],
        from_zero=product.element.is_total,
        marks=[month["normal"] for month in months],
    )
    return {
        "value": None if np.isnan(value) else float(value),
        "is_beyond_reach": grid.beyond_reach is not None and bool(grid.beyond_reach[row, column]),
        "rmse": None if grid.rmse is None else float(grid.rmse[row, column]),
        "height": None if np.isnan(height) else round(float(height)),
        "county": region.county_names[county],
        "cell": place.lonlat.ravel().round(5).tolist(),
        "months": months,
        "chart": chart,
    }


def _months_at(service: WebService, element: Element, until: Period, place: Places) -> list[Row]:
    """By MISH, from the reports as they stand."""
    derived = service.derived()
    last = until.months[-1]
    rows = []
    for number in range(last - _MONTHS_SHOWN + 1, last + 1):
        month = Period.numbered("month", number)
        if not may_have_reports(derived.snapshot, element, month):
            continue
        with suppress(NoDataError):
            situation, field = _analysed(service, derived, element, month)
            found = read_value(field, situation, place)
            atlas = derived.get(model_of(element))
            normal = field.normal(place).value.item() if atlas.model.has_normals else None
            rmse = None if found.rmse is None else found.rmse.item()
            rows.append({"period": month, "value": found.value.item(), "rmse": rmse, "normal": normal})
    return rows


def _analysed(service: WebService, derived: Derived, element: Element, month: Period) -> tuple[Situation, Field]:
    """A month's analysis, which is kept for other clicks until one of its own inputs changes."""
    analysis = analysis_of(element, month, "mish")
    for costly in costly_upstream(derived, [analysis]):
        derived.get(costly)  # a stale one stands in from here on, and the fingerprint shows that
    key = f"{analysis} {derived.fingerprint(analysis)}"
    if key not in service.kept:
        analyses = Analyses(derived, month, "mish")
        service.kept[key] = analyses.situation(element), analyses.field(element)
        if len(service.kept) > _FIELDS_KEPT:
            service.kept.popitem(last=False)
    service.kept.move_to_end(key)
    return service.kept[key]
