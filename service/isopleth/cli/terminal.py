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
    """Say something to the user on standard error, so that standard output holds only results."""
    print(message, file=sys.stderr)


class TerminalProgress(Progress):
    """Shows progress as bars on a terminal. Elsewhere, as in a log, it prints a line as each long stage begins."""

    def __init__(self) -> None:
        self._bars: rich.progress.Progress | None = None

    def track(self, items: Sequence[T], description: str) -> Iterator[T]:
        """Yield the items under a bar that fills as they are done. A single item's bar only pulses."""
        with self._task(description, len(items) if len(items) > 1 else None) as task:
            for item in items:
                yield item
                if self._bars and task is not None:
                    self._bars.advance(task)

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        """Show a pulsing bar while work of unknown length goes on or, off a terminal, one line at its start."""
        if not sys.stderr.isatty():
            tell(f"{description}...")
        with self._task(description, None):
            yield

    def warn(self, message: str) -> None:
        """Print a warning on standard error."""
        tell(f"Warning: {message}")

    def close(self) -> None:
        """Take any bars off the screen."""
        if self._bars:
            self._bars.stop()
            self._bars = None

    @contextmanager
    def _task(self, description: str, total: int | None) -> Iterator["rich.progress.TaskID | None"]:
        if not sys.stderr.isatty():
            yield None
            return
        bars = self._bars or _start_bars()
        self._bars = bars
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
