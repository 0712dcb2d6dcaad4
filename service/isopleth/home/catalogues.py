"""Writing a home's own catalogue for a language, for a person to fill in."""

from collections.abc import Callable
from pathlib import Path

from isopleth.home.languages import built_in_catalogues, catalogue_path, read_catalogue_text
from isopleth.language.po_files import parse_catalogue, parse_entries, template_entries
from isopleth.language.updating import as_text, updated
from isopleth.publish.files import write_text


def write_catalogue(home: Path, code: str, warn: Callable[[str], None]) -> Path:
    """Write a catalogue that lists every message, keeping all that the home's file has already. Returns its path.

    A built-in translation is shown only as a comment, so that a later release's better wording still gets through.
    """
    path = catalogue_path(home, code)
    own = None
    if path.exists():
        text = read_catalogue_text(path, warn)
        parse_catalogue(text, path)  # refuses a faulty file, which would lose something if it were rewritten
        own = parse_entries(text, path)
    entries = updated(own, template_entries(), code, built_in_catalogues(code))
    path.parent.mkdir(exist_ok=True)
    write_text(path, as_text(entries))
    return path
