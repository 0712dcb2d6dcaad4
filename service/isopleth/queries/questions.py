"""The answers to ``isopleth query`` that need more than SQL."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

from isopleth.answers import Answer
from isopleth.archive import changes
from isopleth.archive.queries import Selection
from isopleth.archive.registers import SITES, county_numbers, station_numbers
from isopleth.climate.network import site_histories
from isopleth.elements import ELEMENTS, RAINFALL, Element
from isopleth.errors import InputError, NoDataError, quoted, suggestion
from isopleth.home.home import Home
from isopleth.home.settings import current_time
from isopleth.periods import days_of, month_number
from isopleth.readers.headers import folded
from isopleth.records import Site

if TYPE_CHECKING:
    from isopleth.derived.snapshot import Snapshot

_STATION_COLUMNS = ("station_id", "name", "latitude", "longitude", "elevation_m", "county", "kind", "opened", "closed")


def checked_selection(home: Home, selection: Selection) -> Selection:
    """A misspelt name is refused, since an empty table would pass for an answer."""
    instant, county = selection.instant, selection.county
    if instant:  # times are printed to the second, and one that was printed should include its own change
        instant = current_time(home.settings, instant.replace(microsecond=instant.microsecond or 999_999))
    with home.engine.connect() as connection:
        counties, as_of = county_numbers(connection), changes.change_at(connection, instant) if instant else None
        if strangers := set(selection.stations) - set(station_numbers(connection, selection.stations)):
            hint = suggestion(min(strangers), station_numbers(connection))
            raise InputError(f"There is no station {quoted(min(strangers))}.{hint} See `query stations`.")
    name = next((name for name in counties if folded(name) == folded(county)), None) if county else None
    if county and not name:
        raise InputError(f"There is no county {quoted(county)}.{suggestion(county, counties)} See `query indices`.")
    return replace(selection, county=name, instant=instant, as_of=as_of)


def sites(home: Home, selection: Selection) -> Answer:
    """A row for each site in use in the period."""
    chosen = (site for history in histories(home, selection) for site in history if _is_selected(site, selection))
    return Answer(_STATION_COLUMNS, [_station_row(site, site.opened, site.closed) for site in chosen])


def stations(home: Home, selection: Selection) -> Answer:
    """A row for each station open in the period: its last site then, and the dates of its whole life."""
    rows = []
    for history in histories(home, selection):
        if chosen := [site for site in history if _is_selected(site, selection)]:
            rows.append(_station_row(chosen[-1], history[0].opened, history[-1].closed))
    if selection.near is None:
        return Answer(_STATION_COLUMNS, rows)
    measured = sorted(((*row, _distance_km(selection.near, row[2], row[3])) for row in rows), key=lambda row: row[-1])
    within = [row for row in measured if row[-1] <= (selection.within_km or math.inf)]
    return Answer([*_STATION_COLUMNS, "distance_km"], within[: selection.top or (None if selection.within_km else 10)])


def normals(home: Home, selection: Selection) -> Answer:
    """A station without normals gets the model's, if it has reported the element or is asked for by id."""
    snapshot = snapshot_of(home, selection)
    everywhen = Selection(selection.stations, selection.county)
    rows = [row for row, history in enumerate(snapshot.histories.values()) if _is_selected(history[-1], everywhen)]
    elements = elements_of(selection)
    climatologies = {e.name: snapshot.with_modelled_normals(e, rows, named=bool(selection.stations)) for e in elements}
    months = _calendar_months(selection)
    columns = [*months, 12] if len(months) == 12 else months

    def found() -> Iterator[Sequence[Any]]:
        for row in rows:
            for element, climatology in climatologies.items():
                years = f"{baseline.first_year}-{baseline.last_year}" if (baseline := climatology.baseline) else None
                for column in columns:
                    value, basis = float(climatology.value[row, column]), climatology.basis[row, column]
                    if not math.isnan(value):
                        month, count = column + 1 if column < 12 else None, int(climatology.years[row, column]) or None
                        period = None if basis == "imported" else years
                        yield snapshot.station_ids[row], month, element, value, count, basis, period

    return Answer(["station_id", "month", "element", "value", "years", "basis", "period"], found())


def check_reports(home: Home, selection: Selection) -> None:
    """Bring the stored flags of the selected periods up to date."""
    periods, snapshot = list(selection.periods), snapshot_of(home, selection)
    parts = days_of(periods) if selection.daily else [part for period in periods for part in period.parts]
    for element in elements_of(selection):
        for part in home.progress.track(parts, f"Checking {element.name}"):
            snapshot.check(element, part)


def elements_of(selection: Selection) -> list[Element]:
    if selection.element and selection.element not in ELEMENTS:
        raise InputError(f"{selection.element} is only kept, and not analysed. Choose from {', '.join(ELEMENTS)}.")
    return [ELEMENTS[selection.element]] if selection.element else list(ELEMENTS.values())


def indices(home: Home, selection: Selection) -> Answer:
    shares = snapshot_of(home, selection).climatology(RAINFALL).indices
    if shares is None:
        raise NoDataError("There are no county indices. Import rainfall observations, normals or indices.")
    rows = [
        (county, month + 1, float(shares.value[row, month]), shares.basis[row, month])
        for row, county in enumerate(home.region.county_names)
        for month in _calendar_months(selection)
        if selection.county in (None, county) and not math.isnan(shares.value[row, month])
    ]
    return Answer(["county", "month", "value", "basis"], rows)


def snapshot_of(home: Home, selection: Selection) -> "Snapshot":
    from isopleth.derived.snapshot import Snapshot  # loads SciPy, which the other questions do without

    if home.shared_snapshot and selection.as_of is None:
        return home.shared_snapshot()
    return Snapshot(home, selection.as_of)


def _calendar_months(selection: Selection) -> list[int]:
    return sorted({month % 12 for month in range(month_number(selection.first), month_number(selection.last) + 1)[:12]})


def histories(home: Home, selection: Selection) -> list[list[Site]]:
    with home.engine.connect() as connection:
        as_of = changes.last_change(connection) if selection.as_of is None else selection.as_of
        return list(site_histories(SITES.load(connection, as_of, selection.stations or None).values()).values())


def _distance_km(near: tuple[float, float], latitude: float, longitude: float) -> float:
    north, east, other_north, other_east = map(math.radians, (*near, latitude, longitude))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 2 * 6371 * math.asin(min(math.sqrt(math.sin((north - other_north) / 2) ** 2 + across), 1))


def _is_selected(site: Site, selection: Selection) -> bool:
    return (
        (not selection.stations or site.station in selection.stations)
        and selection.county in (None, site.county)
        and (not selection.name or folded(selection.name) in folded(f"{site.station} {site.name}"))
        and site.overlaps(selection.first, selection.last)
    )


def _station_row(site: Site, opened: date | None, closed: date | None) -> Sequence[Any]:
    position = site.latitude, site.longitude, site.elevation_m
    return site.station, site.name, *position, site.county, site.kind, _short(opened, (1, 1)), _short(closed, (12, 31))


def _short(day: date | None, whole_year: tuple[int, int]) -> str | None:
    """A date as its bare year where that means the same, as it most often came in."""
    if day is None:
        return None
    return str(day.year) if (day.month, day.day) == whole_year else day.isoformat()
