"""Choose the build of PostgreSQL that serves a home.

A database can be served only by the major version that made it. That version is looked for in this order:

1. the folder that ``ISOPLETH_POSTGRES`` names;
2. the builds installed on this machine;
3. conda-forge's, which is installed into the cache the first time;
4. the build that an earlier release of Isopleth left.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path

from isopleth.archive.embedded import channel, conda_forge, installed, leftover
from isopleth.archive.embedded.builds import OLDEST_MAJOR, PREFERRED_MAJOR, Build, UnavailableError
from isopleth.errors import ArchiveError
from isopleth.progress import Progress


def build_for_home(major: int, progress: Progress) -> Build:
    """Find, or install, a build for a database that this major version made."""
    if named := installed.named_build():
        if named.major != major:
            raise ArchiveError(
                f"This home's database was made by PostgreSQL {major}, but {installed.VARIABLE} names version "
                f"{named.major}. Name a folder with version {major}, or unset it."
            )
        return named
    reasons: list[str] = []
    if build := _search(major, progress, reasons):
        return build
    raise _no_build(f"This home's database needs PostgreSQL {major}", major, reasons)


def build_for_new_home(progress: Progress) -> Build:
    """Find, or install, a build to make a database with.

    The preferred version comes first, so that homes can move between machines. Failing that, the newest installed.
    """
    if named := installed.named_build():
        return named
    reasons: list[str] = []
    if build := _search(PREFERRED_MAJOR, progress, reasons):
        return build
    others = [build for build in installed.installed_builds(passed_over=[]) if build.major >= OLDEST_MAJOR]
    if not others:
        raise _no_build(f"A new home needs PostgreSQL {OLDEST_MAJOR} or later", PREFERRED_MAJOR, reasons)
    build = max(others, key=lambda other: other.major)
    progress.warn(
        f"{' '.join(reasons)} This home takes the PostgreSQL {build.major} in {build.programs} instead, "
        f"and will always need version {build.major}."
    )
    return build


def find_psql(server_major: int, progress: Progress) -> Path:
    """Find the client ``psql``. The server's own version is best, because an older one misreads its catalogue."""
    for build in _builds_at_hand(server_major, passed_over=[]):
        if (build.programs / "psql").is_file():
            return build.programs / "psql"
    if on_path := shutil.which("psql"):
        return Path(on_path)
    reasons: list[str] = []
    fetched = _search(PREFERRED_MAJOR, progress, reasons)
    if fetched and (fetched.programs / "psql").is_file():
        return fetched.programs / "psql"
    advice = "Install the package postgresql-client (Debian, Ubuntu), postgresql (Fedora) or libpq (Homebrew)."
    raise ArchiveError("\n".join(["There is no psql on this machine.", *reasons, advice]))


def _builds_at_hand(major: int, passed_over: list[str]) -> Iterator[Build]:
    """Yield the builds that need no installation, in the order of search."""
    if named := installed.named_build():
        yield named
    for build in installed.installed_builds(passed_over):
        if build.major == major:
            yield build
    if cached := conda_forge.current_installations().get(major):
        yield cached.build


def _search(major: int, progress: Progress, reasons: list[str]) -> Build | None:
    """Take the steps of the search in turn. Each that fails adds to ``reasons``."""
    if build := next(_builds_at_hand(major, reasons), None):
        return build
    has_leftover = leftover.is_present(major)
    if has_leftover and conda_forge.failed_lately(major):
        return _leftover_build(progress, reasons)  # a machine without a network is not kept waiting at each command
    patience = conda_forge.HURRIED if has_leftover else conda_forge.PATIENT
    try:
        return conda_forge.install_once(major, progress, patience).build
    except UnavailableError as error:
        failure = f"PostgreSQL {major} could not be installed from conda-forge. {error}"
    reasons.append(failure)
    if not has_leftover:
        return None
    progress.warn(f"{failure} Until it can be, the copy that an earlier release left serves, and gets no patches.")
    return _leftover_build(progress, reasons)


def _leftover_build(progress: Progress, reasons: list[str]) -> Build | None:
    try:
        return leftover.leftover_build(progress)
    except UnavailableError as error:
        reasons.append(f"The PostgreSQL that an earlier release left cannot be used. {error}")
        return None


def _no_build(need: str, major: int, reasons: list[str]) -> ArchiveError:
    advice = (
        f"Install the package postgresql-{major} (Debian, Ubuntu), postgresql{major}-server (Red Hat, Fedora) or "
        f"postgresql@{major} (Homebrew). Or name a folder of its programs with {installed.VARIABLE}, a mirror of "
        f"conda-forge with {channel.MIRROR_VARIABLE}, or a running server with --database."
    )
    return ArchiveError("\n".join([f"{need}, and this machine has none that can be used.", *reasons, advice]))
