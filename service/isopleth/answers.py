"""The table that every question, study and comparison gives back."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Answer:
    """A table for a front end to present. The rows may be a stream, which can be read only once."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]

    def records(self) -> Iterator[dict[str, Any]]:
        """Read the rows with their cells named by column."""
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)
