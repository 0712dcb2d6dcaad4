"""What users have put into the archive, as it stood after one change, in the forms that the numerics take."""

from functools import cached_property

import numpy as np

from isopleth.archive import backgrounds, changes, observations
from isopleth.archive.observations import CADENCES, DAILY
from isopleth.archive.registers import INDICES, NORMALS, SITES
from isopleth.arrays import Floats, Ints
from isopleth.climate.network import History, Series, Stations, site_histories, site_on
from isopleth.elements import RAINFALL, TEMPERATURE, Element
from isopleth.home.home import Home
from isopleth.periods import FIRST_YEAR, LAST_YEAR, Kind, Period
from isopleth.places import Places
from isopleth.records import ImportedNormal, Site
from isopleth.region.rasters import Raster

_LATEST = Period.years(LAST_YEAR, LAST_YEAR)
_TIMES_PER_READ = 24
_DAYS_TO_MODEL = 10 * 365  # plenty for a day's statistics, and a bound on memory


class Holdings:
    """Reads each thing once, so keep one for all the periods of a command."""

    def __init__(self, home: Home, as_of: int | None = None) -> None:
        self.home = home
        with home.engine.connect() as connection:
            self.as_of = changes.last_change(connection) if as_of is None else as_of
            self.histories = site_histories(SITES.load(connection, self.as_of).values())
        self.station_ids = list(self.histories)
        self._last_read: dict[tuple[Element, Kind], History] = {}
        self._last_located: tuple[list[Site], Places] | None = None
        self._last_stations: tuple[Period, Stations] | None = None

    def stations(self, period: Period = _LATEST) -> Stations:
        """Every station, at its site of the middle of the period."""
        if self._last_stations is None or self._last_stations[0] != period:
            self._last_stations = period, self._stations_in(period)
        return self._last_stations[1]

    def _stations_in(self, period: Period) -> Stations:
        middle, numbers = period.middle, {name: number for number, name in enumerate(self.home.region.county_names)}
        sites = [site_on(history, middle) for history in self.histories.values()]
        if self._last_located is None or self._last_located[0] != sites:
            self._last_located = sites, self.locate(sites)
        is_open = [any(site.overlaps(period.first, period.last) for site in past) for past in self.histories.values()]
        return Stations(
            self.station_ids,
            [site.name for site in sites],
            self._last_located[1],
            np.array([numbers[site.county or ""] for site in sites], int),
            np.array([site.kind for site in sites], str),
            np.array(is_open, bool),
        )

    def locate(self, sites: list[Site]) -> Places:
        positions = np.array([(site.longitude, site.latitude, site.elevation_m) for site in sites], float).reshape(
            -1, 3
        )
        return self.home.region.places(positions[:, :2], positions[:, 2])

    def series(self, element: Element, first_year: int = FIRST_YEAR, last_year: int = LAST_YEAR) -> Series:
        with self.home.engine.connect() as connection:
            return observations.load_series(
                connection, element.name, self.station_ids, self.as_of, first_year, last_year
            )

    def history(self, element: Element, kind: Kind, times: range) -> History:
        with self.home.engine.connect() as connection:
            return observations.load_history(
                connection, CADENCES[kind], element.name, self.station_ids, self.as_of, times
            )

    def latest_days(self, element: Element) -> History | None:
        with self.home.engine.connect() as connection:
            span = observations.span(connection, DAILY, element.name, self.as_of)
        if span is None:
            return None
        return self.history(element, "day", range(span[0].toordinal(), span[1].toordinal() + 1)[-_DAYS_TO_MODEL:])

    def reported(self, element: Element, period: Period) -> tuple[Floats, Ints]:
        """Each station's value for a month or a day, before any checking, and its flag."""
        held = self._last_read.get((element, period.kind))
        if held is None or period.number not in held.times:
            times = range(period.number, period.number + _TIMES_PER_READ)
            held = self._last_read[element, period.kind] = self.history(element, period.kind, times)
        column = period.number - held.times[0]
        return held.values[:, column], np.broadcast_to(held.flags, held.values.shape)[:, column]

    def background(self, element: Element, period: Period) -> Raster | None:
        with self.home.engine.connect() as connection:
            return backgrounds.load_background(connection, element.name, period, self.as_of)

    def lapse_rate(self, element: Element) -> float:
        return self.home.settings.analysis.lapse_rate / 1000 if element is TEMPERATURE else 0.0

    def references(self, element: Element) -> dict[str, tuple[str, ...]]:
        """The stations that each dummy is to follow."""
        named = (n for n in self._imported_normals if n.element == element.name and n.reference_stations)
        return {normal.station: normal.reference_stations for normal in named}

    def imported_normals(self, element: Element) -> Floats:
        table = np.full((len(self.station_ids), 13), np.nan)
        rows = {code: row for row, code in enumerate(self.station_ids)}
        for normal in self._imported_normals:
            if normal.element == element.name:
                table[rows[normal.station], normal.month - 1] = normal.value  # the annual month, 0, lands last
        return table

    def imported_indices(self, element: Element) -> Floats:
        counties = self.home.region.county_names
        table = np.full((len(counties), 12), np.nan)
        if element is RAINFALL:
            with self.home.engine.connect() as connection:
                for index in INDICES.load(connection, self.as_of).values():
                    table[counties.index(index.county), index.month - 1] = index.value
        return table

    @cached_property
    def _imported_normals(self) -> list[ImportedNormal]:
        with self.home.engine.connect() as connection:
            return list(NORMALS.load(connection, self.as_of).values())
