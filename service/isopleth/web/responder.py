"""A process that answers one request at a time, and can be ended in the middle of one."""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, MutableMapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

from isopleth.errors import explain
from isopleth.events import log

if TYPE_CHECKING:
    from fastapi import FastAPI

    from isopleth.web.service import WebService

STALE_HEADER = "Isopleth-Stale"
# A process forked from one that has loaded the routes starts at once, and shares that memory. Only Linux forks safely.
_PROCESSES: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
_READERS_NICENESS = 5


@dataclass(frozen=True)
class Brief:
    """What a responder needs to start. ``logs`` sets up its logging, given the database's URL."""

    path: Path
    database_url: str | None
    logs: Callable[[str | None], AbstractContextManager[None]]
    for_operators: bool


@dataclass(frozen=True)
class Call:
    """A request that has been admitted and read whole: its ASGI scope, and its body."""

    scope: dict[str, Any]
    body: bytes

    @property
    def kind(self) -> str:
        """Its path and the names of its parameters. Requests of one kind tend to cost about the same."""
        names = {name for name, _ in parse_qsl(self.scope["query_string"].decode("latin-1"))}
        return " ".join([self.scope["path"], *sorted(names)])


@dataclass
class Reply:
    """A whole response. If it has a ``file``, that is its body."""

    status: int = 500
    headers: list[tuple[bytes, bytes]] = field(default_factory=list)
    body: bytes = b""
    file: str | None = None


class Responder:
    """The front's handle on one such process."""

    def __init__(self, brief: Brief) -> None:
        _PROCESSES.set_forkserver_preload(["isopleth.web.app"])
        self._pipe, far_end = _PROCESSES.Pipe()
        self._process = _PROCESSES.Process(target=_serve, args=(brief, far_end), daemon=True)
        self._process.start()
        far_end.close()

    @property
    def is_alive(self) -> bool:
        """Whether it can still take a request."""
        return self._process.is_alive()

    def answer(self, call: Call) -> Reply:
        """Have a request answered, and wait for that. Raises ``EOFError`` or ``OSError`` if the process ends first."""
        self._pipe.send(call)
        return self._pipe.recv()

    def end(self) -> None:
        """End the process, whatever it is doing. The database undoes any change that it had not finished."""
        self._process.kill()
        self._process.join()


def _serve(brief: Brief, pipe: Connection) -> None:
    from isopleth.web.app import create_app
    from isopleth.web.service import WebService

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the front decides when to stop
    if not brief.for_operators:
        os.nice(_READERS_NICENESS)
        os.environ["ISOPLETH_THREADS"] = "1"  # the other cores are for other readers
    app = create_app()
    with brief.logs(brief.database_url), asyncio.Runner() as runner:
        try:
            with WebService(brief.path, brief.database_url, read_only=not brief.for_operators) as service:
                while True:
                    pipe.send(runner.run(_respond(app, service, pipe.recv())))
        except (EOFError, BrokenPipeError, ConnectionResetError):
            pass  # the front has gone
        except Exception as error:
            log("responder_failed", logging.ERROR, error=explain(error))


async def _respond(app: "FastAPI", service: "WebService", call: Call) -> Reply:
    reply = Reply()
    incoming: asyncio.Queue[dict[str, Any]] = asyncio.Queue()
    incoming.put_nowait({"type": "http.request", "body": call.body})

    async def collect(message: MutableMapping[str, Any]) -> None:
        if message["type"] == "http.response.start":
            reply.status = message["status"]
            reply.headers = list(message["headers"])
        elif message["type"] == "http.response.pathsend":
            reply.file = message["path"]
        else:
            reply.body += message.get("body", b"")

    service.begin_request()
    state = call.scope["state"] | {"service": service}
    scope: dict[str, Any] = call.scope | {"state": state, "extensions": {"http.response.pathsend": {}}}
    with suppress(Exception):  # the application raises an error again once it has answered for it
        await app(scope, incoming.get, collect)
    if stale := service.out_of_date():
        reply.headers.append((STALE_HEADER.lower().encode(), " | ".join(stale).encode("ascii", "replace")))
    return reply
