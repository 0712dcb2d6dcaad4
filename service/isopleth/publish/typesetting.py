"""Setting a bulletin as a page that needs no other file, and as an A4 PDF."""

import base64
import io
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import typst
from PIL import Image

from isopleth.errors import InputError
from isopleth.language.languages import current
from isopleth.publish.fonts import current_fonts
from isopleth.publish.templating import FOLDER, OWN_FOLDER, render

_LOGO_TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".svg": "image/svg+xml"}
_MAX_LOGO_BYTES = 2_000_000
_HOUSE_FONTS = Path(matplotlib.get_data_path(), "fonts/ttf")


def write_page(path: Path, content: Mapping[str, Any], pictures: Path, logo: Path | None, home: Path) -> None:
    """Write the bulletin as one HTML file, with the logo and the maps from the ``pictures`` folder inside it."""

    def inline(name: str) -> str:
        packed = io.BytesIO()
        with Image.open(pictures / name) as picture:  # a palette makes a map a third of the size
            paletted = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            paletted.save(packed, "png")
        return _data_address("image/png", packed.getvalue())

    content = _for_template(content, home / OWN_FOLDER / "bulletin.html")
    logo_address = _data_address(_logo_type(logo), logo.read_bytes()) if logo else None
    path.write_text(render("bulletin.html", home, **content, logo=logo_address, inline=inline), encoding="utf-8")


def write_pdf(path: Path, content: Mapping[str, Any], pictures: Path, logo: Path | None, home: Path) -> None:
    """Set the bulletin as a PDF with Typst, which works in the ``pictures`` folder.

    The content reaches Typst as JSON, so no name or reason can be taken for markup.
    """
    own = home / OWN_FOLDER / "bulletin.typ"
    content = _for_template(content, own)
    source = shutil.copyfile(own if own.exists() else FOLDER / "bulletin.typ", pictures / "bulletin.typ")
    logo_name = None
    if logo:
        logo_name = f"logo{logo.suffix.lower()}"
        shutil.copyfile(logo, pictures / logo_name)
    values = {**content, "logo": logo_name, "translations": current().by_context()}
    (pictures / "bulletin.json").write_text(json.dumps(values), encoding="utf-8")
    fonts = [str(folder) for folder in (_HOUSE_FONTS, home / OWN_FOLDER, _fonts_for(content, pictures))]
    try:
        document = typst.compile(str(source), root=str(pictures), font_paths=fonts, ignore_system_fonts=True)
    except RuntimeError as error:
        raise InputError(
            f"The PDF cannot be set: {error}. Check the logo, and any bulletin.typ in {own.parent}."
        ) from None
    path.write_bytes(document)


def _fonts_for(content: Mapping[str, Any], pictures: Path) -> Path:
    """Gather in a folder the fonts that the words need beside the house font. Typst falls back on them by itself."""
    fonts = current_fonts()
    fonts.cover(json.dumps([content, current().by_context()], ensure_ascii=False))
    folder = pictures / "fonts"
    folder.mkdir(exist_ok=True)
    for number, path in enumerate(fonts.files):
        shutil.copyfile(path, folder / f"{number}{path.suffix}")
    return folder


def _for_template(content: Mapping[str, Any], own_template: Path) -> Mapping[str, Any]:
    """A template that was copied before a part existed would drop it, so there its text follows the summary."""
    if not own_template.is_file():
        return content
    source = own_template.read_bytes()
    summary = list(content["summary"])
    maps = content["maps"]
    if content["drought"] and b"drought" not in source:
        summary += content["drought"]["paragraphs"]
        maps = maps or [figure | {"has_error": False} for figure in content["drought"]["maps"]]
    if content["comment"] and b"comment.paragraphs" not in source:
        summary += [*content["comment"]["paragraphs"], content["comment"]["note"]]
    return {**content, "summary": list(filter(None, summary)), "maps": maps}


def _logo_type(logo: Path) -> str:
    if logo.suffix.lower() not in _LOGO_TYPES or not logo.is_file() or logo.stat().st_size > _MAX_LOGO_BYTES:
        raise InputError(f"The logo {logo} is not a PNG, JPEG or SVG file of up to 2 MB. Mend publishing.logo.")
    return _LOGO_TYPES[logo.suffix.lower()]


def _data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
