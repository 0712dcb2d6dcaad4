"""Named events for the log. They go nowhere until a worker or a server attaches a handler."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from isopleth.progress import Progress

logger = logging.getLogger("isopleth")
logger.addHandler(logging.NullHandler())


def log(event: str, level: int = logging.INFO, **fields: object) -> None:
    """Record an event under its stable name, with the facts that go with it."""
    logger.log(level, event, extra={"fields": fields})


class LoggedProgress(Progress):
    """Progress for work that has no terminal: an event for each long stage, and for each warning."""

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        """Log that work of unknown length begins."""
        log("working", on=description)
        yield

    def warn(self, message: str) -> None:
        """Log something that the user should know."""
        log("warning", logging.WARNING, message=message)
