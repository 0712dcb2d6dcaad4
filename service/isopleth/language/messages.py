"""Messages in the current language. Each is a whole sentence or label, with its values named between braces.

A value may be a ``Term``, a word that has a grammar of its own. That lets a catalogue do two things without any code:

- ``{period:of}`` asks for a form of the term, which the catalogue has under the context ``of``.
- If the term ``period`` has the gender ``feminine``, the message under the context ``period is feminine`` is used.
"""

from collections.abc import Mapping
from typing import Self

from isopleth.language.catalogue import Key
from isopleth.language.languages import current
from isopleth.language.numbers import whole_number

GENDER = "gender"
LOWER = "lower"
"""The form that a term has inside a sentence. Unless the catalogue gives one, its first letter is made small."""


class Term(str):
    """A word or name in the current language, which can also give its other forms and its gender."""

    _key: Key
    _values: Mapping[str, object]

    def __new__(cls, text: str, key: Key, values: Mapping[str, object]) -> Self:
        """Make a term whose plain form is ``text``. Its other forms are filed under ``key``, and take ``values``."""
        made = super().__new__(cls, text)
        made._key = key
        made._values = values
        return made

    @property
    def gender(self) -> str | None:
        """Its gender, if the catalogue gives one."""
        return current().find(_qualified(self._key, GENDER))

    def form(self, name: str) -> str:
        """Give one of its forms, or the plain one if the catalogue does not have that."""
        if (text := current().find(_qualified(self._key, name))) is not None:
            return _filled(text, self._values)
        plain = str.__str__(self)
        is_abbreviation = plain[1:2].isupper()
        return plain[:1].lower() + plain[1:] if name == LOWER and not is_abbreviation else plain

    def __format__(self, form: str) -> str:
        return self.form(form) if form else str.__str__(self)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str.__str__(self),)  # a copy is plain text, as another process has no catalogue to ask


class _Plain(str):
    """A value that is no term, and so is the same in whatever form a translation asks for it."""

    def __format__(self, form: str) -> str:
        return str.__str__(self)


def gettext(message: str, /, **values: object) -> str:
    """Translate a message, and fill in its values. Numbers must have been written out, with ``language.numbers``."""
    return pgettext("", message, **values)


def pgettext(context: str, message: str, /, **values: object) -> str:
    """Translate a message whose English alone would not tell a translator what it means."""
    return _filled(translation(Key(context, message), values) or message, values)


def ngettext(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Translate a message in the plural form that suits a count, which the message may name as ``{count}``."""
    text = translation(Key("", singular), values, count) or (singular if count == 1 else plural)
    return _filled(text, {"count": whole_number(count), **values})


def term(context: str, word: str, /, **values: object) -> Term:
    """Translate a word or name that other messages will take as a value."""
    return Term(pgettext(context, word, **values), Key(context, word), values)


def own_term(context: str, name: str) -> Term:
    """Translate a name that a user gave, such as a season's. It stays as it is unless the home's catalogue has it."""
    key = Key(context, name)
    return Term(current().find(key) or name, key, {})


def translatable(message: str) -> str:
    """Mark a message in a constant for the catalogues. It is translated where it is used, by ``gettext``."""
    return message


def translation(key: Key, values: Mapping[str, object], count: int | None = None) -> str | None:
    """Find the text of a message that agrees with these values, before they are filled in."""
    language = current()
    genders = {name: value.gender for name, value in values.items() if isinstance(value, Term)}
    keys = [_qualified(key, f"{name} is {gender}") for name, gender in genders.items() if gender]
    for catalogue in language.catalogues:
        for each in (*keys, key):
            if (text := catalogue.find(each, count)) is not None:
                return text
    return None


def as_value(value: object) -> str:
    """Make something fit to fill a message with, whatever form a translation may ask for."""
    return value if isinstance(value, Term) else _Plain(value)


def _qualified(key: Key, qualifier: str) -> Key:
    return Key(f"{key.context}, {qualifier}" if key.context else qualifier, key.english)


def _filled(text: str, values: Mapping[str, object]) -> str:
    return text.format_map({name: as_value(each) for name, each in values.items()})
