"""The pages for operators."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, UploadFile
from fastapi.responses import RedirectResponse, Response

from isopleth.errors import InputError, NoDataError
from isopleth.operations.health import health
from isopleth.periods import parse_period
from isopleth.production import comparison
from isopleth.publish.site import edition_folder, editions_in
from isopleth.web import actions, guard
from isopleth.web.api import EditionNumber
from isopleth.web.guard import FormOperator
from isopleth.web.pages import link, page
from isopleth.web.service import TheService

router = APIRouter(include_in_schema=False)
Text = Annotated[str, Form(max_length=500)]
_LATEST, _NEIGHBOURS = 25, 8


@router.get("/login")
def login_form(request: Request) -> Response:
    return page(request, "login.html")


@router.post("/login")
def login(request: Request, token: Text) -> Response:
    if not guard.named(request, token):
        raise HTTPException(401, "That token is unknown, or has been revoked. Ask for one: `isopleth token add NAME`.")
    response = RedirectResponse("/operations", 303)
    response.set_cookie(
        guard.COOKIE, token.strip(), httponly=True, samesite="strict", secure=request.url.scheme == "https"
    )
    return response


@router.post("/logout")
def logout(_: FormOperator) -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(guard.COOKIE)
    return response


@router.get("/operations")
def operations(request: Request, service: TheService, period: str = "") -> Response:
    jobs, runs = (actions.everything(service, what) for what in ("jobs", "runs"))
    runs = [run for run in runs if run["run_id"]][: -_LATEST - 1 : -1]
    return page(
        request,
        "operations.html",
        health=health(service.home),
        jobs=jobs[: -_LATEST - 1 : -1],
        runs=runs,
        period=period,
        schedule=service.home.settings.schedule,
    )


@router.get("/runs/{number}")
def run(request: Request, service: TheService, number: int) -> Response:
    found = next((row for row in actions.everything(service, "runs") if row["run_id"] == number), None)
    if found is None:
        raise NoDataError(f"There is no run {number}.")
    steps = [step for step in actions.everything(service, "steps", period=found["period"]) if step["run_id"] == number]
    return page(request, "run.html", run=found, steps=steps)


@router.get("/jobs/{number}")
def job(request: Request, service: TheService, number: int) -> Response:
    found = next((row for row in actions.everything(service, "jobs") if row["job_id"] == number), None)
    if found is None:
        raise NoDataError(f"There is no job {number}.")
    steps = [
        step
        for step in actions.everything(service, "steps", period=found["period"])
        if step["started_at"] >= found["queued_at"]
    ]
    return page(request, "job.html", job=found, steps=steps)


@router.get("/review")
def review(request: Request, service: TheService, period: str = "") -> Response:
    months = [str(each) for each in editions_in(service.home.published) if each.kind == "month"]
    period = str(parse_period(period)) if period else months[-1] if months else ""
    flags = actions.everything(service, "flags", period=period, verdict=["suspect", "rejected"]) if period else []
    names = {row["station_id"]: row["name"] for row in actions.everything(service, "stations")} if flags else {}
    return page(
        request,
        "review.html",
        period=period,
        flags=sorted(flags, key=lambda flag: -abs(flag["statistic"] or 0)),
        names=names,
    )


@router.get("/value")
def value(
    request: Request, service: TheService, station: str, period: str, element: str, done: bool = False
) -> Response:
    if parse_period(period).kind not in ("day", "month"):
        raise InputError("A value is of one month or one day.")
    flags = {row["station_id"]: row for row in actions.everything(service, "flags", period=period, element=element)}
    (own,) = actions.everything(service, "stations", station=[station])
    around = actions.everything(service, "stations", near=f"{own['latitude']},{own['longitude']}", within=20_000)
    neighbours = [
        row | flags[row["station_id"]] for row in around if row["station_id"] in flags and row["station_id"] != station
    ]
    history = actions.everything(service, "history", station=[station], period=period, element=element)
    return page(
        request,
        "value.html",
        own=own,
        period=period,
        element=element,
        flag=flags.get(station),
        neighbours=neighbours[:_NEIGHBOURS],
        history=history,
        done=done,
    )


@router.post("/corrections")
def correct(
    service: TheService,
    operator: FormOperator,
    station: Text,
    period: Text,
    element: Text,
    action: Text,
    reason: Text,
    value: Text = "",
) -> Response:
    try:
        number = float(value.replace("−", "-")) if value.strip() and action == "value" else None
    except ValueError:
        raise InputError("The value is not a number. Write one such as 88.1.") from None
    actions.correct(
        service,
        operator,
        actions.Correction(station=station, period=period, element=element, reason=reason, action=action, value=number),
    )
    return RedirectResponse(link("/value", station=station, period=period, element=element, done=1), 303)


@router.post("/reruns")
def rerun(service: TheService, operator: FormOperator, period: Text, reason: Text, method: Text = "") -> Response:
    number = actions.ask_for_rerun(service, operator, actions.Rerun(period=period, reason=reason, method=method))
    return RedirectResponse(f"/jobs/{number}", 303)


@router.post("/uploads")
def upload(
    request: Request, service: TheService, operator: FormOperator, file: UploadFile, reason: Text = ""
) -> Response:
    return page(request, "message.html", heading="Imported", lines=actions.take_upload(service, operator, file, reason))


@router.get("/compare/{period}")
def compare(
    request: Request, service: TheService, period: str, old: EditionNumber = None, new: EditionNumber = None
) -> Response:
    when = parse_period(period)
    found = actions.compare(service, when, old, new)
    answer, folder = (
        comparison.as_table(service.home, found),
        edition_folder(service.home.published, when, found.new.number),
    )
    rows = actions.records(answer.columns, answer.rows)
    changes = (
        [path.name for path in sorted(folder.glob("*-change.png"))] if found.new.number == found.old.number + 1 else []
    )
    drawn = {found.old.number, found.new.number} <= set(editions_in(service.home.published).get(when, ()))
    return page(
        request,
        "compare.html",
        period=when,
        found=found,
        columns=answer.columns,
        rows=rows[: actions.MAX_PAGE_SIZE],
        total=len(rows),
        changes=changes,
        drawn=drawn,
    )
