"""The map of the stations, coloured by one month's value or verdict. Each dot leads to its station's page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import shapely
from fastapi import APIRouter, Request
from fastapi.responses import Response

from isopleth.arrays import Floats
from isopleth.elements import ELEMENTS, PRODUCTS, RAINFALL
from isopleth.errors import InputError, one_of
from isopleth.language.messages import translatable
from isopleth.periods import Period
from isopleth.publish.cartography.layout import Layout, Panel, layout_of
from isopleth.quantities import Element
from isopleth.web.asking import Row, everything
from isopleth.web.pages import page
from isopleth.web.reviewing import latest_month
from isopleth.web.service import TheService, WebService
from isopleth.web.sketches import svg_path

router = APIRouter(include_in_schema=False)
VERDICTS = ("passed", "untested", "suspect", "rejected")
"""In the order in which they are drawn, so that what needs attention lies on top."""
_UNITS = 100  # of the drawing, to one of the layout
_DETAIL = 0.08
_DOT_RADII = (0.55, 1.4)


class Frame(NamedTuple):
    """One panel of the map: its left, top, width and height, and its land and borders as SVG paths.

    An inset has the index of its largest ``county``, which names it.
    """

    box: tuple[float, ...]
    land: str
    borders: str
    county: int | None


class Swatch(NamedTuple):
    """One class of values: its colour, and its ends. An open end is None."""

    colour: str
    low: float | None
    high: float | None


@dataclass(frozen=True)
class StationMap:
    """All that the page draws. ``dots`` are stations' rows with an ``x`` and a ``y``. ``beyond`` are off the map."""

    width: float
    height: float
    radius: float
    frames: Sequence[Frame]
    dots: Sequence[Row]
    beyond: Sequence[Row]


@router.get("/station-map")
def station_map(
    request: Request,
    service: TheService,
    period: str = "",
    element: str = "",
    by: Literal["value", "verdict"] = "value",
) -> Response:
    """Show the stations of one month. By default it is the latest that is published, and its first element."""
    period = period or latest_month(service)
    month = service.home.period(period) if period else None
    if month and month.kind != "month":
        raise InputError(translatable("The map shows one month. Write it as 2015-12."))
    chosen = ELEMENTS[one_of(element, ELEMENTS, "element")] if element else _first_reported(service, month)
    stations = _stations(service, month, chosen)
    swatches = _colour(stations, chosen) if by == "value" else []
    return page(
        request,
        "station_map.html",
        month=month,
        element=chosen,
        by=by,
        drawing=_laid_out(layout_of(service.home.region), stations),
        swatches=swatches,
        verdicts=VERDICTS,
    )


def _first_reported(service: WebService, month: Period | None) -> Element:
    reported = {row["element"] for row in everything(service, "observations", period=str(month))} if month else set()
    return next((element for name, element in ELEMENTS.items() if name in reported), RAINFALL)


def _stations(service: WebService, month: Period | None, element: Element) -> list[Row]:
    """List the stations with their value and verdict: first those that are open but silent, and the rejected last."""
    sites = everything(service, "stations", period=str(month or ""))
    asked = {"period": str(month), "element": element.name}
    values = {row["station_id"]: row["value"] for row in everything(service, "observations", **asked)} if month else {}
    flags = {row["station_id"]: row for row in everything(service, "flags", **asked)} if values else {}
    stations = []
    for site in sites:
        value = values.get(site["station_id"])
        flag = flags.get(site["station_id"])
        # A verdict on a value that has since been corrected says nothing of the new one.
        verdict = flag["verdict"] if flag and flag["value"] == value else "untested"
        if value is not None:
            stations.append(site | {"value": value, "verdict": verdict})
        elif site["kind"] == "reporting":
            stations.append(site | {"value": None, "verdict": None})
    return sorted(stations, key=lambda row: VERDICTS.index(row["verdict"]) if row["verdict"] else -1)


def _colour(stations: Sequence[Row], element: Element) -> list[Swatch]:
    """Give each station that reported its ``colour``, and return the legend. Rejected values do not set the scale."""
    from matplotlib.colors import to_hex  # Matplotlib is slow to load

    from isopleth.publish.classes import classes_for

    reported = [row for row in stations if row["value"] is not None]
    trusted = [row for row in reported if row["verdict"] != "rejected"] or reported
    if not reported:
        return []
    classes = classes_for(PRODUCTS[element.name], np.array([row["value"] for row in trusted]))
    colours = [to_hex(colour) for colour in classes.colours]
    for row in reported:
        row["colour"] = colours[np.searchsorted(classes.breaks, row["value"], side="right")]
    ends = [None, *classes.breaks.tolist(), None]
    return [Swatch(colour, ends[row], ends[row + 1]) for row, colour in enumerate(colours)]


def _laid_out(layout: Layout, stations: Sequence[Row]) -> StationMap:
    lonlat = np.array([(row["longitude"], row["latitude"]) for row in stations]).reshape(-1, 2)
    places = np.full(lonlat.shape, np.nan)
    for panel in layout.panels if stations else ():
        is_here = panel.holds(lonlat) & np.isnan(places[:, 0])
        places[is_here] = _drawn(layout, panel.position(lonlat))[is_here]
    placed = [row | {"x": x, "y": y} for row, (x, y) in zip(stations, places.round(2).tolist(), strict=True)]
    return StationMap(
        width=round(_UNITS * layout.width, 2),
        height=round(_UNITS * layout.height, 2),
        radius=round(float(np.clip(20 / np.sqrt(len(stations) + 1), *_DOT_RADII)), 2),
        frames=_frames(layout),
        dots=[row for row in placed if not np.isnan(row["x"])],
        beyond=[row for row in placed if np.isnan(row["x"])],
    )


@lru_cache(maxsize=1)
def _frames(layout: Layout) -> list[Frame]:
    return [_frame(layout, panel) for panel in layout.panels]


def _frame(layout: Layout, panel: Panel) -> Frame:
    def path(outline: shapely.Geometry) -> str:
        drawn = shapely.transform(outline, lambda metres: _drawn(layout, panel.to_page(metres)))
        return svg_path(shapely.simplify(drawn, _DETAIL))

    left, bottom, width, height = panel.box
    box = _UNITS * np.array([left, layout.height - bottom - height, width, height])
    county = max(panel.counties, key=lambda each: panel.counties[each].area) if panel.is_inset else None
    return Frame(tuple(box.round(2).tolist()), path(panel.land), path(panel.borders), county)


def _drawn(layout: Layout, on_page: Floats) -> Floats:
    """The layout measures up from its foot, and SVG down from its top."""
    return _UNITS * np.column_stack([on_page[:, 0], layout.height - on_page[:, 1]])
