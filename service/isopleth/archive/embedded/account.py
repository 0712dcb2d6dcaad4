"""Who runs the server. PostgreSQL refuses to run as root, so root has to give it another user id."""

import os
import pwd
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from isopleth.errors import ArchiveError

# In a range that neither distributions nor systemd hand out.
_FIRST_SPARE_UID = 60913


def server_uid(folder: Path) -> int | None:
    """Choose the user id that root must give the server; None for an ordinary user, who runs it as they are."""
    if os.geteuid() != 0:
        return None
    if sys.platform != "linux":
        raise ArchiveError("Only on Linux can root use the embedded database. Run as another user, or use --database.")
    if owner := folder.stat().st_uid:
        return owner  # an ordinary user's home stays theirs
    # An id with no account: nobody can log in as it, and no other service shares it, as they do `nobody`.
    return next(uid for uid in count(_FIRST_SPARE_UID) if not _has_account(uid))


def initdb_uid(uid: int | None) -> int | None:
    """Choose the user id that makes a new database. ``initdb``, unlike the server, insists on one that has a name."""
    if uid is None or _has_account(uid):
        return uid
    for name in ("daemon", "bin", "nobody"):
        with suppress(KeyError):
            return pwd.getpwnam(name).pw_uid
    raise ArchiveError("This system has no unprivileged account to set up the database. Add one named 'nobody'.")


def hand_over(folder: Path, uid: int | None) -> None:
    """Make a folder and its contents belong to the server's user."""
    if uid is not None and folder.lstat().st_uid != uid:
        # The folder itself goes last, so that an interrupted hand-over is taken up again.
        for path in (*folder.rglob("*"), folder):
            os.chown(path, uid, uid, follow_symlinks=False)


def process_options(uid: int | None) -> dict[str, Any]:
    """Give the arguments of ``subprocess.Popen`` that run one of PostgreSQL's programs as this user."""
    # The caller's PG* variables and locale describe some other server, and its folder may be closed to this user.
    options: dict[str, Any] = {"env": {"PATH": os.defpath, "LC_ALL": "C"}, "cwd": "/"}
    if uid is not None:
        options.update(user=uid, group=uid, extra_groups=[])
    return options


def _has_account(uid: int) -> bool:
    try:
        pwd.getpwuid(uid)
    except KeyError:
        return False
    return True
