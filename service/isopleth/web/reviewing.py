"""The pages on which suspect values are looked over among their neighbours, and corrected."""

import re
from functools import cache

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response

from isopleth.errors import InputError
from isopleth.language.languages import Language
from isopleth.language.messages import translatable
from isopleth.publish.site import editions_in
from isopleth.web import changing
from isopleth.web.asking import Row, everything
from isopleth.web.guard import FormOperator, Text
from isopleth.web.languages import language_for
from isopleth.web.pages import link, page
from isopleth.web.service import TheService, WebService
from isopleth.web.sketches import Sketch, neighbourhood

router = APIRouter(include_in_schema=False)
_NEIGHBOURS = 8
_MOST_SKETCHED = 12
_ANY_DISTANCE_KM = 20_000
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@router.get("/review")
def review(request: Request, service: TheService, period: str = "") -> Response:
    """List a period's suspect and rejected values, the worst first. By default it is the latest published month."""
    period = str(service.home.period(period)) if period else latest_month(service)
    flags = everything(service, "flags", period=period, verdict=["suspect", "rejected"]) if period else []
    flags.sort(key=lambda flag: abs(flag["statistic"] or 0), reverse=True)
    stations = {row["station_id"]: row for row in everything(service, "stations")} if flags else {}
    return page(
        request,
        "review.html",
        period=period,
        is_month=bool(period) and service.home.period(period).kind == "month",
        flags=flags,
        names={station: row["name"] for station, row in stations.items()},
        sketches=_sketches(service, flags[:_MOST_SKETCHED], stations),
    )


@router.get("/value")
def value(
    request: Request, service: TheService, station: str, period: str, element: str, done: bool = False
) -> Response:
    """Show one value beside its neighbours, with the form that corrects it."""
    if service.home.period(period).kind not in ("day", "month"):
        raise InputError("A value is of one month or one day.")
    flags = {row["station_id"]: row for row in everything(service, "flags", period=period, element=element)}
    (own,) = everything(service, "stations", station=[station])
    own_flag = flags.get(own["station_id"])
    neighbours = _among_neighbours(service, own, flags)
    return page(
        request,
        "value.html",
        own=own,
        period=period,
        element=element,
        flag=own_flag,
        neighbours=neighbours,
        sketch=neighbourhood(service.home.region, [own | own_flag, *neighbours]) if own_flag else None,
        history=everything(service, "history", station=[station], period=period, element=element),
        done=done,
    )


@router.post("/corrections")
def correct(
    request: Request,
    service: TheService,
    operator: FormOperator,
    station: Text,
    period: Text,
    element: Text,
    action: Text,
    reason: Text,
    value: Text = "",
) -> Response:
    """Take the form that corrects, accepts, rejects or withdraws a value."""
    language = language_for(request, service.languages)
    number = _typed_number(value, language) if value.strip() and action == "value" else None
    correction = changing.Correction(
        station=station, period=period, element=element, reason=reason, action=action, value=number
    )
    changing.correct(service.home, operator, correction)
    return RedirectResponse(link("/value", station=station, period=period, element=element, done=1), 303)


def _among_neighbours(service: WebService, station: Row, flags: dict[str, Row]) -> list[Row]:
    """List the nearest other stations that have a flag, each with its site and that flag."""
    position = f"{station['latitude']},{station['longitude']}"
    around = everything(service, "stations", near=position, within=_ANY_DISTANCE_KM)
    others = [row for row in around if row["station_id"] in flags and row["station_id"] != station["station_id"]]
    return [row | flags[row["station_id"]] for row in others[:_NEIGHBOURS]]


def _sketches(service: WebService, suspects: list[Row], stations: dict[str, Row]) -> list[tuple[Row, str, Sketch]]:
    """Sketch each of some flagged values among its neighbours, and name its month or day."""

    @cache
    def flags_of(period: str, element: str) -> dict[str, Row]:
        return {row["station_id"]: row for row in everything(service, "flags", period=period, element=element)}

    sketches = []
    for flag in suspects:
        when = flag.get("date") or f"{flag['year']}-{flag['month']:02}"
        own = stations[flag["station_id"]]
        neighbours = _among_neighbours(service, own, flags_of(when, flag["element"]))
        sketches.append((flag, when, neighbourhood(service.home.region, [own | flag, *neighbours])))
    return sketches


def latest_month(service: WebService) -> str:
    """Name the latest month that is published. The text is empty if there is none."""
    months = [period for period in editions_in(service.home.published) if period.kind == "month"]
    return str(months[-1]) if months else ""


def _typed_number(text: str, language: Language) -> float:
    """Read a number from a form. Where the page writes decimal commas either mark will do, unless it is in doubt."""
    typed = text.strip().replace("−", "-")
    if language.locale.number_symbols["latn"]["decimal"] == ",":
        if _MAY_BE_THOUSANDS.fullmatch(typed):
            raise InputError(translatable("That could be thousands or decimals. Write it with one decimal, or none."))
        typed = typed.replace(",", ".")
    try:
        return float(typed)
    except ValueError:
        raise InputError(translatable("The value is not a number. Write one such as 88.")) from None
