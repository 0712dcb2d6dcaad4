"""Finding fonts for letters that the house font lacks, and saying which to install if the machine has none."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, StyleFlags

HOUSE_FAMILY = "DejaVu Sans"
_SUFFIXES = (".ttf", ".otf", ".ttc")
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "BOPOMOFO")
_MOST_LETTERS_SHOWN = 8


@dataclass(frozen=True)
class _Face:
    path: Path
    family: str
    is_plain: bool
    letters: frozenset[int]


class Fonts:
    """The fonts that some pages need: the house font, and then one for each script that it lacks.

    They are looked for in ``own_folder``, and then among those installed on the machine.
    """

    def __init__(self, own_folder: Path | None = None) -> None:
        self._own_folder = own_folder
        self.families = [HOUSE_FAMILY]
        self.files: list[Path] = []
        self._settled = set(_house_letters() & _house_letters(weight="bold"))
        self._lacking: list[str] = []

    def cover(self, text: str) -> bool:
        """Take up whatever fonts a text needs. Returns whether there were new ones to take up."""
        wanted = {ord(letter) for letter in set(text) if _is_drawn(letter)} - self._settled
        if not wanted:
            return False
        families_before = len(self.families)
        own = self._own_folder.iterdir() if self._own_folder and self._own_folder.is_dir() else ()
        for paths in (own, map(Path, font_manager.findSystemFonts())):
            faces = _faces(paths) if wanted else []
            while best := _best_for(wanted, faces):
                self._take_up([face for face in faces if face.family == best.family])
                self._settled |= best.letters
                wanted -= best.letters
        self._lacking += map(chr, sorted(wanted))
        self._settled |= wanted
        return len(self.families) > families_before

    def advice(self) -> str:
        """Say which fonts to install for the letters that none was found for. The text is empty if there are none."""
        by_font = defaultdict(list)
        for letter in self._lacking:
            by_font[_font_for(letter)].append(letter)
        if not by_font:
            return ""
        needs = [f"{font} for {''.join(letters[:_MOST_LETTERS_SHOWN])!r}" for font, letters in by_font.items()]
        return (
            f"No font here has some of the letters, so boxes stand in for them. Install {'; '.join(needs)}. "
            f"A font's file may also be put in {self._own_folder}. Then use `isopleth rerun`."
        )

    def _take_up(self, faces: list[_Face]) -> None:
        self.families.append(faces[0].family)
        self.files += [face.path for face in faces]
        registered = {entry.fname for entry in font_manager.fontManager.ttflist}
        for face in faces:
            if str(face.path) not in registered:
                font_manager.fontManager.addfont(face.path)


_CURRENT: ContextVar[Fonts | None] = ContextVar("fonts", default=None)


def current_fonts() -> Fonts:
    """Give the fonts of the edition that is being drawn or, outside one, a fresh set."""
    return _CURRENT.get() or Fonts()


@contextmanager
def drawing_with(fonts: Fonts) -> Iterator[None]:
    """Have all figures and PDFs share a set of fonts, for the length of a block."""
    token = _CURRENT.set(fonts)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def has_italics(text: str) -> bool:
    """Tell whether the house font has all of a text's letters in italics. It has none for Arabic, among others."""
    return set(map(ord, text)) <= _house_letters(style="italic")


@cache
def _house_letters(*, style: Literal["normal", "italic"] = "normal", weight: str = "normal") -> frozenset[int]:
    path = font_manager.findfont(font_manager.FontProperties(family=[HOUSE_FAMILY], style=style, weight=weight))
    return frozenset(font_manager.get_font(path).get_charmap())


def _is_drawn(letter: str) -> bool:
    """Spaces, joiners and selectors of variants need no glyph."""
    is_selector = "\ufe00" <= letter <= "\ufe0f"
    return unicodedata.category(letter)[0] not in "CZ" and not is_selector


def _faces(paths: Iterable[Path]) -> list[_Face]:
    files = [path for path in sorted(paths) if path.suffix.lower() in _SUFFIXES and path.is_file()]
    return [face for path in files if (face := _face(path, path.stat().st_mtime))]


@cache
def _face(path: Path, _modified_at: float) -> _Face | None:
    """Read a font's file. None if it is damaged, is the house font, or has only pictures or stand-ins."""
    try:
        font = FT2Font(str(path))
    except (OSError, RuntimeError):
        return None
    if (
        font.family_name == HOUSE_FAMILY
        or not font.scalable
        or "Last Resort" in font.family_name
        or "Color" in font.family_name
    ):
        return None
    is_plain = font.style_flags == StyleFlags.NORMAL
    return _Face(path, font.family_name, is_plain, frozenset(font.get_charmap()))


def _best_for(letters: set[int], faces: list[_Face]) -> _Face | None:
    """Pick the face that has most of the letters. Of equals, it is the one that looks most like the house font."""

    def merit(face: _Face) -> tuple[int, bool, bool, int]:
        return len(letters & face.letters), face.is_plain, "Sans" in face.family, -len(face.family)

    return max((face for face in faces if letters & face.letters), key=merit, default=None)


def _font_for(letter: str) -> str:
    """Name the font of the Noto family that has a letter. Unicode's name for a letter begins with its script."""
    script = unicodedata.name(letter, "").split(" ")[0].split("-")[0]
    if script in _EAST_ASIAN:
        return "Noto Sans CJK (Debian's fonts-noto-cjk)"
    if unicodedata.category(letter)[0] == "S" or not script:
        return "Symbola (Debian's fonts-symbola)"
    family = "Noto Sans" if script in ("LATIN", "GREEK", "CYRILLIC", "COMBINING") else f"Noto Sans {script.title()}"
    return f"{family} (Debian's fonts-noto-core)"
