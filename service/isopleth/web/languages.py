"""Which of the home's languages a page is written in. Downloads and the API are the same in all of them."""

from collections.abc import Sequence
from contextlib import suppress

from fastapi import Request

from isopleth.language.languages import Language, standard_code, with_parents

PARAMETER = "language"
COOKIE = "isopleth_language"
_MOST_WISHES = 12


def language_for(request: Request, languages: Sequence[Language]) -> Language:
    """Pick the one that the address names, the one chosen before, the browser's favourite, or else the main one."""
    chosen = [request.query_params.get(PARAMETER, ""), request.cookies.get(COOKIE, "")]
    for wish in [*chosen, *_accepted(request.headers.get("accept-language", ""))]:
        with suppress(ValueError):
            code = standard_code(wish)
            exact = [each for each in languages if each.code == code]
            akin = [each for each in languages if with_parents(each.code)[-1] == with_parents(code)[-1]]
            if akin:
                return (exact or akin)[0]
    return languages[0]


def _accepted(header: str) -> list[str]:
    """List the languages of an Accept-Language header, the most wanted first."""
    weights = {}
    for item in header.split(",")[:_MOST_WISHES]:
        code, _, weight = item.replace(" ", "").partition(";q=")
        with suppress(ValueError):
            weights[code] = float(weight or 1)
    return sorted((code for code in weights if weights[code] > 0), key=lambda code: -weights[code])
