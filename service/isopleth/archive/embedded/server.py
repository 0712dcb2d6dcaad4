"""Create, start and join the embedded server.

It has no TCP port. Its socket lies in a new mode-700 folder with a short path, as socket paths are limited to
about 100 bytes, and that folder is what keeps other local users out.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL

from isopleth.archive.embedded import account, locks
from isopleth.errors import ArchiveError

_ROLE = "isopleth"
_START_SECONDS = 300  # recovery after a crash can be slow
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
def embedded_server(folder: Path) -> Iterator[URL]:
    """Use the server whose files are in ``folder``, making and starting it if need be."""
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
            socket_folder = _join(folder) or _start(folder)
            control.close()
            yield URL.create("postgresql+psycopg", _ROLE, database="postgres", query=_address(socket_folder))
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
        if state and state[2] == "ready" and _is_alive(state[0]):
            return state[1]
        if time.monotonic() > deadline:
            raise ArchiveError(f"The database did not become ready in {_START_SECONDS} s. See {folder / 'server.log'}.")
        time.sleep(0.005)
    return None


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True


def _start(folder: Path) -> Path:
    uid = account.server_uid(folder)
    programs, data, log = account.programs(uid), folder / "data", folder / "server.log"
    if not data.exists():
        _create(folder, programs, uid)
    _check_version(data)
    account.hand_over(data, uid)
    data.chmod(0o700)  # copying a home can loosen this, and PostgreSQL then refuses to start
    if crashed := locks.postmaster(folder):
        locks.remove_socket_folder(crashed[1])
    (data / "postmaster.pid").unlink(missing_ok=True)  # no server lives, whatever process has that id now

    socket_folder = Path(tempfile.mkdtemp(prefix=locks.SOCKET_PREFIX, dir="/tmp"))
    account.hand_over(socket_folder, uid)
    settings = _SETTINGS | {"unix_socket_directories": str(socket_folder)}
    command = [programs / "postgres", "-D", _own_path(data), *(f"--{key}={value}" for key, value in settings.items())]
    keep_log = log.exists() and log.stat().st_size < _LOG_BYTES
    flags = os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | (os.O_APPEND if keep_log else os.O_TRUNC)
    with os.fdopen(os.open(log, flags, 0o644), "wb") as output, locks.hold(folder, "server") as alive:
        if uid is not None:
            os.fchown(output.fileno(), folder.stat().st_uid, -1)
        _detach(command, cwd=data, stdout=output, stderr=output, pass_fds=[alive.fileno()], **_as_user(uid))
    _detach([sys.executable, "-I", "-S", locks.__file__, folder], cwd="/")
    if _join(folder) is None:
        locks.remove_socket_folder(socket_folder)
        last_lines = "\n".join(log.read_text(errors="replace").splitlines()[-4:])
        raise ArchiveError(f"The database did not start. {log} ends:\n{last_lines}")
    return socket_folder


def _create(folder: Path, programs: Path, uid: int | None) -> None:
    """Make the data folder under another name, so that it exists whole or not at all."""
    draft, maker = folder / "data.draft", account.initdb_uid(uid)
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(mode=0o700)
    options = ["--username", _ROLE, "--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C"]
    try:
        account.hand_over(draft, maker)
        command = [str(programs / "initdb"), "-D", _own_path(draft), *options]
        subprocess.run(command, cwd=draft, check=True, capture_output=True, text=True, **_as_user(maker))
    except (OSError, subprocess.CalledProcessError) as error:
        cause = error.stderr.strip() if isinstance(error, subprocess.CalledProcessError) else error
        raise ArchiveError(
            f"Cannot create the database in {folder}: {cause}\nChoose another --home, or use --database."
        ) from error
    draft.rename(folder / "data")


def _check_version(data: Path) -> None:
    try:
        found = (data / "PG_VERSION").read_text().strip()
    except FileNotFoundError:
        raise ArchiveError(f"{data} is not a whole PostgreSQL data folder. Restore it from a backup.") from None
    if found != account.MAJOR_VERSION:
        raise ArchiveError(
            f"{data} was made by PostgreSQL {found}, but the embedded server is version {account.MAJOR_VERSION}. "
            f"Serve it with PostgreSQL {found}, and name that server with --database."
        )


def _own_path(data: Path) -> str:
    """How a process started in ``data`` should name it. This way works even below a parent that it cannot enter."""
    return "/proc/self/cwd" if Path("/proc/self/cwd").exists() else str(data)


def _as_user(uid: int | None) -> dict[str, Any]:
    # The caller's PG* variables and locale describe some other server.
    environment = {"env": {"PATH": os.defpath, "LC_ALL": "C"}}
    return environment if uid is None else {**environment, "user": uid, "group": uid, "extra_groups": []}


def _detach(command: list[Any], **options: Any) -> None:
    """Start a process that outlives this one and its terminal."""
    streams: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    process = subprocess.Popen(command, start_new_session=True, **(streams | options))
    threading.Thread(target=process.wait, daemon=True).start()  # so that it leaves no zombie
