"""Structured logs: a line of JSON for each event, on standard error."""

import json
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import unquote

from isopleth.events import logger

# A password in a URL: after the user's name, or as a parameter.
_PASSWORD = re.compile(r"(?P<before>://[^:/@\s]*:|password=)(?P<password>(?<=:)\S+(?=@)|(?<==)[^&\s]+)")


@contextmanager
def json_logs(database_url: str | None) -> Iterator[None]:
    """Log each event as a line of JSON for the length of a block, with the database's password masked."""
    handler = logging.StreamHandler(sys.stderr)
    secrets = [found["password"] for found in _PASSWORD.finditer(database_url or "")]
    handler.setFormatter(_Json([*secrets, *map(unquote, secrets), os.environ.get("PGPASSWORD", "")]))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _Json(logging.Formatter):
    def __init__(self, secrets: list[str]) -> None:
        super().__init__()
        self._secrets = list(filter(None, secrets))

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = {name: self._safe(value) for name, value in getattr(record, "fields", {}).items() if value is not None}
        return json.dumps({"time": time, "level": record.levelname.lower(), "event": record.getMessage(), **fields})

    def _safe(self, value: object) -> object:
        if isinstance(value, int | float):
            return value
        text = _PASSWORD.sub(r"\g<before>***", str(value))
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text
