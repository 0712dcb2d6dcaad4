"""Units as headings name them, and their conversion to ours."""

import re
import unicodedata
from typing import NamedTuple

from isopleth.elements import VARIABLES


class Conversion(NamedTuple):
    """A change of unit: multiply by ``factor``, and then add ``offset``."""

    factor: float
    offset: float = 0


SAME = Conversion(1.0, 0.0)

# For each of our units, the others that convert to it, each under its spellings.
_KNOWN: dict[str, dict[str, Conversion]] = {
    "m": {"m metre metres meter meters masl mamsl": SAME, "ft feet foot": Conversion(0.3048)},
    "mm": {
        "mm millimetre millimetres millimeters lm2 kgm2": SAME,
        "cm": Conversion(10),
        "in ins inch inches": Conversion(25.4),
    },
    "°C": {
        "c celsius centigrade": SAME,
        "f fahrenheit": Conversion(5 / 9, -160 / 9),
        "k kelvin": Conversion(1, -273.15),
    },
    "h": {"h hr hrs hour hours": SAME, "min mins minutes": Conversion(1 / 60)},
    "hPa": {
        "hpa mb mbar millibars": SAME,
        "pa": Conversion(0.01),
        "kpa": Conversion(10),
        "inhg": Conversion(33.8639),
        "mmhg": Conversion(1.33322),
    },
    "days": {"day days": SAME},
}


def _by_word(known: dict[str, Conversion]) -> dict[str, Conversion]:
    return {word: change for words, change in known.items() for word in words.split()}


_BY_WORD = {ours: _by_word(known) for ours, known in _KNOWN.items()}
_FRACTIONS = {0.01: r"hundredths?|0[.,]01|1/100(?:ths?)?", 0.1: r"tenths?|0[.,]1|1/10(?:ths?)?"}
_FILLERS = r"\b(?:of|an?|deg(?:rees?)?|total|mean)\b|^deg|^in (?=\w)|[\s°˚./^]"


def conversion(unit: str, ours: str) -> Conversion:
    """How to convert from a unit as a file writes it, such as ``tenths of mm``, to one of ours.

    Raises ValueError, to follow the unit's text, for one that is unknown or measures something else.
    """
    fraction, word = _split(unit)
    if ours not in _KNOWN:  # the unit of a new element, which converts only to itself
        if (fraction, word) != _split(ours):
            raise ValueError(f"is not one that can be converted to {ours}. Give the values in {ours}.")
        return SAME
    # Tenths "of what" may go unsaid, but hundredths are as likely to be of an inch.
    found = SAME if not word and fraction != 0.01 else _BY_WORD[ours].get(word)
    if found is None:
        known = ", ".join(words.split()[0] for words in _KNOWN[ours])
        raise ValueError(f"is not one that can be converted to {ours}. Name one of {known}, or tenths of one.")
    return Conversion(found.factor * fraction, found.offset)


def is_unit(text: str) -> bool:
    """Whether the text names any unit that we can convert, or a bare fraction such as ``tenths``."""
    fraction, word = _split(text)
    if any((fraction, word) == _split(variable.unit) for variable in VARIABLES.values()):
        return True
    return any(word in words for words in _BY_WORD.values()) or (not word and fraction != 1)


def _split(unit: str) -> tuple[float, str]:
    """The fraction that a unit states, or 1, and the word that is left of it."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().replace("_", " ")
    fraction = 1.0
    for size, spellings in _FRACTIONS.items():
        text, found = re.subn(rf"(?<![\d.,])(?:{spellings})(?!\d)", "", text)
        if found:
            fraction = size
    return fraction, re.sub(_FILLERS, "", text.strip())
