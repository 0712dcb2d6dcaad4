"""``serve``: the web server and a worker, in processes of their own so that neither holds up the other."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import uvicorn

from isopleth.archive.connection import explain
from isopleth.cli.terminal import tell
from isopleth.errors import InputError
from isopleth.events import log
from isopleth.web.front import Front
from isopleth.web.lanes import OPERATORS_LIMITS, Lane, readers_limits
from isopleth.web.responder import Brief
from isopleth.web.service import WebService
from isopleth_jobs.backfill import follow_parent
from isopleth_jobs.logs import json_logs
from isopleth_jobs.worker import Worker

_POLL_SECONDS = 2  # someone may be watching their rerun
_RESTART_SECONDS = 10
_GRACE_SECONDS = 20


def serve_home(path: Path, database_url: str | None, port: int, *, with_worker: bool, reader_seconds: float) -> None:
    """Serve a home's pages until stopped. A request without a token may work for ``reader_seconds``."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {error.strerror}. Choose another with --port.") from None
    with (
        listener,
        WebService(path, database_url, read_only=True) as service,
        json_logs(database_url),
        Lane(Brief(path, database_url, json_logs, for_operators=False), readers_limits(reader_seconds)) as readers,
        Lane(Brief(path, database_url, json_logs, for_operators=True), OPERATORS_LIMITS) as operators,
        _worker_beside(path, database_url) if with_worker else nullcontext(),
    ):
        front = Front(service, readers=readers, operators=operators)
        config = uvicorn.Config(front, lifespan="off", ws="none", log_level="error", timeout_graceful_shutdown=5)
        tell(f"Serving {path} at http://127.0.0.1:{port}/. Stop with Ctrl-C.")
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


@contextmanager
def _worker_beside(path: Path, database_url: str | None) -> Iterator[None]:
    stopping = threading.Event()
    keeper = threading.Thread(target=_keep_a_worker, args=(path, database_url, stopping))
    keeper.start()
    try:
        yield
    finally:
        stopping.set()
        keeper.join()


def _keep_a_worker(path: Path, database_url: str | None, stopping: threading.Event) -> None:
    while not stopping.is_set():
        process = multiprocessing.get_context("spawn").Process(target=_work, args=(path, database_url))
        process.start()
        while process.is_alive() and not stopping.wait(0.5):
            pass
        process.terminate()
        process.join(_GRACE_SECONDS)
        process.kill()  # safe at any step: the next worker takes the job over
        process.join()
        if not stopping.is_set():
            log("worker_died", logging.ERROR, status=process.exitcode)
            stopping.wait(_RESTART_SECONDS)


def _work(path: Path, database_url: str | None) -> None:
    os.nice(5)  # operators come first, and readers get an equal share
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    worker = Worker(path, database_url)
    worker.stop_on(signal.SIGTERM)
    threading.Thread(target=follow_parent, daemon=True).start()
    with json_logs(database_url), suppress(KeyboardInterrupt):
        try:
            worker.work_on(_POLL_SECONDS)
        except Exception as error:
            log("worker_failed", logging.ERROR, error=explain(error))
