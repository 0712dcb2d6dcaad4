"""A person's own paragraphs, from a text file or a form. They are plain text: nothing in them is markup."""

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from isopleth.errors import InputError
from isopleth.readers.text import open_bytes, open_text

MOST_CHARACTERS = 10_000
_DOCUMENTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF")
_BLANK_LINE = re.compile(r"\n\s*\n")
_SENTENCE_END = re.compile(r"[.!?…:。।][\"'”’»)\s]*$")
_LIST_ITEM = re.compile(r"([-–•*]|\d{1,2}[.)])\s")
_INVISIBLE = dict.fromkeys(map(ord, "\N{ZERO WIDTH NO-BREAK SPACE}\N{SOFT HYPHEN}\x1a"))


def read_paragraphs(path: Path, encoding: str | None, warn: Callable[[str], None]) -> list[str]:
    """Read a text file's paragraphs, and refuse a file that has none."""
    with open_bytes(path) as raw:
        if raw.read(8).startswith(_DOCUMENTS):
            raise InputError(f"{path} is a word processor's file or a PDF. Save it as plain text (.txt).")
    with open_text(path, encoding, warn) as file:
        paragraphs = paragraphs_of(file.read(4 * MOST_CHARACTERS), str(path), is_cut_short=bool(file.read(1)))
    if not paragraphs:
        raise InputError(f"{path} has no text. To take a comment back, use --withdraw.")
    return paragraphs


def paragraphs_of(text: str, where: str, *, is_cut_short: bool = False) -> list[str]:
    """Part a text into paragraphs, each on one line. ``where`` names the text in a refusal.

    A blank line ends a paragraph, and a list's item begins one. Word processors save a paragraph to a line, so in a
    text without blank lines, a line that ends a sentence ends its paragraph too.
    """
    lines = [re.sub(r"[ \t]+", " ", line).strip() for line in text.translate(_INVISIBLE).splitlines()]
    for number, line in enumerate(lines, 1):
        if not is_plain_text(line):
            raise InputError(f"{where}, line {number} has control characters. Save it as plain text.")
    tidy = unicodedata.normalize("NFC", "\n".join(lines).strip())
    if is_cut_short or len(tidy) > MOST_CHARACTERS:
        raise InputError(f"{where} has over {MOST_CHARACTERS:,} characters. Shorten it.")
    has_blank_lines = _BLANK_LINE.search(tidy) is not None
    paragraphs: list[str] = []
    before = ""
    for line in tidy.splitlines():
        follows_an_end = not has_blank_lines and _SENTENCE_END.search(before) is not None
        if line and (not before or follows_an_end or _LIST_ITEM.match(line)):
            paragraphs.append(line)
        elif line:
            paragraphs[-1] += f" {line}"
        before = line
    return paragraphs


def is_plain_text(line: str) -> bool:
    """Tell whether a line is free of control characters. The joiners that some scripts need are not among those."""
    return all(unicodedata.category(letter) not in ("Cc", "Cs") for letter in line)
