"""Tables on standard output: aligned for people, CSV or JSON for programs."""

import json
import sys
from collections.abc import Iterable, Sequence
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

    {"table": _aligned, "csv": _csv, "json": _json}[form](columns, plain_rows())
    return count


def _csv(columns: Sequence[str], rows: Iterable[list[Any]]) -> None:
    write_csv(sys.stdout, columns, rows)


def _json(columns: Sequence[str], rows: Iterable[list[Any]]) -> None:
    sys.stdout.write("[")
    for number, row in enumerate(rows):
        sys.stdout.write(
            ("," if number else "") + "\n  " + json.dumps(dict(zip(columns, row, strict=True)), ensure_ascii=False)
        )
    sys.stdout.write("\n]\n")


def _aligned(columns: Sequence[str], rows: Iterable[list[Any]]) -> None:
    rows = iter(rows)
    first = list(islice(rows, _ROWS_TO_MEASURE))
    cells = [[row[position] for row in first] for position in range(len(columns))]
    decimals = [_decimals(name, column) for name, column in zip(columns, cells, strict=True)]
    is_number = [any(isinstance(cell, int | float) for cell in column) for column in cells]
    widths = [
        max([len(name), *(len(_text(cell, places)) for cell in column)])
        for name, column, places in zip(columns, cells, decimals, strict=True)
    ]
    for row in chain([columns, ["-" * width for width in widths]], first, rows):
        texts = (
            _text(cell, places).rjust(width) if right else _text(cell, places).ljust(width)
            for cell, places, width, right in zip(row, decimals, widths, is_number, strict=True)
        )
        print("  ".join(texts).rstrip())


def _decimals(name: str, column: list[Any]) -> int:
    """As many as the numbers have, up to what a reader can use."""
    numbers = [cell for cell in column if isinstance(cell, float)]
    most = 5 if name in ("latitude", "longitude") else 4 if all(abs(number) < 1 for number in numbers) else 2
    return next((places for places in range(most) if all(round(number, places) == number for number in numbers)), most)


def _text(cell: Any, decimals: int) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:z.{decimals}f}"
    # Control characters in a name could otherwise steer the terminal.
    return "" if cell is None else "".join(letter if letter.isprintable() else " " for letter in str(cell))
