"""A language, and which one is being written in. Outside ``writing_in``, that is always plain English."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from isopleth.language.catalogue import Catalogue, Key

if TYPE_CHECKING:
    from babel import Locale

BUILT_IN = ("en", "fr", "es", "pt")
OWN_NAME = Key("the name of your own language", "English")
_CODE = re.compile(r"(?P<language>[a-z]{2,3})(?:-(?P<script>[a-z]{4}))?(?:-(?P<region>[a-z]{2}|\d{3}))?", re.ASCII)
_HOUSE_ENGLISH = "en-GB"


@dataclass(frozen=True, eq=False)
class Language:
    """A language by its ``code``, such as ``pt`` or ``es-MX``. The first catalogue to have a message gives it."""

    code: str
    catalogues: Sequence[Catalogue] = ()

    def find(self, key: Key, count: int | None = None) -> str | None:
        """Give a message's translation, or None if no catalogue has it."""
        return next((text for each in self.catalogues if (text := each.find(key, count)) is not None), None)

    def by_context(self) -> dict[str, dict[str, str]]:
        """Give all of its translations by context and then by their English, for the PDF's template."""
        found: dict[str, dict[str, str]] = {}
        for catalogue in self.catalogues:
            for key, texts in catalogue.translations.items():
                found.setdefault(key.context, {}).setdefault(key.english, texts[0])
        return found

    @cached_property
    def known_locale(self) -> "Locale | None":
        """Babel's facts about the language. None for a language that Babel does not know."""
        from babel import Locale, localedata

        for code in [_HOUSE_ENGLISH] if self.code == "en" else with_parents(self.code):
            if localedata.exists(code.replace("-", "_")):
                return Locale.parse(code, sep="-")
        return None

    @cached_property
    def locale(self) -> "Locale":
        """The rules for its numbers and lists. A language that Babel does not know takes those of English."""
        return self.known_locale or ENGLISH.locale

    @property
    def own_name(self) -> str:
        """What its own speakers call it, for a link to it. A catalogue can give the name, or else Babel does."""
        locale = self.known_locale
        known = locale and (locale.get_display_name() if "-" in self.code else locale.get_language_name())
        name = self.find(OWN_NAME) or known or self.code
        return name[:1].upper() + name[1:]

    @property
    def direction(self) -> str:
        """The way that its lines run: ``ltr`` or ``rtl``."""
        return self.locale.text_direction


ENGLISH = Language("en")
_CURRENT: ContextVar[Language] = ContextVar("language", default=ENGLISH)


def current() -> Language:
    """Give the language that is being written in."""
    return _CURRENT.get()


@contextmanager
def writing_in(language: Language) -> Iterator[None]:
    """Have all messages and numbers written in a language, for the length of a block."""
    token = _CURRENT.set(language)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def standard_code(text: str) -> str:
    """Spell a language's code in the standard way, so that ``pt_br`` gives ``pt-BR``. Raises ``ValueError``."""
    match = _CODE.fullmatch(text.strip().lower().replace("_", "-"))
    if not match:
        raise ValueError('give a language\'s code, such as "fr", "pt" or "es-MX".')
    parts = [match["language"], (match["script"] or "").title(), (match["region"] or "").upper()]
    return "-".join(filter(None, parts))


def with_parents(code: str) -> list[str]:
    """List a code and those that it falls back on: ``pt-PT`` and then ``pt``."""
    parts = code.split("-")
    return ["-".join(parts[:length]) for length in range(len(parts), 0, -1)]
