"""The templates of the published pages. One of the same name in a home's ``templates`` folder takes its place."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateError

from isopleth.errors import InputError

FOLDER = Path(__file__).with_name("templates")
OWN_FOLDER = "templates"


def environment(*folders: Path) -> Environment:
    """A Jinja environment that escapes HTML, and looks in these folders before Isopleth's own."""
    loader = FileSystemLoader([*folders, FOLDER], encoding="utf-8-sig")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, home: Path, /, **values: Any) -> str:
    """Fill in a template, the home's own if it has one. A fault in it is told with its file and line."""
    try:
        return environment(home / OWN_FOLDER).get_template(template).render(values)
    except (TemplateError, UnicodeError) as error:
        number = getattr(error, "lineno", None)
        line = f", line {number}" if number else ""
        where = getattr(error, "filename", None) or home / OWN_FOLDER / template
        raise InputError(f"{where}{line}: {error}. Mend the template, or remove it to use Isopleth's own.") from None
