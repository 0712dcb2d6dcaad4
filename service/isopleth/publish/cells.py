"""Cells as they are written out, for the command line and the web alike."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from itertools import chain
from typing import IO, Any

_FORMULA = re.compile(r"'*[=+@\t\r-]")


def plain(cell: Any) -> Any:
    """Turn a date, or a time in UTC, into ISO 8601 text. Any other cell stays as it is."""
    if isinstance(cell, datetime):
        return cell.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return cell.isoformat() if isinstance(cell, date) else cell


def write_csv(file: IO[str], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table as CSV that is safe to open in a spreadsheet."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerows([_csv_cell(cell) for cell in row] for row in chain([columns], rows))


def _csv_cell(cell: Any) -> Any:
    # The apostrophe makes a spreadsheet show text that it would otherwise run. Our readers take it off.
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return str(cell).lower() if isinstance(cell, bool) else plain(cell)
