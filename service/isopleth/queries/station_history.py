"""Questions about records through time: series, records, ranks, gaps and breaks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from isopleth.answers import Answer
from isopleth.archive import changes, observations, queries
from isopleth.archive.queries import Selection
from isopleth.arrays import Bools
from isopleth.climate import breaks as homogeneity
from isopleth.climate.departures import departure, over_period
from isopleth.climate.network import History
from isopleth.climate.ranks import Comparable, by_time_of_year, ranked, ranked_among_like
from isopleth.climate.screening import screened
from isopleth.derived.area_series import area_values
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import ELEMENTS, PRODUCTS, VARIABLES, Element
from isopleth.errors import InputError
from isopleth.home.home import Home
from isopleth.periods import Period, parse_period
from isopleth.queries import questions
from isopleth.records import FLAGS, REJECTED

_STATISTICS = [name for name in VARIABLES if name not in ELEMENTS]


def series(home: Home, selection: Selection) -> Answer:
    """A value that the history's sieve or an operator threw out is shown, but neither ranked nor compared."""
    snapshot, rows = questions.snapshot_of(home, selection), []
    comparable = Comparable.named(selection.of or "month")
    for station, element, stored, sound, flags in _station_records(snapshot, selection):
        values, normals = comparable.values(element, stored), snapshot.climatology(element).monthly
        ranks = ranked_among_like(comparable.values(element, sound), element.decimals)
        for period, value in _within(values, selection).items():
            normal, rank = over_period(element, normals[snapshot.station_ids.index(station)], period), ranks.get(period)
            against = departure(element, np.array(value if rank else np.nan), normal)
            flag = (flags[period.number] if period.kind == "month" else None) if rank else "rejected"
            figures = round(value, 6), _number(normal), _number(against), rank and rank.highest, rank and rank.count
            rows.append((station, *period.year_and_month, element.name, *figures, flag or None))
    return Answer(
        ["station_id", "year", "month", "element", "value", "normal", "departure", "rank", "ranked_among", "flag"], rows
    )


def records(home: Home, selection: Selection) -> Answer:
    rows = []
    for station, element, _, sound, _ in _station_records(questions.snapshot_of(home, selection), selection):
        for comparable in [_comparable(selection)] if selection.of else map(Comparable.named, ("month", "year")):
            values = _within(comparable.values(element, sound), selection)
            for group in by_time_of_year(values):
                ends: list[object] = []
                for extreme in (max, min):
                    record = extreme(round(values[period], 6) for period in group)
                    ends += record, " ".join(str(p.last.year) for p in group if round(values[p], 6) == record)
                rows.append((station, group[0].year_and_month[1], element.name, *ends, len(group)))
    return Answer(["station_id", "month", "element", "highest", "highest_in", "lowest", "lowest_in", "years"], rows)


def ranks(home: Home, selection: Selection) -> Answer:
    """A period alone is placed among its like. A range limits the years that compete."""
    name, element, values = ranked_values(home, selection)
    is_one = len(selection.periods) == 1 and not selection.of and selection.kind != "mean"
    found = ranked(values if is_one else _within(values, selection), element.decimals)
    order = sorted(found, key=lambda period: values[period], reverse=not selection.lowest)
    chosen = [period for period in order if period in selection.periods] if is_one else order[: selection.top or 10]
    rows = [
        (
            rank.lowest if selection.lowest else rank.highest,
            name,
            *period.year_and_month,
            element.name,
            values[period],
            rank.is_joint,
            rank.count,
            rank.first,
            rank.last,
        )
        for period in chosen
        for rank in [found[period]]
    ]
    return Answer(
        ["rank", "area", "year", "month", "element", "value", "joint", "ranked_among", "first_year", "last_year"], rows
    )


def ranked_values(home: Home, selection: Selection) -> tuple[str, Element, dict[Period, float]]:
    """The name of the station, county or region, and its whole series."""
    if not selection.element or selection.stations[1:]:
        raise InputError("Ranks are of one --element, at one --station, one --county or over the whole region.")
    (element,), snapshot, comparable = (
        questions.elements_of(selection),
        questions.snapshot_of(home, selection),
        _comparable(selection),
    )
    if selection.stations:
        sound = next((found[3] for found in _station_records(snapshot, selection)), {})
        return selection.stations[0], element, comparable.values(element, sound)
    area = home.region.county_names.index(selection.county) + 1 if selection.county else 0
    return home.region.area_names[area], element, area_values(snapshot, element, comparable)[area]


def areas(home: Home, selection: Selection) -> Answer:
    """Ranks count from the highest, and come from the consistent series, whatever made the edition."""
    with home.engine.connect() as connection:
        means = list(queries.area_means(connection, selection).rows)
    snapshot, orders, rows = questions.snapshot_of(home, selection), {}, []
    for area, name, product, value, rmse, method, edition in means:
        period, element, rank = parse_period(name), PRODUCTS[product].element, None
        if selection.kind not in (None, period.kind):
            continue
        if period.kind not in ("day", "mean") and not (snapshot.lapse_rate(element) and home.region.terrain is None):
            if (key := (element, Comparable.like(period))) not in orders:
                orders[key] = [ranked(values, element.decimals) for values in area_values(snapshot, *key)]
            rank = orders[key][area + 1].get(period)
        place = rank and rank.highest, rank and rank.count
        rows.append(
            (
                home.region.area_names[area + 1],
                *period.year_and_month,
                product,
                value,
                rmse,
                *place,
                str(period),
                method,
                edition,
            )
        )
    return Answer(
        ["area", "year", "month", "product", "value", "rmse", "rank", "ranked_among", "period", "method", "edition"],
        rows,
    )


def statistics(home: Home, selection: Selection) -> Answer:
    def rows() -> Iterator[Sequence[Any]]:
        with home.engine.connect() as connection:
            stored = queries.observations(connection, replace(selection, element=None, daily=False), _STATISTICS).rows
            for key, group in groupby(stored, lambda row: tuple(row[:3])):
                values = {row[3]: row[4] for row in group if row[5] != "rejected"}
                yield *key, *(values.get(name) for name in _STATISTICS)

    return Answer(["station_id", "year", "month", *(name.replace("-", "_") for name in _STATISTICS)], rows())


def inventory(home: Home, selection: Selection) -> Answer:
    rows = []
    for station, element, first, present in presence(home, selection):
        lengths = [stop - start for start, stop in _runs(~present)]
        span = str(Period.numbered("month", first)), str(Period.numbered("month", first + len(present) - 1))
        counts = int(present.sum()), sum(lengths), 100 * float(present.mean()), len(lengths), max(lengths, default=0)
        rows.append((station, element, *span, *counts))
    return Answer(
        ["station_id", "element", "first", "last", "months", "missing", "percent", "gaps", "longest_gap"], rows
    )


def gaps(home: Home, selection: Selection) -> Answer:
    rows = [
        (station, element, *(str(Period.numbered("month", first + end)) for end in (start, stop - 1)), stop - start)
        for station, element, first, present in presence(home, selection)
        for start, stop in _runs(~present)
    ]
    return Answer(["station_id", "element", "first", "last", "months"], rows)


def presence(home: Home, selection: Selection) -> list[tuple[str, str, int, Bools]]:
    """Each record's station, element, first month, and which months it has: over the period, or else its own span."""
    ids = [row[0] for row in questions.stations(home, replace(selection, periods=())).rows]
    found = []
    with home.engine.connect() as connection:
        as_of = changes.last_change(connection) if selection.as_of is None else selection.as_of
        for element in [selection.element] if selection.element else ELEMENTS:
            if selection.periods:
                months = range(selection.periods[0].months[0], selection.periods[-1].months[-1] + 1)
                history = observations.load_history(connection, observations.MONTHLY, element, ids, as_of, months)
            else:
                history = observations.load_series(connection, element, ids, as_of).as_history()
            for station, present in zip(ids, np.isfinite(history.values), strict=True):
                if len(held := np.flatnonzero(present)):
                    start, stop = (0, len(present)) if selection.periods else (held[0], held[-1] + 1)
                    found.append((station, element, int(history.times[start]), present[start:stop]))
    return sorted(found, key=lambda record: record[0])


def breaks(home: Home, selection: Selection) -> Answer:
    rows = [
        (
            station,
            element.name,
            step.year,
            step.size,
            "%" if element.is_total else element.unit,
            step.statistic,
            step.chance,
            step.chance <= homogeneity.LEVEL,
            len(found.neighbours),
        )
        for station, element, found in homogeneities(home, selection)
        for step in found.steps
    ]
    return Answer(
        ["station_id", "element", "year", "step", "unit", "statistic", "p_value", "significant", "neighbours"], rows
    )


def homogeneities(home: Home, selection: Selection) -> Iterator[tuple[str, Element, homogeneity.Homogeneity]]:
    snapshot = questions.snapshot_of(home, selection)
    ids, stations = [row[0] for row in questions.stations(home, selection).rows], snapshot.stations()
    for element in questions.elements_of(selection):
        years = (selection.first.year, selection.last.year) if selection.periods else ()
        sound = screened(element, snapshot.series(element, *years), stations.places.plane)
        for station in home.progress.track(ids, f"Testing {element.name}"):
            if found := homogeneity.homogeneity(element, sound, stations.places.plane, stations.index[station]):
                yield station, element, found


def _station_records(
    snapshot: Snapshot, selection: Selection
) -> Iterator[tuple[str, Element, dict[int, float], dict[int, float], dict[int, str]]]:
    """By month number: all of a station's values, those that are sound, and their flags."""
    if not selection.stations:
        raise InputError("This question is about a station. Name it with --station.")
    for element in questions.elements_of(selection):
        for station in filter(snapshot.histories.__contains__, selection.stations):
            with snapshot.home.engine.connect() as connection:
                own = observations.load_series(connection, element.name, [station], snapshot.as_of)
            if own.values.size:
                flags = np.broadcast_to(own.flags, own.values.shape).ravel()
                stored = _by_month(own.as_history())
                out = snapshot.gross_errors(element, station)
                named = {month: FLAGS[flags[month - 12 * own.first_year]] for month in stored}
                yield (
                    station,
                    element,
                    stored,
                    {m: v for m, v in stored.items() if m not in out and named[m] != FLAGS[REJECTED]},
                    named,
                )


def _by_month(history: History) -> dict[int, float]:
    return {m: v for m, v in zip(history.times.tolist(), history.values[0].tolist(), strict=True) if not math.isnan(v)}


def _comparable(selection: Selection) -> Comparable:
    if selection.of or selection.kind in (None, "day", "mean"):
        return Comparable.named(selection.of or "month")
    return Comparable.named(str(selection.kind)) if selection.periods[1:] else Comparable.like(selection.periods[0])


def _within(values: dict[Period, float], selection: Selection) -> dict[Period, float]:
    return {p: value for p, value in values.items() if selection.first <= p.last <= selection.last}


def _runs(flags: Bools) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _number(figure: Any) -> float | None:
    return None if math.isnan(figure) else float(figure)
