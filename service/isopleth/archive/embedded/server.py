"""Start and join the embedded server.

It has no TCP port. Its socket lies in a new mode-700 folder with a short path, as socket paths are limited to
about 100 bytes, and that folder is what keeps other local users out.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from sqlalchemy import URL

from isopleth.archive.embedded import account, conda_forge, data_folder, locks, search
from isopleth.archive.embedded.builds import Build
from isopleth.errors import ArchiveError, explain
from isopleth.progress import SILENT, Progress

_START_SECONDS = 300  # recovery after a crash can be slow
_LOG_NAME = "server.log"
_LOG_BYTES = 1_000_000
_SETTINGS = {
    "listen_addresses": "",
    "port": "5432",
    "unix_socket_permissions": "0700",
    "timezone": "UTC",
    "log_timezone": "UTC",
    "log_checkpoints": "off",
    "work_mem": "32MB",
    "min_wal_size": "32MB",
    "dynamic_shared_memory_type": "mmap",  # containers have little room in /dev/shm
    "max_parallel_workers_per_gather": "0",
}


@contextmanager
def embedded_server(folder: Path, progress: Progress = SILENT) -> Iterator[URL]:
    """Use the server whose files are in ``folder``, making and starting it if need be.

    ``progress`` shows the installation of PostgreSQL, if this machine has no build that suits.
    """
    folder = folder.resolve()
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        control = locks.hold(folder, "control")
    except OSError as error:
        raise ArchiveError(
            f"Cannot open the database in {folder}: {error.strerror}. "
            "It serves only the user who made it; to share an archive, use a server of your own with --database."
        ) from error
    try:
        with control, locks.hold(folder, "clients", shared=True):
            socket_folder = _join(folder) or _start(folder, progress)
            control.close()
            yield URL.create("postgresql+psycopg", data_folder.ROLE, database="postgres", query=_address(socket_folder))
    finally:
        with suppress(FileNotFoundError):
            locks.stop_if_unused(folder)


def _address(socket_folder: Path) -> dict[str, str]:
    return {"host": str(socket_folder), "port": _SETTINGS["port"]}


def _join(folder: Path) -> Path | None:
    """The socket folder of the running server, once it is ready; None if none runs."""
    deadline = time.monotonic() + _START_SECONDS
    while locks.is_held(folder, "server"):
        state = locks.postmaster(folder)
        if state and state.status == "ready" and _is_alive(state.pid):
            return state.socket_folder
        if time.monotonic() > deadline:
            raise ArchiveError(f"The database did not become ready in {_START_SECONDS} s. See {folder / _LOG_NAME}.")
        time.sleep(0.005)
    return None


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True


def _start(folder: Path, progress: Progress) -> Path:
    """Start the server, on a new database if there is none, and give its socket folder."""
    uid = account.server_uid(folder)
    data = folder / "data"
    if data.exists():
        build = search.build_for_home(data_folder.major_version(data), progress)
    else:
        build = search.build_for_new_home(progress)
        data_folder.create(data, build, uid)
    _clear_after_crash(folder)
    data_folder.make_private(data, uid)

    socket_folder = Path(tempfile.mkdtemp(prefix=locks.SOCKET_PREFIX, dir="/tmp"))
    try:
        account.hand_over(socket_folder, uid)
        _launch(folder, build, uid, socket_folder)
    except OSError as error:
        locks.remove_socket_folder(socket_folder)
        raise ArchiveError(f"The database did not start. {explain(error)}") from error
    watchdog: list[str | Path] = [sys.executable, "-I", "-S", locks.__file__, folder]
    _detach(watchdog, cwd="/")
    if _join(folder) is None:
        locks.remove_socket_folder(socket_folder)
        log = folder / _LOG_NAME
        last_lines = "\n".join(log.read_text(errors="replace").splitlines()[-4:])
        raise ArchiveError(
            f"The database did not start with the PostgreSQL in {build.programs}. {log} ends:\n{last_lines}"
        )
    return socket_folder


def _clear_after_crash(folder: Path) -> None:
    if crashed := locks.postmaster(folder):
        locks.remove_socket_folder(crashed.socket_folder)
    (folder / "data" / "postmaster.pid").unlink(missing_ok=True)  # no server lives, whatever process has that id now


def _launch(folder: Path, build: Build, uid: int | None, socket_folder: Path) -> None:
    settings = _SETTINGS | {"unix_socket_directories": str(socket_folder)}
    options = [f"--{name}={value}" for name, value in settings.items()]
    with (
        _open_log(folder, uid) as log,
        locks.hold(folder, "server") as alive,
        conda_forge.in_use(build) as build_locks,
        data_folder.opened(folder / "data") as data,
    ):
        command: list[str | Path] = [build.programs / "postgres", "-D", data.path, *options]
        inherited = [alive.fileno(), data.descriptor, *build_locks]
        _detach(command, stdout=log, stderr=log, pass_fds=inherited, **account.process_options(uid))


@contextmanager
def _open_log(folder: Path, uid: int | None) -> Iterator[BinaryIO]:
    """Open the server's log to add to it, or to begin it again if it has grown large."""
    path = folder / _LOG_NAME
    is_kept = path.exists() and path.stat().st_size < _LOG_BYTES
    flags = os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW
    flags |= os.O_APPEND if is_kept else os.O_TRUNC
    with os.fdopen(os.open(path, flags, 0o644), "wb") as log:
        if uid is not None:
            os.fchown(log.fileno(), folder.stat().st_uid, -1)
        yield log


def _detach(command: list[str | Path], **options: Any) -> None:
    """Start a process that outlives this one and its terminal."""
    streams: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    process = subprocess.Popen(command, start_new_session=True, **(streams | options))
    threading.Thread(target=process.wait, daemon=True).start()  # so that it leaves no zombie
