"""The readers' page of areas: the counties, and any other set."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response

from isopleth.archive import queries
from isopleth.areas import COUNTIES
from isopleth.derived.store import NotBuiltError
from isopleth.editions import LEAST_SHARE_MEASURED
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.errors import one_of
from isopleth.home.area_sets import area_set, imported_sets
from isopleth.home.home import Home
from isopleth.language.sorting import alphabetical
from isopleth.periods import Period, parse_period
from isopleth.publish.area_sections import share_in_words
from isopleth.selection import Selection
from isopleth.web.asking import MAX_PAGE_SIZE, Question, everything, page_of
from isopleth.web.pages import page
from isopleth.web.reading import by_year, times_of_year
from isopleth.web.service import TheService

router = APIRouter(include_in_schema=False)
_AREAS_ON_A_PAGE = 50


@router.get("/areas")
def areas(
    request: Request,
    service: TheService,
    county: str = "",
    element: str = "",
    of: str = "",
    set_name: Annotated[str, Query(alias="set")] = "",
    period: str = "",
    page_number: Annotated[int, Query(alias="page", ge=1, le=100_000)] = 1,
) -> Response:
    """Show an area's value in every year with its rank, and the figures of a set's areas in a published period."""
    home = service.home
    chosen = area_set(home, set_name)
    area = chosen.area_named(county) if county else None
    name = area.name if area else ""
    own_set = "" if chosen.is_counties else chosen.name
    spans = times_of_year(home, of)
    periods = _periods_run(home, one_of(element, ELEMENTS, "element")) if element else []
    wanted = home.period(period) if period else None
    shown = wanted if wanted in periods else next(iter(periods), None)
    has_series = bool(element and of and (area or chosen.is_counties))
    rows, figures, not_ready = [], None, None
    try:
        if shown:
            asked = {"set": chosen.name, "county": name, "product": element, "period": str(shown)}
            paging = {"page": page_number, "page_size": _AREAS_ON_A_PAGE}
            figures = page_of(service, "areas", Question.model_validate(asked | paging))
        if has_series:
            rows = everything(service, "ranks", set=own_set, county=name, element=element, of=of, top=MAX_PAGE_SIZE)
    except NotBuiltError as lack:
        not_ready = str(lack)
    return page(
        request,
        "areas.html",
        sets=[COUNTIES, *(each.name for each in imported_sets(home))],
        set=own_set,
        names=sorted((each.name for each in chosen.extents if each.id in chosen.names), key=alphabetical),
        county=name,
        extent=chosen.extents[area] if area else None,
        element=element,
        product=PRODUCTS.get(element),
        of=of,
        spans=spans,
        has_series=has_series,
        rows=rows,
        chart=by_year(rows, element) if rows else None,
        periods=periods,
        period=shown,
        figures=figures,
        share_in_words=share_in_words,
        least_share_measured=LEAST_SHARE_MEASURED,
        not_ready=not_ready,
    )


def _periods_run(home: Home, product: str) -> list[Period]:
    """List the periods that have a product, the latest first."""
    with home.engine.connect() as connection:
        grids = queries.latest_grids(connection, Selection(product=product))
        periods = [parse_period(row["period"]) for row in grids.records()]
    return sorted(periods, key=lambda period: (period.kind != "day", period.last, period.first), reverse=True)
