"""Putting names in the order in which readers of the current language look for them."""

import re
import unicodedata

from isopleth.language.languages import current

_AFTER = "\U0010fffd"  # comes after every letter
# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans("øłđðħ\N{LATIN SMALL LETTER DOTLESS I}", "olddhi") | {ord("æ"): "ae", ord("œ"): "oe"}
# Letters that a language counts as its own: each group follows the plain letter that begins it.
_OWN_LETTERS = {"es": ["nñ"], "sv": ["zåäö"], "fi": ["zåäö"], "da": ["zæøå"], "nb": ["zæøå"], "no": ["zæøå"]}


def alphabetical(name: str) -> tuple[list[str], str]:
    """Give the key by which a name is sorted. Case and accents count only between names that are otherwise alike.

    So ``Água Branca`` comes before ``Aiuaba``, and ``Zone 2`` before ``Zone 10``.
    """
    letters = unicodedata.normalize("NFC", name.casefold())
    for plain, *own in map(list, _OWN_LETTERS.get(current().code.partition("-")[0], [])):
        for place, letter in enumerate(own, 1):
            letters = letters.replace(letter, plain + _AFTER * place)
    apart = unicodedata.normalize("NFKD", letters).translate(_PLAIN_LETTERS)
    bare = re.sub(r"[\u0300-\u036f'’\u02bb]", "", apart)
    words = re.findall(r"\d+|[^\d\s!-/:-@\[-`{-~«»“”–]+", bare)
    return [word.zfill(20) if word.isdecimal() else word for word in words], name
