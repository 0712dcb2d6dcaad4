"""The pages for readers and archivists."""

from collections.abc import Iterable

from fastapi import APIRouter, Request
from fastapi.responses import Response

from isopleth.derived.store import NotBuiltError
from isopleth.elements import ELEMENTS, RAINFALL
from isopleth.errors import InputError, one_of, quoted
from isopleth.home.home import Home
from isopleth.periods import MONTH_NAMES
from isopleth.publish.site import editions_in
from isopleth.queries.registry import QUESTIONS
from isopleth.queries.times_of_year import comparable_named
from isopleth.seasons import CALENDAR_YEAR, STANDARD_SEASONS
from isopleth.web.asking import Asked, Row, everything, page_of
from isopleth.web.breaks import breaks_section
from isopleth.web.charts import Chart, chart_of_years
from isopleth.web.maps import read_manifest
from isopleth.web.pages import page
from isopleth.web.service import TheService

router = APIRouter(include_in_schema=False)


@router.get("/")
def front(request: Request, service: TheService) -> Response:
    """Show the latest month's bulletin, and list every edition."""
    editions = editions_in(service.home.published)
    latest = max(editions, key=lambda period: (period.kind == "month", period.last), default=None)
    manifest = read_manifest(service, latest, editions[latest][-1]) if latest else None
    return page(request, "front.html", editions=list(editions.items()), latest=manifest, period=latest)


@router.get("/stations")
def stations(request: Request, service: TheService, question: Asked) -> Response:
    """Search the stations."""
    return page(request, "stations.html", question=question, found=page_of(service, "stations", question))


@router.get("/station")
def station(request: Request, service: TheService, station: str, element: str = "", of: str = "year") -> Response:
    """Show all about one station. Its id is a parameter, since it may hold any character."""
    inventory = everything(service, "inventory", station=[station])
    first_held = next((row["element"] for row in inventory), RAINFALL.name)
    element = one_of(element or first_held, ELEMENTS, "element")
    record = {"station": [station], "element": element}
    spans = times_of_year(service.home, of)
    series, normals, not_ready = [], [], None
    try:
        series = everything(service, "series", **record, of=of)
        normals = everything(service, "normals", **record) if series else []
    except NotBuiltError as lack:
        not_ready = str(lack)
    return page(
        request,
        "station.html",
        station=station,
        element=element,
        of=of,
        spans=spans,
        sites=everything(service, "sites", station=[station]),
        inventory=inventory,
        series=series,
        chart=by_year([row for row in series if row["ranked_among"]], element),
        normals=normals,
        flags=everything(service, "flags", **record, verdict=["suspect", "rejected"]),
        history=everything(service, "history", **record),
        breaks=breaks_section(service, station, ELEMENTS[element]),
        not_ready=not_ready,
    )


@router.get("/tables")
def tables(request: Request) -> Response:
    """List the questions."""
    return page(request, "tables.html", questions=QUESTIONS)


@router.get("/tables/{what}")
def table(request: Request, service: TheService, what: str, question: Asked) -> Response:
    """Show a question's answer as a table, or first ask for the option that it needs."""
    asked = QUESTIONS[one_of(what, QUESTIONS, "question")]
    given = {"station": question.station, "element": question.element}
    found = page_of(service, what, question) if asked.needs is None or given[asked.needs] else None
    spans = dict.fromkeys(filter(None, [*times_of_year(service.home, ""), question.of])) if asked.takes_of else {}
    return page(
        request,
        "table.html",
        what=what,
        gist=asked.gist,
        question=question,
        found=found,
        needs=asked.needs,
        takes_homogenised=asked.takes_homogenised,
        always_homogenised=service.home.settings.analysis.homogenised and not asked.stays_as_measured,
        spans=list(spans),
    )


def times_of_year(home: Home, chosen: str) -> list[str]:
    """List the choices of a page of one value a year. Any other that its address asks for is added, or refused."""
    names = home.settings.season_names
    seasons = dict.fromkeys([*home.settings.seasons_due, *STANDARD_SEASONS])
    letters = [season.letters for season in seasons if season != CALENDAR_YEAR and not names.name_of(season)]
    choices = ["year", *MONTH_NAMES, *names.by_name, *letters]
    if not chosen or chosen in choices:
        return choices
    if len(comparable_named(home, chosen).ends) > 1:
        raise InputError(f"{quoted(chosen)} is not one time of year. Choose from {', '.join(choices)}.")
    return [*choices, chosen]


def by_year(rows: Iterable[Row], element: str) -> Chart | None:
    """Chart the rows of an answer that has one value a year."""
    return chart_of_years({row["year"]: row["value"] for row in rows}, from_zero=ELEMENTS[element].is_total)
