"""Measuring and wrapping words in the current font. All lengths are in points."""

import textwrap
from functools import lru_cache

import matplotlib
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

POINTS_PER_INCH = 72
MUTED = "#52606d"
LEADING = 1.25
"""The height of a line of a label, over the size of its type."""
_HINTING = 1.04  # small type comes out a little wider in pixels than in outline


def width_of(text: str, size: float, *, bold: bool = False) -> float:
    """Measure the longest line of a text."""
    families = tuple(matplotlib.rcParams["font.family"])
    return size * max(_width_in_ems(line, families, bold=bold) for line in text.split("\n"))


def wrapped(text: str, size: float, room: float, *, bold: bool = False) -> list[str]:
    """Break a text into the longest lines that fit. A word is broken only if it is too long for a line of its own."""
    letters = max(int(3 * room / size), 1)
    while True:
        lines = textwrap.wrap(text, letters)
        if letters == 1 or all(width_of(line, size, bold=bold) <= room for line in lines):
            return lines
        letters = max(int(0.96 * letters), 1)


def wrapped_whole(text: str, size: float, room: float, *, bold: bool = False) -> list[str]:
    """Break a text between its words alone, so that a long word may run beyond the room."""
    lines: list[str] = []
    for word in filter(None, text.replace("\n", " ").split(" ")):
        if lines and width_of(f"{lines[-1]} {word}", size, bold=bold) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


@lru_cache(maxsize=4096)
def _width_in_ems(line: str, families: tuple[str, ...], *, bold: bool) -> float:
    font = FontProperties(family=list(families), size=1, weight="bold" if bold else "normal")
    width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=False)
    return _HINTING * width
