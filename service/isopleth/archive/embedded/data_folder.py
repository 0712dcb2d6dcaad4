"""The folder that holds a home's database: making it, reading its version, and leading programs to it."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from isopleth.archive.embedded import account
from isopleth.archive.embedded.builds import OLDEST_MAJOR, Build
from isopleth.errors import ArchiveError

ROLE = "isopleth"
_INITDB_OPTIONS = ("--username", ROLE, "--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C")
_OWN_DESCRIPTORS = Path("/proc/self/fd")


@dataclass(frozen=True)
class OpenFolder:
    """A folder that a child process can find at ``path``, provided that it inherits ``descriptor``."""

    path: Path
    descriptor: int


@contextmanager
def opened(folder: Path) -> Iterator[OpenFolder]:
    """Open a folder so that the server's account can use it even below a parent that it cannot enter, such as /root.

    On Linux the path leads through the open descriptor. Starting the program in the folder would not do, because
    PostgreSQL 15 leaves its working folder as it starts, and tries to come back by name.
    """
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        path = _OWN_DESCRIPTORS / str(descriptor) if _OWN_DESCRIPTORS.exists() else folder
        yield OpenFolder(path, descriptor)
    finally:
        os.close(descriptor)


def create(data: Path, build: Build, uid: int | None) -> None:
    """Make an empty database. It is made under another name, so that it exists whole or not at all."""
    draft = data.with_suffix(".draft")
    maker = account.initdb_uid(uid)
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(mode=0o700)
    try:
        account.hand_over(draft, maker)
        with opened(draft) as target:
            subprocess.run(
                [str(build.programs / "initdb"), "-D", str(target.path), *_INITDB_OPTIONS],
                pass_fds=[target.descriptor],
                check=True,
                capture_output=True,
                text=True,
                **account.process_options(maker),
            )
    except (OSError, subprocess.CalledProcessError) as error:
        cause = error.stderr.strip() if isinstance(error, subprocess.CalledProcessError) else error
        raise ArchiveError(
            f"Cannot create the database in {data.parent} with the PostgreSQL in {build.programs}: {cause}\n"
            "Choose another --home, or use --database."
        ) from error
    draft.rename(data)


def major_version(data: Path) -> int:
    """Read which major version of PostgreSQL made a database, and refuse one that is too old."""
    try:
        major = int((data / "PG_VERSION").read_text())
    except (FileNotFoundError, ValueError):
        raise ArchiveError(f"{data} is not a whole PostgreSQL data folder. Restore it from a backup.") from None
    except PermissionError:
        raise ArchiveError(
            f"{data} belongs to another user. Run as the user who made it, or use a server of your own with --database."
        ) from None
    if major < OLDEST_MAJOR:
        raise ArchiveError(
            f"{data} was made by PostgreSQL {major}, but Isopleth needs version {OLDEST_MAJOR} or later. "
            "Upgrade it with pg_upgrade, or restore the home from a backup."
        )
    return major


def make_private(data: Path, uid: int | None) -> None:
    """Give the folder to the server's user alone. Copying a home can undo that, and PostgreSQL insists on it."""
    account.hand_over(data, uid)
    data.chmod(0o700)
