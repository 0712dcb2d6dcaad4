"""The pages for readers and archivists."""

import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import FileResponse, RedirectResponse, Response

from isopleth.climate.ranks import Comparable
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.errors import NoDataError, one_of
from isopleth.periods import MONTH_NAMES, Period, parse_period
from isopleth.production.exports import edition_with
from isopleth.publish.site import edition_folder, editions_in
from isopleth.queries.registry import QUESTIONS
from isopleth.region.grid import project
from isopleth.web import actions
from isopleth.web.api import Asked, EditionNumber
from isopleth.web.pages import bars, link, page
from isopleth.web.service import TheService, WebService

router = APIRouter(include_in_schema=False)
SPANS = ("year", *MONTH_NAMES, "DJF", "MAM", "JJA", "SON")
Share = Annotated[float | None, Query(ge=0, le=1)]


@router.get("/")
def front(request: Request, service: TheService) -> Response:
    editions = editions_in(service.home.published)
    latest = max(editions, key=lambda period: (period.kind == "month", period.last), default=None)
    return page(
        request,
        "front.html",
        editions=list(editions.items()),
        latest=latest and _manifest(service, latest, editions[latest][-1]),
        period=latest,
    )


@router.get("/published/{name:path}")
def published(service: TheService, name: str) -> Response:
    root = service.home.published.resolve()
    try:
        path = (root / name).resolve()
        is_public = path.is_relative_to(root) and not any(part.startswith(".") for part in path.relative_to(root).parts)
        if is_public and path.is_file():
            return FileResponse(path)
        if is_public and (path / "index.html").is_file():
            return RedirectResponse(f"/published/{(path / 'index.html').relative_to(root).as_posix()}")
    except (OSError, ValueError, RuntimeError):
        pass
    raise HTTPException(404, "Nothing is published under that name.")


@router.get("/map.js")
def map_script() -> Response:
    return FileResponse(Path(__file__).with_name("templates") / "map.js")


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
    """``x`` and ``y`` are a click's place on the picture, as shares from its top left."""
    when = parse_period(period)
    manifest = _manifest(service, when, edition or editions_in(service.home.published).get(when, [1])[-1])
    product = one_of(product or next(iter(manifest["products"])), manifest["products"], "map of")
    layout, spot, found = manifest["maps"], None, None
    (west, east, south, north), (left, bottom, width, height) = layout["extent"], layout["frames"][product]
    corner, size = np.array([west, south]), np.array([east - west, north - south])
    if x is not None and y is not None:
        on_map = corner + size * ((x - left) / width, (1 - y - bottom) / height)
        lonlat = np.nan_to_num(project(on_map[None], "EPSG:4326", layout["crs"])[0], posinf=0).round(3).tolist()
        return RedirectResponse(
            link(f"/map/{when}", product=product, edition=edition, latitude=lonlat[1], longitude=lonlat[0]) + "#place"
        )
    if latitude is not None and longitude is not None:
        found = _at_place(service, when, product, manifest["edition"], np.array([[longitude, latitude]]))
        across, up = (project(np.array([[longitude, latitude]]), layout["crs"])[0] - corner) / size
        spot = (100 * (left + across * width), 100 * (1 - bottom - up * height)) if found else None
    return page(
        request,
        "map.html",
        period=when,
        manifest=manifest,
        product=PRODUCTS[product],
        latitude=latitude,
        longitude=longitude,
        found=found,
        spot=spot,
    )


@router.get("/stations")
def stations(request: Request, service: TheService, question: Asked) -> Response:
    return page(request, "stations.html", question=question, found=actions.page_of(service, "stations", question))


@router.get("/station")
def station(request: Request, service: TheService, station: str, element: str = "", of: str = "year") -> Response:
    """The id is a parameter, since it may hold any character."""
    inventory, sites = (actions.everything(service, what, station=[station]) for what in ("inventory", "sites"))
    element = one_of(element or (inventory[0]["element"] if inventory else "rainfall"), ELEMENTS, "element")
    series = actions.everything(
        service, "series", station=[station], element=element, of=one_of(of, SPANS, "time of year")
    )
    tables: dict[str, Any] = {
        "normals": actions.everything(service, "normals", station=[station], element=element) if series else [],
        "flags": actions.everything(
            service, "flags", station=[station], element=element, verdict=["suspect", "rejected"]
        ),
        "history": actions.everything(service, "history", station=[station], element=element),
    }
    chart = _by_year([row for row in series if row["rank"]], element)
    return page(
        request,
        "station.html",
        station=station,
        element=element,
        of=of,
        spans=SPANS,
        sites=sites,
        inventory=inventory,
        series=series,
        chart=chart,
        **tables,
    )


@router.get("/areas")
def areas(request: Request, service: TheService, county: str = "", element: str = "", of: str = "") -> Response:
    """Nothing is worked out until asked for, as a whole record can take a minute the first time."""
    rows = []
    if element and of:
        Comparable.named(one_of(of, SPANS, "time of year"))
        rows = actions.everything(
            service, "ranks", county=county, element=one_of(element, ELEMENTS, "element"), of=of, top=1000
        )
    return page(
        request,
        "areas.html",
        county=county,
        element=element,
        of=of,
        spans=SPANS,
        rows=rows,
        chart=_by_year(rows, element),
    )


@router.get("/tables")
def tables(request: Request) -> Response:
    return page(request, "tables.html", questions=QUESTIONS)


@router.get("/tables/{what}")
def table(request: Request, service: TheService, what: str, question: Asked) -> Response:
    needs = QUESTIONS[one_of(what, QUESTIONS, "question")].needs
    found = None if needs and not getattr(question, needs) else actions.page_of(service, what, question)
    return page(
        request, "table.html", what=what, gist=QUESTIONS[what].gist, question=question, found=found, needs=needs
    )


def _by_year(rows: list[dict[str, Any]], element: str) -> dict[str, Any] | None:
    """With a place for every year, so that gaps show."""
    if not rows:
        return None
    values, is_total = {row["year"]: row["value"] for row in rows}, ELEMENTS[element].is_total
    years, blank = range(min(values), max(values) + 1), 0 if is_total else sum(values.values()) / len(values)
    chart = bars(years, [values.get(year, blank) for year in years], from_zero=is_total)
    return chart and chart | {"bars": [bar for bar in chart["bars"] if bar["label"] in values]}


def _manifest(service: WebService, period: Period, number: int) -> dict[str, Any]:
    try:
        return json.loads((edition_folder(service.home.published, period, number) / "manifest.json").read_bytes())
    except FileNotFoundError:
        raise NoDataError(f"{period} has no published edition {number}.") from None


def _at_place(
    service: WebService, period: Period, product: str, number: int, lonlat: np.ndarray
) -> dict[str, Any] | None:
    """The stored cell's value, and the place's last twelve months. None off the land."""
    region, element = service.home.region, PRODUCTS[product].element
    x, y = np.nan_to_num(project(lonlat, region.grid.crs)[0], posinf=1e12)
    row, column = round((y - region.grid.y0) / region.grid.dy), round((x - region.grid.x0) / region.grid.dx)
    if not (0 <= row < region.grid.ny and 0 <= column < region.grid.nx and region.land[row, column]):
        return None
    (grid,), place = (
        edition_with(service.home, period, product, number).grids,
        region.places(region.grid.lonlat[row, column][None], np.full(1, np.nan)),
    )
    months = service.months_at(
        element, [Period.numbered("month", period.months[-1] - back) for back in range(11, -1, -1)], place
    )
    labels = [f"{MONTH_NAMES[month['period'].first.month - 1][:3]}" for month in months]
    return {
        "value": float(grid.value[row, column]),
        "rmse": None if grid.rmse is None else float(grid.rmse[row, column]),
        "height": None if np.isnan(place.elevation[0]) else round(float(place.elevation[0])),
        "county": region.county_names[region.nearest_county(lonlat)[0][0]],
        "cell": place.lonlat[0].round(5).tolist(),
        "months": months,
        "chart": bars(
            labels, [m["value"] for m in months], from_zero=element.is_total, marks=[m["normal"] for m in months]
        ),
    }
