"""Writing files so that they appear whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from isopleth.errors import InputError


def check_output(path: Path, suffixes: Collection[str]) -> None:
    """Refuse, before any long work, a file that could not be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} does not name a format that can be written. End it in {' or '.join(suffixes)}.")
    check_folder(path)


def check_folder(path: Path) -> None:
    """Refuse a file's name if it is a folder's, or if the folder to hold it is missing."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} to write {path.name} in. Make it first.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write a file whole or not at all. Yields a name to write to, which takes the path's place if all goes well."""
    draft = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write a file of UTF-8 text whole, but leave it alone if it already says this."""
    content = text.encode(errors="replace")
    if not path.exists() or path.read_bytes() != content:
        with replacing(path) as draft:
            draft.write_bytes(content)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
