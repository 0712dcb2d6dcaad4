"""Rendering pages."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.language.dates import month_name, period_heading, period_title
from isopleth.language.grammar import listed
from isopleth.language.languages import Language, current, writing_in
from isopleth.language.messages import own_term, term
from isopleth.language.numbers import short_number
from isopleth.periods import MONTH_NAMES, Period
from isopleth.publish import wording
from isopleth.publish.site import edition_folder, in_language
from isopleth.publish.templating import OWN_FOLDER, environment
from isopleth.vocabulary import METHODS
from isopleth.web import languages, table_words

_A_YEAR_IN_SECONDS = 365 * 24 * 3600


def page(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    """Fill in a template, in the reader's language.

    Every page is also given the region, the operator, and what it read that is out of date.
    """
    service = request.state.service
    language = languages.language_for(request, service.languages)
    with writing_in(language):
        shared = {
            "request": request,
            "region": service.home.region,
            "publisher": own_term("name", service.home.settings.publishing.publisher),
            "title_of": partial(period_heading, names=service.home.settings.season_names),
            "file_of": partial(_published_file, service.home.published),
            "other_languages": _other_languages(request, service.languages),
            "operator": getattr(request.state, "operator", None),
            "proof": getattr(request.state, "proof", ""),
            "not_ready": None,
            "out_of_date": service.out_of_date() if status == 200 else [],
        }
        text = _templates(service.home.path).get_template(template).render(shared | values)
    response = HTMLResponse(text, status, {"Cache-Control": "no-cache", "Vary": "Accept-Language, Cookie"})
    if request.query_params.get(languages.PARAMETER) == language.code:
        response.set_cookie(languages.COOKIE, language.code, _A_YEAR_IN_SECONDS, httponly=True, samesite="lax")
    return response


def link(path: str, **parameters: Any) -> str:
    """Write an address, without the parameters that are empty."""
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "", [])}, doseq=True)
    return f"{path}?{query}" if query else path


def _published_file(site: Path, period: Period, edition: int, name: str) -> str:
    """Give the address of one of an edition's files, in the reader's language if the edition has that."""
    return f"/published/{period}/edition-{edition}/{in_language(edition_folder(site, period, edition), name)}"


def _other_languages(request: Request, offered: Sequence[Language]) -> list[tuple[Language, str]]:
    """Pair each other language with the address of this page in it. A form's answer has none, so that leads home."""
    is_fetchable = request.method == "GET"
    kept = [pair for pair in request.query_params.multi_items() if pair[0] != languages.PARAMETER and is_fetchable]
    start = "?" if is_fetchable else "/?"
    others = [each for each in offered if each != current()]
    return [(each, start + urlencode([*kept, (languages.PARAMETER, each.code)])) for each in others]


def _choice_label(choice: str, name: str) -> str:
    """Write one of the choices of a form's field."""
    if name != "of":
        return table_words.cell(choice, name)
    if choice in MONTH_NAMES:
        return month_name(MONTH_NAMES.index(choice) + 1)
    return term("time of year", "year") if choice == "year" else own_term("season", choice)


@cache
def _templates(home: Path) -> Environment:
    templates = environment(Path(__file__).with_name("templates"), home / OWN_FOLDER)
    templates.globals.update(link=link, wording=wording, ELEMENTS=ELEMENTS, PRODUCTS=PRODUCTS, METHODS=METHODS)
    templates.globals.update(
        own_term=own_term, listed=listed, period_title=period_title, heading_of=table_words.heading
    )
    templates.filters.update(cell=table_words.cell, choice_label=_choice_label, short_number=short_number)
    return templates
