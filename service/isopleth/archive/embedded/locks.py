"""The file locks through which commands share one server, and the way that it is stopped.

The kernel drops a lock when its holder dies, so unlike a pid file these are never stale:

``control``  held while starting, joining or stopping the server
``clients``  shared by every command that uses it
``server``   inherited by the server's own processes, so held for exactly as long as they live

Run as a script, this module is the watchdog that stops a server whose last client was killed. It therefore
imports only the standard library.
"""

import fcntl
import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

SOCKET_PREFIX = "isopleth-socket-"
_STOP_SECONDS = 120


class Postmaster(NamedTuple):
    """What the server's first process writes down about itself, in ``postmaster.pid``."""

    pid: int
    socket_folder: Path
    status: str


def hold(folder: Path, name: str, *, shared: bool = False, wait: bool = True) -> BinaryIO:
    """Take a lock, until the file that is returned is closed."""
    descriptor = os.open(folder / f"{name}.lock", os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
    lock = os.fdopen(descriptor, "rb")
    operation = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    if not wait:
        operation |= fcntl.LOCK_NB
    try:
        fcntl.flock(lock, operation)
    except BaseException:
        lock.close()
        raise
    return lock


def is_held(folder: Path, name: str) -> bool:
    """Tell whether any process has this lock."""
    try:
        hold(folder, name, wait=False).close()
    except BlockingIOError:
        return True
    return False


def postmaster(folder: Path) -> Postmaster | None:
    """Read what the server last wrote down about itself. None if that is missing or unfinished."""
    try:
        lines = (folder / "data" / "postmaster.pid").read_text().splitlines()
        pid, _data, _started, _port, socket_folder, _address, _memory, status, *_later = lines
        return Postmaster(pid=int(pid), socket_folder=Path(socket_folder), status=status.strip())
    except (OSError, ValueError):
        return None


def remove_socket_folder(socket_folder: Path) -> None:
    """Clear away a stopped server's socket folder, provided that Isopleth made it."""
    if socket_folder.name.startswith(SOCKET_PREFIX):
        shutil.rmtree(socket_folder, ignore_errors=True)


def stop_if_unused(folder: Path) -> bool:
    """Stop the server unless a client has it. True if none had."""
    with hold(folder, "control"):
        if is_held(folder, "clients"):
            return False
        state = postmaster(folder)
        if state and is_held(folder, "server"):
            with suppress(ProcessLookupError):
                os.kill(state.pid, signal.SIGINT)  # PostgreSQL's fast, clean shutdown
            deadline = time.monotonic() + _STOP_SECONDS
            while is_held(folder, "server") and time.monotonic() < deadline:
                time.sleep(0.005)
            remove_socket_folder(state.socket_folder)
        return True


def watch(folder: Path) -> None:
    """Wait until no client is left, then stop the server if it still runs."""
    while True:
        hold(folder, "clients").close()
        if not is_held(folder, "server") or stop_if_unused(folder):
            return


if __name__ == "__main__":
    with suppress(FileNotFoundError):  # the home was deleted
        watch(Path(sys.argv[1]))
