"""Pictures of trends: the map, or one series with its line. Each function gives the one that then draws its figure."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from isopleth.climate.ranks import Comparable
from isopleth.climate.trends.lines import FEWEST_YEARS
from isopleth.errors import InputError, NoDataError
from isopleth.publish import wording
from isopleth.publish.trends import Subject, trend_chart, trend_map
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.trends import TrendEnquiry, period_in

_ANY_YEAR = 2000


def trends(enquiry: Enquiry) -> Callable[[], Figure]:
    """Map the trend or, given one station or one area, chart its series."""
    asked = TrendEnquiry(enquiry)
    if len(asked.times_of_year) > 1:
        raise InputError("A picture of a trend is of one time of year. Give --of a month such as March, or a season.")
    (time_of_year,) = asked.times_of_year
    if asked.is_of_stations:
        return _of_station(asked, time_of_year)
    if enquiry.selection.county:
        ((area, (trend, _)),) = asked.over_areas(time_of_year).items()
        subject = _subject(asked, enquiry.area_set.names[area], time_of_year, trend.share_tested)
        _require_figure(subject, trend.reason)
        return partial(trend_chart, subject, trend, is_anomaly=not asked.element.is_total)
    if enquiry.selection.area_set:
        raise InputError("A picture of a set is of one area. Name it with --area, or leave out --set for the map.")
    return _of_region(asked, time_of_year)


def _of_region(asked: TrendEnquiry, time_of_year: Comparable) -> Callable[[], Figure]:
    home = asked.enquiry.derived.home
    grid = asked.trends(time_of_year).on_grid()
    if grid is None:
        raise NoDataError(
            f"No place has a trend to map. One needs {FEWEST_YEARS} years of {asked.element.name} with few missing, "
            "and must not be too dry. Leave out --plot to see the reason for each county."
        )
    subject = _subject(asked, home.region.name, time_of_year, grid.share_tested)
    return partial(
        trend_map, subject, home.region, grid.years, grid.per_decade, grid.margin, home.settings.publishing.credits
    )


def _of_station(asked: TrendEnquiry, time_of_year: Comparable) -> Callable[[], Figure]:
    found = asked.at_stations(time_of_year)
    if len(found) != 1:
        raise InputError(f"A picture of a trend is of one station, and {len(found):,} match. Give one --station.")
    ((station, trend),) = found.items()
    name = f"{asked.enquiry.snapshot.histories[station][-1].name} ({station})"
    subject = _subject(asked, name, time_of_year, trend.share_tested)
    _require_figure(subject, trend.reason)
    return partial(trend_chart, subject, trend, is_anomaly=False)


def _subject(asked: TrendEnquiry, place: str, time_of_year: Comparable, share_tested: float) -> Subject:
    period = period_in(_ANY_YEAR, time_of_year)
    season_name = asked.enquiry.derived.home.settings.season_names.name_of(period.season)
    version = asked.adjustments.version if asked.adjustments else None
    return Subject(asked.element, place, wording.kind_of([period], season_name), asked.state_of(share_tested), version)


def _require_figure(subject: Subject, reason: str | None) -> None:
    if reason:
        raise NoDataError(f"{subject.place} has no trend to draw: {reason}. Try another --period or --of.")
