"""Tables on standard output: aligned for people, CSV or JSON for programs."""

import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from isopleth.publish.cells import plain, write_csv

_ROWS_TO_MEASURE = 5000


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], form: str) -> int:
    """Print the rows as they come, and return how many there were."""
    count = 0

    def plain_rows() -> Iterable[list[Any]]:
        nonlocal count
        for row in rows:
            count += 1
            yield [plain(cell) for cell in row]

    printers = {"table": _aligned, "csv": _csv, "json": _json}
    printers[form](columns, plain_rows())
    return count


def _csv(columns: Sequence[str], rows: Iterable[list[Any]]) -> None:
    write_csv(sys.stdout, columns, rows)


def _json(columns: Sequence[str], rows: Iterable[list[Any]]) -> None:
    sys.stdout.write("[")
    separator = ""
    for row in rows:
        record = json.dumps(dict(zip(columns, row, strict=True)), ensure_ascii=False)
        sys.stdout.write(f"{separator}\n  {record}")
        separator = ","
    sys.stdout.write("\n]\n")


@dataclass(frozen=True)
class _Layout:
    """How one column of an aligned table is set. Numbers stand to the right."""

    width: int
    decimals: int
    is_numeric: bool

    @classmethod
    def fitting(cls, name: str, cells: list[Any]) -> "_Layout":
        decimals = _decimals(name, cells)
        width = max(len(_text(cell, decimals)) for cell in [name, *cells])
        return cls(width, decimals, is_numeric=any(isinstance(cell, int | float) for cell in cells))

    def padded(self, cell: Any) -> str:
        text = _text(cell, self.decimals)
        return text.rjust(self.width) if self.is_numeric else text.ljust(self.width)


def _aligned(columns: Sequence[str], rows: Iterable[list[Any]]) -> None:
    """The first rows set the widths, so that a long stream need not be held in memory."""
    rows = iter(rows)
    first = list(islice(rows, _ROWS_TO_MEASURE))
    layouts = [_Layout.fitting(name, [row[position] for row in first]) for position, name in enumerate(columns)]
    rule = ["-" * layout.width for layout in layouts]
    for row in chain([columns, rule], first, rows):
        texts = [layout.padded(cell) for layout, cell in zip(layouts, row, strict=True)]
        print("  ".join(texts).rstrip())


def _decimals(name: str, column: list[Any]) -> int:
    """As many as the numbers have, up to what a reader can use."""
    numbers = [cell for cell in column if isinstance(cell, float)]
    if name in ("latitude", "longitude"):
        most = 5
    elif all(abs(number) < 1 for number in numbers):
        most = 4
    else:
        most = 2
    for places in range(most):
        if all(round(number, places) == number for number in numbers):
            return places
    return most


def _text(cell: Any, decimals: int) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:z.{decimals}f}"
    # Control characters in a name could otherwise steer the terminal.
    return "".join(letter if letter.isprintable() else " " for letter in str(cell))
