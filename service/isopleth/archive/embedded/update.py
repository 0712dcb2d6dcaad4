"""Keep the builds that Isopleth installed patched."""

from isopleth.archive.embedded import conda_forge
from isopleth.archive.embedded.builds import PREFERRED_MAJOR, UnavailableError
from isopleth.errors import ArchiveError
from isopleth.progress import SILENT, Progress


def update_postgresql(progress: Progress = SILENT) -> str:
    """Move each major version in this user's cache to conda-forge's newest release, and say what was done.

    An empty cache gets the preferred version. No home is opened, and a running server keeps its build until it stops.
    """
    majors = sorted(conda_forge.current_installations()) or [PREFERRED_MAJOR]
    return "\n".join([_update(major, progress) for major in majors])


def _update(major: int, progress: Progress) -> str:
    before = conda_forge.current_installations().get(major)
    try:
        after = conda_forge.install_newest(major, progress)
    except UnavailableError as error:
        raise ArchiveError(
            f"PostgreSQL {major} could not be updated from conda-forge. {error}\n"
            "What was installed still serves. Mend that, and try again."
        ) from error
    if after == before:
        return f"PostgreSQL {after.version} from conda-forge is up to date."
    return (
        f"Installed PostgreSQL {after.version} from conda-forge, in {after.build.programs}. "
        "Restart any running worker or web server to use it."
    )
