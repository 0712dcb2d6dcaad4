"""The templates of the published pages. One of the same name in a home's ``templates`` folder takes its place."""

from pathlib import Path
from typing import Any, Self

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateError
from markupsafe import Markup, escape

from isopleth.errors import InputError
from isopleth.language.catalogue import Key
from isopleth.language.languages import current
from isopleth.language.messages import as_value, ngettext, translation

FOLDER = Path(__file__).with_name("templates")
OWN_FOLDER = "templates"


def environment(*folders: Path) -> Environment:
    """A Jinja environment that escapes HTML, and looks in these folders before Isopleth's own."""
    loader = FileSystemLoader([*folders, FOLDER], encoding="utf-8-sig")
    made = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    made.globals |= {"gettext": _gettext, "ngettext": _ngettext, "pgettext": _pgettext, "current_language": current}
    return made


def _gettext(message: str, /, **values: object) -> Markup:
    return _pgettext("", message, **values)


def _pgettext(context: str, message: str, /, **values: object) -> Markup:
    """Translate a message for a page. It stays text, as do its values, apart from those that are markup already."""
    text = translation(Key(context, message), values) or message
    return escape(text).format(**{name: _value(each) for name, each in values.items()})


def _ngettext(singular: str, plural: str, count: int, /, **values: object) -> Markup:
    return escape(ngettext(singular, plural, count, **values))


def _value(value: object) -> object:
    return _Piece(value) if isinstance(value, Markup) else as_value(value)


class _Piece(Markup):
    """Markup, such as a link, that stands in a message. It is the same in whatever form a translation asks for."""

    def __html_format__(self, form: str) -> Self:
        return self


def in_one_language(home: Path) -> list[Path]:
    """List a home's own templates that have their words written in, as those copied from an earlier release do."""
    with_words = [path.name for path in sorted(FOLDER.iterdir()) if b"gettext(" in path.read_bytes()]
    own = (home / OWN_FOLDER / name for name in with_words)
    return [path for path in own if path.is_file() and b"gettext(" not in path.read_bytes()]


def render(template: str, home: Path, /, **values: Any) -> str:
    """Fill in a template, the home's own if it has one. A fault in it is told with its file and line."""
    try:
        return environment(home / OWN_FOLDER).get_template(template).render(values)
    except (TemplateError, UnicodeError) as error:
        number = getattr(error, "lineno", None)
        line = f", line {number}" if number else ""
        where = getattr(error, "filename", None) or home / OWN_FOLDER / template
        raise InputError(f"{where}{line}: {error}. Mend the template, or remove it to use Isopleth's own.") from None
