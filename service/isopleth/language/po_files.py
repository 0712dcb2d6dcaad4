"""Reading gettext's PO files as catalogues, and checking their translations."""

import gettext
import io
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING

from isopleth.errors import InputError, quoted
from isopleth.language.catalogue import Catalogue, Key
from isopleth.language.languages import Language

if TYPE_CHECKING:
    from babel.messages.catalog import Catalog, Message

FOLDER = Path(__file__).with_name("catalogues")
TEMPLATE = FOLDER / "messages.pot"
_LINE = re.compile(r'|#.*|(?:(?:msgctxt|msgid|msgid_plural|msgstr|msgstr\[\d])\s*)?"(?:[^"\\]|\\.)*"')
_NOT_A_LINE = (
    'this does not fit a PO file. A text stands between straight quotes, as in msgstr "Pluie", and a quote inside it '
    'is written as \\".'
)
_NAME = re.compile(r"[a-z_]+")


@cache
def built_in(name: str) -> Catalogue | None:
    """Load one of the catalogues that come with Isopleth, such as ``pt``. None if there is none of that name."""
    path = FOLDER / f"{name}.po"
    return parse_catalogue(path.read_text(encoding="utf-8"), path) if path.is_file() else None


def template_entries() -> "Catalog":
    """Read the list of all the messages that there are to translate."""
    return parse_entries(TEMPLATE.read_text(encoding="utf-8"), TEMPLATE)


def untranslated(language: Language) -> list[Key]:
    """List the messages that none of a language's catalogues has."""
    keys = [key_of(entry) for entry in template_entries() if entry.id]
    return [key for key in keys if language.find(key) is None]


def parse_catalogue(text: str, source: Path) -> Catalogue:
    """Read a PO file's text. Entries that are empty or marked fuzzy are left out, and a faulty one is refused."""
    entries = parse_entries(text, source)
    translations = {}
    for entry in entries:
        texts = texts_of(entry)
        if entry.id and any(texts) and not entry.fuzzy:
            _check(entry, texts, source)
            translations[key_of(entry)] = texts
    try:
        plural_form = gettext.c2py(entries.plural_expr)
        for count in range(200):
            plural_form(count)
    except (ValueError, ArithmeticError):
        raise InputError(f"{source}: its rule of Plural-Forms cannot be worked out. Mend or remove it.") from None
    return Catalogue(translations, plural_form, entries.plural_forms)


def parse_entries(text: str, source: Path) -> "Catalog":
    """Read all of a PO file's entries as Babel gives them, with their comments."""
    from babel.messages.pofile import PoFileError, read_po

    # The text is decoded already, and an editor that changed its encoding will not have changed this label.
    labelled = re.sub(r"charset=[\w-]+", "charset=utf-8", text)
    lines = [line.strip() for line in io.StringIO(labelled, newline=None)]
    for number, line in enumerate(lines, 1):
        if not _LINE.fullmatch(line):  # Babel would drop the first and last letter of a text without its quotes
            raise InputError(f"{source}, line {number}: {_NOT_A_LINE}")
    try:
        return read_po(io.StringIO("\n".join(lines)), abort_invalid=True)
    except PoFileError as error:
        raise InputError(f"{source}, line {error.lineno + 1}: {_NOT_A_LINE}") from None
    except (ValueError, IndexError) as error:
        raise InputError(f"{source} is not a PO file ({error}). `isopleth catalogue` writes a new one.") from None


def key_of(entry: "Message") -> Key:
    """Give the key of one of Babel's entries."""
    return Key(entry.context or "", english_of(entry)[0])


def english_of(entry: "Message") -> list[str]:
    """List an entry's English: its one text, or its singular and its plural."""
    return [entry.id] if isinstance(entry.id, str) else list(entry.id)


def texts_of(entry: "Message") -> list[str]:
    """List an entry's translations: its one text, or one for each plural form."""
    return [entry.string] if isinstance(entry.string, str) else list(entry.string or ())


def placeholders(text: str) -> set[str]:
    """Name the values that a message takes. It raises ``ValueError`` if its braces hold anything but names."""
    names = set()
    for _, name, form, conversion in Formatter().parse(text):
        if name is not None:
            if not _NAME.fullmatch(name) or conversion or "{" in (form or ""):
                raise ValueError(name)
            names.add(name)
    return names


def _check(entry: "Message", texts: Sequence[str], source: Path) -> None:
    where = f"{source}, line {entry.lineno}"
    if not all(texts):
        raise InputError(f"{where}: one of the plural forms is empty. Fill in all of them, or none.")
    try:
        known = set().union(*map(placeholders, english_of(entry)))
        used = set().union(*map(placeholders, texts))
    except ValueError:
        raise InputError(
            f"{where}: the braces in {quoted(texts[0])} do not each hold a name. Copy them from the English."
        ) from None
    if unknown := sorted(used - known):
        raise InputError(
            f"{where}: the translation has {{{unknown[0]}}}, which the English lacks. "
            "Leave the names between braces as they are in the English."
        )
