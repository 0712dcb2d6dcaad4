"""The record of a run: its row in the archive, and each step's timing and outcome."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from isopleth.archive import runs
from isopleth.archive.connection import explain
from isopleth.errors import is_refusal
from isopleth.events import log
from isopleth.home.home import Home
from isopleth.periods import Period


class RunRecord:
    """Records a run as it goes. ``facts`` are columns of its row.

    Whether there is anything to analyse shows only after the first steps. Until ``open``, they are held in memory.
    """

    def __init__(self, home: Home, period: Period, **facts: Any) -> None:
        self._engine = home.engine
        self._period = period
        self._facts = facts | {"started_at": datetime.now(UTC)}
        self._steps: list[dict[str, Any]] = []
        self._run: int | None = None

    @property
    def is_open(self) -> bool:
        """Whether the run has a row in the archive yet."""
        return self._run is not None

    def open(self) -> int:
        """Give the run its row, and return its id."""
        if self._run is None:
            with self._engine.begin() as connection:
                self._run = runs.start_run(connection, self._period, **self._facts)
        return self._run

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Time a block as one step of the run."""
        step = {"position": len(self._steps), "name": name, "started_at": datetime.now(UTC)}
        step |= {"seconds": None, "outcome": "running"}
        self._steps.append(step)
        self.save()
        start = time.perf_counter()
        outcome = "failed"
        try:
            yield
            outcome = "done"
        finally:
            step.update(seconds=round(time.perf_counter() - start, 3), outcome=outcome)
            log("step", period=self._period, run=self._run, step=name, seconds=step["seconds"], outcome=outcome)

    def save(self) -> None:
        """Store the steps so far, if the run has its row."""
        if self._run is not None and self._steps:
            with self._engine.begin() as connection:
                runs.save_steps(connection, self._run, self._steps)

    def fail(self, error: BaseException, *, is_scheduled: bool) -> None:
        """Close the run as failed. One that a person asked for, and that was refused or stopped, raises no alarm."""
        was_stopped = not isinstance(error, Exception)
        cause = "The run was interrupted." if was_stopped else explain(error)
        needs_attention = is_scheduled or not (was_stopped or is_refusal(error))
        with suppress(Exception):  # if the database is what failed, the next run closes this one
            run = self.open()
            self.save()
            with self._engine.begin() as connection:
                runs.fail_running(connection, self._period, cause, run, needs_attention=needs_attention)
