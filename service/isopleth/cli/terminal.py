"""Progress and messages on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from isopleth.progress import Progress

if TYPE_CHECKING:
    import rich.progress

T = TypeVar("T")


def tell(message: str) -> None:
    print(message, file=sys.stderr)


class TerminalProgress(Progress):
    """Bars on a terminal. Elsewhere, as in a log, a line as each long stage begins."""

    def __init__(self) -> None:
        self._bars: rich.progress.Progress | None = None

    def track(self, items: Sequence[T], description: str) -> Iterator[T]:
        with self._task(description, len(items) if len(items) > 1 else None) as task:
            for item in items:
                yield item
                if self._bars and task is not None:
                    self._bars.advance(task)

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        if not sys.stderr.isatty():
            tell(f"{description}...")
        with self._task(description, None):
            yield

    def warn(self, message: str) -> None:
        tell(f"Warning: {message}")

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
            self._bars = None

    @contextmanager
    def _task(self, description: str, total: int | None) -> Iterator["rich.progress.TaskID | None"]:
        if not sys.stderr.isatty():
            yield None
            return
        bars = self._bars = self._bars or _start_bars()
        task = bars.add_task(description, total=total)
        try:
            yield task
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                self.close()


def _start_bars() -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    bars.start()
    return bars
