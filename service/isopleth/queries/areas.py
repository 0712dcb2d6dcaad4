"""Questions about areas, and the ranks of areas and stations."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from isopleth.answers import Answer
from isopleth.archive import queries
from isopleth.archive.set_means import ProductMeans
from isopleth.climate.ranks import Comparable, Rank
from isopleth.derived.store import NotBuiltError
from isopleth.editions import AreaMean
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.errors import InputError, NoDataError, quoted
from isopleth.home.area_sets import AreaSet
from isopleth.periods import Period, parse_period
from isopleth.production.area_series import has_area_means
from isopleth.production.ranking import YearByYear, areas_by_year, dry_below
from isopleth.production.set_means import published_means
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.homogenised import with_version
from isopleth.queries.series import station_records, within
from isopleth.queries.times_of_year import comparable_in
from isopleth.selection import Selection

_RANKS_SHOWN = 10
_RANK_COLUMNS = (
    "rank", "area", "year", "month", "element", "value", "joint", "ranked_among", "first_year", "last_year",
)  # fmt: skip
_AREA_COLUMNS = (
    "area", "year", "month", "product", "value", "rmse", "rank", "ranked_among", "period", "method", "edition",
    "area_id", "normal", "within_reach",
)  # fmt: skip
SET_COLUMNS = ("set", "share_inside", "under_one_cell")
_WHAT_IS_RANKED = "Ranks are of one --element, at one --station, one --county, over a --set or over the whole region."


class RankedSeries(NamedTuple):
    """The whole series of the station or area that has this name."""

    name: str
    series: YearByYear


class _Published(NamedTuple):
    """One figure of an edition."""

    area: int
    period: Period
    product: str
    mean: AreaMean
    method: str
    edition: int


def ranks(enquiry: Enquiry) -> Answer:
    """Put periods in order. One period alone is placed among its like, and a range limits the years that compete.

    A period that cannot be told from many others is listed without a rank. With a set and none of its areas named,
    each area is ranked in turn.
    """
    selection = enquiry.selection
    if not selection.area_set:
        return with_version(enquiry, Answer(_RANK_COLUMNS, list(_in_order(ranked_series(enquiry), selection))))
    area_set = enquiry.area_set
    about = about_areas(area_set)
    rows = (
        (*row, *about[area])
        for area, series in _series_of(enquiry, selected_areas(enquiry)).items()
        for row in _in_order(RankedSeries(area_set.names[area], series), selection)
    )
    return with_version(enquiry, Answer((*_RANK_COLUMNS, *SET_COLUMNS), rows))


def _in_order(ranked: RankedSeries, selection: Selection) -> Iterator[tuple[Any, ...]]:
    name, series = ranked
    is_one = is_one_period(selection)
    if not is_one:
        series = replace(series, values=within(series.values, selection))
    found = series.ranks()
    order = sorted(
        found, key=lambda period: (found[period].lowest, series.values[period]), reverse=not selection.lowest
    )
    chosen = [period for period in order if period in selection.periods] if is_one else order
    for period in chosen[: selection.top or _RANKS_SHOWN]:
        rank = found[period]
        place = rank.lowest if selection.lowest else rank.highest
        what = name, *period.year_and_month, series.element.name, series.values[period]
        yield place if rank.is_clear else None, *what, rank.is_joint, rank.count, rank.first, rank.last


def areas(enquiry: Enquiry) -> Answer:
    """List the area means of the latest editions, each with its rank from the highest in the series of area means.

    A row without a value has no rank. Nor has a raw edition's among homogenised years, or the reverse.
    """
    selection, area_set = enquiry.selection, enquiry.area_set
    every_product = _of_counties(enquiry) if area_set.is_counties else _of_set(enquiry)
    wanted = [figure for figure in every_product if selection.product in (None, figure.product)]
    if selection.area_set:
        places = {area: place for place, area in enumerate(selected_areas(enquiry))}
        wanted = sorted((each for each in wanted if each.area in places), key=lambda each: places[each.area])
    standings = _Standings(enquiry, every_product, wanted)
    about = about_areas(area_set) if selection.area_set else {}

    def row(figure: _Published) -> tuple[Any, ...]:
        area, period, product, mean, method, edition = figure
        rank = standings.rank(figure)
        place = rank.highest if rank and rank.is_clear else None
        figures = product, mean.value, mean.rmse, place, rank.count if rank else None
        added = area, mean.normal, mean.within_reach, *about.get(area, ())
        return area_set.names[area], *period.year_and_month, *figures, str(period), method, edition, *added

    return Answer((*_AREA_COLUMNS, *SET_COLUMNS) if selection.area_set else _AREA_COLUMNS, map(row, wanted))


def _of_counties(enquiry: Enquiry) -> list[_Published]:
    """Read the figures that editions hold. An element's other products come too, as its main one decides the ranks."""
    selection = enquiry.selection
    if selection.product and not selection.element:
        selection = replace(selection, element=PRODUCTS[selection.product].element.name)
    found = []
    periods: dict[str, Period] = {}
    for row in queries.area_means(enquiry.connection, replace(selection, product=None)).records():
        if row["period"] not in periods:
            periods[row["period"]] = parse_period(row["period"])
        period = periods[row["period"]]
        mean = AreaMean(row["value"], row["rmse"], row["normal"], row["within_reach"])
        if selection.asks_for(period):
            found.append(_Published(row["area_id"], period, row["product"], mean, row["method"], row["edition"]))
    return found


def _of_set(enquiry: Enquiry) -> list[_Published]:
    """Read the figures of an imported set. A reader who may not build gets those periods that are ready."""
    derived = enquiry.derived
    items = published_means(enquiry.snapshot, enquiry.area_set, enquiry.selection)
    try:
        stored = derived.get_all(items)
    except NotBuiltError as lack:
        if not derived.accepts_stale or len(lack.items) == len(items):
            raise
        lacking = derived.stale(lack.items)
        derived.stale_read |= lacking
        stored = derived.get_all([item for item in items if item not in lacking])
    by_period: dict[Period, ProductMeans] = {}
    for item, products in stored.items():
        by_period.setdefault(item.period, {}).update(products)
    return [
        _Published(area, period, product, mean, method, edition)
        for period, products in by_period.items()
        for product, (edition, method, means) in sorted(products.items())
        for area, mean in means.items()
    ]


def selected_areas(enquiry: Enquiry) -> list[int]:
    """List the one area of the set that is named, or all that have figures, in alphabetical order."""
    area_set, name = enquiry.area_set, enquiry.selection.county
    found = [area.id for area in area_set.extents if name in (None, area.name) and area.id in area_set.names]
    if not found:
        raise NoDataError(f"{quoted(name or '')} lies outside the region, so it has no figures. Choose another area.")
    return found


def about_areas(area_set: AreaSet) -> Mapping[int, tuple[str, float, bool]]:
    """Give each area's cells for the columns that an answer about a set adds."""
    extents = area_set.extents.items()
    return {area.id: (area_set.name, extent.share_inside, extent.is_under_one_cell) for area, extent in extents}


class _Standings:
    """Ranks each edition's own figure among the other years, so that a rank follows the value beside it.

    The series for the ``wanted`` figures are read at once, and each rank is worked out only when it is asked for.
    """

    def __init__(self, enquiry: Enquiry, published: list[_Published], wanted: list[_Published]) -> None:
        self._enquiry = enquiry
        self._shown = {each[:3]: each for each in published if each.product in ELEMENTS}
        self._homogenised = queries.homogenised_editions(enquiry.connection)
        ranked = {(PRODUCTS[each.product].element, each.period) for each in wanted if each.mean.value is not None}
        kinds = {(element, Comparable.like(period)) for element, period in ranked if period.kind not in ("day", "mean")}
        self._series = self._read(kinds)
        self._ranks: dict[tuple[Element, Comparable, int], dict[Period, Rank]] = {}

    def rank(self, figure: _Published) -> Rank | None:
        area, period = figure.area, figure.period
        if figure.mean.value is None or period.kind in ("day", "mean"):
            return None
        element, comparable = PRODUCTS[figure.product].element, Comparable.like(period)
        series = self._series.get((element, comparable), {}).get(area)
        shown = self._shown.get((area, period, element.name))
        if series is None or not self._is_like_series(figure) or not self._is_like_series(shown or figure):
            return None
        if shown:
            with_own = series.showing(period, shown.mean)
            if not math.isclose(with_own.values.get(period, math.inf), series.values.get(period, math.inf)):
                return with_own.ranks().get(period)
        if (element, comparable, area) not in self._ranks:
            self._ranks[element, comparable, area] = series.ranks()
        return self._ranks[element, comparable, area].get(period)

    def _is_like_series(self, figure: _Published) -> bool:
        """Whether a figure and the home's series are both raw, or both homogenised."""
        is_homogenised = (str(figure.period), figure.edition) in self._homogenised
        return is_homogenised == self._enquiry.derived.home.settings.analysis.homogenised

    def _read(
        self, kinds: set[tuple[Element, Comparable]]
    ) -> dict[tuple[Element, Comparable], Mapping[int, YearByYear]]:
        derived, area_set = self._enquiry.derived, self._enquiry.area_set
        found = {}
        for element, comparable in sorted(kinds, key=lambda kind: (kind[0].name, kind[1].length, kind[1].ends)):
            try:
                if has_area_means(derived.snapshot, element):
                    found[element, comparable] = areas_by_year(derived, element, comparable, area_set=area_set)
            except NotBuiltError:
                if not derived.accepts_stale:  # otherwise nothing will be built, and the means are worth having alone
                    raise
        return found


def ranked_series(enquiry: Enquiry) -> RankedSeries:
    """Read the one series that a selection asks to have ranked."""
    selection = enquiry.selection
    if not selection.element or len(selection.stations) > 1:
        raise InputError(_WHAT_IS_RANKED)
    (element,) = enquiry.elements
    if selection.stations:
        (station,) = selection.stations
        comparable = comparable_in(enquiry)
        sound = next((record.sound for record in station_records(enquiry)), {})
        values = comparable.values(element, sound)
        least = dry_below(enquiry.derived, element, comparable)
        return RankedSeries(station, YearByYear(element, values, {}, least, is_of_area=False))
    if selection.area_set and not selection.county:
        raise InputError("A picture is of one area. Name it with --area.")
    region = enquiry.derived.home.region
    (area,) = selected_areas(enquiry) if selection.area_set else [region.area_id(selection.county)]
    return RankedSeries(enquiry.area_set.names[area], _series_of(enquiry, [area])[area])


def _series_of(enquiry: Enquiry, areas: list[int]) -> Mapping[int, YearByYear]:
    if not enquiry.selection.element:
        raise InputError(_WHAT_IS_RANKED)
    (element,) = enquiry.elements
    return areas_by_year(enquiry.derived, element, comparable_in(enquiry), areas, enquiry.area_set)


def is_one_period(selection: Selection) -> bool:
    """Whether a selection asks where one period stands, and not for the order of many."""
    return len(selection.periods) == 1 and not selection.of and selection.kind != "mean"
