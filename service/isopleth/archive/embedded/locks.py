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
from typing import BinaryIO

SOCKET_PREFIX = "isopleth-socket-"
_STOP_SECONDS = 120


def hold(folder: Path, name: str, *, shared: bool = False, wait: bool = True) -> BinaryIO:
    """Take a lock, until the file that is returned is closed."""
    descriptor = os.open(folder / f"{name}.lock", os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
    lock = os.fdopen(descriptor, "rb")
    try:
        fcntl.flock(lock, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
    except BaseException:
        lock.close()
        raise
    return lock


def is_held(folder: Path, name: str) -> bool:
    try:
        hold(folder, name, wait=False).close()
    except BlockingIOError:
        return True
    return False


def postmaster(folder: Path) -> tuple[int, Path, str] | None:
    """The process id, socket folder and status that the server last wrote down."""
    try:
        lines = (folder / "data" / "postmaster.pid").read_text().splitlines()
        return int(lines[0]), Path(lines[4]), lines[7].strip()
    except (OSError, IndexError, ValueError):
        return None


def remove_socket_folder(socket_folder: Path) -> None:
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
                os.kill(state[0], signal.SIGINT)  # PostgreSQL's fast, clean shutdown
            deadline = time.monotonic() + _STOP_SECONDS
            while is_held(folder, "server") and time.monotonic() < deadline:
                time.sleep(0.005)
            remove_socket_folder(state[1])
        return True


def watch(folder: Path) -> None:
    while True:
        hold(folder, "clients").close()
        if not is_held(folder, "server") or stop_if_unused(folder):
            return


if __name__ == "__main__":
    with suppress(FileNotFoundError):  # the home was deleted
        watch(Path(sys.argv[1]))
