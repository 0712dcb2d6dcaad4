"""The application: its routes, its guard, and how a failure is told."""

import logging
from collections.abc import Awaitable, Callable, Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from isopleth.archive.connection import explain, is_passing
from isopleth.errors import InputError, NoDataError
from isopleth.version import __version__
from isopleth.web import api, guard, operating, reading
from isopleth.web.pages import page
from isopleth.web.service import WebService


def create_app(service: WebService) -> FastAPI:
    # FastAPI's own documentation pages load scripts from elsewhere.
    app = FastAPI(title="Isopleth", version=__version__, docs_url=None, redoc_url=None)
    app.state.service = service
    service.home.region.cells  # noqa: B018  Loaded now, so that even an error page needs no database.
    for module in (api, reading, operating):
        app.include_router(module.router)
    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _failure)

    @app.middleware("http")
    async def guarded(request: Request, respond: Callable[[Request], Awaitable[Response]]) -> Response:
        # An empty field of a search form means no choice, not an empty name.
        pairs = [pair for pair in request.scope["query_string"].split(b"&") if not pair.endswith(b"=")]
        request.scope["query_string"] = b"&".join(pairs)
        try:
            if b"%00" in request.scope["query_string"]:
                raise InputError("The address holds a zero byte. Remove it.")
            await run_in_threadpool(guard.admit, request)
            response = await respond(request)
        except Exception as error:
            response = await run_in_threadpool(_failure, request, error)
        response.headers.update(guard.HEADERS)
        service.responses[response.status_code] += 1
        return response

    return app


def _failure(request: Request, error: Exception) -> Response:
    headers: Mapping[str, str] | None = None
    if isinstance(error, HTTPException):
        status, message, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError | ValidationError):
        status, message = 422, "\n".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors()[:10])
    elif isinstance(error, InputError | NoDataError):
        status, message = 400 if isinstance(error, InputError) else 404, str(error)
    else:
        logging.getLogger("isopleth").error(
            "request_failed", extra={"fields": {"path": request.url.path, "error": explain(error)}}
        )
        status, message = 500, "This is a fault in Isopleth. The server's log has the cause."
        if is_passing(error):
            request.app.state.service.reconnect()
            status, message = 503, "The archive cannot be reached just now. Try again in a moment."
    if request.url.path.startswith(("/api/", "/health", "/metrics")):
        return JSONResponse({"error": message}, status, headers)
    return page(
        request,
        "message.html",
        status,
        heading="Not found" if status == 404 else "That could not be done",
        lines=message.splitlines(),
    )
