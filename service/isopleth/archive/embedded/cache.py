"""The folder in which Isopleth keeps the builds that it installs. Each user has one, which all their homes share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from isopleth.archive.embedded import locks, permissions
from isopleth.archive.embedded.builds import UnavailableError
from isopleth.progress import Progress

VARIABLE = "ISOPLETH_CACHE"
_NAME = "isopleth-postgresql"
_ROOT_PLACE = Path("/var/cache")
_TEMPORARY_PLACES = (Path("/var/tmp"), Path("/tmp"))


def existing_caches() -> list[Path]:
    """List this user's caches that exist and can be trusted, without making any."""
    caches = []
    for candidate in _candidates():
        with suppress(OSError, UnavailableError):
            _check(candidate)
            caches.append(candidate.resolve())
    return caches


def writable_cache() -> Path:
    """Give the first cache that can take a build, making it if need be."""
    reasons = []
    for candidate in _candidates():
        try:
            _make_folder(candidate)
            _check(candidate)
        except OSError as error:
            reasons.append(f"{candidate}: {error.strerror}.")
        except UnavailableError as error:
            reasons.append(str(error))
        else:
            if os.access(candidate, os.W_OK):
                return candidate.resolve()
            reasons.append(f"{candidate} is read-only.")
    raise UnavailableError(f"No folder can take it. {' '.join(reasons)} Name another with {VARIABLE}.")


@contextmanager
def changing(cache: Path, progress: Progress) -> Iterator[BinaryIO]:
    """Be the only process that changes the cache. Yields the lock, for a child process to inherit."""
    (cache / "install.lock").touch(mode=0o600)  # whoever can read a lock can hold it
    try:
        lock = locks.hold(cache, "install", wait=False)
    except BlockingIOError:
        with progress.stage("Waiting for another command to install PostgreSQL"):
            lock = locks.hold(cache, "install")
    with lock:
        yield lock


def _candidates() -> list[Path]:
    if named := os.environ.get(VARIABLE):
        return [Path(named).expanduser().absolute() / _NAME]
    # A service's account often has no home folder, and a container's /var/cache may be read-only.
    last_resorts = [place / f"{_NAME}-user-{os.geteuid()}" for place in _TEMPORARY_PLACES]
    usual_place = _ROOT_PLACE if permissions.is_root() else _users_place()
    if usual_place is None:
        return last_resorts
    return [usual_place / _NAME, *last_resorts]


def _users_place() -> Path | None:
    chosen = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if chosen.is_absolute():
        return chosen
    try:
        return Path.home() / ".cache"
    except RuntimeError:  # a user id with no account
        return None


def _make_folder(folder: Path) -> None:
    """Make a folder and its missing parents, such that the server's account can enter them whatever the umask."""
    if not folder.parent.exists():
        _make_folder(folder.parent)
    with suppress(FileExistsError):
        folder.mkdir(mode=0o755)
        if permissions.is_root():
            folder.chmod(0o755)


def _check(cache: Path) -> None:
    status = cache.lstat()
    if cache.is_symlink() or not cache.is_dir():
        raise UnavailableError(f"{cache} is a link or a file, not a folder.")
    if status.st_uid != os.geteuid() or permissions.others_can_write(status):
        raise UnavailableError(f"Another user can change {cache}.")
    if permissions.is_root():
        permissions.check_fit_for_root(cache)
    forbids_programs = getattr(os, "ST_NOEXEC", 0)  # only Linux has this flag
    if os.statvfs(cache).f_flag & forbids_programs:
        raise UnavailableError(f"{cache} is on a file system that does not let programs run.")
