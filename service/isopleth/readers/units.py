"""Units as headings name them, and their conversion to ours."""

import re
import unicodedata

Conversion = tuple[float, float]
"""A factor, and then an offset."""
SAME: Conversion = (1.0, 0.0)

_KNOWN: dict[str, dict[str, Conversion]] = {
    "m": {"m metre metres meter meters masl mamsl": SAME, "ft feet foot": (0.3048, 0)},
    "mm": {"mm millimetre millimetres millimeters lm2 kgm2": SAME, "cm": (10, 0), "in ins inch inches": (25.4, 0)},
    "°C": {"c celsius centigrade": SAME, "f fahrenheit": (5 / 9, -160 / 9), "k kelvin": (1, -273.15)},
    "h": {"h hr hrs hour hours": SAME, "min mins minutes": (1 / 60, 0)},
    "hPa": {"hpa mb mbar millibars": SAME, "pa": (0.01, 0), "kpa": (10, 0), "inhg": (33.8639, 0), "mmhg": (1.33322, 0)},
    "days": {"day days": SAME},
}
_BY_WORD = {ours: {word: to for words, to in known.items() for word in words.split()} for ours, known in _KNOWN.items()}
_FRACTIONS = {0.01: r"hundredths?|0[.,]01|1/100(?:ths?)?", 0.1: r"tenths?|0[.,]1|1/10(?:ths?)?"}
_FILLERS = r"\b(?:of|an?|deg(?:rees?)?|total|mean)\b|^deg|^in (?=\w)|[\s°˚./^]"


def conversion(unit: str, ours: str) -> Conversion:
    """Raises ValueError, to follow the unit's text, for one that is unknown or measures something else."""
    fraction, word = _split(unit)
    # Tenths "of what" may go unsaid, but hundredths are as likely to be of an inch.
    found = SAME if not word and fraction != 0.01 else _BY_WORD[ours].get(word)
    if found is None:
        known = ", ".join(words.split()[0] for words in _KNOWN[ours])
        raise ValueError(f"is not one that can be converted to {ours}. Name one of {known}, or tenths of one.")
    return found[0] * fraction, found[1]


def is_unit(text: str) -> bool:
    fraction, word = _split(text)
    return any(word in words for words in _BY_WORD.values()) or (not word and fraction != 1)


def _split(unit: str) -> tuple[float, str]:
    text, fraction = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().replace("_", " "), 1.0
    for size, spellings in _FRACTIONS.items():
        text, found = re.subn(rf"(?<![\d.,])(?:{spellings})(?!\d)", "", text)
        fraction = size if found else fraction
    return fraction, re.sub(_FILLERS, "", text.strip())
