"""The JSON API, downloads, and the routes for monitoring."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Query, Request, UploadFile
from fastapi.encoders import jsonable_encoder
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from fastapi.security import HTTPBearer
from starlette.background import BackgroundTask

from isopleth.answers import Answer
from isopleth.elements import PRODUCTS
from isopleth.errors import one_of
from isopleth.operations.health import health
from isopleth.periods import parse_period
from isopleth.production.comparison import as_table
from isopleth.production.exports import WRITERS, export_grids
from isopleth.publish.cells import write_csv
from isopleth.publish.site import editions_in
from isopleth.queries.asking import ask_without_building
from isopleth.queries.registry import QUESTIONS
from isopleth.web import actions
from isopleth.web.actions import Correction, Page, Question, Rerun
from isopleth.web.service import TheService, WebService

router = APIRouter()
_NEEDS_TOKEN = [Depends(HTTPBearer(description="From `isopleth token add NAME`."))]
Asked = Annotated[Question, Query()]
EditionNumber = Annotated[int | None, Query(ge=1, le=10**6)]


@router.get("/api/query/{what}", description="As `isopleth query`. One of: " + ", ".join(QUESTIONS))
def query(service: TheService, what: str, question: Asked) -> Page:
    return actions.page_of(service, what, question)


@router.get("/api/estimate")
def estimate(service: TheService, period: str, element: str, latitude: float, longitude: float) -> Page:
    """The value and its error at a place, for up to 120 periods."""
    answer = actions.estimate(service, period, element, latitude, longitude)
    return Page(list(answer.columns), actions.records(answer.columns, answer.rows), 1, False)


@router.get("/api/editions")
def editions(
    service: TheService,
    page: Annotated[int, Query(ge=1)] = 1,
    page_size: Annotated[int, Query(ge=1, le=actions.MAX_PAGE_SIZE)] = 100,
) -> Page:
    """What is published, the latest first."""
    rows = [
        {"period": str(period), "edition": number, "bulletin": f"/published/{period}/edition-{number}/bulletin.html"}
        for period, numbers in reversed(editions_in(service.home.published).items())
        for number in reversed(numbers)
    ]
    return Page(
        ["period", "edition", "bulletin"],
        rows[(page - 1) * page_size : page * page_size],
        page,
        len(rows) > page * page_size,
    )


@router.post("/api/corrections", dependencies=_NEEDS_TOKEN)
def correct(request: Request, service: TheService, correction: Correction) -> dict[str, str]:
    return {"result": actions.correct(service, request.state.operator, correction)}


@router.post("/api/reruns", dependencies=_NEEDS_TOKEN, status_code=202)
def rerun(request: Request, service: TheService, wanted: Rerun) -> dict[str, int | None]:
    """Follow it at /api/query/jobs."""
    return {"job_id": actions.ask_for_rerun(service, request.state.operator, wanted)}


@router.post("/api/uploads", dependencies=_NEEDS_TOKEN)
def upload(
    request: Request, service: TheService, file: UploadFile, reason: Annotated[str, Form(max_length=500)] = ""
) -> dict[str, list[str]]:
    """Import a file. With a reason, it may change stored values."""
    return {"report": actions.take_upload(service, request.state.operator, file, reason)}


@router.get("/download/estimate.csv", response_class=FileResponse)
def download_estimate(service: TheService, period: str, element: str, latitude: float, longitude: float) -> Response:
    answer = actions.estimate(service, period, element, latitude, longitude)
    return _download(service, "estimate.csv", partial(_write_table, answer))


@router.get("/download/changes.csv", response_class=FileResponse)
def download_changes(
    service: TheService, period: str, old: EditionNumber = None, new: EditionNumber = None
) -> Response:
    """As `isopleth compare`."""
    answer = as_table(service.home, actions.compare(service, parse_period(period), old, new))
    return _download(service, "changes.csv", partial(_write_table, answer))


@router.get("/download/{what}.csv", response_class=FileResponse)
def download_table(service: TheService, what: str, question: Asked) -> Response:
    """The whole answer to a query."""

    def write(path: Path) -> None:
        with ask_without_building(service.derived(), what, question.selection()) as answer:
            _write_table(answer, path)

    return _download(service, f"{one_of(what, QUESTIONS, 'question')}.csv", write)


@router.get("/grids/{period}/{product}.{suffix}", response_class=FileResponse)
def download_grid(
    service: TheService, period: str, product: str, suffix: str, edition: EditionNumber = None
) -> Response:
    """A stored grid, as nc, tif, csv or geojson."""
    when, name = parse_period(period), one_of(product, PRODUCTS, "product")
    file_name = f"{name}-{when}{one_of(f'.{suffix}', WRITERS, 'format')}"
    return _download(service, file_name, lambda path: export_grids(service.home, [when], name, path, edition))


@router.get("/health")
def get_health(service: TheService) -> Response:
    """As `isopleth status`. The status is 503 if a month is overdue or has failed."""
    found = health(service.home)
    return JSONResponse(jsonable_encoder(asdict(found)), 200 if found.healthy else 503)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: TheService) -> Response:
    """For Prometheus."""
    found = health(service.home)
    states = Counter(period.state for period in found.periods)
    series: dict[str, tuple[str, dict[str, Any]]] = {
        "healthy": ("1 unless a month is overdue or has failed", {"": int(found.healthy)}),
        "periods": (
            "Periods that need attention",
            {f'{{state="{s}"}}': states[s] for s in ("overdue", "failed", "stale", "queued", "running")},
        ),
        "inbox_files": (
            "Files in the inbox",
            {'{folder="waiting"}': found.inbox_waiting, '{folder="rejected"}': found.inbox_rejected},
        ),
        "worker_seen_timestamp_seconds": (
            "When a worker was last seen",
            {"": found.worker_seen_at.timestamp() if found.worker_seen_at else 0},
        ),
        "free_bytes": ("Free space in the home", {"": found.free_bytes}),
        "http_responses_total": (
            "Responses since the start",
            {f'{{status="{s}"}}': n for s, n in sorted(service.responses.items())},
        ),
    }
    lines = []
    for name, (meaning, values) in series.items():
        lines += [
            f"# HELP isopleth_{name} {meaning}.",
            f"# TYPE isopleth_{name} {'counter' if name.endswith('total') else 'gauge'}",
        ]
        lines += [f"isopleth_{name}{labels} {value}" for labels, value in values.items()]
    return PlainTextResponse("\n".join([*lines, ""]), media_type="text/plain; version=0.0.4")


def _write_table(answer: Answer, path: Path) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        write_csv(file, answer.columns, answer.rows)


def _download(service: WebService, name: str, write: Callable[[Path], object]) -> Response:
    """Written first and sent after, so that a slow reader holds no connection to the archive."""
    folder = Path(tempfile.mkdtemp(prefix="isopleth-download-"))
    try:
        with service.heavy:
            write(folder / name)
    except BaseException:
        shutil.rmtree(folder)
        raise
    return FileResponse(folder / name, filename=name, background=BackgroundTask(shutil.rmtree, folder))
