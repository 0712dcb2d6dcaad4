"""Spreadsheets (.xlsx, .xls, .ods), turned into CSV with a line for each row.

That is done by a process of its own, with capped memory: a tiny file can describe a sheet of billions of empty cells,
and the library would lay out every one. Run as a script, this file is that process.
"""

import csv
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

MAX_BYTES = 100_000_000
_MAX_MEMORY = 2 * 1024**3
_MAX_SECONDS = 300
_ZIP_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


class SheetFile(NamedTuple):
    """One sheet as a CSV ``file``, and whether any of its cells is a number with decimals."""

    file: Path
    has_decimals: bool


def is_spreadsheet(path: Path) -> bool:
    """Whether a file is a workbook, by its content and not its name. One that cannot be read is not."""
    with suppress(OSError, zipfile.BadZipFile, NotImplementedError, UnicodeError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(4)
                if start == _ZIP_START:
                    return not _WORKBOOK_MEMBERS.isdisjoint(zipfile.ZipFile(file).namelist())
                return start == _XLS_START
    return False


@contextmanager
def sheets_as_csv(path: Path) -> Iterator[dict[str, SheetFile]]:
    """Convert a workbook to temporary CSV files, and yield them by the names of their sheets."""
    from isopleth.errors import InputError  # the script does without the package

    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB. Save its table as CSV.")
    with tempfile.TemporaryDirectory() as folder:
        try:
            command = [sys.executable, "-P", __file__, str(path.absolute()), folder]
            sheets = json.loads(subprocess.run(command, capture_output=True, timeout=_MAX_SECONDS, check=True).stdout)
        except subprocess.SubprocessError:
            sheets = None
        if not sheets:
            raise InputError(
                f"{path} cannot be read as a spreadsheet: it is damaged, has a password, or needs over "
                f"{_MAX_MEMORY // 1024**3} GiB of memory. Save its table as CSV."
            )
        files = {}
        for number, (name, has_decimals) in enumerate(sheets.items()):
            files[name] = SheetFile(Path(folder, f"{number}.csv"), has_decimals)
        yield files


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return " ".join(str(cell).split())


def _convert(source: Path, folder: Path) -> dict[str, bool]:
    """Write each sheet as a numbered CSV file. Returns whether each, by name, has numbers with decimals."""
    from python_calamine import CalamineWorkbook

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    sheets = {}
    with source.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        for number, name in enumerate(book.sheet_names):
            sheet = book.get_sheet_by_name(name)
            # Blank rows above the first cell are kept, so that line numbers are the sheet's row numbers.
            first_row, _ = sheet.start or (0, 0)
            rows: list[list[Any]] = [[""] for _ in range(first_row)]
            rows += sheet.to_python()
            sheets[name] = any(isinstance(cell, float) and not cell.is_integer() for row in rows for cell in row)
            with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as table:
                csv.writer(table).writerows(map(_text, row) for row in rows)
    return sheets


if __name__ == "__main__":
    _, workbook, destination = sys.argv
    print(json.dumps(_convert(Path(workbook), Path(destination))))
