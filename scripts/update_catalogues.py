"""List every message of the source in ``messages.pot``, and bring the built-in catalogues up to date with it.

Run it with ``make catalogues``. It prints what is left to translate.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file

import isopleth
from isopleth.elements import ELEMENTS, PRODUCTS, VARIABLES
from isopleth.home.settings import Settings
from isopleth.language.grammar import ORDINAL_FIGURES, ORDINALS
from isopleth.language.languages import BUILT_IN, OWN_NAME
from isopleth.language.po_files import FOLDER, TEMPLATE, key_of, parse_entries, texts_of
from isopleth.language.updating import as_text, updated
from isopleth.notes import WORDS
from isopleth.periods import MONTH_NAMES, Period
from isopleth.queries.registry import QUESTIONS
from isopleth.seasons import SEASON_NAME, TEMPERATE_NAMES
from isopleth.vocabulary import METHODS
from isopleth.web.table_words import CELL_WORDS, HEADINGS, cell_context, context_of

SOURCE = Path(isopleth.__file__).parent
_CALLS = {
    "gettext": (1,),
    "translatable": (1,),
    "ngettext": (1, 2),
    "pgettext": ((1, "c"), 2),
    "term": ((1, "c"), 2),
    "own_term": ((1, "c"), 2),
}
_EXTRACTORS = {".py": "python", ".html": "jinja2.ext:babel_extract"}
_TYPST_CALL = re.compile(r'\bp?gettext\((?:"(?P<context>[^"]*)", )?"(?P<english>[^"]+)"\)')


class Found(NamedTuple):
    """A message, with what a translator is told about it."""

    context: str
    english: str | tuple[str, ...]
    comments: list[str]


def template() -> Catalog:
    """Gather the messages: first the words that are declared in tables, and then those that the code calls for."""
    listed = Catalog()
    for found in (*_declared(), *_called_for()):
        listed.add(found.english, context=found.context or None, auto_comments=found.comments)
    return updated(None, listed, None)


def _declared() -> Iterator[Found]:
    wordings = [element.wording for element in ELEMENTS.values()]
    settings = ["method", *Settings().recorded(Period.month(2000, 1)), SEASON_NAME]
    settings += [f"{name} {kind}" for kind in ("model", "adjustments") for name in ELEMENTS]
    words = {
        OWN_NAME.context: [OWN_NAME.english],
        "month": MONTH_NAMES,
        "season": TEMPERATE_NAMES,
        "ordinal": [*ORDINALS, *ORDINAL_FIGURES.values()],
        "unit": [*(each.unit for each in VARIABLES.values()), *(each.unit for each in PRODUCTS.values())],
        "element": [*VARIABLES, *PRODUCTS],
        "heading": [wording.heading for wording in wordings],
        "subject": [wording.subject for wording in wordings],
        "superlative": [word for wording in wordings for word in (wording.high, wording.low)],
        "scarce": [element.wording.scarce for element in ELEMENTS.values() if element.is_total],
        "product": [product.title for product in PRODUCTS.values()],
        "class": [name for product in PRODUCTS.values() for name in product.class_names],
        "method": METHODS.values(),
        "note": WORDS.values(),
        "setting": [name.replace("_", " ") for name in settings],
        "question": [*map(str.capitalize, QUESTIONS), *(each.gist.replace("--", "") for each in QUESTIONS.values())],
        **{cell_context(column): words for column, words in CELL_WORDS.items()},
    }
    for context, texts in words.items():
        yield from (Found(context, text, []) for text in texts)
    yield from (Found(context_of(column), heading, []) for column, heading in HEADINGS.items())


def _called_for() -> Iterator[Found]:
    """The bulletin's messages come before those of the web pages, as a translator needs them first."""
    for path in sorted(SOURCE.rglob("*"), key=lambda path: (SOURCE / "web" in path.parents, path)):
        if path.suffix == ".typ":
            calls = _TYPST_CALL.finditer(path.read_text(encoding="utf-8"))
            yield from (Found(call["context"] or "", call["english"], []) for call in calls)
        elif path.suffix in _EXTRACTORS:
            options = {"silent": "false"}  # a template that cannot be parsed must not pass for one without messages
            found = extract_from_file(_EXTRACTORS[path.suffix], path, _CALLS, ["Translators:"], options, True)
            yield from (Found(context or "", english, comments) for _, english, comments, context in found)


def main() -> None:
    """Rewrite the list and the catalogues. A translation whose message has gone is dropped."""
    listed = template()
    TEMPLATE.write_text(as_text(listed), encoding="utf-8")
    for code in BUILT_IN[1:]:
        path = FOLDER / f"{code}.po"
        entries = updated(parse_entries(path.read_text(encoding="utf-8"), path), listed, code, keeps_strays=False)
        path.write_text(as_text(entries), encoding="utf-8")
        for entry in entries:
            if entry.id and not all(texts_of(entry)):
                print(f"{path.name} lacks {key_of(entry)}")


if __name__ == "__main__":
    main()
