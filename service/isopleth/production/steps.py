"""The record of a run: its row in the archive, and each step's timing and outcome."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from isopleth.archive import runs
from isopleth.archive.connection import explain
from isopleth.events import log
from isopleth.home.home import Home
from isopleth.periods import Period


class Record:
    """Whether there is anything to do shows only after the first steps. Until ``open``, they are held in memory."""

    def __init__(self, home: Home, period: Period, **facts: Any) -> None:
        self._engine, self._period, self._facts = home.engine, period, facts
        self._steps: list[dict[str, Any]] = []
        self._run: int | None = None

    def open(self) -> int:
        if self._run is None:
            with self._engine.begin() as connection:
                self._run = runs.start_run(connection, self._period, **self._facts)
        return self._run

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        step = {"position": len(self._steps), "name": name, "started_at": datetime.now(UTC)}
        step |= {"seconds": None, "outcome": "running"}
        self._steps.append(step)
        self.save()
        start, outcome = time.perf_counter(), "failed"
        try:
            yield
            outcome = "done"
        finally:
            step.update(seconds=round(time.perf_counter() - start, 3), outcome=outcome)
            log("step", period=self._period, run=self._run, step=name, seconds=step["seconds"], outcome=outcome)

    def save(self) -> None:
        if self._run is not None and self._steps:
            with self._engine.begin() as connection:
                runs.save_steps(connection, self._run, self._steps)

    def fail(self, error: BaseException) -> None:
        # If the database is what failed, the next run closes this one.
        with suppress(Exception):
            cause, run = explain(error) if isinstance(error, Exception) else "The run was interrupted.", self.open()
            self.save()
            with self._engine.begin() as connection:
                runs.fail_running(connection, self._period, cause, run)

    @property
    def is_open(self) -> bool:
        return self._run is not None
