"""The table that every question, study and comparison gives back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Answer:
    """A table for a front end to present. The rows may be a stream, which can be read only once."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
