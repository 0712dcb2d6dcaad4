"""Builds that the user or the system has installed: the one that ``ISOPLETH_POSTGRES`` names, and the usual places."""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from isopleth.archive.embedded import account, permissions
from isopleth.archive.embedded.builds import OLDEST_MAJOR, Build, Source, UnavailableError, has_server
from isopleth.errors import ArchiveError

VARIABLE = "ISOPLETH_POSTGRES"
_ROOT = Path("/")
_SYSTEM_PATTERNS = (
    "usr/lib/postgresql/*/bin",  # Debian and Ubuntu
    "usr/pgsql-*/bin",  # the PostgreSQL project's packages for Red Hat and Fedora
)
_HOMEBREW_PREFIXES = ("opt/homebrew", "usr/local", "home/linuxbrew/.linuxbrew")
_MAJOR_IN_PATH = re.compile(r"/(?:lib/postgresql/|pgsql-|Cellar/postgresql@)(?P<major>\d+)(?:/[^/]+)?/bin$")
_MAJOR_IN_BANNER = re.compile(r"\(PostgreSQL\) (?P<major>\d+)")
_ANSWER_SECONDS = 10


def named_build() -> Build | None:
    """Give the build that ``ISOPLETH_POSTGRES`` names, or None if that is not set.

    One that cannot be used is refused and not passed over, because the user asked for that build and no other.
    """
    name = os.environ.get(VARIABLE)
    if not name:
        return None
    folder = Path(name).expanduser()
    programs = folder / "bin" if has_server(folder / "bin") else folder
    advice = "Name another folder, or unset it."
    if not has_server(programs):
        raise ArchiveError(f"{VARIABLE} names {folder}, which lacks the programs postgres and initdb. {advice}")
    try:
        build = _examine(_real_folder(programs), Source.NAMED)
    except UnavailableError as error:
        raise ArchiveError(f"{VARIABLE} names {folder}, which cannot be used. {error} {advice}") from error
    if build.major < OLDEST_MAJOR:
        raise ArchiveError(
            f"{VARIABLE} names PostgreSQL {build.major}, but version {OLDEST_MAJOR} or later is needed. {advice}"
        )
    return build


def installed_builds(passed_over: list[str]) -> Iterator[Build]:
    """Yield the usable builds in the usual places, in the order of search.

    For each build that cannot be used, a sentence that says why is added to ``passed_over``.
    """
    seen = set()
    for place in filter(has_server, _usual_places()):
        programs = _real_folder(place)
        if programs in seen:
            continue
        seen.add(programs)
        try:
            yield _examine(programs, Source.INSTALLED)
        except UnavailableError as error:
            passed_over.append(f"The PostgreSQL in {programs} cannot be used. {error}")


def _usual_places() -> Iterator[Path]:
    for pattern in _SYSTEM_PATTERNS:
        yield from sorted(_ROOT.glob(pattern))
    if conda_environment := os.environ.get("CONDA_PREFIX"):
        yield Path(conda_environment) / "bin"
    for prefix in _HOMEBREW_PREFIXES:
        yield from sorted(_ROOT.glob(f"{prefix}/opt/postgresql*/bin"))
    for entry in os.get_exec_path():
        if Path(entry).is_absolute():  # the current folder is no place to look for a server
            yield Path(entry)


def _real_folder(programs: Path) -> Path:
    """Follow links, such as those in /usr/local/bin, to the folder that has all of the build's programs."""
    target = (programs / "postgres").resolve().parent
    return target if has_server(target) else programs.resolve()


def _examine(programs: Path, source: Source) -> Build:
    if permissions.is_root():
        permissions.check_programs_fit_for_root(programs)
    return Build(programs, _major_version(programs), source)


def _major_version(programs: Path) -> int:
    """Read the version from the folder's name where packagers put it there. That spares starting a program."""
    found = _MAJOR_IN_PATH.search(str(programs)) or _MAJOR_IN_BANNER.search(_banner(programs))
    if found is None:
        raise UnavailableError("Its `postgres --version` gives no version.")
    return int(found["major"])


def _banner(programs: Path) -> str:
    command = [str(programs / "postgres"), "--version"]
    options = account.process_options(None)
    try:
        return subprocess.check_output(
            command, stderr=subprocess.DEVNULL, errors="replace", timeout=_ANSWER_SECONDS, **options
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise UnavailableError("Its `postgres --version` fails.") from error
