"""The pages on which a climatologist reads a draft, comments on it and approves it. Readers see none of them."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException, Request
from fastapi.responses import FileResponse, RedirectResponse, Response

from isopleth.archive.drafts import waiting_drafts
from isopleth.archive.queue import enqueue
from isopleth.home.home import Home
from isopleth.language.messages import translatable
from isopleth.periods import Period
from isopleth.production import approval, drafts
from isopleth.production.orders import RunOptions
from isopleth.production.run import require_reports
from isopleth.publish.site import tag_of
from isopleth.readers.prose import MOST_CHARACTERS, paragraphs_of
from isopleth.web.guard import FormOperator, SignedIn, Text
from isopleth.web.pages import page
from isopleth.web.service import TheService

router = APIRouter(include_in_schema=False)
DraftNumber = Annotated[int, Form(ge=1, le=10**6)]
_UNKEPT = {"Cache-Control": "no-store"}


@router.get("/drafts")
def listing(request: Request, service: TheService, _: SignedIn) -> Response:
    """List the drafts that are waiting, with the form that asks for one."""
    with service.home.engine.connect() as connection:
        waiting = list(waiting_drafts(connection).values())
    return page(request, "drafts.html", drafts=waiting)


@router.get("/drafts/{period}")
def draft(request: Request, service: TheService, _: SignedIn, period: str) -> Response:
    """Show a period's draft and its comments, with the forms that change them and approve it."""
    home = service.home
    when = home.period(period)
    waiting = drafts.waiting_draft(home, when)
    return page(
        request,
        "draft.html",
        period=when,
        draft=waiting,
        reasons=approval.why_outdated(home, waiting) if waiting else [],
        languages=service.languages,
        tag_of=lambda language: tag_of(language, service.languages),
        comments=service.derived().snapshot.comments(when),
        most_characters=MOST_CHARACTERS,
    )


@router.get("/drafts/{period}/{number}/{name}")
def draft_file(service: TheService, _: SignedIn, period: str, number: int, name: str) -> Response:
    """Send one of the files of a draft that is waiting."""
    when = service.home.period(period)
    folder = drafts.draft_folder(service.home, when, drafts.require_draft(service.home, when, number).number)
    for path in folder.glob("*"):
        if path.name == name:
            return FileResponse(path, headers=_UNKEPT)
    raise HTTPException(404, translatable("The draft has no file of that name."))


@router.post("/drafts")
def make(service: TheService, operator: FormOperator, period: Text) -> Response:
    """Take the form that asks for a draft, or for a waiting one to be made again."""
    home = service.home
    when = home.period(period)
    if drafts.waiting_draft(home, when):
        return _queued(home, when, operator, {"redraft": True})
    require_reports(service.derived().snapshot, [when], RunOptions())
    return _queued(home, when, operator, {"draft": True})


@router.post("/comments")
def comment(
    service: TheService, operator: FormOperator, period: Text, language: Text, text: Annotated[str, Form()] = ""
) -> Response:
    """Take the form that gives a comment, or with no text takes it back. A waiting draft is made again with it."""
    home = service.home
    when = home.period(period)
    approval.store_comment(home, when, language, paragraphs_of(text, "The comment"), operator)
    waiting = drafts.waiting_draft(home, when)
    if waiting and approval.is_behind_only_its_comment(home, waiting):
        return _queued(home, when, operator, {"redraft": True})
    return RedirectResponse(f"/drafts/{when}", 303)


@router.post("/approvals")
def approve(service: TheService, operator: FormOperator, period: Text, draft: DraftNumber) -> Response:
    """Take the form that approves a draft. If something has overtaken the draft, its own page says what."""
    home = service.home
    when = home.period(period)
    if approval.why_outdated(home, drafts.require_draft(home, when, draft)):
        return RedirectResponse(f"/drafts/{when}", 303)
    return _queued(home, when, operator, {"approve": draft})


@router.post("/discards")
def discard(service: TheService, operator: FormOperator, period: Text, draft: DraftNumber) -> Response:
    """Take the form that throws a draft away."""
    drafts.discard(service.home, service.home.period(period), operator, draft)
    return RedirectResponse("/drafts", 303)


def _queued(home: Home, period: Period, operator: str, options: dict[str, Any]) -> Response:
    with home.engine.begin() as connection:
        job = enqueue(connection, period, options, author=operator)
    return RedirectResponse(f"/jobs/{job}", 303)
