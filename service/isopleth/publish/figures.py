"""Saving any figure in the house style."""

import logging
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from isopleth.publish.fonts import current_fonts

# A font for another script often has no bold, and Matplotlib would say so for every label.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)

INK = "#1f2933"
_STYLE: dict[Any, Any] = {
    "text.color": INK,
    "pdf.fonttype": 42,
    "svg.hashsalt": "isopleth",
    "hatch.linewidth": 0.3,
}
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save_figure(draw: Callable[[], Figure], paths: Sequence[Path], dpi: int = 200) -> Figure:
    """Call ``draw`` and save its figure to each path, in the house style whatever the user's Matplotlib settings."""
    fonts = current_fonts()
    with matplotlib.rc_context(matplotlib.rcParamsDefault), matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # told once, by the fonts' advice
        matplotlib.rcParams["font.family"] = list(fonts.families)
        figure = draw()
        if fonts.cover("".join(text.get_text() for text in figure.findobj(Text))):
            matplotlib.rcParams["font.family"] = list(fonts.families)
            figure = draw()  # its text was measured in the wrong font
        for path in paths:
            figure.savefig(path, dpi=dpi, metadata=_UNDATED[path.suffix[1:].lower()])
        return figure
