"""The open home of one process of the web server, and what it keeps between requests."""

import logging
from collections import OrderedDict, defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, Self

from fastapi import Depends, Request

from isopleth.archive import changes
from isopleth.archive.connection import forbid_changes
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived, Loaded
from isopleth.errors import InputError
from isopleth.events import log
from isopleth.home.home import Home, open_home
from isopleth.home.languages import FOLDER, built_in_catalogues, load_languages
from isopleth.home.settings import FILE_NAME
from isopleth.language.languages import Language
from isopleth.language.messages import gettext, own_term, pgettext
from isopleth.notes import Note, listed_reasons


class WebService:
    """An open home that follows its settings file and its server. With ``read_only``, the database refuses it changes.

    ``kept`` is for results that are worth keeping between requests, each under a fingerprint of its inputs.
    """

    def __init__(self, path: Path, database_url: str | None, *, read_only: bool = False) -> None:
        self._path = path
        self._database_url = database_url
        self.read_only = read_only
        self._open = ExitStack()
        self._read: list[Derived] = []
        self._snapshots: dict[bool, Snapshot] = {}  # both by whether the series are homogenised
        self._loaded: dict[bool, Loaded] = defaultdict(dict)
        self.kept: OrderedDict[str, Any] = OrderedDict()
        self._open_home()

    def reconnect(self) -> None:
        """Open the home again, as a restarted embedded server has a new address. If that fails, nothing changes."""
        with suppress(Exception):
            self._open_home()

    def begin_request(self) -> None:
        """Forget what the last request read, and take up the settings and catalogues if they have changed."""
        self._read = []
        if self._settings_state() != self._settings_read:
            self.reconnect()

    def derived(self, *, homogenised: bool = False) -> Derived:
        """Read the archive as it stands. What is stale is served all the same, and ``out_of_date`` tells of it.

        ``homogenised`` reads it as if that setting were on.
        """
        home = self.home.homogenised() if homogenised else self.home
        is_homogenised = home.settings.analysis.homogenised
        with self.home.engine.connect() as connection:
            last_change = changes.last_change(connection)
        snapshot = self._snapshots.get(is_homogenised)
        if snapshot is None or snapshot.as_of != last_change:
            snapshot = self._snapshots[is_homogenised] = Snapshot(home, last_change)
        derived = Derived(snapshot, accepts_stale=True, loaded=self._loaded[is_homogenised])
        self._read.append(derived)
        return derived

    def out_of_date(self) -> list[str]:
        """Say what this request has read that is stale, and why."""
        reasons: dict[str, list[Note]] = defaultdict(list)
        for derived in self._read:
            for item, notes in derived.stale_read.items():
                kind = own_term("cell: what", item.derivation.name)
                what = pgettext("stale data", "{element} {kind}", element=own_term("element", item.variable), kind=kind)
                known = reasons[what]
                known += [each for each in notes if each not in known]
        return [gettext("{what}: {why}", what=what, why=_in_words(notes)) for what, notes in reasons.items()]

    def _open_home(self) -> None:
        self._settings_read = self._settings_state()
        with ExitStack() as opened:
            home = opened.enter_context(open_home(self._path, self._database_url))
            if self.read_only:
                forbid_changes(home.engine)
            home.region.cells  # noqa: B018  Loaded now, so that even an error page needs no database.
            self._open.close()
            self._open = opened.pop_all()
        self.home: Home = home
        self.languages = _languages_of(home)
        self.kept.clear()
        self._snapshots.clear()
        self._loaded.clear()

    def _settings_state(self) -> tuple[bytes, list[int]]:
        try:
            catalogues = sorted((self._path / FOLDER).glob("*.po"))
            return (self._path / FILE_NAME).read_bytes(), [path.stat().st_mtime_ns for path in catalogues]
        except OSError:
            return b"", []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()


def _languages_of(home: Home) -> list[Language]:
    """A faulty catalogue must not take the pages down, so its language goes without it until it is mended."""
    languages = []
    for code in home.settings.publishing.languages:
        try:
            languages += load_languages(home.path, [code], lambda _: None)
        except InputError as error:
            log("catalogue_refused", logging.WARNING, error=str(error))
            languages.append(Language(code, built_in_catalogues(code)))
    return languages


def _in_words(reasons: list[Note]) -> str:
    if any(reason.code == "never-built" for reason in reasons):
        return gettext("some of it has not been worked out yet")
    return listed_reasons(reasons, most=2)


def _service(request: Request) -> WebService:
    return request.state.service


TheService = Annotated[WebService, Depends(_service)]
