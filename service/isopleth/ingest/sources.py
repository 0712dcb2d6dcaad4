"""How an import is asked for, where it came from, and what became of it."""

import getpass
import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from isopleth.archive import changes
from isopleth.readers.options import ReadOptions
from isopleth.readers.table import Table

TO_REVISE = "To change what is stored, add --revise --reason TEXT."


@dataclass(frozen=True)
class ImportOptions:
    """How an import is to be done.

    ``revision_reason`` allows stored values to change, and is kept with the change.
    """

    reading: ReadOptions = field(default_factory=ReadOptions)
    dry_run: bool = False
    skip_bad_rows: bool = False
    revision_reason: str | None = None
    author: str | None = None

    @property
    def is_revising(self) -> bool:
        """Whether stored values may change."""
        return self.revision_reason is not None


class Example(NamedTuple):
    """One of a file's values, as it is stored."""

    line: int
    station_id: str
    period: str
    element: str
    value: float
    unit: str
    flag: str


@dataclass
class Tally:
    """What became of one file's records, and ``notes`` on what was recognised and assumed.

    ``headings`` are those by which such a file is known again, and ``remembered`` names the options that it was given.
    """

    path: Path
    new: int = 0
    revised: int = 0
    unchanged: int = 0
    skipped: int = 0
    removed: int = 0
    notes: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    remembered: str | None = None
    examples: list[Example] = field(default_factory=list)

    def __str__(self) -> str:
        others = {
            "revised": self.revised,
            "unchanged": self.unchanged,
            "skipped": self.skipped,
            "removed": self.removed,
        }
        return ", ".join([f"{self.new:,} new", *(f"{count:,} {what}" for what, count in others.items() if count)])


def file_source(subject: str, path: Path, options: ImportOptions) -> changes.Source:
    """Describe an imported file for the archive's record of changes: its name, checksum, author and reason."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    name = path.name.encode(errors="replace").decode()
    return changes.Source(subject, name, digest, options.author or current_user(), options.revision_reason)


def refuse_unless_skipping(table: Table, options: ImportOptions) -> None:
    """Refuse a table for the faults found in it so far, unless its bad rows are to be skipped."""
    if not options.skip_bad_rows:
        table.problems.refuse_if_any("Nothing was stored. Mend the file, or add --skip-bad-rows to take the rest.")


def current_user() -> str:
    """Name the user who runs this process, as the author of a change."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
