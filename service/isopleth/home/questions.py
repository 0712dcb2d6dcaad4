"""The answers to ``isopleth query`` that need more than SQL."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from isopleth.archive import changes
from isopleth.archive.queries import Answer, Selection
from isopleth.archive.registers import SITES, county_numbers, station_numbers
from isopleth.climate.network import site_histories
from isopleth.elements import ELEMENTS, RAINFALL
from isopleth.errors import InputError, NoDataError, quoted, suggestion
from isopleth.home.home import Home
from isopleth.periods import Period, month_number
from isopleth.readers.headers import folded
from isopleth.records import Site

if TYPE_CHECKING:
    from isopleth.home.snapshot import Snapshot

_STATION_COLUMNS = ("station_id", "name", "latitude", "longitude", "elevation_m", "county", "kind", "opened", "closed")


def checked_selection(
    home: Home, stations: Sequence[str], county: str | None, element: str | None, periods: Sequence[Period]
) -> Selection:
    """A misspelt name is refused, since an empty table would pass for an answer."""
    with home.engine.connect() as connection:
        known, counties = station_numbers(connection), county_numbers(connection)
    for station in stations:
        if station not in known:
            raise InputError(
                f"There is no station {quoted(station)}.{suggestion(station, known)} See `query stations`."
            )
    name = next((name for name in counties if folded(name) == folded(county)), None) if county else None
    if county and not name:
        raise InputError(f"There is no county {quoted(county)}.{suggestion(county, counties)} See `query indices`.")
    return Selection(stations, name, element, *((periods[0].first, periods[-1].last) if periods else ()))


def sites(home: Home, selection: Selection) -> Answer:
    """A row for each site in use in the period."""
    chosen = (site for history in _histories(home) for site in history if _is_selected(site, selection))
    return Answer(_STATION_COLUMNS, [_station_row(site, site.opened, site.closed) for site in chosen])


def stations(home: Home, selection: Selection) -> Answer:
    """A row for each station open in the period: its last site then, and the dates of its whole life."""
    rows = []
    for history in _histories(home):
        if chosen := [site for site in history if _is_selected(site, selection)]:
            rows.append(_station_row(chosen[-1], history[0].opened, history[-1].closed))
    return Answer(_STATION_COLUMNS, rows)


def normals(home: Home, selection: Selection) -> Answer:
    """A station without normals gets the model's, if it has reported the element or is asked for by id."""
    snapshot = _snapshot(home)
    everywhen = Selection(selection.stations, selection.county)
    rows = [row for row, history in enumerate(snapshot.histories.values()) if _is_selected(history[-1], everywhen)]
    elements = [ELEMENTS[selection.element]] if selection.element else list(ELEMENTS.values())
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


def check_reports(home: Home, element: str | None, periods: Sequence[Period]) -> None:
    """Bring the stored flags of these periods up to date."""
    snapshot, parts = _snapshot(home), [part for period in periods for part in period.parts]
    for name in [element] if element else ELEMENTS:
        for part in home.progress.track(parts, f"Checking {name}"):
            snapshot.check(ELEMENTS[name], part)


def indices(home: Home, selection: Selection) -> Answer:
    shares = _snapshot(home).climatology(RAINFALL).indices
    if shares is None:
        raise NoDataError("There are no county indices. Import rainfall observations, normals or indices.")
    rows = [
        (county, month + 1, float(shares.value[row, month]), shares.basis[row, month])
        for row, county in enumerate(home.region.county_names)
        for month in _calendar_months(selection)
        if selection.county in (None, county) and not math.isnan(shares.value[row, month])
    ]
    return Answer(["county", "month", "value", "basis"], rows)


def _snapshot(home: Home) -> "Snapshot":
    from isopleth.home.snapshot import Snapshot  # loads SciPy, which the other questions do without

    return Snapshot(home)


def _calendar_months(selection: Selection) -> list[int]:
    return sorted({month % 12 for month in range(month_number(selection.first), month_number(selection.last) + 1)[:12]})


def _histories(home: Home) -> list[list[Site]]:
    with home.engine.connect() as connection:
        return list(site_histories(SITES.load(connection, changes.last_change(connection)).values()).values())


def _is_selected(site: Site, selection: Selection) -> bool:
    return (
        (not selection.stations or site.station in selection.stations)
        and selection.county in (None, site.county)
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
