"""How the service stands, for people and for monitoring."""

import shutil
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from isopleth.archive import queue
from isopleth.archive.queue import Standing
from isopleth.derived.holdings import Holdings
from isopleth.home.home import Home
from isopleth.home.settings import current_time
from isopleth.operations import schedule
from isopleth.periods import Period, parse_period
from isopleth.publish.site import edition_folder

_GRACE = timedelta(hours=1)  # for a month that is being worked on
_LATEST_SHOWN, _MOST_EXPLAINED = 3, 24
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart", "~")


@dataclass(frozen=True)
class PeriodHealth:
    """``state`` is ``published``, ``stale``, ``queued``, ``running``, ``overdue`` or ``failed``."""

    period: str
    state: str
    edition: int | None
    detail: str | None


@dataclass(frozen=True)
class Health:
    """``periods`` are those that need attention, and the latest few."""

    healthy: bool
    periods: list[PeriodHealth]
    next_due: str
    worker_seen_at: datetime | None
    inbox_waiting: int
    inbox_rejected: int
    notices_unsent: int
    free_bytes: int


def arrivals(folder: Path) -> list[Path]:
    """The files in a folder, less those whose names say that they are still being written."""
    files = (path for path in sorted(folder.iterdir()) if path.is_file()) if folder.is_dir() else ()
    return [path for path in files if not path.name.startswith((".", "~$")) and not path.name.endswith(_UNFINISHED)]


def health(home: Home, pretended: datetime | None = None) -> Health:
    now = current_time(home.settings, pretended)
    with home.engine.connect() as connection:
        standings = {parse_period(period): standing for period, standing in queue.standings(connection).items()}
        seen_at, unsent = queue.last_beat(connection), queue.unsent_notices(connection)
    due = schedule.stages_reached(home.settings, now)
    found: list[PeriodHealth] = []
    holdings, periods = Holdings(home), sorted({*standings, *due}, reverse=True)
    for period in periods:
        standing = standings.get(period, Standing())
        state, detail = _state(home, period, standing, due.get(period), now), standing.error
        if state == "overdue" and not detail and len(found) < _MOST_EXPLAINED:
            share, needed = schedule.coverage(holdings, period), home.settings.schedule.coverage
            detail = (
                f"{share:.0%} of the usual reports are in, and {needed:.0%} are needed."
                if share < needed or not share
                else "No worker has taken it."
            )
        elif state == "stale":
            detail = "Its reports have changed. Publish them with `rerun`."
        if state not in ("published", "stored") or len(found) < _LATEST_SHOWN:
            found.append(PeriodHealth(str(period), state, standing.edition, detail))
    time, month, stage = schedule.next_due(home.settings, now)
    return Health(
        not any(period.state in ("overdue", "failed") for period in found),
        found,
        f"the {stage} edition of {month}, at {time:%Y-%m-%dT%H:%MZ}",
        seen_at,
        len(arrivals(home.inbox)),
        sum(not path.name.endswith(".report.txt") for path in arrivals(home.inbox / "rejected")),
        unsent,
        shutil.disk_usage(home.path).free,
    )


def is_published(home: Home, period: Period, standing: Standing) -> bool:
    return any(edition_folder(home.published, period, n).exists() for n in range(standing.edition or 0, 0, -1))


def _state(home: Home, period: Period, standing: Standing, stage: str | None, now: datetime) -> str:
    published = is_published(home, period, standing)
    if standing.work == "failed":
        return "failed"
    if (
        stage
        and not published
        and (not standing.work or now > schedule.due_at(home.settings, period, "provisional") + _GRACE)
    ):
        return "overdue"
    return standing.work or ("stale" if standing.is_stale else "published" if published else "stored")
