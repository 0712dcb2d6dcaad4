"""Which folders root may run PostgreSQL from.

Root's server runs under an unprivileged id, which must be able to reach the programs. Whoever can change those
programs can read and change the archive, so nobody but root may.
"""

import os
import stat
from pathlib import Path

from isopleth.archive.embedded.builds import UnavailableError


def is_root() -> bool:
    """Tell whether this process is root's."""
    return os.geteuid() == 0


def check_fit_for_root(path: Path) -> None:
    """Refuse a file or folder unless everyone can reach it and only root can change or replace it."""
    path = path.resolve()
    for step in [*reversed(path.parents), path]:
        status = step.stat()
        # In a sticky folder, such as /tmp, others can add files but cannot replace root's.
        is_sticky_parent = step != path and bool(status.st_mode & stat.S_ISVTX)
        if status.st_uid != 0 or (others_can_write(status) and not is_sticky_parent):
            raise UnavailableError(f"A user other than root can change {step}.")
        if not status.st_mode & stat.S_IXOTH:
            raise UnavailableError(f"Root's server runs under an unprivileged account, which cannot reach {step}.")


def check_programs_fit_for_root(programs: Path) -> None:
    """Refuse a folder of programs unless it, and each program in it that Isopleth runs, is fit for root."""
    check_fit_for_root(programs)
    for name in ("postgres", "initdb", "psql"):
        if (programs / name).exists():
            check_fit_for_root(programs / name)


def others_can_write(status: os.stat_result) -> bool:
    """Tell whether a file's mode lets anyone write but its owner and root's group."""
    if status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and status.st_gid != 0


def make_readable_by_all(folder: Path) -> None:
    """Let everyone read and run what is in a folder, and only its owner write, whatever the umask was."""
    # The folder itself goes last, so that it stays closed until all in it is safe.
    for path in [*folder.rglob("*"), folder]:
        if not path.is_symlink():
            is_executable = path.stat().st_mode & stat.S_IXUSR
            path.chmod(0o755 if is_executable else 0o644)
