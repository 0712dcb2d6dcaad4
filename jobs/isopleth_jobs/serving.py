"""``serve``: the web pages in this process, and a worker in another, so that a run never slows a reader."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
from contextlib import suppress
from pathlib import Path

import uvicorn

from isopleth.archive.connection import explain
from isopleth.cli.terminal import tell
from isopleth.errors import InputError
from isopleth.events import log
from isopleth.web.app import create_app
from isopleth.web.service import WebService
from isopleth_jobs.backfill import follow_parent
from isopleth_jobs.logs import json_logs
from isopleth_jobs.worker import Worker

_POLL_SECONDS = 2  # someone may be watching their rerun
_RESTART_SECONDS, _GRACE_SECONDS = 10, 20


def serve_home(path: Path, database_url: str | None, port: int, *, with_worker: bool) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {error.strerror}. Choose another with --port.") from None
    stopping = threading.Event()
    with listener, WebService(path, database_url) as service, json_logs(database_url):
        keeper = threading.Thread(target=_keep_a_worker, args=(path, database_url, stopping))
        server = uvicorn.Server(uvicorn.Config(create_app(service), log_level="error", timeout_graceful_shutdown=5))
        tell(f"Serving {path} at http://127.0.0.1:{port}/. Stop with Ctrl-C.")
        if with_worker:
            keeper.start()
        try:
            with suppress(KeyboardInterrupt):
                server.run([listener])
        finally:
            stopping.set()
            if with_worker:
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
    os.nice(5)  # readers come first
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    (worker := Worker(path, database_url)).stop_on(signal.SIGTERM)
    threading.Thread(target=follow_parent, daemon=True).start()
    with json_logs(database_url), suppress(KeyboardInterrupt):
        try:
            worker.work_on(_POLL_SECONDS)
        except Exception as error:
            log("worker_failed", logging.ERROR, error=explain(error))
