"""The worker: inbox, schedule, queue and notices, round after round.

APScheduler only wakes it. What is due is worked out afresh each round from the archive, under unique keys and locks,
so downtime, restarts, clock changes and other workers can neither lose a month nor publish it twice.
"""

import logging
import os
import signal
import socket
import threading
import time
from datetime import UTC, datetime, timedelta
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from isopleth.archive import changes, queue, runs
from isopleth.archive.connection import exclusively, explain, is_passing
from isopleth.archive.homogenisation import homogenised_elements
from isopleth.archive.queue import Job, Standing
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.errors import InputError, IsoplethError, is_refusal
from isopleth.events import LoggedProgress, log
from isopleth.home.home import Home, open_home
from isopleth.home.settings import Settings, current_time
from isopleth.operations import schedule
from isopleth.operations.health import arrivals, is_published
from isopleth.periods import Period
from isopleth.production import approval, drafts
from isopleth.production.orders import Approval, Order, RunOptions, operators_choices, rerun_order
from isopleth.production.run import HeldError, Outcome, produce
from isopleth.production.staleness import restate_earlier_editions
from isopleth.production.upkeep import refresh_everything, refresh_homogenised
from isopleth_jobs import notices
from isopleth_jobs.inbox import empty_inbox

# A file that never stops growing must not hold up the bulletin for ever.
_LONGEST_WAIT_FOR_A_FILE = timedelta(minutes=30)
# Upkeep looks for other work after so many months of a series, and at the schedule after so long.
_ITEMS_AT_ONCE = 12
_UPKEEP_SECONDS = 60


class _State(NamedTuple):
    """All that can leave derived data to be built.

    A new edition has yet to be averaged over the sets of areas, and a newly homogenised element needs a second model.
    """

    last_change: int
    editions: int
    homogenised: set[str]
    settings: Settings


class Worker:
    """Does a home's unattended work: it imports the inbox, queues the months that are due, and runs the queue's jobs.

    ``now`` sets the schedule's clock at the start; it runs on from there.
    """

    def __init__(self, path: Path, database_url: str | None, now: datetime | None = None) -> None:
        self._path = path
        self._database_url = database_url
        self._pretended = now
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._started = datetime.now().astimezone()
        self._is_first_round = True
        self._is_stopping = False
        self._unsettled_since = self._started
        # For each month with too few reports, the last change and the settings under which that was found.
        self._shortfalls: dict[Period, tuple[int, Settings]] = {}
        self._derived: Derived | None = None
        # The state for which derived data was last brought up to date.
        self._ready_for: _State | None = None
        self.wake = threading.Event()

    def work_on(self, poll_seconds: float = 3600) -> None:
        """Work round after round, until stopped.

        The home is opened anew each round, which picks up changed settings and a restarted server.
        """
        with open_home(self._path, self._database_url) as home:  # keeps an embedded server up between rounds
            alarm = self._alarm(home.settings, poll_seconds)
            alarm.start()
            log("worker_started", worker=self._name, home=self._path)
            try:
                while not self._is_stopping:
                    self.wake.clear()
                    try:
                        self.work_once()
                        self._keep_ready()
                    except Exception as error:
                        log("round_failed", logging.ERROR, error=explain(error))
                    self.wake.wait(0 if self._is_stopping else None)
            finally:
                alarm.shutdown(wait=False)
                log("worker_stopped", worker=self._name)

    def stop(self) -> None:
        """Ask the worker to stop once the job in hand is done."""
        self._is_stopping = True
        self.wake.set()

    def stop_on(self, *signals: signal.Signals) -> None:
        """Let these signals interrupt the worker and stop it.

        A library can swallow the interrupt, in a finaliser for one, so the wish to stop is also remembered.
        """

        def interrupt(*_: object) -> None:
            self._is_stopping = True
            raise KeyboardInterrupt

        for each in signals:
            signal.signal(each, interrupt)

    def work_once(self) -> bool:
        """Do all that is due. Returns whether no job that was tried failed. To be held is not to fail."""
        with open_home(self._path, self._database_url, LoggedProgress()) as home:
            clock = datetime.now().astimezone()
            if empty_inbox(home):
                self._unsettled_since = clock
            if self._unsettled_since == clock or clock - self._unsettled_since > _LONGEST_WAIT_FOR_A_FILE:
                self._plan(home, current_time(home.settings, self._pretended) + self._elapsed())
            else:
                log("waiting_for_files")
            results: dict[int, bool] = {}
            while not self._is_stopping and (job := self._next_job(home, results)):
                results[job] = self._try(home, job)
            notices.deliver(home)
            self._is_first_round = False
            self._derived = None
            return all(results.values())

    def _alarm(self, settings: Settings, poll_seconds: float) -> Any:
        """Make a scheduler that wakes the worker at intervals, and at the times when editions fall due."""
        from apscheduler.schedulers.background import BackgroundScheduler

        due = settings.schedule
        hour, minute = map(int, due.time.split(":"))
        interval = min(poll_seconds, settings.worker.poll_seconds)
        alarm = BackgroundScheduler(timezone=due.time_zone)
        alarm.add_job(self.wake.set, "interval", seconds=interval, misfire_grace_time=None)
        alarm.add_job(self.wake.set, "cron", day=f"{due.provisional_day},{due.final_day}", hour=hour, minute=minute)
        return alarm

    def _keep_ready(self) -> None:
        """Build derived data that is stale, so that readers find it ready. Any other work comes first."""
        with open_home(self._path, self._database_url, LoggedProgress()) as home:
            state = self._state(home)
            if state == self._ready_for:
                return
            with exclusively(home.engine, "upkeep", wait=False) as is_ours:
                if not is_ours:
                    return
                self._ready_for = state  # so that a lasting fault is not met again each round
                deadline = time.monotonic() + _UPKEEP_SECONDS
                try:
                    for _ in chain(refresh_everything(home, _ITEMS_AT_ONCE), refresh_homogenised(home)):
                        if time.monotonic() > deadline or self._is_wanted_elsewhere(home, state):
                            self._ready_for = None
                            self.wake.set()
                            return
                    restate_earlier_editions(home)
                except Exception as error:
                    if is_passing(error):
                        self._ready_for = None
                    raise

    @staticmethod
    def _state(home: Home) -> _State:
        with home.engine.connect() as connection:
            homogenised = homogenised_elements(connection)
            return _State(changes.last_change(connection), runs.count_editions(connection), homogenised, home.settings)

    def _is_wanted_elsewhere(self, home: Home, state: _State) -> bool:
        if self._is_stopping or arrivals(home.inbox) or state != self._state(home):
            return True
        return self._next_job(home, {}) is not None

    def _elapsed(self) -> timedelta:
        return datetime.now().astimezone() - self._started if self._pretended else timedelta()

    def _plan(self, home: Home, now: datetime) -> None:
        """Queue a job for each month that is due and has enough reports.

        After downtime, a month past both its dates gets only its final job.
        """
        with home.engine.begin() as connection:
            as_of = changes.last_change(connection)
            planned = queue.scheduled_stages(connection)
            queue.revive(connection, None if self._is_first_round else as_of)
            due = {
                month: stage
                for month, stage in schedule.stages_reached(home.settings, now).items()
                if not {(str(month), stage), (str(month), "final")} & planned
                and self._shortfalls.get(month) != (as_of, home.settings)
            }
            standings = queue.standings(connection) if due else {}
        for month, stage in due.items():
            if not is_published(home, month, standings.get(str(month), Standing())):
                share = schedule.coverage(self._current(home).snapshot, month)
                if not share or share < home.settings.schedule.coverage:
                    self._shortfalls[month] = as_of, home.settings
                    log("waiting_for_reports", logging.WARNING, period=month, coverage=round(share, 3))
                    continue
            with home.engine.begin() as connection:
                if job := queue.enqueue(connection, month, stage=stage):
                    log("job_queued", job=job, period=month, stage=stage)

    def _next_job(self, home: Home, tried: dict[int, bool]) -> int | None:
        with home.engine.begin() as connection:
            queue.beat(connection, self._name)
            # Starting a worker is how an operator says that a fault is mended, so the first round waits for nothing.
            waiting = queue.waiting(connection, patiently=not self._is_first_round)
            return next((job for job in waiting if job not in tried), None)

    def _current(self, home: Home) -> Derived:
        with home.engine.connect() as connection:
            as_of = changes.last_change(connection)
        if self._derived is None or self._derived.home is not home or self._derived.snapshot.as_of != as_of:
            self._derived = Derived(Snapshot(home, as_of))
        return self._derived

    def _try(self, home: Home, number: int) -> bool:
        """Run a job, unless another worker has it. Returns False only if it ran here and failed."""
        with exclusively(home.engine, f"job {number}", wait=False) as is_ours:
            with home.engine.begin() as connection:
                job = queue.claim(connection, number, self._name) if is_ours else None
                as_of = changes.last_change(connection)
            if job is None:
                return True
            log("job_started", job=number, period=job.period, stage=job.stage, attempt=job.attempts)
            try:
                self._do(home, job)
            except HeldError as hold:
                self._hold(home, job, hold, as_of)
            except Exception as error:
                self._give_up_or_retry(home, job, error, as_of)
                return False
            return True

    def _do(self, home: Home, job: Job) -> None:
        if job.attempts > home.settings.worker.attempts:
            raise IsoplethError(f"Its worker died {job.attempts - 1} times. Check the machine's memory, and its logs.")
        outcome = self._outcome(home, job)
        if outcome.bulletin:
            notices.announce_bulletin(home, outcome)
        with home.engine.begin() as connection:
            queue.settle(connection, job.id, "done", edition=None if outcome.draft else outcome.number, error=None)
        if outcome.draft:
            event = "drafted"
        elif outcome.drawn:
            event = "published"
        elif outcome.analysed:
            event = "stored"
        else:
            event = "unchanged"
        log(event, job=job.id, period=job.period, edition=outcome.number, bulletin=outcome.bulletin)

    def _outcome(self, home: Home, job: Job) -> Outcome:
        if approved := job.options.get("approve"):
            return approval.approve(home, job.period, Approval(approved, str(job.author)), job.id)
        if job.options.get("redraft"):
            return approval.redraft(home, job.period, job.author, job.id)
        grids_only = job.options.get("grids_only", False)
        needs_approval = home.settings.publishing.approval
        if grids_only and needs_approval:
            raise InputError("Readers can see stored grids, so under approval = true a worker takes no --grids-only.")
        waiting = drafts.waiting_draft(home, job.period)
        if job.stage and needs_approval and waiting and waiting.request["reason"]:  # an operator's rerun is not undone
            return approval.redraft(home, job.period, job.author, job.id, stage=job.stage)
        with home.engine.connect() as connection:
            latest = runs.latest_editions(connection, job.period).get(job.period)
        overrides = operators_choices(latest) if job.stage else dict(job.options.get("settings", {}))
        if job.method:
            overrides["method"] = job.method
        order = Order(
            options=RunOptions(products=tuple(job.options.get("products") or ())),
            grids_only=grids_only,
            reason=job.reason,
            author=job.author,
            stage=job.stage,
            job=job.id,
            overrides=overrides,
            is_draft=needs_approval or job.options.get("draft", False),
        )
        for_job = home.with_settings(overrides, f"job {job.id}")
        if latest and job.reason:
            order = rerun_order(for_job, latest, order)
        derived = self._current(home) if for_job is home else Derived(Snapshot(for_job))
        return produce(derived, job.period, order)

    def _hold(self, home: Home, job: Job, hold: HeldError, as_of: int) -> None:
        """Set a job aside until the archive changes, and tell the operator why."""
        log("job_held", logging.WARNING, job=job.id, period=job.period, reason=str(hold))
        with home.engine.connect() as connection:
            latest = runs.latest_editions(connection, job.period).get(job.period)
        notices.announce_hold(Snapshot(home, as_of), job.period, hold, latest.number if latest else 0)
        with home.engine.begin() as connection:
            queue.settle(connection, job.id, "held", error=str(hold), last_change=as_of)

    def _give_up_or_retry(self, home: Home, job: Job, error: Exception, as_of: int) -> None:
        limits = home.settings.worker
        cause = explain(error)
        if is_passing(error) and job.attempts < limits.attempts:
            state = "queued"
            wait_seconds = limits.retry_seconds * 3 ** (job.attempts - 1)
            log("job_retrying", logging.WARNING, job=job.id, period=job.period, error=cause)
        else:
            state = "failed"
            wait_seconds = 0.0
            log("job_failed", logging.ERROR, job=job.id, period=job.period, error=cause)
            notices.announce_failure(home, job.period, cause, job.id)
        with home.engine.begin() as connection:
            queue.settle(
                connection,
                job.id,
                state,
                wait_seconds=wait_seconds,
                error=cause,
                last_change=as_of,
                # An operator's own request that is refused is for them to put right. Nothing is wrong with the service.
                resolved_at=datetime.now(UTC) if not job.stage and is_refusal(error) else None,
            )
