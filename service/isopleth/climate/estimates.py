"""Values for stations that did not report, from their normals (Hamilton, Lennon and O'Donnell 1987).

Rainfall follows equations 13-15: a station's normal is ``N = Y * I_c``, its county's percentage is
``P_c = 100 * mean(R / N)`` over the real reports, and its estimate is ``P_c / 100 * N``. For the other
elements only dummy and external stations are estimated; they follow nearby or named stations (section 4).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.daylight import daylight_hours
from isopleth.climate.departures import departure, from_departure, over_period
from isopleth.climate.neighbours import county_means, nearest
from isopleth.climate.network import Stations
from isopleth.climate.normals import Climatology
from isopleth.periods import Period
from isopleth.places import CountyLayout
from isopleth.quantities import Element

_NEARBY_STATIONS = 4
# Many a closed gauge was replaced next door. So close to a real report, an estimate could only contradict it.
_SHADOW_KM = 1.0


@dataclass(frozen=True)
class Estimate:
    """The value that stands in for a station's missing report, and how it was reached.

    ``value`` is ``normal`` with ``departure`` applied, which ``rule`` took from the ``sources``. It has no departure if
    the sources are normally dry, and a difference was applied in place of a percentage.

    The rules are ``county``, ``borrowed`` (sources are counties), ``named`` and ``nearby`` (sources are stations).
    ``used`` is false for one that lies too close to a real report to be analysed beside it.
    """

    station: str
    value: float
    normal: float
    kind: str
    departure: float | None
    rule: str
    sources: tuple[str, ...]
    used: bool


@dataclass(frozen=True)
class _Lead:
    """The percentage of normal, or the difference from it, that a station is to follow."""

    figure: float
    rule: str
    sources: tuple[str, ...]


def estimate_stations(
    element: Element,
    period: Period,
    reports: Floats,
    stations: Stations,
    climatology: Climatology,
    layout: CountyLayout,
    references: Mapping[str, Sequence[str]],
    least_normal: float,
) -> list[Estimate]:
    """Estimate each station that has a normal and no report. ``references`` names whom a dummy follows.

    A total's percentages come only from stations whose normal reaches ``least_normal``. A station under that follows
    the difference from normal at the others that are under it. Where one kind has no reports, the other kind leads.
    """
    reported = np.isfinite(reports)
    normals = working_normals(element, period, stations, climatology)
    wanted = np.flatnonzero(~reported & np.isfinite(normals) & is_estimated(element, stations))
    if not len(wanted) or np.isnan(reports + normals).all():
        return []
    departures = departure(element, reports, normals, least_normal)
    differences = np.where(np.isnan(departures), reports - normals, np.nan)

    def leads_of(figures: Floats) -> list[_Lead]:
        if element.has_county_indices:
            by_county = _county_leads(figures, stations, layout)
            usual = [by_county[county] for county in stations.county[wanted]]
        else:
            usual = _nearby_leads(figures, stations, wanted)
        named = [_named_lead(figures, stations, references.get(stations.ids[row], ())) for row in wanted.tolist()]
        return [own or lead for own, lead in zip(named, usual, strict=True)]

    if np.isnan(differences).all():
        by_difference = np.zeros(len(wanted), bool)
        leads = leads_of(departures)
    elif np.isnan(departures).all():
        by_difference = np.ones(len(wanted), bool)
        leads = leads_of(differences)
    else:
        by_difference = normals[wanted] < least_normal
        both = zip(by_difference, leads_of(differences), leads_of(departures), strict=True)
        leads = [dry if is_dry else wet for is_dry, dry, wet in both]
    followed = np.array([lead.figure for lead in leads])
    values = np.where(
        by_difference, np.maximum(normals[wanted] + followed, 0), from_departure(element, followed, normals[wanted])
    )
    if element.is_limited_by_daylight:
        values = np.minimum(values, daylight_hours(stations.places.latitude[wanted], period))
    why_silent = np.where(stations.is_open, "non-reporting", "closed")
    kinds = np.where(stations.kind == "reporting", why_silent, stations.kind)
    is_used = _stands_apart(stations, reported, wanted)
    return [
        Estimate(
            station=stations.ids[row],
            value=float(values[number]),
            normal=float(normals[row]),
            kind=str(kinds[row]),
            departure=None if by_difference[number] else lead.figure,
            rule=lead.rule,
            sources=lead.sources,
            used=bool(is_used[number]),
        )
        for number, (row, lead) in enumerate(zip(wanted.tolist(), leads, strict=True))
    ]


def is_estimated(element: Element, stations: Stations) -> Bools:
    """Tell which stations get an estimate if they have a normal and no report."""
    if element.has_county_indices:
        return np.ones(len(stations), bool)
    return stations.kind != "reporting"


def working_normals(element: Element, period: Period, stations: Stations, climatology: Climatology) -> Floats:
    """Give the normals that estimates rest on: ``Y * I_c`` for rainfall, and otherwise the station's own."""
    if climatology.indices is None:
        return over_period(element, climatology.monthly, period)
    return climatology.annual * over_period(element, climatology.indices.value, period)[stations.county]


def _county_leads(percentages: Floats, stations: Stations, layout: CountyLayout) -> list[_Lead]:
    """Give each county the mean percentage of its own reports or, if it has none, of the counties around."""
    means, lenders = county_means(layout, stations.county, percentages)
    leads = []
    for county, mean in enumerate(means.tolist()):
        if county in lenders:
            leads.append(_Lead(mean, "borrowed", tuple(layout.names[lender] for lender in lenders[county])))
        else:
            leads.append(_Lead(mean, "county", (layout.names[county],)))
    return leads


def _nearby_leads(departures: Floats, stations: Stations, wanted: Ints) -> list[_Lead]:
    """Give each wanted station the weighted mean departure of the nearest reports."""
    known = np.flatnonzero(np.isfinite(departures))
    index, weights = nearest(stations.places.plane[known], stations.places.plane[wanted], _NEARBY_STATIONS)
    return [
        _Lead(float(np.average(departures[rows], weights=weight)), "nearby", tuple(stations.ids[row] for row in rows))
        for rows, weight in zip(known[index], weights, strict=True)
    ]


def _named_lead(departures: Floats, stations: Stations, names: Sequence[str]) -> _Lead | None:
    """Average the departures of the named stations. None if none of them has one."""
    known = tuple(name for name in names if np.isfinite(departures[stations.index[name]]))
    if not known:
        return None
    rows = [stations.index[name] for name in known]
    return _Lead(float(departures[rows].mean()), "named", known)


def _stands_apart(stations: Stations, reported: Bools, wanted: Ints) -> Bools:
    km_to_report, _ = KDTree(stations.places.plane[reported]).query(stations.places.plane[wanted])
    return km_to_report > _SHADOW_KM
