"""Questions about one station's record through time: its series and its extremes."""

import math
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from isopleth.answers import Answer
from isopleth.archive import observations
from isopleth.climate.departures import departure, over_period
from isopleth.climate.network import Series
from isopleth.climate.ranks import Comparable, by_time_of_year, ranked_among_like
from isopleth.climate.screening import screened
from isopleth.derived.adjuster import Adjuster, adjuster_of
from isopleth.derived.doubts import doubts_of, without_months
from isopleth.derived.normals import normals_of
from isopleth.errors import InputError
from isopleth.periods import Period
from isopleth.production.ranking import dry_below
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.homogenised import with_version
from isopleth.queries.times_of_year import comparable_in, comparable_named
from isopleth.records import FLAGS, RULINGS
from isopleth.selection import Selection

_NEIGHBOURS_READ = 50
_DECIMALS = 6
_SERIES_COLUMNS = (
    "station_id", "year", "month", "element", "value", "normal", "departure", "rank", "ranked_among", "flag",
)  # fmt: skip


@dataclass(frozen=True)
class StationRecord:
    """One station's monthly values of an element, by month number.

    ``sound`` leaves out those that the history's sieve or an operator threw out, and the months ``in_doubt``.
    ``marks`` are rulings or else flags. All but the ``reported`` values may be adjusted for the station's breaks.
    """

    station: str
    element: Element
    stored: dict[int, float]
    sound: dict[int, float]
    marks: dict[int, str]
    in_doubt: Set[int]
    reported: dict[int, float]


def series(enquiry: Enquiry) -> Answer:
    """List a station's values against its normals. One that is not sound is shown, but neither ranked nor compared."""
    comparable = comparable_named(enquiry.derived.home, enquiry.selection.of or "month")
    is_homogenised = enquiry.derived.home.settings.analysis.homogenised
    rows = []
    for record in station_records(enquiry):
        element = record.element
        reported = comparable.values(element, record.reported) if is_homogenised else {}
        normals = enquiry.derived.get(normals_of(element)).monthly[enquiry.snapshot.station_ids.index(record.station)]
        least = dry_below(enquiry.derived, element, comparable)
        ranks = ranked_among_like(comparable.values(element, record.sound), element.decimals, least)
        for period, value in within(comparable.values(element, record.stored), enquiry.selection).items():
            normal = over_period(element, normals, period)
            why_unsound = "rejected" if record.in_doubt.isdisjoint(period.months) else "in doubt"
            judged: tuple[Any, ...] = None, None, None, why_unsound
            if rank := ranks.get(period):
                mark = record.marks[period.number] if period.kind == "month" else ""
                against_normal = _number(departure(element, np.array(value), normal, least))
                judged = against_normal, rank.highest if rank.is_clear else None, rank.count, mark or None
            figures = round(value, _DECIMALS), _number(normal), *judged
            as_reported = [round(reported[period], _DECIMALS)] if is_homogenised else []
            rows.append((record.station, *period.year_and_month, element.name, *figures, *as_reported))
    return with_version(enquiry, Answer([*_SERIES_COLUMNS, "reported"] if is_homogenised else _SERIES_COLUMNS, rows))


def records(enquiry: Enquiry) -> Answer:
    """List a station's highest and lowest at each time of year, and the years that they came in.

    They are as measured unless the question asks otherwise, whatever the settings say.
    """
    selection = enquiry.selection
    comparables = [comparable_in(enquiry)] if selection.of else [Comparable.named("month"), Comparable.named("year")]
    rows = []
    for record in station_records(enquiry, as_measured=not selection.homogenised):
        for comparable in comparables:
            values = within(comparable.values(record.element, record.sound), selection)
            for group in by_time_of_year(values):
                by_year = {period.last.year: round(values[period], _DECIMALS) for period in group}
                ends: list[object] = []
                for extreme in (max(by_year.values()), min(by_year.values())):
                    ends += extreme, " ".join(str(year) for year, value in by_year.items() if value == extreme)
                _, month = group[0].year_and_month
                rows.append((record.station, month, record.element.name, *ends, len(group)))
    answer = Answer(["station_id", "month", "element", "highest", "highest_in", "lowest", "lowest_in", "years"], rows)
    return with_version(enquiry, answer) if selection.homogenised else answer


def station_records(enquiry: Enquiry, *, as_measured: bool = False) -> Iterator[StationRecord]:
    """Read the record of each selected element at each selected station that has one.

    It is homogenised if the settings say so, unless it is wanted ``as_measured``.
    """
    if not enquiry.selection.stations:
        raise InputError("This question is about a station. Name it with --station.")
    snapshot = enquiry.snapshot
    stations = [station for station in enquiry.selection.stations if station in snapshot.histories]
    for element in enquiry.elements:
        for station in stations:
            with snapshot.connect() as connection:
                own = observations.load_series(connection, element.name, [station], snapshot.as_of)
            if own.values.size:
                in_doubt = enquiry.derived.get(doubts_of(element)).keys()
                adjuster = Adjuster(snapshot) if as_measured else enquiry.derived.get(adjuster_of(element))
                sound = _by_month(without_months(_sieved(adjuster, element, station), in_doubt))
                stored = _by_month(adjuster.series(own, [snapshot.station_ids.index(station)]))
                yield StationRecord(station, element, stored, sound, _marks(own), in_doubt, _by_month(own))


def within(values: Mapping[Period, float], selection: Selection) -> dict[Period, float]:
    """Keep the values of the periods that end within a selection."""
    return {period: value for period, value in values.items() if selection.covers(period.last, period.last)}


def _sieved(adjuster: Adjuster, element: Element, station: str) -> Series:
    """The station's series, as the first row, without its gross errors. Only the records around it are read."""
    snapshot = adjuster.snapshot
    stations = snapshot.stations()
    plane, own = stations.places.plane, stations.index[station]
    others = np.delete(np.arange(len(stations)), own)
    nearest_first = [stations.ids[row] for row in others[np.linalg.norm(plane[others] - plane[own], axis=1).argsort()]]
    with snapshot.connect() as connection:
        ids = [station, *observations.first_with_values(connection, element.name, nearest_first, _NEIGHBOURS_READ)]
        around = observations.load_series(connection, element.name, ids, snapshot.as_of)
    rows = [stations.index[each] for each in ids]
    return screened(element, adjuster.series(around, rows), plane[rows])


def _by_month(series: Series) -> dict[int, float]:
    """The values of a series' first station."""
    values = enumerate(series.values[0].ravel().tolist(), 12 * series.first_year)
    return {month: value for month, value in values if not math.isnan(value)}


def _marks(own: Series) -> dict[int, str]:
    flags = np.broadcast_to(own.flags, own.values.shape).ravel().tolist()
    rulings = np.broadcast_to(own.rulings, own.values.shape).ravel().tolist()
    marks = (RULINGS[ruling] or FLAGS[flag] for flag, ruling in zip(flags, rulings, strict=True))
    return dict(enumerate(marks, 12 * own.first_year))


def _number(figure: Any) -> float | None:
    return None if math.isnan(figure) else float(figure)
