"""The trends of a home's stations, areas and cells. They are worked out when asked for, and never stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isopleth.analysis.averages import Areas
from isopleth.areas import WHOLE_REGION
from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.climate.neighbours import nearby_mean
from isopleth.climate.network import Series
from isopleth.climate.ranks import Comparable
from isopleth.climate.screening import screened
from isopleth.climate.trends.adjusting import Uncertainty, uncertainty_of
from isopleth.climate.trends.areas import area_trends, area_values, best_covered_years, place_trends
from isopleth.climate.trends.fields import YearlyField, yearly_field
from isopleth.climate.trends.lines import Trend, trends_of
from isopleth.climate.trends.yearly import yearly_values
from isopleth.derived.doubts import doubts_of, without_months
from isopleth.derived.models import model_of
from isopleth.derived.normals import normals_of
from isopleth.derived.store import Derived
from isopleth.periods import FIRST_YEAR, LAST_YEAR
from isopleth.production.ranking import dry_below
from isopleth.quantities import Element

EVERY_YEAR = range(FIRST_YEAR, LAST_YEAR + 1)
WHOLE_YEAR = Comparable.named("year")
_POINTS_SPREAD = 4


class AreaTrend(NamedTuple):
    """An area's trend, and the fewest stations that any of its years rests on."""

    trend: Trend
    fewest_stations: int | None


class TrendGrid(NamedTuple):
    """Each cell's change in a decade over some ``years``, and its margin. Those of a total are percentages.

    ``share_tested`` is how much of the mapped series was tested for breaks. It is NaN if they are raw.
    """

    years: Ints
    per_decade: Floats
    margin: Floats
    share_tested: float


@dataclass(frozen=True, eq=False)
class Trends:
    """The trends of an element at one time of year, over the ``wanted`` years.

    ``series`` has a row for every station, and must be as ``sound_series`` leaves it. If it has been adjusted, the
    ``adjustments`` tell how uncertain that leaves it.
    """

    derived: Derived
    element: Element
    series: Series
    adjustments: Homogenisation | None = None
    time_of_year: Comparable = WHOLE_YEAR
    wanted: Sequence[int] = EVERY_YEAR

    def at_stations(self, rows: list[int]) -> list[Trend]:
        """Find the trends of the stations in these rows, each from its own values alone."""
        values = np.where(self._is_wanted, self._values[rows], np.nan)
        uncertainty = Uncertainty(*(each[rows] for each in self._uncertainty)) if self._uncertainty else None
        return trends_of(self._years, values, dry_below=self._dry_below, uncertainty=uncertainty)

    def over(self, areas: Areas) -> dict[int, AreaTrend]:
        """Find the trend of each area, by its id."""
        normals = self._normals(areas)
        field = self._field(areas)
        found = []
        for trend, counts in zip(self._of_areas(areas, field, normals), field.stations, strict=True):
            used = counts[trend.years - self.series.first_year]
            found.append(AreaTrend(trend, int(used.min()) if len(used) else None))
        return areas.by_id(found)

    def on_grid(self) -> TrendGrid | None:
        """Find the trend at every cell, over the whole region's years or, if it has no trend, the best covered.

        None if no cell has one.
        """
        home = self.derived.home
        areas = home.sampled_areas
        normals = self._normals(areas)
        field = self._field(areas)
        of_region = areas.by_id(self._of_areas(areas, field, normals))[WHOLE_REGION]
        is_mapped = np.isin(self._years, of_region.years)
        if of_region.reason:
            is_mapped = best_covered_years(self._years, field, areas.weights, self._is_wanted)
        if not is_mapped.any():
            return None
        least_normal = dry_below(self.derived, self.element, self.time_of_year)  # for a percentage
        with home.progress.stage("Fitting a line at each place"):
            at_points = np.column_stack(place_trends(self._years, field, normals, is_mapped, least_normal))
        if np.isnan(at_points).all():
            return None
        count = 1 if areas.points is home.region.cells else _POINTS_SPREAD
        per_decade, margin = nearby_mean(areas.points.plane, at_points, home.region.cells.plane, count).T
        is_shown = np.isfinite(at_points[:, :1]) & is_mapped
        share_tested = float(field.uncertainty.tested[is_shown].mean()) if field.uncertainty else math.nan
        return TrendGrid(self._years[is_mapped], per_decade, margin, share_tested)

    @cached_property
    def _values(self) -> Floats:
        return yearly_values(self.series, self.time_of_year, is_total=self.element.is_total)

    @cached_property
    def _years(self) -> Ints:
        return np.arange(self.series.first_year, self.series.last_year + 1)

    @cached_property
    def _is_wanted(self) -> Bools:
        return np.isin(self._years, self.wanted)

    @cached_property
    def _uncertainty(self) -> Uncertainty | None:
        return uncertainty_of(self.adjustments, self._years) if self.adjustments else None

    @property
    def _dry_below(self) -> float:
        """What a single dry month brings. A season or a year with more than that has enough to fit a line to."""
        return self.derived.home.settings.analysis.least_normal(self.element) if self.element.is_total else -math.inf

    def _field(self, areas: Areas) -> YearlyField:
        home = self.derived.home
        with home.progress.stage(f"Joining the stations' {self.element.name} into series of areas"):
            return yearly_field(
                self._values,
                self.derived.snapshot.stations().places.plane,
                areas.points.plane,
                areas.shares,
                is_total=self.element.is_total,
                reach_km=home.settings.analysis.reach(self.element),
                is_wanted=self._is_wanted,
                uncertainty=self._uncertainty,
            )

    def _normals(self, areas: Areas) -> Floats | None:
        """The model's normals for a total, which know the hills where no gauge stands. A mean needs none."""
        if not self.element.is_total or not np.isfinite(self._values).any():
            return None
        monthly = self.derived.get(model_of(self.element)).at(areas.points).normals
        return monthly[:, sorted(self.time_of_year.calendar_months)].sum(axis=1)

    def _of_areas(self, areas: Areas, field: YearlyField, normals: Floats | None) -> list[Trend]:
        is_normal = np.zeros(len(self._years), bool)
        if normals is not None and (baseline := self.derived.get(normals_of(self.element)).baseline):
            is_normal = (self._years >= baseline.first_year) & (self._years <= baseline.last_year)
        values = area_values(field, areas.shares, normals, is_normal)
        return area_trends(self._years, values, field, areas.shares, self._is_wanted, self._dry_below)


def sound_series(derived: Derived, element: Element, series: Series) -> Series:
    """Clear a series, raw or adjusted, of the months in doubt, rejected values and gross errors."""
    trusted = without_months(series, derived.get(doubts_of(element)))
    with derived.home.progress.stage(f"Sieving the {element.name} history"):
        return screened(element, trusted, derived.snapshot.stations().places.plane)


def regional_trend(
    derived: Derived, element: Element, series: Series, adjusted_by: Homogenisation | None = None
) -> Trend:
    """Find the whole region's trend in yearly values, just as ``query trends`` does, from a raw or adjusted series.

    The series has a row for every station, and has not been sieved. Nothing is adjusted here: ``adjusted_by`` only
    widens the interval. A total needs its model, so call this inside ``building_as_needed``.
    """
    trends = Trends(derived, element, sound_series(derived, element, series), adjusted_by)
    return trends.over(derived.home.sampled_areas)[WHOLE_REGION].trend
