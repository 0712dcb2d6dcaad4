"""How the service stands, for people and for monitoring."""

import shutil
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from isopleth.archive import drafts, queue
from isopleth.archive.connection import describe_server
from isopleth.archive.drafts import Draft
from isopleth.archive.queue import Standing
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.home.home import Home
from isopleth.home.settings import current_time
from isopleth.notes import listed_reasons
from isopleth.operations import schedule
from isopleth.periods import Period, parse_period
from isopleth.production.approval import why_outdated
from isopleth.production.staleness import stale_editions
from isopleth.publish.site import edition_folder

_GRACE = timedelta(hours=1)  # for a month that is being worked on
_LATEST_SHOWN, _MOST_EXPLAINED = 3, 24
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart", "~")


@dataclass(frozen=True)
class PeriodHealth:
    """How one period stands.

    ``state`` is ``published``, ``stored``, ``stale``, ``queued``, ``running``, ``overdue``, ``failed`` or ``held``.
    It is ``draft`` while one waits for approval.
    """

    period: str
    state: str
    edition: int | None
    detail: str | None


@dataclass(frozen=True)
class Health:
    """How the whole service stands. ``periods`` are those that need attention, and the latest few."""

    healthy: bool
    periods: list[PeriodHealth]
    next_due: str
    worker_seen_at: datetime | None
    inbox_waiting: int
    inbox_rejected: int
    notices_unsent: int
    free_bytes: int
    database: str


def arrivals(folder: Path) -> list[Path]:
    """List the files in a folder, less those whose names say that they are still being written."""
    files = (path for path in sorted(folder.iterdir()) if path.is_file()) if folder.is_dir() else ()
    return [path for path in files if not path.name.startswith((".", "~$")) and not path.name.endswith(_UNFINISHED)]


def health(home: Home, pretended: datetime | None = None) -> Health:
    """Find how the service stands now, or would at a pretended time. This builds nothing."""
    return health_of(Derived(Snapshot(home)), pretended)


def health_of(derived: Derived, pretended: datetime | None = None) -> Health:
    """Find how the service stands, from a reading of the archive that is already at hand."""
    home = derived.home
    now = current_time(home.settings, pretended)
    with home.engine.connect() as connection:
        seen_at = queue.last_beat(connection)
        unsent = queue.unsent_notices(connection)
    periods = _periods(derived, now)
    rejected = [path for path in arrivals(home.inbox / "rejected") if not path.name.endswith(".report.txt")]
    return Health(
        healthy=not any(period.state in ("overdue", "failed", "held") for period in periods),
        periods=periods,
        next_due=str(schedule.next_due(home.settings, now)),
        worker_seen_at=seen_at,
        inbox_waiting=len(arrivals(home.inbox)),
        inbox_rejected=len(rejected),
        notices_unsent=unsent,
        free_bytes=shutil.disk_usage(home.path).free,
        database=describe_server(home.engine, home.database_folder),
    )


def is_published(home: Home, period: Period, standing: Standing) -> bool:
    """Whether readers can see some edition of a period."""
    return any(
        edition_folder(home.published, period, number).exists() for number in range(standing.edition or 0, 0, -1)
    )


def _periods(derived: Derived, now: datetime) -> list[PeriodHealth]:
    home = derived.home
    with home.engine.connect() as connection:
        standings = {parse_period(period): standing for period, standing in queue.standings(connection).items()}
        waiting = drafts.waiting_drafts(connection)
    due = schedule.stages_reached(home.settings, now)
    stale = stale_editions(derived)
    found: list[PeriodHealth] = []
    for period in sorted({*standings, *due, *waiting}, key=lambda each: (each.last, each.first), reverse=True):
        standing = standings.get(period, Standing())
        state = _state(home, period, standing, now, is_due=period in due)
        detail = standing.error
        if period in waiting and not standing.work:
            state, detail = "draft", _about_draft(home, waiting[period])
        elif state in ("published", "stored") and period in stale:
            state, detail = "stale", f"Stale because {listed_reasons(stale[period])}."
        elif state == "overdue" and not detail and len(found) < _MOST_EXPLAINED:
            detail = _why_overdue(derived.snapshot, period)
        if state not in ("published", "stored") or len(found) < _LATEST_SHOWN:
            found.append(PeriodHealth(str(period), state, standing.edition, detail))
    return found


def _state(home: Home, period: Period, standing: Standing, now: datetime, *, is_due: bool) -> str:
    if standing.work in ("failed", "held"):
        return standing.work
    if is_published(home, period, standing):
        return standing.work or "published"
    if is_due and (not standing.work or now > schedule.due_at(home.settings, period, "provisional") + _GRACE):
        return "overdue"
    return standing.work or "stored"


def _why_overdue(snapshot: Snapshot, period: Period) -> str:
    return schedule.shortfall(snapshot, period) or "No worker has taken it."


def _about_draft(home: Home, draft: Draft) -> str:
    if reasons := why_outdated(home, draft):
        return f"Draft {draft.number} must be made again, as {listed_reasons(reasons)}."
    return f"Draft {draft.number} waits for approval."
