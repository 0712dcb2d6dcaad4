"""A home's languages: the catalogues that come with Isopleth, under any that the home has of its own."""

from collections.abc import Callable, Iterable
from pathlib import Path

from isopleth.errors import InputError
from isopleth.language.catalogue import Catalogue
from isopleth.language.languages import BUILT_IN, Language, with_parents
from isopleth.language.po_files import built_in, parse_catalogue, untranslated
from isopleth.readers.text import open_text

FOLDER = "languages"
_MAX_BYTES = 5_000_000


def catalogue_path(home: Path, code: str) -> Path:
    """Name the file of a home's own catalogue for a language. Poedit's spelling, as in ``pt_BR.po``, is taken too."""
    usual = home / FOLDER / f"{code}.po"
    other = usual.with_name(usual.name.replace("-", "_"))
    return other if other.exists() and not usual.exists() else usual


def is_built_in(code: str) -> bool:
    """Tell whether Isopleth comes with a language, or with one that it falls back on."""
    return with_parents(code)[-1] in BUILT_IN


def built_in_catalogues(code: str) -> list[Catalogue]:
    """Load the catalogues that Isopleth has for a language, the nearest first."""
    return [catalogue for name in with_parents(code) if (catalogue := built_in(name))]


def load_languages(home: Path, codes: Iterable[str], warn: Callable[[str], None]) -> list[Language]:
    """Load the languages that a home publishes in, and refuse one that has no catalogue or a faulty one."""
    return [_language(home, code, warn) for code in codes]


def warn_if_incomplete(home: Path, language: Language, warn: Callable[[str], None]) -> None:
    """Say if a language that the home has added will leave English in what is published."""
    if not is_built_in(language.code) and (lacking := untranslated(language)):
        path = catalogue_path(home, language.code)
        warn(f"{path} has no translation for {len(lacking):,} messages, so English stands in for them.")


def read_catalogue_text(path: Path, warn: Callable[[str], None]) -> str:
    """Read a PO file, however it was saved."""
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is over {_MAX_BYTES // 10**6} MB, which is too much for a catalogue. Check the file.")
    with open_text(path, None, warn) as file:
        return file.read(_MAX_BYTES)


def _language(home: Path, code: str, warn: Callable[[str], None]) -> Language:
    paths = [catalogue_path(home, name) for name in with_parents(code)]
    catalogues: list[Catalogue] = [
        parse_catalogue(read_catalogue_text(path, warn), path) for path in paths if path.exists()
    ]
    if not catalogues and not is_built_in(code):
        raise InputError(
            f"The language {code} is not built in, and there is no {paths[0]}. Start that with "
            f"`isopleth catalogue {code}`, or choose from {', '.join(BUILT_IN)} in publishing.languages."
        )
    return Language(code, [*catalogues, *built_in_catalogues(code)])
