"""The pages for operators."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, UploadFile
from fastapi.responses import RedirectResponse, Response

from isopleth.errors import NoDataError
from isopleth.language.messages import translatable
from isopleth.operations.health import health_of
from isopleth.operations.schedule import next_due
from isopleth.production import comparison
from isopleth.publish.site import edition_folder, editions_in
from isopleth.web import asking, changing, guard, uploads
from isopleth.web.asking import EditionNumber, Row, everything
from isopleth.web.guard import FormOperator, Text
from isopleth.web.pages import page
from isopleth.web.service import TheService

router = APIRouter(include_in_schema=False)
_LATEST = 25


@router.get("/login")
def login_form(request: Request) -> Response:
    """Ask for a token."""
    return page(request, "login.html")


@router.post("/login")
def login(request: Request, token: Text) -> Response:
    """Sign an operator in, by keeping the token in a cookie."""
    if not guard.operator_with(request, token):
        refusal = translatable("That token is unknown, or has been revoked. Ask for one: `isopleth token add NAME`.")
        raise HTTPException(401, refusal)
    response = RedirectResponse("/operations", 303)
    response.set_cookie(
        guard.COOKIE, token.strip(), httponly=True, samesite="strict", secure=request.url.scheme == "https"
    )
    return response


@router.post("/logout")
def logout(_: FormOperator) -> Response:
    """Sign an operator out."""
    response = RedirectResponse("/", 303)
    response.delete_cookie(guard.COOKIE)
    return response


@router.get("/operations")
def operations(request: Request, service: TheService, period: str = "") -> Response:
    """Show the schedule, the queue and the latest runs, with the forms for a held month, a rerun and an upload."""
    derived = service.derived()
    return page(
        request,
        "operations.html",
        health=health_of(derived),
        deadline=next_due(service.home.settings, datetime.now(UTC)),
        last_change=derived.snapshot.as_of,
        jobs=_latest_first(everything(service, "jobs")),
        runs=_latest_first(run for run in everything(service, "runs") if run["run_id"]),
        period=period,
        schedule=service.home.settings.schedule,
    )


@router.get("/runs/{number}")
def run(request: Request, service: TheService, number: int) -> Response:
    """Show one run and its steps."""
    found = next((row for row in everything(service, "runs") if row["run_id"] == number), None)
    if found is None:
        raise NoDataError(f"There is no run {number}.")
    steps = [step for step in everything(service, "steps", period=found["period"]) if step["run_id"] == number]
    return page(request, "run.html", run=found, steps=steps)


@router.get("/jobs/{number}")
def job(request: Request, service: TheService, number: int) -> Response:
    """Show one job, and its period's steps since it was queued."""
    found = next((row for row in everything(service, "jobs") if row["job_id"] == number), None)
    if found is None:
        raise NoDataError(f"There is no job {number}.")
    steps = everything(service, "steps", period=found["period"])
    return page(
        request, "job.html", job=found, steps=[step for step in steps if step["started_at"] >= found["queued_at"]]
    )


@router.post("/clearances")
def let_through(
    service: TheService,
    operator: FormOperator,
    period: Text,
    element: Text,
    reason: Text,
    seen: Annotated[int | None, Form()] = None,
) -> Response:
    """Take the form that lets a month in doubt through."""
    changing.clear(service.home, operator, changing.Clearance(period=period, element=element, reason=reason, seen=seen))
    return RedirectResponse("/operations", 303)


@router.post("/reruns")
def rerun(service: TheService, operator: FormOperator, period: Text, reason: Text, method: Text = "") -> Response:
    """Take the form that asks for a rerun."""
    number = changing.ask_for_rerun(service.home, operator, changing.Rerun(period=period, reason=reason, method=method))
    return RedirectResponse(f"/jobs/{number}", 303)


@router.post("/uploads")
def upload(
    request: Request, service: TheService, operator: FormOperator, file: UploadFile, reason: Text = ""
) -> Response:
    """Import a file without showing it first."""
    report = uploads.take_at_once(service.home, operator, file, uploads.Wishes(reason=reason))
    return page(request, "message.html", heading="Imported", lines=report)


@router.get("/compare/{period}")
def compare(
    request: Request, service: TheService, period: str, old: EditionNumber = None, new: EditionNumber = None
) -> Response:
    """Show two editions side by side, with what changed between them."""
    when = service.home.period(period)
    found = asking.compare(service, when, old, new)
    answer = comparison.as_table(service.home, found)
    rows = asking.records(answer.columns, answer.rows)
    changes = []
    if found.new.number == found.old.number + 1:  # an edition's maps of changes are against the one before
        folder = edition_folder(service.home.published, when, found.new.number)
        changes = [path.name for path in sorted(folder.glob("*-change.png"))]
    published = editions_in(service.home.published).get(when, [])
    return page(
        request,
        "compare.html",
        period=when,
        found=found,
        columns=answer.columns,
        rows=rows[: asking.MAX_PAGE_SIZE],
        total=len(rows),
        changes=changes,
        drawn=found.old.number in published and found.new.number in published,
    )


def _latest_first(rows: Iterable[Row]) -> list[Row]:
    return list(reversed(list(rows)[-_LATEST:]))
