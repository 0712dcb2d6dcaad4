"""Rendering pages."""

from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.periods import title_of
from isopleth.publish import wording
from isopleth.publish.templating import OWN_FOLDER, environment
from isopleth.vocabulary import METHODS

_DECIMALS = {"latitude": 4, "longitude": 4, "p_value": 4, "rmse": 2, "seconds": 2, "elevation_m": 0}
_HEADINGS = {
    "elevation_m": "height, m",
    "distance_km": "distance, km",
    "rmse": "error",
    "stale_reason": "stale because",
}


def page(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    """Fill in a template. Every page is also given the region, the operator, and what it read that is out of date."""
    service = request.state.service
    shared = {
        "request": request,
        "region": service.home.region,
        "publisher": service.home.settings.publishing.publisher,
        "title_of": partial(title_of, names=service.home.settings.season_names),
        "operator": getattr(request.state, "operator", None),
        "proof": getattr(request.state, "proof", ""),
        "not_ready": None,
        "out_of_date": service.out_of_date() if status == 200 else [],
    }
    text = _templates(service.home.path).get_template(template).render(shared | values)
    return HTMLResponse(text, status, {"Cache-Control": "no-cache"})


def link(path: str, **parameters: Any) -> str:
    """Write an address, without the parameters that are empty."""
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "", [])}, doseq=True)
    return f"{path}?{query}" if query else path


def _cell(value: Any, column: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return wording.number(value, _DECIMALS.get(column, 1))
    return "" if value is None else str(value)


@cache
def _templates(home: Path) -> Environment:
    templates = environment(Path(__file__).with_name("templates"), home / OWN_FOLDER)
    templates.globals.update(
        link=link, wording=wording, ELEMENTS=ELEMENTS, PRODUCTS=PRODUCTS, METHODS=METHODS, HEADINGS=_HEADINGS
    )
    templates.filters["cell"] = _cell
    return templates
