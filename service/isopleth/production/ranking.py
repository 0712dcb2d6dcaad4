"""An area's values through the years, and its ranks among them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from isopleth.climate.departures import shares_of_months
from isopleth.climate.ranks import Comparable, Rank, ranked
from isopleth.derived.doubts import doubts_of
from isopleth.derived.store import Derived
from isopleth.editions import AreaMean
from isopleth.elements import PRODUCTS
from isopleth.errors import NoDataError
from isopleth.home.area_sets import AreaSet, counties
from isopleth.notes import UnavailableError
from isopleth.periods import Period
from isopleth.production.area_series import has_area_means, month_of_series
from isopleth.quantities import Element


@dataclass(frozen=True)
class YearByYear:
    """The values of comparable periods in the element's unit, with their errors as far as those are known.

    ``dry_below`` is the value under which such a period counts as dry.
    """

    element: Element
    values: Mapping[Period, float]
    errors: Mapping[Period, float]
    dry_below: float
    is_of_area: bool = True

    def showing(self, period: Period, mean: AreaMean) -> "YearByYear":
        """Put an edition's figure for the element's main product in its period's place, to rank the value shown."""
        values = {each: value for each, value in self.values.items() if each != period}
        if period in self.values and mean.value is not None and mean.is_measured:
            values[period] = mean.value * self._days(period)
        return replace(self, values=dict(sorted(values.items())))

    def ranks(self) -> dict[Period, Rank]:
        """Rank the periods by their values as they are printed: an area's, in the terms of the main product."""
        if not self.is_of_area:
            return ranked(self.values, self.element.decimals, dry_below=self.dry_below)
        shown = {period: value / self._days(period) for period, value in self.values.items()}
        errors = {period: error / self._days(period) for period, error in self.errors.items()}
        dry_below = self.dry_below / max(map(self._days, self.values), default=1)
        return ranked(shown, PRODUCTS[self.element.name].decimals, errors, dry_below)

    def _days(self, period: Period) -> int:
        return period.days if PRODUCTS[self.element.name].quantity == "per-day" else 1


class _WhenAsked(Mapping[int, YearByYear]):
    """Areas' series by id, each put together only when it is read, since a page shows few of thousands."""

    def __init__(self, areas: Iterable[int], series: Callable[[int], YearByYear]) -> None:
        self._areas = dict.fromkeys(areas)
        self._series = lru_cache(maxsize=1)(series)

    def __getitem__(self, area: int) -> YearByYear:
        if area not in self._areas:
            raise KeyError(area)
        return self._series(area)

    def __iter__(self) -> Iterator[int]:
        return iter(self._areas)

    def __len__(self) -> int:
        return len(self._areas)


def dry_below(derived: Derived, element: Element, comparable: Comparable) -> float:
    """Give the value under which one of these periods counts as dry. No mean ever does."""
    if not element.is_total:
        return -math.inf
    return comparable.length * derived.home.settings.analysis.least_normal(element)


def ranks_as_shown(
    derived: Derived, element: Element, period: Period, area_set: AreaSet, shown: Mapping[int, AreaMean]
) -> dict[int, Rank | None]:
    """Rank a period in each area of a set, by the very figure that an edition shows for the element's main product."""
    series = areas_by_year(derived, element, Comparable.like(period), area_set=area_set)
    return {
        area: (own.showing(period, shown[area]) if area in shown else own).ranks().get(period)
        for area, own in series.items()
    }


def areas_by_year(
    derived: Derived,
    element: Element,
    comparable: Comparable,
    areas: Sequence[int] = (),
    area_set: AreaSet | None = None,
) -> Mapping[int, YearByYear]:
    """Read the series of some areas, or of all, by area id. Each has the periods in which it was measured.

    They are the region and its counties, unless another ``area_set`` is given.
    """
    area_set = area_set or counties(derived.home)
    if not has_area_means(derived.snapshot, element):
        raise NoDataError(f"Area means of {element.name} need heights, and the home has no terrain.")
    periods = comparable.periods(set(derived.snapshot.reported_months(element)) - set(derived.get(doubts_of(element))))
    try:
        wanted = [month_of_series(element, month, area_set) for period in periods for month in period.months]
        stored = derived.get_all(wanted)
    except UnavailableError:  # there is no model, as every report was rejected
        stored, periods = {}, []
    months = {item.period.number: month for item, month in stored.items()}
    parts = {
        period: list(zip(shares_of_months(element, period), (months[each] for each in period.months), strict=True))
        for period in periods
    }
    least = dry_below(derived, element, comparable)

    def series(area: int) -> YearByYear:
        whole = {period: own for period, own in parts.items() if all(area in month.means for _, month in own)}
        values = {period: sum(share * month.means[area] for share, month in own) for period, own in whole.items()}
        errors = {
            period: math.hypot(*(share * month.errors.get(area, 0) for share, month in own))
            for period, own in whole.items()
        }
        return YearByYear(element, values, errors, least)

    return _WhenAsked(areas or area_set.names, series)
