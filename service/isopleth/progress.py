"""How long work tells its caller what it is doing, without knowing about terminals."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class Progress:
    """The listener to which long work reports. This one ignores everything; front ends override what they can show."""

    def track(self, items: Sequence[T], description: str) -> Iterator[T]:
        """Yield the items, counting each as done when the next is asked for."""
        yield from items

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        """Mark work of unknown length."""
        yield

    def warn(self, message: str) -> None:
        """Report something that the user should know, though the work goes on."""


SILENT = Progress()
