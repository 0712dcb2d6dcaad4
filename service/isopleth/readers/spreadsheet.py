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
from typing import Any

MAX_BYTES, _MAX_MEMORY, _MAX_SECONDS = 100_000_000, 2 * 1024**3, 300


def is_spreadsheet(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile, NotImplementedError, UnicodeError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(4)
                if start == b"PK\x03\x04":
                    return bool(
                        {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(zipfile.ZipFile(file).namelist())
                    )
                return start == b"\xd0\xcf\x11\xe0"
    return False


@contextmanager
def sheets_as_csv(path: Path) -> Iterator[dict[str, tuple[Path, bool]]]:
    """Each sheet's file, and whether any of its cells is a number with decimals."""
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
        yield {name: (Path(folder, f"{n}.csv"), has_decimals) for n, (name, has_decimals) in enumerate(sheets.items())}


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return " ".join(str(cell).split())


def _convert(source: Path, folder: Path) -> dict[str, bool]:
    from python_calamine import CalamineWorkbook

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    sheets = {}
    with source.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        for number, name in enumerate(book.sheet_names):
            sheet = book.get_sheet_by_name(name)
            rows: list[list[Any]] = [*([""] for _ in range((sheet.start or (0, 0))[0])), *sheet.to_python()]
            sheets[name] = any(isinstance(cell, float) and not cell.is_integer() for row in rows for cell in row)
            with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as table:
                csv.writer(table).writerows(map(_text, row) for row in rows)
    return sheets


if __name__ == "__main__":
    print(json.dumps(_convert(Path(sys.argv[1]), Path(sys.argv[2]))))
