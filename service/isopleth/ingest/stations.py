"""Opening, closing, moving and renaming a station."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from isopleth.answers import Answer
from isopleth.archive import changes
from isopleth.archive.queries import Selection
from isopleth.archive.registers import SITES, add_stations
from isopleth.errors import InputError, quoted
from isopleth.home.home import Home
from isopleth.ingest.files import current_user
from isopleth.periods import Period
from isopleth.queries import questions
from isopleth.readers import fields
from isopleth.readers.stations import read_sites
from isopleth.readers.table import ListedTable, ReadOptions
from isopleth.records import Site


def sites_at(home: Home, positions: Mapping[str, Sequence[float]], options: ReadOptions) -> list[Site]:
    """Places by name, each a latitude, a longitude and perhaps a height, checked as a file's would be."""
    rows = [(n, name, *map(str, (*at, "")[:3])) for n, (name, at) in enumerate(positions.items(), 1)]
    table = ListedTable(Path("position"), "station_id,latitude,longitude,elevation_m", rows, options)
    sites = read_sites(table, home.region)
    if table.problems.count:
        raise InputError(table.problems.describe().replace(", line ", " "))
    return sites


def change_station(
    home: Home,
    action: str,
    station: str,
    reason: str,
    on: Period | None,
    at: Sequence[float] | None,
    name: str | None,
    options: ReadOptions,
) -> Answer:
    """Returns the station's sites as they then stand. Those that are replaced stay in the archive."""
    try:
        station, name = fields.identifier(station.strip()), fields.text(name or "")
    except ValueError as error:
        raise InputError(f"The id or name {error}") from None
    if action != "open":
        questions.checked_selection(home, Selection([station]))
    placed = sites_at(home, {station: at}, options)[0] if at else None
    with home.engine.begin() as connection:
        changes.begin_changing(connection)
        stored = SITES.load(connection, changes.last_change(connection), [station])
        history = sorted(stored.values(), key=lambda site: site.opened or date.min)
        wanted = _changed(station, history, action, on, placed, name)
        if wanted != history:
            add_stations(connection, [station])
            change = changes.record_change(connection, changes.Source("stations", action, None, current_user(), reason))
            added = [replace(site, line=0) for site in wanted if site not in history]
            SITES.store(connection, change, added, [row for row, site in stored.items() if site not in wanted])
    return questions.sites(home, Selection([station]))


def _changed(
    station: str, history: list[Site], action: str, on: Period | None, placed: Site | None, name: str
) -> list[Site]:
    if not history:
        if placed is None:
            raise InputError(f"{quoted(station)} is a new station. Give its position with --at.")
        return [replace(placed, name=name or station, opened=on.first if on else None)]
    *earlier, last = history
    if action == "rename" and on is None:
        return [replace(site, name=name) for site in history]
    following = replace(
        placed or last, name=name or last.name, kind=last.kind, opened=on.first if on else None, closed=last.closed
    )
    if action == "open":
        if last.closed is None or on is None or on.first <= last.closed:
            state = f"closed on {last.closed}. Give a later day with --on" if last.closed else "is open already"
            raise InputError(f"{quoted(station)} {state}.")
        return [*history, replace(following, closed=None)]
    assert on
    day = on.last if action == "close" else on.first - timedelta(days=1)
    if day < (last.opened or date.min) or (action != "close" and on.first > (last.closed or date.max)):
        raise InputError(
            f"{on} is not within the latest site of {quoted(station)}, from {last.opened or 'its start'} to "
            f"{last.closed or 'now'}. To change earlier sites, import them with --revise."
        )
    return [*earlier, replace(last, closed=day), *([] if action == "close" else [following])]
