"""Lists and ordinals in the current language."""

import re
from collections.abc import Sequence
from typing import Literal

from isopleth.language.languages import current
from isopleth.language.messages import Term, gettext, term

ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
ORDINAL_FIGURES = {"one": "{place}st", "two": "{place}nd", "few": "{place}rd", "other": "{place}th"}
"""By the class that Unicode's locale data give an ordinal in a language. Other classes are written as ``other``."""
# Spanish changes these conjunctions before a word that begins with their own sound. Babel does not.
_SPANISH_SOUNDS = {" y ": (" e ", re.compile(r"(?i)h?[ií](?![aeo])")), " o ": (" u ", re.compile(r"(?i)h?[oó]|8"))}


def listed(items: Sequence[str], conjunction: Literal["and", "or"] = "and") -> str:
    """Join items as a sentence lists them: ``a, b and c``."""
    from babel.lists import format_list

    if len(items) < 2:
        return "".join(items)
    language = current()
    *earlier, last = items
    if language.known_locale is None:
        pair = {"earlier": ", ".join(earlier), "last": last}
        return (
            gettext("{earlier} and {last}", **pair) if conjunction == "and" else gettext("{earlier} or {last}", **pair)
        )
    text = format_list(list(items), "standard" if conjunction == "and" else "or", language.locale)
    if language.locale.language == "es":
        for usual, (changed, sound) in _SPANISH_SOUNDS.items():
            if text.endswith(usual + last) and sound.match(last):
                return text.removesuffix(usual + last) + changed + last
    return text


def ordinal(place: int) -> Term:
    """Write a place in a ranking: in words up to ``tenth``, and then as ``11th`` or ``22nd``."""
    if place <= len(ORDINALS):
        return term("ordinal", ORDINALS[place - 1])
    figures = ORDINAL_FIGURES.get(current().locale.ordinal_form(place), ORDINAL_FIGURES["other"])
    return term("ordinal", figures, place=place)


def capitalised(text: str) -> str:
    """Begin a text with a capital, and leave the rest of it as it is."""
    return text[:1].upper() + text[1:]
