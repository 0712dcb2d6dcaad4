"""Named events for the log. They go nowhere until a worker or a server attaches a handler."""

import logging

logger = logging.getLogger("isopleth")
logger.addHandler(logging.NullHandler())


def log(event: str, level: int = logging.INFO, **fields: object) -> None:
    """Record an event under its stable name, with the facts that go with it."""
    logger.log(level, event, extra={"fields": fields})
