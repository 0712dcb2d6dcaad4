"""The ``published`` folder: a static site, into which an edition comes by a single rename."""

import json
import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from hashlib import sha256
from pathlib import Path

from isopleth.errors import InputError
from isopleth.language.dates import period_heading
from isopleth.language.languages import Language, current, standard_code, writing_in
from isopleth.language.messages import own_term
from isopleth.periods import Period, parse_period
from isopleth.publish.files import flush, write_text
from isopleth.publish.templating import render
from isopleth.seasons import SeasonNames


def edition_folder(site: Path, period: Period, number: int) -> Path:
    """Name the folder of the site that holds the files of a period's edition."""
    return site / str(period) / f"edition-{number}"


@contextmanager
def hidden_folder(site: Path, period: Period) -> Iterator[Path]:
    """Provide an empty hidden folder to draw an edition in, on the site's file system.

    The caller must hold the period's lock.
    """
    for abandoned in site.glob(f".draft-{period}.*"):  # by a run that was killed, or that has lost its lock
        with suppress(OSError):
            # Renamed first, so that a run still alive cannot release what is half deleted.
            renamed = abandoned.rename(abandoned.with_name(f"{abandoned.name}x"))
            shutil.rmtree(renamed, ignore_errors=True)
    site.mkdir(exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=f".draft-{period}.", dir=site))
    try:
        (draft / "files").mkdir()
        yield draft / "files"
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def release(draft: Path, folder: Path) -> None:
    """Publish a finished draft as an edition's folder, once all of its files are on the disk."""
    for path in (*draft.iterdir(), draft):
        flush(path)
    folder.parent.mkdir(exist_ok=True)
    draft.rename(folder)
    flush(folder.parent)


def editions_in(site: Path) -> dict[Period, list[int]]:
    """List the numbers of each period's editions on the site, with the latest period last."""
    editions: dict[Period, list[int]] = defaultdict(list)
    for folder in site.glob("*/edition-*"):
        with suppress(InputError):  # the publisher may keep other things here
            if found := re.fullmatch(r"edition-(?P<number>\d+)", folder.name):
                editions[parse_period(folder.parent.name)].append(int(found["number"]))
    periods = sorted(editions, key=lambda period: (period.last, period.first))
    return {period: sorted(editions[period]) for period in periods}


def is_intact(folder: Path) -> bool:
    """Tell whether an edition's files are all there, just as its manifest describes them."""
    try:
        checksums = json.loads((folder / "manifest.json").read_bytes())["checksums"]
        return all(sha256((folder / name).read_bytes()).hexdigest() == digest for name, digest in checksums.items())
    except (OSError, ValueError, KeyError):
        return False


def in_language(folder: Path, name: str) -> str:
    """Name a file's version in the current language, such as ``bulletin.en.pdf``, or else the folder's main one."""
    stem, _, suffix = name.rpartition(".")
    own = f"{stem}.{current().code}.{suffix}"
    return own if (folder / own).exists() else name


def write_indexes(
    site: Path, region_name: str, changed: Period, names: SeasonNames, languages: Sequence[Language]
) -> None:
    """Point the site's front page, and one period's, at the editions that are there, in each language."""
    editions = editions_in(site)
    values = {
        "title_of": partial(period_heading, names=names),
        "page_of": lambda period: f"{period}/{in_language(site / str(period), 'index.html')}",
        "bulletin_of": lambda period, number: in_language(edition_folder(site, period, number), "bulletin.html"),
    }
    fill = partial(render, **values)
    for name, language in _index_pages(site / str(changed), languages).items():
        with writing_in(language):
            page = fill("period.html", site.parent, period=changed, numbers=editions[changed])
        write_text(site / str(changed) / name, page)
    for name, language in _index_pages(site, languages).items():
        with writing_in(language):
            page = fill(
                "index.html",
                site.parent,
                region_name=own_term("name", region_name),
                editions=list(editions.items()),
                versions=versions("index", languages),
            )
        write_text(site / name, page)


def tag_of(language: Language, languages: Sequence[Language]) -> str:
    """Give what stands before the suffix of a language's files, such as ``.en``. The main language has nothing."""
    return "" if language.code == languages[0].code else f".{language.code}"


def versions(stem: str, languages: Sequence[Language]) -> list[dict[str, str]]:
    """List a page's versions in languages other than the current one, for its links to them."""
    return [
        {"language": each.code, "name": each.own_name, "file": f"{stem}{tag_of(each, languages)}.html"}
        for each in languages
        if each.code != current().code
    ]


def _index_pages(folder: Path, languages: Sequence[Language]) -> dict[str, Language]:
    """Earlier editions link to the index in their own language, so one that is there already is kept up to date."""
    pages = {f"index{tag_of(language, languages)}.html": language for language in languages}
    for path in folder.glob("index.*.html"):
        with suppress(ValueError):  # the publisher may keep other things here
            standard_code(path.stem.removeprefix("index."))
            pages.setdefault(path.name, languages[0])
    return pages
