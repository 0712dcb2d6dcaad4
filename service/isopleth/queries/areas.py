"""Questions about areas, and the ranks of areas and stations."""

from collections.abc import Mapping
from typing import NamedTuple

from isopleth.answers import Answer
from isopleth.archive import queries
from isopleth.climate.ranks import Comparable, Rank, ranked
from isopleth.derived.area_series import area_values, has_area_means
from isopleth.derived.store import Derived, NotBuiltError
from isopleth.elements import PRODUCTS
from isopleth.errors import InputError
from isopleth.periods import Period, parse_period
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.series import comparable_in, station_records, within
from isopleth.selection import Selection

_RANKS_SHOWN = 10


class RankedSeries(NamedTuple):
    """The whole series of the station, county or region that has this name."""

    name: str
    element: Element
    values: dict[Period, float]


def ranks(enquiry: Enquiry) -> Answer:
    """Put periods in order. One period alone is placed among its like, and a range limits the years that compete."""
    selection = enquiry.selection
    name, element, values = ranked_series(enquiry)
    is_one = is_one_period(selection)
    found = ranked(values if is_one else within(values, selection), element.decimals)
    order = sorted(found, key=lambda period: values[period], reverse=not selection.lowest)
    chosen = (
        [period for period in order if period in selection.periods]
        if is_one
        else order[: selection.top or _RANKS_SHOWN]
    )
    rows = []
    for period in chosen:
        rank = found[period]
        place = rank.lowest if selection.lowest else rank.highest
        among = rank.is_joint, rank.count, rank.first, rank.last
        rows.append((place, name, *period.year_and_month, element.name, values[period], *among))
    return Answer(
        ["rank", "area", "year", "month", "element", "value", "joint", "ranked_among", "first_year", "last_year"], rows
    )


def areas(enquiry: Enquiry) -> Answer:
    """List the area means of the latest editions. Their ranks count from the highest, in the series of area means."""
    names = enquiry.derived.home.region.area_names
    orders: dict[tuple[Element, Comparable], Mapping[int, Mapping[Period, Rank]]] = {}
    rows = []
    for mean in list(queries.area_means(enquiry.connection, enquiry.selection).records()):
        period, element = parse_period(mean["period"]), PRODUCTS[mean["product"]].element
        if enquiry.selection.kind not in (None, period.kind):
            continue
        rank = None
        if period.kind not in ("day", "mean") and has_area_means(enquiry.snapshot, element):
            comparable = Comparable.like(period)
            if (element, comparable) not in orders:
                orders[element, comparable] = _ranks_by_area(enquiry.derived, element, comparable)
            rank = orders[element, comparable].get(mean["area_id"], {}).get(period)
        place = (rank.highest, rank.count) if rank else (None, None)
        figures = mean["product"], mean["value"], mean["rmse"], *place
        made = str(period), mean["method"], mean["edition"]
        rows.append((names[mean["area_id"]], *period.year_and_month, *figures, *made, mean["area_id"]))
    columns = [
        "area",
        "year",
        "month",
        "product",
        "value",
        "rmse",
        "rank",
        "ranked_among",
        "period",
        "method",
        "edition",
    ]
    return Answer([*columns, "area_id"], rows)


def ranked_series(enquiry: Enquiry) -> RankedSeries:
    """Read the series that a selection asks to have ranked."""
    selection = enquiry.selection
    if not selection.element or len(selection.stations) > 1:
        raise InputError("Ranks are of one --element, at one --station, one --county or over the whole region.")
    (element,) = enquiry.elements
    comparable = comparable_in(selection)
    if selection.stations:
        sound = next((record.sound for record in station_records(enquiry)), {})
        return RankedSeries(selection.stations[0], element, comparable.values(element, sound))
    region = enquiry.derived.home.region
    area = region.area_id(selection.county)
    series = area_values(enquiry.derived, element, comparable, [area])
    return RankedSeries(region.area_names[area], element, series[area])


def is_one_period(selection: Selection) -> bool:
    """Whether a selection asks where one period stands, and not for the order of many."""
    return len(selection.periods) == 1 and not selection.of and selection.kind != "mean"


def _ranks_by_area(derived: Derived, element: Element, comparable: Comparable) -> dict[int, dict[Period, Rank]]:
    try:
        series = area_values(derived, element, comparable)
    except NotBuiltError:
        if derived.accepts_stale:  # nothing will be built for this asking, and the means are worth having alone
            return {}
        raise
    return {area: ranked(values, element.decimals) for area, values in series.items()}
