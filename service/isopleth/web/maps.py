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
from isopleth.language.dates import month_name
from isopleth.language.languages import current, writing_in
from isopleth.language.messages import own_term
from isopleth.language.numbers import whole_number
from isopleth.periods import Period
from isopleth.places import Places
from isopleth.production.analyses import Analyses, analysis_of
from isopleth.production.exports import edition_with
from isopleth.publish.site import edition_folder, editions_in
from isopleth.quantities import Element, Product
from isopleth.region.grid import project
from isopleth.web.asking import EditionNumber, Row
from isopleth.web.charts import bar_chart
from isopleth.web.languages import language_for
from isopleth.web.pages import link, page
from isopleth.web.service import TheService, WebService

router = APIRouter(include_in_schema=False)
Share = Annotated[float | None, Query(ge=0, le=1)]
_MONTHS_SHOWN = 12
_FIELDS_KEPT = 36


@dataclass(frozen=True)
class _Panel:
    """Where one panel of a map lies in its picture. A point there is its shares across and down, from the top left."""

    crs: str
    origin: Floats
    scale: Floats
    corners: Floats

    @classmethod
    def all_of(cls, manifest: dict[str, Any], product: str, language: str = "") -> list["_Panel"]:
        """An edition of an earlier release lists no panels, and has just the one."""
        maps = manifest.get("maps_in_other_languages", {}).get(language, manifest["maps"])
        return [cls._of(panel, product) for panel in maps.get("panels", [maps])]

    @classmethod
    def _of(cls, panel: dict[str, Any], product: str) -> "_Panel":
        west, east, south, north = panel["extent"]
        left, bottom, width, height = panel["frames"][product]
        scale = np.array([(east - west) / width, (south - north) / height])
        corners = np.array([(left, 1 - bottom - height), (left + width, 1 - bottom)])
        return cls(panel["crs"], np.array([west, south]) - scale * (left, 1 - bottom), scale, corners)

    def depth(self, point: Floats) -> float:
        """How far inside the frame a point lies. It is below zero outside."""
        top_left, bottom_right = self.corners
        return float(np.minimum(point - top_left, bottom_right - point).min())

    def lonlat_at(self, point: Floats) -> list[float]:
        (lonlat,) = project((self.origin + self.scale * point)[None], "EPSG:4326", self.crs)
        return np.nan_to_num(lonlat, posinf=0).round(3).tolist()

    def point_of(self, lonlat: Floats) -> Floats:
        (on_map,) = project(lonlat, self.crs)
        return (on_map - self.origin) / self.scale


def _clicked(panels: list[_Panel], point: Floats) -> list[float | None]:
    """The longitude and latitude under a click. There are none outside the frames, as on the legend."""
    panel = next((each for each in panels if each.depth(point) >= 0), None)
    return [*panel.lonlat_at(point)] if panel else [None, None]


def _spot(panels: list[_Panel], lonlat: Floats) -> list[float] | None:
    """Where to mark a place, in percent across and down. Panels overlap a little, so it goes where it is deepest."""
    panel = max(panels, key=lambda each: each.depth(each.point_of(lonlat)))
    point = panel.point_of(lonlat)
    return (100 * point).tolist() if panel.depth(point) >= 0 else None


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
    language = language_for(request, service.languages)
    panels = _Panel.all_of(manifest, name, language.code)
    if x is not None and y is not None:
        longitude, latitude = _clicked(panels, np.array([x, y]))
        address = link(f"/map/{when}", product=name, edition=edition, latitude=latitude, longitude=longitude)
        return RedirectResponse(f"{address}#place")
    found = spot = None
    if latitude is not None and longitude is not None:
        lonlat = np.array([[longitude, latitude]])
        with writing_in(language):
            found = _at_place(service, when, PRODUCTS[name], manifest["edition"], lonlat)
        spot = _spot(panels, lonlat) if found else None
    return page(
        request,
        "map.html",
        period=when,
        season_name=service.home.settings.season_names.name_of(when.season),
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
        [_short_name(month["period"].first.month) for month in months],
        [month["value"] for month in months],
        from_zero=product.element.is_total,
        marks=[month["normal"] for month in months],
    )
    return {
        "value": None if np.isnan(value) else float(value),
        "is_beyond_reach": grid.beyond_reach is not None and bool(grid.beyond_reach[row, column]),
        "rmse": None if grid.rmse is None or np.isnan(grid.rmse[row, column]) else float(grid.rmse[row, column]),
        "height": None if np.isnan(height) else round(float(height)),
        "height_in_words": "" if np.isnan(height) else whole_number(round(float(height))),
        "county": own_term("name", region.county_names[county]),
        "cell": place.lonlat.ravel().round(5).tolist(),
        "months": months,
        "chart": chart,
    }


def _short_name(month: int) -> str:
    """Three letters would not do in every language: the French for June and July begin alike."""
    language = current()
    if language.locale.language == "en":  # as it is too for a language that Babel does not know
        return month_name(month)[:3]
    return str(language.locale.months["stand-alone"]["abbreviated"][month])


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
