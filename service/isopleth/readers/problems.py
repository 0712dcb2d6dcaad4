"""Faults in a file's rows, gathered so that a user can mend them all at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from isopleth.errors import InputError

_SHOWN = 10


@dataclass
class Problems:
    source: str
    count: int = 0
    _earliest: list[tuple[int, str]] = field(default_factory=list)

    def add(self, line: int, message: str) -> None:
        self.add_many(1, [(line, message)])

    def add_many(self, count: int, examples: Iterable[tuple[int, str]]) -> None:
        """Count ``count`` faults. Only the first few of ``examples`` are read, so it can be lazy."""
        self.count += count
        first = [example for _, example in zip(range(_SHOWN), examples, strict=False)]
        self._earliest = sorted([*self._earliest, *first])[:_SHOWN]

    def describe(self) -> str:
        lines = [f"{self.source}, line {line}: {message}" for line, message in self._earliest]
        if self.count > len(lines):
            lines.append(f"... and {self.count - len(lines):,} more.")
        return "\n".join(lines)

    def refuse_if_any(self, advice: str) -> None:
        if self.count:
            raise InputError(f"{self.describe()}\n{advice}")
