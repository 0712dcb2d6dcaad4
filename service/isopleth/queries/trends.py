"""Questions about trends: the change in a decade, over areas and at stations."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from isopleth.answers import Answer
from isopleth.areas import WHOLE_REGION
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.climate.network import Series
from isopleth.climate.ranks import Comparable
from isopleth.climate.trends.lines import Trend
from isopleth.derived.adjustments import adjustments_of
from isopleth.errors import InputError
from isopleth.periods import Period
from isopleth.production.ranking import dry_below
from isopleth.production.trends import EVERY_YEAR, WHOLE_YEAR, AreaTrend, Trends, sound_series
from isopleth.quantities import Element
from isopleth.queries.areas import SET_COLUMNS, about_areas, selected_areas
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.stations import selected_stations
from isopleth.queries.times_of_year import comparable_in

_DECIMALS = 4
_LEAST_SHARE_TESTED = 0.9


class _Row(NamedTuple):
    area: str
    element: str
    first_year: int | None
    last_year: int | None
    per_decade: float | None
    low: float | None
    high: float | None
    unit: str
    percent_per_decade: float | None
    significant: bool | None
    month: int | str | None
    years: int
    fewest_stations: int | None
    series: str
    adjustments: int | None
    reason: str | None


@dataclass(frozen=True)
class TrendEnquiry:
    """What a question about trends has selected: one element's series, the times of year, and the places."""

    enquiry: Enquiry

    @cached_property
    def element(self) -> Element:
        """The one element that is asked about."""
        if not self.enquiry.selection.element:
            raise InputError("A trend is of one element. Name it with --element.")
        if self.enquiry.selection.kind == "day":
            raise InputError(
                "A trend is of months, seasons or years, not days. Give years, such as --period 1961-2020."
            )
        (element,) = self.enquiry.elements
        return element

    @cached_property
    def adjustments(self) -> Homogenisation | None:
        """The adjustments, if the option or the settings ask for them and there are any values to adjust."""
        derived = self.enquiry.derived
        is_wanted = derived.home.settings.analysis.homogenised
        return derived.get(adjustments_of(self.element)) if is_wanted and self._has_values else None

    @cached_property
    def series(self) -> Series:
        """Every station's values. They are adjusted first, lest the sieve take a large break for gross errors."""
        adjustments = self.adjustments
        series = self.enquiry.snapshot.series(self.element)
        if adjustments:
            series = adjustments.adjusted_series(series)
        return sound_series(self.enquiry.derived, self.element, series)

    @cached_property
    def times_of_year(self) -> list[Comparable]:
        """The whole year, unless ``--of`` or a range of seasons names something else. Each gets a trend of its own."""
        selection = self.enquiry.selection
        comparable = comparable_in(self.enquiry) if selection.of or selection.kind == "season" else WHOLE_YEAR
        return [Comparable(comparable.length, (end,)) for end in comparable.ends]

    @property
    def is_of_stations(self) -> bool:
        """Whether any option picks stations, so that the question is not about areas."""
        selection = self.enquiry.selection
        return bool(selection.stations or selection.name or selection.near)

    def trends(self, time_of_year: Comparable) -> Trends:
        """Set up the trends of a time of year, over the years in which it ends within the selected period."""
        ends = {year: period_in(year, time_of_year).last for year in EVERY_YEAR}
        wanted = [year for year, end in ends.items() if self.enquiry.selection.covers(end, end)]
        return Trends(self.enquiry.derived, self.element, self.series, self.adjustments, time_of_year, wanted)

    def at_stations(self, time_of_year: Comparable) -> dict[str, Trend]:
        """Find the trend of each station that is named, or else of each selected one that has values in the period."""
        snapshot, selection = self.enquiry.snapshot, self.enquiry.selection
        if selection.area_set:
            raise InputError("Stations cannot be picked within a --set. Leave it out, or leave out --name and --near.")
        ids = [row.station_id for row in selected_stations(snapshot, replace(selection, periods=()))]
        rows = snapshot.stations().index
        found = zip(ids, self.trends(time_of_year).at_stations([rows[station] for station in ids]), strict=True)
        return {station: trend for station, trend in found if selection.stations or len(trend.years)}

    def over_areas(self, time_of_year: Comparable) -> dict[int, AreaTrend]:
        """Find the trend of each selected area, by its id. The counties come after the whole region."""
        enquiry = self.enquiry
        if enquiry.selection.area_set:
            areas = selected_areas(enquiry)
        elif enquiry.selection.county:
            areas = [enquiry.derived.home.region.area_id(enquiry.selection.county)]
        else:
            areas = [WHOLE_REGION, *selected_areas(enquiry)]
        found = self.trends(time_of_year).over(enquiry.area_set.sampled_areas)
        return {area: found[area] for area in areas}

    def state_of(self, share_tested: float) -> str:
        """Say whether a series is ``raw`` or ``homogenised``, or that some or all of it could not be tested."""
        if self.adjustments is None:
            return "raw"
        if share_tested == 0 or math.isnan(share_tested):  # it is NaN for a series without years
            return "untested"
        return "partly tested" if share_tested < _LEAST_SHARE_TESTED else "homogenised"

    @property
    def _has_values(self) -> bool:
        return bool(self.enquiry.snapshot.reported_months(self.element))


def trends(enquiry: Enquiry) -> Answer:
    """Give the trend of the whole region and each county, of a set's areas, or of the stations that are picked."""
    asked = TrendEnquiry(enquiry)
    if asked.is_of_stations:
        return station_trends(enquiry)
    about = about_areas(enquiry.area_set) if enquiry.selection.area_set else {}
    rows = [
        (
            *_row(asked, enquiry.area_set.names[area], time_of_year, trend, fewest),
            *about.get(area, ()),
        )
        for time_of_year in asked.times_of_year
        for area, (trend, fewest) in asked.over_areas(time_of_year).items()
    ]
    return Answer((*_Row._fields, *SET_COLUMNS) if about else _Row._fields, rows)


def station_trends(enquiry: Enquiry) -> Answer:
    """Give the trend of every station, or of those that are picked."""
    asked = TrendEnquiry(enquiry)
    rows = [
        _row(asked, station, time_of_year, trend, None)
        for time_of_year in asked.times_of_year
        for station, trend in asked.at_stations(time_of_year).items()
    ]
    return Answer(_Row._fields, rows)


def period_in(year: int, time_of_year: Comparable) -> Period:
    """Give the period of one time of year that ends in this year."""
    end = 12 * year + time_of_year.ends[0] + 1
    return Period.of_months(range(end - time_of_year.length, end))


def _row(asked: TrendEnquiry, name: str, time_of_year: Comparable, trend: Trend, fewest_stations: int | None) -> _Row:
    element = asked.element
    derived = asked.enquiry.derived
    years = trend.years.tolist()
    _, month = period_in(EVERY_YEAR[-1], time_of_year).year_and_month

    def figure(value: float) -> float | None:
        return None if trend.reason else round(value, _DECIMALS) + 0.0  # which turns -0.0 into 0.0

    has_percentage = element.is_total and not trend.reason and trend.mean >= dry_below(derived, element, time_of_year)
    return _Row(
        area=name,
        element=element.name,
        first_year=min(years, default=None),
        last_year=max(years, default=None),
        per_decade=figure(trend.per_decade),
        low=figure(trend.low),
        high=figure(trend.high),
        unit=element.unit,
        percent_per_decade=figure(100 * trend.per_decade / trend.mean) if has_percentage else None,
        significant=None if trend.reason else trend.is_significant,
        month=month,
        years=len(years),
        fewest_stations=fewest_stations,
        series=asked.state_of(trend.share_tested),
        adjustments=asked.adjustments.version if asked.adjustments else None,
        reason=trend.reason,
    )
