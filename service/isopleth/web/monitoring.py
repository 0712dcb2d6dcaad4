"""The routes for monitoring."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict

from fastapi import APIRouter, Request
from fastapi.encoders import jsonable_encoder
from fastapi.responses import JSONResponse, PlainTextResponse, Response

from isopleth.operations.health import health_of
from isopleth.web.service import TheService

router = APIRouter()
_STATES = ("overdue", "failed", "stale", "queued", "running", "held", "draft")


@router.get("/health")
def get_health(service: TheService) -> Response:
    """Say how the service stands, as `isopleth status` does. It is 503 if a month is overdue, is held or has failed."""
    health = health_of(service.derived())
    return JSONResponse(jsonable_encoder(asdict(health)), 200 if health.healthy else 503)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request, service: TheService) -> Response:
    """Say how the service stands, in the format of Prometheus."""
    health = health_of(service.derived())
    states = Counter(period.state for period in health.periods)
    seen_at = health.worker_seen_at.timestamp() if health.worker_seen_at else 0
    inbox = {"waiting": health.inbox_waiting, "rejected": health.inbox_rejected}
    responses = {str(status): count for status, count in sorted(request.state.responses.items())}
    lines = [
        *_single("healthy", "1 unless a month is overdue, is held or has failed", int(health.healthy)),
        *_labelled("periods", "Periods that need attention", "state", {state: states[state] for state in _STATES}),
        *_labelled("inbox_files", "Files in the inbox", "folder", inbox),
        *_single("worker_seen_timestamp_seconds", "When a worker was last seen", seen_at),
        *_single("free_bytes", "Free space in the home", health.free_bytes),
        *_labelled("http_responses_total", "Responses since the start", "status", responses),
    ]
    return PlainTextResponse("\n".join([*lines, ""]), media_type="text/plain; version=0.0.4")


def _single(name: str, meaning: str, value: float) -> list[str]:
    return [*_preamble(name, meaning), f"isopleth_{name} {value}"]


def _labelled(name: str, meaning: str, label: str, values: Mapping[str, float]) -> list[str]:
    samples = [f'isopleth_{name}{{{label}="{key}"}} {value}' for key, value in values.items()]
    return [*_preamble(name, meaning), *samples]


def _preamble(name: str, meaning: str) -> list[str]:
    kind = "counter" if name.endswith("_total") else "gauge"
    return [f"# HELP isopleth_{name} {meaning}.", f"# TYPE isopleth_{name} {kind}"]
