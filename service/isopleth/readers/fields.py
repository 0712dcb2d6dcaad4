"""Single cells. Each parser raises ValueError with what is wrong and what to write, to follow the cell's text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from isopleth.elements import ELEMENTS, VARIABLES
from isopleth.errors import suggestion
from isopleth.periods import FIRST_YEAR, LAST_YEAR
from isopleth.readers.headers import MONTH_COLUMNS, meaning

MAX_TEXT = 200
_BLANKS = frozenset(
    ("", "-", "--", "---", "–", "—", "na", "n/a", "#n/a", "nan", "null", "(null)", "none", "m", "missing")
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ANGLE = re.compile(
    r"(?P<before>[NSEW])? *(?:(?P<sign>-)|\+)?(?P<degrees>[0-9]{1,3}(?:[.,][0-9]+)?)"
    r"(?:[°º˚D: ] *(?:(?P<minutes>[0-9]{1,2}(?:[.,][0-9]+)?)"
    r"(?:['′’M: ] *(?:(?P<seconds>[0-9]{1,2}(?:[.,][0-9]+)?) *(?:[\"″”]|'')?)?)?)?)? *(?P<after>[NSEW])?"
)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
# A terminal would obey these, and SVG cannot hold them.
_CONTROL_CODES = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f]")


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


@dataclass
class Numbers:
    """Reads the numbers of one file, which uses one decimal mark: the one given, or the one its numbers show."""

    mark: str | None = None
    point_is_usual: bool = True

    def learn(self, texts: Iterable[str], *, small: bool = False) -> None:
        """Settle the mark from a column. In a ``small`` one, no number reaches a thousand."""
        if self.mark is None:
            telling = [text for text in texts if small or not _MAY_BE_THOUSANDS.fullmatch(text)]
            marks = [
                found[1]
                for text in telling
                if (found := re.fullmatch(r"[-+−]?(?:\d[\d ]*|\d+\D\d{3})?([.,])\d+", text))
            ]
            if marks:
                self.mark = max(".,", key=marks.count)

    def parse(self, text: str) -> float:
        """The number, or NaN for a blank."""
        if is_blank(text):
            return math.nan
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
        if self.mark is None and _MAY_BE_THOUSANDS.fullmatch(text) and ("," in text or not self.point_is_usual):
            raise ValueError("could be a decimal or thousands. Settle it with --decimal point or --decimal comma.")
        mark = self.mark or "."
        if _GROUPED[mark].fullmatch(text):
            text = re.sub(rf"[^\d{mark}+-]", "", text)
        plain = text.translate(str.maketrans(",.", ".,")) if mark == "," else text
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            raise ValueError(f"is not a number. Write one such as 12{mark}5, without a unit.")
        return float(plain)


def angle(cell: str, numbers: Numbers, hemispheres: str) -> float:
    """Degrees, as a decimal or with minutes and seconds. ``hemispheres`` is ``NS`` or ``EW``."""
    parts = _ANGLE.fullmatch(cell.upper().replace("−", "-"))
    if not parts or not (parts["before"] or parts["after"] or parts["minutes"] or "°" in cell):
        return numbers.parse(cell)
    letter = (parts["before"] or "") + (parts["after"] or "")
    if letter and (letter not in tuple(hemispheres) or (parts["sign"] and letter == hemispheres[0])):
        raise ValueError(f"is not an angle to the {' or '.join(hemispheres)}. Check the column, and its sign.")
    given = [parts[name].replace(",", ".") for name in ("degrees", "minutes", "seconds") if parts[name]]
    if any("." in part for part in given[:-1]) or any(float(part) >= 60 for part in given[1:]):
        raise ValueError("is not an angle. Write it as 53.425 or as 53°25'30\"N.")
    degrees = round(sum(float(part) / 60**place for place, part in enumerate(given)), 8)
    return -degrees if parts["sign"] or letter == hemispheres[1] else degrees


def text(cell: str) -> str:
    if len(cell) > MAX_TEXT:
        raise ValueError(f"is over {MAX_TEXT} characters long. Shorten it, or look for an unclosed quote.")
    cell = _CONTROL_CODES.sub("", cell)
    # Our own CSV output puts this apostrophe before text that a spreadsheet would take for a formula.
    return unicodedata.normalize("NFC", " ".join(re.sub(r"^'(?='*[=+@-])", "", cell).split()))


def identifier(cell: str) -> str:
    if not (found := text(cell)):
        raise ValueError("is empty. Fill it in.")
    return found


def variable(cell: str) -> str:
    return name if (name := meaning(cell)) in VARIABLES else element(cell)


def element(cell: str) -> str:
    name = meaning(cell)
    if name not in ELEMENTS:
        raise ValueError(f"is not an element.{suggestion(cell, ELEMENTS)} Use {', '.join(ELEMENTS)}.")
    return name


def year(cell: str) -> int:
    return _whole_number(cell, FIRST_YEAR, LAST_YEAR, "year")


def day(cell: str) -> int:
    return _whole_number(cell, 1, 31, "day")


def month(cell: str) -> int:
    name = meaning(cell)
    return MONTH_COLUMNS.index(name) + 1 if name in MONTH_COLUMNS else _whole_number(cell, 1, 12, "month")


def _whole_number(cell: str, lowest: int, highest: int, what: str) -> int:
    digits = re.fullmatch(r"(\d{1,9})(?:[.,]0+)?", cell)
    if not digits or not lowest <= int(digits[1]) <= highest:
        raise ValueError(f"is not a {what}. Write a whole number from {lowest} to {highest}.")
    return int(digits[1])
