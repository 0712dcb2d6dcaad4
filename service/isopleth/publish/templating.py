"""The templates of the published pages. One of the same name in a home's ``templates`` folder takes its place."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateError

from isopleth.errors import InputError

FOLDER, OWN_FOLDER = Path(__file__).with_name("templates"), "templates"


def environment(*folders: Path) -> Environment:
    loader = FileSystemLoader([*folders, FOLDER], encoding="utf-8-sig")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, home: Path, /, **values: Any) -> str:
    try:
        return environment(home / OWN_FOLDER).get_template(template).render(values)
    except (TemplateError, UnicodeError) as error:
        line = f", line {number}" if (number := getattr(error, "lineno", None)) else ""
        where = getattr(error, "filename", None) or home / OWN_FOLDER / template
        raise InputError(f"{where}{line}: {error}. Mend the template, or remove it to use Isopleth's own.") from None
