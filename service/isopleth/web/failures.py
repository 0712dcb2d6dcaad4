"""How a request that fails is answered: in JSON for programs, and with a page for people."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import NamedTuple

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from isopleth.archive.connection import explain, is_passing
from isopleth.derived.store import NotBuiltError
from isopleth.errors import InputError, NoDataError
from isopleth.events import log
from isopleth.language.messages import translatable
from isopleth.web.languages import language_for
from isopleth.web.pages import page

TRY_LATER = {"Retry-After": "30"}
_HEADINGS = {404: translatable("Not found"), 503: translatable("Not just now")}
_MOST_FAULTS_TOLD = 10


class _Refusal(NamedTuple):
    status: int
    message: str
    headers: Mapping[str, str] | None = None


def failure(request: Request, error: Exception) -> Response:
    """Answer a request that raised an error. A fault of our own is logged, and its cause is not shown."""
    refusal = _foreseen(error) or _unforeseen(request, error)
    if request.url.path.startswith(("/api/", "/health", "/metrics")):
        return JSONResponse({"error": refusal.message}, refusal.status, refusal.headers)
    heading = _HEADINGS.get(refusal.status, translatable("That could not be done"))
    response = page(request, "message.html", refusal.status, heading=heading, lines=_lines(request, error, refusal))
    response.headers.update(refusal.headers or {})
    return response


def _lines(request: Request, error: Exception, refusal: _Refusal) -> list[str]:
    """Two refusals that any reader can meet get words that the catalogues have."""
    if isinstance(error, NotBuiltError) and language_for(request, request.state.service.languages).code != "en":
        return [translatable("These figures have not been worked out yet. Try again later.")]
    if refusal.message == HTTPStatus.NOT_FOUND.phrase:
        return [translatable("There is no page at this address.")]
    return refusal.message.splitlines()


def _foreseen(error: Exception) -> _Refusal | None:
    match error:
        case HTTPException():
            return _Refusal(error.status_code, error.detail, error.headers)
        case RequestValidationError() | ValidationError():
            faults = error.errors()[:_MOST_FAULTS_TOLD]
            return _Refusal(422, "\n".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in faults))
        case NotBuiltError():
            return _Refusal(503, str(error), TRY_LATER)
        case InputError():
            return _Refusal(400, str(error))
        case NoDataError():
            return _Refusal(404, str(error))
    return None


def _unforeseen(request: Request, error: Exception) -> _Refusal:
    log("request_failed", logging.ERROR, path=request.url.path, error=explain(error))
    if is_passing(error):
        request.state.service.reconnect()
        return _Refusal(503, translatable("The archive cannot be reached just now. Try again in a moment."), TRY_LATER)
    return _Refusal(500, translatable("This is a fault in Isopleth. The server's log has the cause."))
