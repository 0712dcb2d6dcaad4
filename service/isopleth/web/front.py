"""The process that takes every request. It checks who asks and sends files, and leaves all computing to the lanes."""

import asyncio
import secrets
import shutil
import tempfile
from collections import Counter
from pathlib import Path

from fastapi import Request
from fastapi.responses import FileResponse, Response
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from isopleth.errors import InputError
from isopleth.web import files, guard
from isopleth.web.failures import failure
from isopleth.web.lanes import Lane
from isopleth.web.responder import Call, Reply
from isopleth.web.service import WebService

_PASSED_ON = ("type", "asgi", "http_version", "method", "scheme", "path", "query_string", "client", "server")


class Front:
    """The ASGI application of the web server. A request that bears an operator's token takes the operators' lane."""

    def __init__(self, service: WebService, *, readers: Lane, operators: Lane) -> None:
        self._service = service
        self._readers = readers
        self._operators = operators
        self._responses: Counter[int] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request."""
        # A responder makes this folder if it has a file to send. It is removed here, even if the responder is ended.
        downloads = Path(tempfile.gettempdir(), f"isopleth-download-{secrets.token_hex(8)}")
        scope["state"] = {"service": self._service, "downloads": downloads}
        request = Request(scope, receive)
        try:
            try:
                response = await self._respond(request)
            except ClientDisconnect:
                return
            except Exception as error:
                response = await run_in_threadpool(failure, request, error)
            response.headers.update(guard.HEADERS)
            self._responses[response.status_code] += 1
            await response(scope, receive, send)
        finally:
            shutil.rmtree(downloads, ignore_errors=True)

    async def _respond(self, request: Request) -> Response:
        request.scope["query_string"] = _without_empty_fields(request.scope["query_string"])
        path = request.scope["path"]
        is_reading = request.method in guard.READING
        if is_reading and path.startswith(files.PUBLISHED):
            return files.published(self._service, path.removeprefix(files.PUBLISHED))
        if is_reading and path == files.MAP_SCRIPT:
            return files.map_script()
        await guard.admit(request)
        lane = self._operators if request.state.operator else self._readers
        call = self._call(request, await request.body())
        reply = await (_while_wanted(request, lane, call) if is_reading else lane.answer(call))
        return _as_response(reply)

    def _call(self, request: Request, body: bytes) -> Call:
        scope = {name: request.scope[name] for name in _PASSED_ON}
        # A responder hands over whole files, and the part that was asked for is cut out here.
        scope["headers"] = [(name, value) for name, value in request.scope["headers"] if name != b"range"]
        scope["state"] = {
            "operator": request.state.operator,
            "proof": request.state.proof,
            "downloads": request.state.downloads,
            "responses": dict(self._responses),
        }
        return Call(scope, body)


def _without_empty_fields(query: bytes) -> bytes:
    """An empty field of a search form means no choice, not an empty name."""
    if b"%00" in query:
        raise InputError("The address holds a zero byte. Remove it.")
    return b"&".join(pair for pair in query.split(b"&") if not pair.endswith(b"="))


async def _while_wanted(request: Request, lane: Lane, call: Call) -> Reply:
    """Have a request answered, but end the work if its reader leaves."""
    answering = asyncio.ensure_future(lane.answer(call))
    leaving = asyncio.ensure_future(request.receive())  # the body has been read, so only a disconnection can come
    try:
        await asyncio.wait([answering, leaving], return_when=asyncio.FIRST_COMPLETED)
        if not answering.done():
            raise ClientDisconnect
        return answering.result()
    finally:
        answering.cancel()
        leaving.cancel()


def _as_response(reply: Reply) -> Response:
    response = FileResponse(reply.file, reply.status) if reply.file else Response(reply.body, reply.status)
    response.raw_headers[:] = reply.headers
    return response
