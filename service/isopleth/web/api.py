"""The JSON API."""

from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, Request, UploadFile
from fastapi.security import HTTPBearer

from isopleth.publish.site import editions_in
from isopleth.queries.registry import QUESTIONS
from isopleth.web import asking, changing, uploads
from isopleth.web.asking import MAX_PAGE_SIZE, Asked, Page
from isopleth.web.changing import BreakRuling, Clearance, Correction, Rerun, Withdrawal
from isopleth.web.service import TheService

router = APIRouter()
_NEEDS_TOKEN = [Depends(HTTPBearer(description="From `isopleth token add NAME`."))]


@router.get("/api/query/{what}", description="As `isopleth query`. One of: " + ", ".join(QUESTIONS))
def query(service: TheService, what: str, question: Asked) -> Page:
    """Answer a question, a page at a time."""
    return asking.page_of(service, what, question)


@router.get("/api/estimate")
def estimate(
    service: TheService, period: str, element: str, latitude: float, longitude: float, homogenised: bool = False
) -> Page:
    """Give the value and its error at a place, for up to 120 periods."""
    answer = asking.estimate(service, period, element, latitude, longitude, homogenised=homogenised)
    rows = asking.records(answer.columns, answer.rows)
    return Page(list(answer.columns), rows, page=1, has_more=False, stale=service.out_of_date())


@router.get("/api/editions")
def editions(
    service: TheService,
    page: Annotated[int, Query(ge=1)] = 1,
    page_size: Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE)] = 100,
) -> Page:
    """List what is published, the latest first."""
    rows = [
        {"period": str(period), "edition": number, "bulletin": f"/published/{period}/edition-{number}/bulletin.html"}
        for period, numbers in reversed(editions_in(service.home.published).items())
        for number in reversed(numbers)
    ]
    end = page * page_size
    return Page(["period", "edition", "bulletin"], rows[end - page_size : end], page, has_more=len(rows) > end)


@router.post("/api/corrections", dependencies=_NEEDS_TOKEN)
def correct(request: Request, service: TheService, correction: Correction) -> dict[str, str]:
    """Correct one observation, or accept, reject or withdraw it."""
    return {"result": changing.correct(service.home, request.state.operator, correction)}


@router.post("/api/withdrawals", dependencies=_NEEDS_TOKEN)
def withdraw(request: Request, service: TheService, withdrawal: Withdrawal) -> dict[str, list[str]]:
    """Undo one import, as `isopleth withdraw` does."""
    return {"report": changing.withdraw(service.home, request.state.operator, withdrawal)}


@router.post("/api/clearances", dependencies=_NEEDS_TOKEN)
def let_through(request: Request, service: TheService, clearance: Clearance) -> dict[str, str]:
    """Let a month in doubt through, as `isopleth let-through` does."""
    return {"result": changing.clear(service.home, request.state.operator, clearance)}


@router.post("/api/break-rulings", dependencies=_NEEDS_TOKEN)
def rule_on_break(request: Request, service: TheService, ruling: BreakRuling) -> dict[str, str]:
    """Add, move or reject a break, or undo a ruling, as `isopleth break` does."""
    return {"result": changing.rule(service.home, request.state.operator, ruling)}


@router.post("/api/reruns", dependencies=_NEEDS_TOKEN, status_code=202)
def rerun(request: Request, service: TheService, wanted: Rerun) -> dict[str, int | None]:
    """Queue a rerun. Follow it at /api/query/jobs."""
    return {"job_id": changing.ask_for_rerun(service.home, request.state.operator, wanted)}


@router.post("/api/uploads", dependencies=_NEEDS_TOKEN)
def upload(
    request: Request,
    service: TheService,
    file: UploadFile,
    reason: Annotated[str, Form(max_length=500)] = "",
    accept_unusual: Annotated[bool, Form()] = False,
) -> dict[str, list[str]]:
    """Import a file. With a reason, it may change stored values. It gets any options remembered for its headings."""
    wishes = uploads.Wishes(reason=reason, accept_unusual=accept_unusual)
    return {"report": uploads.take_at_once(service.home, request.state.operator, file, wishes)}
