"""Drawing an edition's files, out of sight until they are whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

from isopleth.archive.connection import exclusively
from isopleth.derived.doubts import doubts_within
from isopleth.derived.store import Derived
from isopleth.editions import Edition
from isopleth.errors import InputError, listed
from isopleth.fingerprints import fingerprint
from isopleth.home import languages
from isopleth.home.home import Home
from isopleth.periods import Period
from isopleth.production import comparison
from isopleth.production.grids import elements_of
from isopleth.production.steps import RunRecord
from isopleth.publish import site
from isopleth.publish.templating import OWN_FOLDER, in_one_language
from isopleth.version import __version__


@contextmanager
def drawn(derived: Derived, edition: Edition, record: RunRecord, folder: Path) -> Iterator[str]:
    """Draw an edition in a hidden folder, and make that ``folder`` if the block succeeds.

    The block is given a digest of all that the bulletins say.
    """
    from isopleth.production.context import contexts
    from isopleth.publish.edition import EditionWriter  # Matplotlib is slow to load, and grids do without it

    home = derived.home
    period = edition.period
    if folder.exists():
        raise InputError(f"{folder} is not from this archive. Move it away: a published edition is never overwritten.")
    wanted = languages.load_languages(home.path, edition.languages, home.progress.warn)
    for language in wanted:
        languages.warn_if_incomplete(home.path, language, home.progress.warn)
    if edition.languages != ["en"] and (fixed := in_one_language(home.path)):
        home.progress.warn(
            f"These templates keep their own words and links in every language: {listed(map(str, fixed))}. "
            "Move them away, run `isopleth templates`, and make your changes in the new copies."
        )
    elements = elements_of(grid.product for grid in edition.grids)
    in_doubt = [element for element in elements if doubts_within(derived, [element], period)]
    with site.hidden_folder(folder.parents[1], period) as hidden:
        with record.step("maps"):
            difference = comparison.difference(home, edition)
            writer = EditionWriter(hidden, home.path, home.region, edition, difference, in_doubt, wanted)
            writer.draw_maps(home.progress)
        with record.step("bulletin"):
            said = writer.write_bulletin(contexts(derived, edition), derived.snapshot.comments(period))
        if advice := writer.fonts.advice():
            home.progress.warn(advice)
        yield said
        site.release(hidden, folder)


def update_indexes(home: Home, changed: Period) -> None:
    """Point the static site's front page, and one period's, at the editions that are there."""
    wanted = languages.load_languages(home.path, home.settings.publishing.languages, home.progress.warn)
    with exclusively(home.engine, "site"):
        site.write_indexes(home.published, home.region.name, changed, home.settings.season_names, wanted)


def look_digest(home: Home) -> str:
    """Make a digest of what shapes a bulletin from outside the archive: the home's own files, and the software."""
    paths = [path for name in (OWN_FOLDER, languages.FOLDER) for path in (home.path / name).rglob("[!.]*")]
    paths.append(home.path / home.settings.publishing.logo)
    files = {path.name: sha256(path.read_bytes()).hexdigest() for path in sorted(paths) if path.is_file()}
    return fingerprint({"files": files, "software": __version__})
