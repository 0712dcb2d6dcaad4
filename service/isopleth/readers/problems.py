"""Faults in a file's rows, gathered so that a user can mend them all at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from isopleth.errors import InputError

_SHOWN = 10


@dataclass
class Problems:
    """The faults found in one file: their ``count``, and the messages of the earliest few."""

    source: str
    count: int = 0
    _earliest: list[tuple[int, str]] = field(default_factory=list)

    def add(self, line: int, message: str) -> None:
        """Record one fault, on this line of the file."""
        self.add_many(1, [(line, message)])

    def add_many(self, count: int, examples: Iterable[tuple[int, str]]) -> None:
        """Count ``count`` faults. Only the first few of ``examples`` are read, so it can be lazy."""
        self.count += count
        self._earliest = sorted([*self._earliest, *islice(examples, _SHOWN)])[:_SHOWN]

    def describe(self) -> str:
        """The earliest faults, one to a line, and how many more there are."""
        lines = [f"{self.source}, line {line}: {message}" for line, message in self._earliest]
        if self.count > len(lines):
            lines.append(f"... and {self.count - len(lines):,} more.")
        return "\n".join(lines)

    def refuse_if_any(self, advice: str) -> None:
        """Raise an InputError that lists the faults and ends with the advice, if there are any."""
        if self.count:
            raise InputError(f"{self.describe()}\n{advice}")
