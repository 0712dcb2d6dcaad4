"""The trends of areas and of single places, from one yearly field."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.departures import ratio
from isopleth.climate.trends.adjusting import Uncertainty
from isopleth.climate.trends.fields import YearlyField
from isopleth.climate.trends.lines import Trend, trends_of, why_no_trend
from isopleth.editions import LEAST_SHARE_MEASURED

_LEAST_SHARE_OF_MAPS_YEARS = 0.8


def area_values(field: YearlyField, shares: sparse.csr_array, normals: Floats | None, is_normal: Bools) -> Floats:
    """Average a field over areas, giving an array shaped (areas, years). It is NaN where too little was reached.

    Means stay anomalies. Totals have the places' ``normals``, and are scaled so that each area's mean over the years
    that ``is_normal`` marks is its own normal.
    """
    is_measured = shares @ field.is_reached.astype(float) >= LEAST_SHARE_MEASURED
    if normals is None:
        return np.where(is_measured, shares @ field.anomalies, np.nan)
    amounts = shares @ (normals[:, None] * field.anomalies)
    has_stations = field.stations.any(axis=0)
    is_base = has_stations & is_normal if (has_stations & is_normal).any() else has_stations
    scales = ratio(is_base.sum() * (shares @ normals), amounts[:, is_base].sum(axis=1))
    return np.where(is_measured, amounts * np.nan_to_num(scales, nan=1)[:, None], np.nan)


def area_trends(
    years: Ints, values: Floats, field: YearlyField, shares: sparse.csr_array, is_wanted: Bools, dry_below: float
) -> list[Trend]:
    """Find the trends of ``area_values`` in the wanted years."""
    uncertainty = Uncertainty(*(shares @ each for each in field.uncertainty)) if field.uncertainty else None
    trends = trends_of(years, np.where(is_wanted, values, np.nan), dry_below=dry_below, uncertainty=uncertainty)
    if not field.stations[:, is_wanted].any():
        return trends
    return [trend if len(trend.years) else replace(trend, reason="beyond the network's reach") for trend in trends]


def best_covered_years(years: Ints, field: YearlyField, weights: Floats, is_wanted: Bools) -> Bools:
    """Choose among the wanted years those that give a map the most land for the longest. There may be none."""
    reached = np.where(is_wanted, weights @ field.is_reached, 0)

    def worth(is_mapped: Bools) -> float:
        return float(is_mapped.sum() * (weights @ _has_most_years(field.is_reached[:, is_mapped])))

    choices = (reached > share * reached.max(initial=0) for share in np.arange(0, 1, 0.05))
    long_enough = [is_mapped for is_mapped in choices if not why_no_trend(years[is_mapped])]
    return max(long_enough, key=worth, default=np.zeros(len(years), bool))


def place_trends(
    years: Ints, field: YearlyField, normals: Floats | None, is_mapped: Bools, dry_below: float
) -> tuple[Floats, Floats]:
    """Give each place's change in a decade and its margin, or NaN. For totals, both are percentages of the mean.

    A place must have been reached in four fifths of the mapped years, or its trend would be that of another period.
    """
    is_used = field.is_reached & is_mapped & _has_most_years(field.is_reached[:, is_mapped])[:, None]
    values = field.anomalies * (1 if normals is None else normals[:, None])
    trends = trends_of(years, np.where(is_used, values, np.nan), dry_below=dry_below, uncertainty=field.uncertainty)
    changes = np.array([(trend.per_decade, trend.margin) for trend in trends])
    if normals is not None:
        changes *= 100 / np.array([[np.nan if trend.reason else trend.mean] for trend in trends])
    return changes[:, 0], changes[:, 1]


def _has_most_years(is_reached: Bools) -> Bools:
    has_most: Bools = is_reached.mean(axis=1) >= _LEAST_SHARE_OF_MAPS_YEARS
    return has_most
