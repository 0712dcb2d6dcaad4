"""The ``published`` folder: a static site, into which an edition comes by a single rename."""

import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from isopleth.errors import InputError
from isopleth.periods import Period, parse_period, title_of
from isopleth.publish.files import flush, write_text
from isopleth.publish.templating import render
from isopleth.seasons import SeasonNames


def edition_folder(site: Path, period: Period, number: int) -> Path:
    """Name the folder of the site that holds the files of a period's edition."""
    return site / str(period) / f"edition-{number}"


@contextmanager
def draft_folder(site: Path, period: Period) -> Iterator[Path]:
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


def write_indexes(site: Path, region_name: str, changed: Period, names: SeasonNames) -> None:
    """Point the site's front page, and one period's, at the editions that are there."""
    editions = editions_in(site)
    fill = partial(render, title_of=partial(title_of, names=names))
    period_page = fill("period.html", site.parent, period=changed, numbers=editions[changed])
    write_text(site / str(changed) / "index.html", period_page)
    front_page = fill("index.html", site.parent, region_name=region_name, editions=list(editions.items()))
    write_text(site / "index.html", front_page)
