"""The queue of jobs, the notices still to be sent, and the workers' signs of life.

A worker holds a lock for as long as it works on a job. So a job that is ``running`` but not locked has lost its worker.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, and_, delete, func, or_, select, true, update
from sqlalchemy.dialects.postgresql import insert

from isopleth.archive import tables
from isopleth.archive.runs import period_columns
from isopleth.periods import Period, parse_period

_job = tables.job.c
_notice = tables.notice.c
_run = tables.run.c
_NOTICE_ATTEMPTS = 10


@dataclass(frozen=True)
class Job:
    """A request to produce a period, as a worker receives it.

    ``stage`` is ``provisional`` or ``final`` for the schedule's jobs, and None for a rerun.
    """

    id: int
    period: Period
    stage: str | None
    method: str | None
    reason: str | None
    author: str | None
    options: dict[str, Any]
    attempts: int


@dataclass(frozen=True)
class Standing:
    """Where a period stands: its latest edition, and the latest word on any work since."""

    edition: int | None = None
    stage: str | None = None
    work: str | None = None
    error: str | None = None


class Notice(NamedTuple):
    """A message that is waiting to be sent, and the channel to send it by."""

    id: int
    channel: str
    message: dict[str, Any]


def enqueue(
    connection: Connection, period: Period, options: Mapping[str, Any] | None = None, **facts: Any
) -> int | None:
    """Queue a job and return its id, or None if the period already has a job for this stage.

    ``facts`` are columns of the job.
    """
    row = insert(tables.job).values(options=dict(options or {}), **period_columns(period), **facts)
    return connection.scalar(row.on_conflict_do_nothing().returning(_job.id))


def scheduled_stages(connection: Connection) -> set[tuple[str, str]]:
    """List the period and stage of every job that the schedule has ever queued."""
    return set(connection.execute(select(_job.period, _job.stage).where(_job.stage.is_not(None))).all())


def revive(connection: Connection, as_of: int | None) -> None:
    """Queue held jobs and the schedule's failed ones again, if the archive has changed since; with None, in any case.

    A provisional job is left behind once its month has a final one.
    """
    later = tables.job.alias().c
    is_overtaken = (
        select(later.id).where(later.period == _job.period, later.stage == "final", later.id > _job.id).exists()
    )
    is_left_behind = and_(_job.stage.is_not(None), is_overtaken)
    is_held = _job.status == "held"
    left_behind = update(tables.job).where(is_held, is_left_behind, _job.resolved_at.is_(None))
    connection.execute(left_behind.values(resolved_at=func.now()))
    has_failed = and_(_job.status == "failed", _job.stage.is_not(None))
    stopped = update(tables.job).where(or_(is_held, has_failed), ~is_left_behind)
    if as_of is not None:
        stopped = stopped.where(_job.last_change < as_of)
    connection.execute(stopped.values(status="queued", attempts=0, not_before=func.now(), resolved_at=None))


def waiting(connection: Connection, *, patiently: bool) -> list[int]:
    """List the ids of the jobs to try: reruns first, and a season after its months.

    ``patiently`` leaves out those that are backing off.
    """
    is_due = or_(_job.status == "running", _job.not_before <= func.now()) if patiently else true()
    query = select(_job.id).where(_job.status.in_(("queued", "running")), is_due)
    in_order = query.order_by(_job.stage.is_not(None), _job.last_day, _job.first_day.desc(), _job.id)
    return list(connection.scalars(in_order))


def claim(connection: Connection, job: int, worker: str) -> Job | None:
    """Mark a job as running under a worker, and return it. None if another worker has finished it meanwhile.

    The caller must hold the job's lock.
    """
    claimed = update(tables.job).where(_job.id == job, _job.status.in_(("queued", "running")))
    claimed = claimed.values(status="running", attempts=_job.attempts + 1, worker=worker)
    row = connection.execute(claimed.returning(tables.job)).one_or_none()
    if row is None:
        return None
    return Job(job, parse_period(row.period), row.stage, row.method, row.reason, row.author, row.options, row.attempts)


def settle(connection: Connection, job: int, status: str, *, wait_seconds: float = 0, **facts: Any) -> None:
    """Record how an attempt at a job ended, unless the job is done already.

    A job that is queued again is due after ``wait_seconds``. ``facts`` are columns of the job.
    """
    row = update(tables.job).where(_job.id == job, _job.status != "done")
    connection.execute(row.values(status=status, not_before=func.now() + timedelta(seconds=wait_seconds), **facts))


def standings(connection: Connection) -> dict[str, Standing]:
    """Say where each period stands that has been run or queued."""
    found: dict[str, Standing] = defaultdict(Standing)
    done_at: dict[str, datetime] = {}
    columns = _run.period, _run.status, _run.edition, _run.stage, _run.error, _run.finished_at, _run.resolved_at
    for run in connection.execute(select(*columns).order_by(_run.id)):
        if run.status == "done":
            found[run.period] = Standing(run.edition, run.stage)
            done_at[run.period] = run.finished_at
        elif not run.resolved_at:
            found[run.period] = replace(found[run.period], work=run.status, error=run.error)
    for job in connection.execute(select(tables.job).where(_job.resolved_at.is_(None)).order_by(_job.not_before)):
        is_since_the_edition = job.period not in done_at or job.not_before > done_at[job.period]
        if is_since_the_edition or job.status in ("queued", "running", "held"):
            work = None if job.status == "done" else job.status
            found[job.period] = replace(found[job.period], work=work, error=job.error)
    return dict(found)


def add_notice(connection: Connection, key: str, channel: str, message: Mapping[str, Any]) -> None:
    """Queue a notice for a channel. One with the key of an earlier one is dropped, so nothing is told twice."""
    connection.execute(insert(tables.notice).values(key=key, channel=channel, message=message).on_conflict_do_nothing())


def take_notice(connection: Connection, after: int) -> Notice | None:
    """Take the next notice that is due, among those with ids above ``after``.

    It is locked until the transaction ends. Unless marked as sent, it comes up again later.
    """
    due = select(_notice.id).where(_notice.sent_at.is_(None), _notice.not_before <= func.now(), _notice.id > after)
    due = due.where(_notice.attempts < _NOTICE_ATTEMPTS).order_by(_notice.id).limit(1).with_for_update(skip_locked=True)
    wait_seconds = 10 * (func.power(3, _notice.attempts) - 1)
    wait = func.make_interval(0, 0, 0, 0, 0, 0, wait_seconds)
    taken = update(tables.notice).where(_notice.id == due.scalar_subquery())
    taken = taken.values(attempts=_notice.attempts + 1, not_before=func.now() + wait)
    row = connection.execute(taken.returning(_notice.id, _notice.channel, _notice.message)).one_or_none()
    return Notice(row.id, row.channel, row.message) if row else None


def mark_sent(connection: Connection, notice: int) -> None:
    """Record that a notice has been delivered."""
    connection.execute(update(tables.notice).filter_by(id=notice).values(sent_at=func.now()))


def unsent_notices(connection: Connection) -> int:
    """Count the notices that have not been delivered, including those that were given up on."""
    return connection.scalar(select(func.count()).where(_notice.sent_at.is_(None))) or 0


def beat(connection: Connection, worker: str) -> None:
    """Record a worker's heartbeat, and forget the workers that have been silent for a day."""
    row = insert(tables.worker).values(name=worker, seen_at=func.now())
    connection.execute(row.on_conflict_do_update(index_elements=["name"], set_={"seen_at": func.now()}))
    connection.execute(delete(tables.worker).where(tables.worker.c.seen_at < func.now() - timedelta(days=1)))


def last_beat(connection: Connection) -> datetime | None:
    """Find when any worker last gave a sign of life. None if none is on record."""
    return connection.scalar(select(func.max(tables.worker.c.seen_at)))
