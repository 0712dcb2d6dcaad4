"""The builds that Isopleth installs from conda-forge into its cache.

Such a build has its own path written into it and cannot be moved. So each is installed straight into a new folder,
under the cache's lock, and a mark is written last. A folder without the mark is the remains of an interrupted
installation. A build is never changed: an update installs another beside it, and running servers are not disturbed.
"""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from isopleth.archive.embedded import cache, channel, locks, permissions
from isopleth.archive.embedded.builds import READY_MARK, Build, Source, UnavailableError, has_server
from isopleth.archive.embedded.channel import Channel, Release
from isopleth.progress import Progress

_FOLDER_PREFIX = "conda-forge-"
_IN_USE = "in-use"
_REST_SECONDS = 24 * 60 * 60


@dataclass(frozen=True)
class Patience:
    """How long to wait for the channel at each step."""

    look_up_seconds: float
    install_seconds: float


PATIENT = Patience(look_up_seconds=300, install_seconds=1800)
# For when another build could serve instead.
HURRIED = Patience(look_up_seconds=20, install_seconds=180)


@dataclass(frozen=True)
class Installation:
    """A finished installation in the cache, as its mark records it."""

    prefix: Path
    version: str
    specs: list[str]
    installed_at: float

    @property
    def build(self) -> Build:
        """Its programs, as the search hands them on."""
        major, *_minor = _numbers(self.version)
        return Build(self.prefix / "bin", major, Source.CONDA_FORGE)


def current_installations() -> dict[int, Installation]:
    """Give the newest finished installation of each major version. This only reads a few small files."""
    prefixes = [prefix for folder in cache.existing_caches() for prefix in _prefixes(folder)]
    finished = [installation for prefix in prefixes if (installation := _read_mark(prefix))]
    finished.sort(key=lambda installation: (_numbers(installation.version), installation.installed_at))
    return {installation.build.major: installation for installation in finished}


def install_once(major: int, progress: Progress, patience: Patience) -> Installation:
    """Install a major version, unless another command does so first."""
    with _open_channel(progress) as source:
        if installation := current_installations().get(major):
            return installation
        if patience is HURRIED and failed_lately(major):
            raise UnavailableError("Another command has just tried, and failed.")
        try:
            release = _look_up(source, major, progress, patience)
            return _install(source, release, progress, patience)
        except (UnavailableError, OSError):
            _failure_mark(source.cache, major).touch()
            raise


def install_newest(major: int, progress: Progress) -> Installation:
    """Install the newest release of a major version, with the newest libraries, unless the cache already has it."""
    with _open_channel(progress) as source:
        release = _look_up(source, major, progress, PATIENT)
        current = current_installations().get(major)
        if current and _is_as_new(current, release):
            return current
        return _install(source, release, progress, PATIENT)


def failed_lately(major: int) -> bool:
    """Tell whether installing this version, with the present mirror setting, has failed within a day."""
    return 0 <= time.time() - _last_failure(major) < _REST_SECONDS


@contextmanager
def in_use(build: Build) -> Iterator[list[int]]:
    """Keep a build from being cleared away. Yields the descriptors that a server must inherit to keep it so."""
    if build.source is not Source.CONDA_FORGE:
        yield []
        return
    with locks.hold(build.programs.parent, _IN_USE, shared=True) as lock:
        yield [lock.fileno()]


@contextmanager
def _open_channel(progress: Progress) -> Iterator[Channel]:
    """Lock and tidy the cache, and lend the channel a folder in it for downloads."""
    folder = cache.writable_cache()
    downloads = folder / "downloads"
    try:
        with cache.changing(folder, progress) as lock:
            _clear_away_unused(folder)
            shutil.rmtree(downloads, ignore_errors=True)
            downloads.mkdir(mode=0o700)
            try:
                yield Channel(folder, downloads, lock)
            finally:
                shutil.rmtree(downloads, ignore_errors=True)
    except OSError as error:
        raise UnavailableError(f"{error.filename or folder}: {error.strerror}.") from error


def _look_up(source: Channel, major: int, progress: Progress, patience: Patience) -> Release:
    with progress.stage(f"Looking up PostgreSQL {major} in conda-forge"):
        return source.newest(major, seconds=patience.look_up_seconds)


def _install(source: Channel, release: Release, progress: Progress, patience: Patience) -> Installation:
    prefix = Path(tempfile.mkdtemp(prefix=f"{_FOLDER_PREFIX}{release.version}-", dir=source.cache))
    try:
        with progress.stage(f"Installing PostgreSQL {release.version} from conda-forge ({release.megabytes:.0f} MB)"):
            source.install(release, prefix, seconds=patience.install_seconds)
            return _finish(prefix, release)
    except BaseException:
        shutil.rmtree(prefix, ignore_errors=True)
        raise


def _finish(prefix: Path, release: Release) -> Installation:
    if not has_server(prefix / "bin"):
        raise UnavailableError("The package lacks the programs postgres and initdb.")
    shutil.rmtree(prefix / "conda-meta")  # it records the mirror's address, which may hold a password
    permissions.make_readable_by_all(prefix)
    (prefix / f"{_IN_USE}.lock").touch(mode=0o600)
    os.sync()  # so that a power cut cannot leave the mark without the programs
    installation = Installation(prefix, release.version, release.specs, installed_at=time.time())
    mark = prefix / READY_MARK
    mark.touch(mode=0o644)
    mark.write_text(json.dumps(vars(installation), default=str, indent=1))
    return installation


def _read_mark(prefix: Path) -> Installation | None:
    """The installation in a folder. None if it is unfinished, has lost its programs, or has been moved."""
    try:
        mark = json.loads((prefix / READY_MARK).read_text())
        installation = Installation(Path(mark["prefix"]), mark["version"], mark["specs"], mark["installed_at"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if installation.prefix == prefix and has_server(prefix / "bin"):
        return installation
    return None


def _clear_away_unused(folder: Path) -> None:
    """Remove unfinished installations, and those that an update has replaced and no server still runs."""
    current = {installation.prefix for installation in current_installations().values()}
    for prefix in set(_prefixes(folder)) - current:
        with suppress(OSError), locks.hold(prefix, _IN_USE, wait=False):
            (prefix / READY_MARK).unlink(missing_ok=True)
            shutil.rmtree(prefix)


def _prefixes(folder: Path) -> Iterator[Path]:
    return folder.glob(f"{_FOLDER_PREFIX}*")


def _is_as_new(installation: Installation, release: Release) -> bool:
    is_mirror_behind = _numbers(release.version) < _numbers(installation.version)
    return is_mirror_behind or installation.specs == release.specs


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".") if part.isdigit()]


def _failure_mark(folder: Path, major: int) -> Path:
    """The file whose age says when this version last failed. Each mirror has its own, so a new one is tried at once."""
    mirror = sha256(os.fsencode(channel.location())).hexdigest()[:12]
    return folder / f"failed-{major}-{mirror}"


def _last_failure(major: int) -> float:
    marks = [_failure_mark(folder, major) for folder in cache.existing_caches()]
    return max((mark.stat().st_mtime for mark in marks if mark.exists()), default=0)
