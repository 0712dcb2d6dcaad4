"""Rendering pages."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from isopleth.analysis.legend import even_breaks
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.publish import wording
from isopleth.publish.templating import OWN_FOLDER, environment
from isopleth.vocabulary import METHODS

_DECIMALS = {"latitude": 4, "longitude": 4, "p_value": 4, "rmse": 2, "seconds": 2, "elevation_m": 0}


def page(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    home, state = request.app.state.service.home, request.state
    shared = {"region": home.region, "publisher": home.settings.publishing.publisher, "request": request}
    shared |= {"operator": getattr(state, "operator", None), "proof": getattr(state, "proof", "")}
    return HTMLResponse(
        _templates(home.path).get_template(template).render(shared | values), status, {"Cache-Control": "no-cache"}
    )


def link(path: str, **parameters: Any) -> str:
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "", [])}, doseq=True)
    return f"{path}?{query}" if query else path


def bars(
    labels: Sequence[object], values: Sequence[float], *, from_zero: bool, marks: Sequence[float | None] = ()
) -> dict[str, Any] | None:
    """A bar chart in percentages of its frame. Bars rise from zero or from the mean, and ``marks`` cross them."""
    if not values:
        return None
    base, shown = (
        0 if from_zero else sum(values) / len(values),
        [*values, *(mark for mark in marks if mark is not None)],
    )
    low, high = min(*shown, base), max(*shown, base)
    low, high = low - (0 if from_zero else 0.05 * (high - low) + 0.1), high + 0.05 * (high - low) + 0.1
    step, every = 100 / len(values), next(n for n in (1, 2, 5, 10, 20, 50, 100, len(values)) if len(values) <= 7 * n)
    first = -labels[0] % every if isinstance(labels[0], int) else every // 2  # round years

    def y(value: float) -> float:
        return round(100 * (high - value) / (high - low), 2)

    return {
        "width": round(0.8 * step, 3),
        "bars": [
            {
                "x": round((n + 0.1) * step, 3),
                "y": min(y(value), y(base)),
                "height": round(abs(y(value) - y(base)), 2),
                "label": label,
                "value": value,
            }
            for n, (label, value) in enumerate(zip(labels, values, strict=True))
        ],
        "marks": [(round((n + 0.1) * step, 3), y(mark)) for n, mark in enumerate(marks) if mark is not None],
        "ticks": [(y(tick), f"{tick:g}") for tick in even_breaks(low, high, 0.1, 5) if low <= tick <= high],
        "labels": [(round((n + 0.5) * step, 2), labels[n]) for n in range(first, len(values), every)],
    }


def _cell(value: Any, column: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return wording.number(value, _DECIMALS.get(column, 1))
    return "" if value is None else str(value)


@cache
def _templates(home: Path) -> Environment:
    templates = environment(Path(__file__).with_name("templates"), home / OWN_FOLDER)
    templates.globals.update(link=link, wording=wording, ELEMENTS=ELEMENTS, PRODUCTS=PRODUCTS, METHODS=METHODS)
    templates.globals.update(HEADINGS={"elevation_m": "height, m", "distance_km": "distance, km", "rmse": "error"})
    templates.filters["cell"] = _cell
    return templates
