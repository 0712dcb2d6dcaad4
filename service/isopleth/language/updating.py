"""Bringing a catalogue up to date with the list of messages, and writing it as a PO file."""

import io
from collections import defaultdict
from collections.abc import Sequence

from babel.messages.catalog import Catalog, Message
from babel.messages.pofile import write_po

from isopleth.language.catalogue import Catalogue, Key
from isopleth.language.po_files import key_of

_HEADER = "# Isopleth's messages. The manual's page on languages explains how to fill them in."
_UNWANTED_HEADERS = ('"POT-Creation-Date', '"PO-Revision-Date', '"Report-Msgid-Bugs-To', '"Generated-By')
_UNFILLED_HEADERS = ("<EMAIL@ADDRESS>", "<LL@li.org>")


def updated(
    own: Catalog | None,
    template: Catalog,
    code: str | None,
    beneath: Sequence[Catalogue] = (),
    *,
    keeps_strays: bool = True,
) -> Catalog:
    """Give a catalogue with every message of the template, and every entry that ``own`` has filled in.

    A message is followed by its other forms. Their translations in the catalogues ``beneath`` are shown as comments.
    Strays are entries that the template lacks, such as a user's own names.
    """
    result = Catalog(
        locale=code and code.replace("-", "_"), header_comment=_HEADER, project="Isopleth", version="messages"
    )
    result.fuzzy = False
    if beneath:
        result.mime_headers = [("Plural-Forms", beneath[0].plural_header)]
    if own is not None and own.locale_identifier:  # it has a header, which may have a plural rule of its own
        result.mime_headers = [("Plural-Forms", own.plural_forms), ("Last-Translator", own.last_translator)]
    kept = {key_of(entry): entry for entry in own or () if entry.id}
    shown = {key: texts for catalogue in reversed(beneath) for key, texts in catalogue.translations.items()}
    listed = {key_of(entry): entry for entry in template if entry.id}
    others = defaultdict(list)
    for key in dict.fromkeys([*shown, *kept]):
        if key not in listed:
            others[_base_of(key, listed)].append(key)
    for key, entry in listed.items():
        for each in (key, *others[key]):
            comments = entry.auto_comments if each == key else []
            result[entry.id] = _entry(each, entry, kept.get(each), [*comments, *_as_comments(shown.get(each, ()))])
    for key in others[None]:
        if key in kept and keeps_strays:
            result[kept[key].id] = kept[key]
    return result


def as_text(entries: Catalog) -> str:
    """Write a catalogue as a PO file. It has no dates, so that it changes only when a message does."""
    file = io.BytesIO()
    write_po(file, entries, width=120, no_location=True)
    lines = file.getvalue().decode().splitlines()
    wanted = [line for line in lines if not line.startswith(_UNWANTED_HEADERS) and not _is_unfilled(line)]
    return "\n".join(wanted).rstrip() + "\n"


def _base_of(key: Key, listed: dict[Key, Message]) -> Key | None:
    """Find the message that an entry is a form or a variant of. None if there is none."""
    context, _, _qualifier = key.context.rpartition(", ")
    base = Key(context, key.english)
    return base if base in listed and key.context not in ("name", "season", "credit") else None


def _entry(key: Key, listed: Message, kept: Message | None, comments: Sequence[str]) -> Message:
    entry = Message(listed.id, context=key.context or None, auto_comments=comments)
    entry.flags = {"fuzzy"} if kept and kept.fuzzy else set()  # Babel would take "{share}% of" for C's formatting
    if kept and kept.pluralizable == listed.pluralizable:
        entry.string = kept.string
        entry.user_comments = kept.user_comments
    return entry


def _as_comments(texts: Sequence[str]) -> list[str]:
    return [f"Built in: {text}" for text in texts]


def _is_unfilled(line: str) -> bool:
    return line.startswith('"') and any(mark in line for mark in _UNFILLED_HEADERS)
