"""What users have put into the archive, as it stood after one change, in the forms that the numerics take."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from isopleth.archive import batches, changes, observations, registers
from isopleth.archive.break_rulings import BreakRuling, load_break_rulings
from isopleth.archive.cadences import CADENCES, MONTHLY
from isopleth.archive.clearances import Clearance, load_clearances
from isopleth.archive.comments import load_comments
from isopleth.archive.handles import Connection
from isopleth.archive.joins import station_aliases
from isopleth.archive.registers import INDICES, NORMALS, SITES
from isopleth.arrays import Floats, Ints
from isopleth.climate.baseline import Baseline, last_year_for_model, last_year_for_normals
from isopleth.climate.departures import over_period
from isopleth.climate.network import History, Series, Stations, site_histories, site_on
from isopleth.derived.outlines import Outline, SiteDigests
from isopleth.editions import Comment
from isopleth.home.home import Home
from isopleth.periods import FIRST_YEAR, LAST_YEAR, Kind, Period, parse_period
from isopleth.places import Places
from isopleth.quantities import Element, Variable
from isopleth.records import ImportedNormal, Site

if TYPE_CHECKING:
    from isopleth.region.rasters import Raster

LATEST = Period.years(LAST_YEAR, LAST_YEAR)
"""A period in which every station is at its last site."""
_TIMES_PER_READ = 24
_STATIONS_READ_FIRST = 16
DAYS_TO_MODEL = 10 * 365  # plenty for a day's statistics, and a bound on memory


class Reports(NamedTuple):
    """Each station's value for a month or a day before any checking, NaN if it has none, and any ruling on it."""

    values: Floats
    rulings: Ints


class LastYears(NamedTuple):
    """The last years of an element's history that its normals, its model and its model of days learn from."""

    normals: int
    model: int
    days: int


class Snapshot:
    """The archive as it stood after one change. It only reads, and reads each thing once.

    Keep one for all the periods of a command. With ``within``, it sees what that open transaction has written.
    """

    def __init__(self, home: Home, as_of: int | None = None, *, within: Connection | None = None) -> None:
        self.home = home
        self._within = within
        if as_of is None:
            with self.connect() as connection:
                as_of = changes.last_change(connection)
        self.as_of = as_of
        self._outlines: dict[tuple[str, Kind], Outline] = {}
        self._reported_times: dict[tuple[Element, Kind], list[int]] = {}
        self._last_years: dict[Element, LastYears] = {}
        self._imported_changes: dict[Element, int] = {}
        self._imported_stations: dict[Element, Ints] = {}
        self._last_read: dict[tuple[Element, Kind], History] = {}
        self._read_as_of: dict[tuple[Element, range, int], History] = {}
        self._last_located: tuple[list[Site], Places] | None = None
        self._last_stations: tuple[Period, Stations] | None = None

    def connect(self) -> AbstractContextManager[Connection]:
        """Get a connection to read through."""
        return nullcontext(self._within) if self._within else self.home.engine.connect()

    def transaction(self) -> AbstractContextManager[Connection]:
        """Get a connection for storing what is derived from this snapshot: its own transaction, if it has one."""
        return nullcontext(self._within) if self._within else self.home.engine.begin()

    # Stations

    @cached_property
    def histories(self) -> dict[str, list[Site]]:
        """Each station's sites, earliest first, with the stations in order of id."""
        with self.connect() as connection:
            return site_histories(SITES.load(connection, self.as_of).values())

    @cached_property
    def station_ids(self) -> list[str]:
        """Every station's id, in the order of the rows of all arrays."""
        return list(self.histories)

    @cached_property
    def aliases(self) -> dict[str, str]:
        """The id under which each joined station is kept, by its other ids."""
        with self.connect() as connection:
            return station_aliases(connection, self.as_of)

    @cached_property
    def site_digests(self) -> SiteDigests:
        """The sites, in the form that tells quickly whether they have changed."""
        with self.connect() as connection:
            numbers = registers.station_numbers(connection)
        return SiteDigests(self.histories, numbers)

    def stations(self, period: Period = LATEST, moved: Mapping[int, Site] | None = None) -> Stations:
        """Give every station, at its site of the middle of the period. ``moved`` puts some rows at other sites."""
        if moved:
            return self._stations_in(period, moved)
        last_period, stations = self._last_stations or (None, None)
        if stations is None or last_period != period:
            stations = self._stations_in(period, {})
            self._last_stations = period, stations
        return stations

    def locate(self, sites: list[Site]) -> Places:
        """Put sites on the region's plane. Those without a height take the terrain's."""
        lonlat = np.array([(site.longitude, site.latitude) for site in sites], float).reshape(-1, 2)
        return self.home.region.places(lonlat, np.array([site.elevation_m for site in sites], float))

    # Observations

    @cached_property
    def last_changes(self) -> dict[tuple[str, str], int]:
        """The last change to each variable that has any values, by its name and by ``month`` or ``day``."""
        with self.connect() as connection:
            return batches.last_changes(connection, self.as_of)

    def outline(self, variable: Variable, kind: Kind) -> Outline:
        """Say when and where a variable's months or days have changed."""
        if (variable.name, kind) not in self._outlines:
            with self.connect() as connection:
                found = batches.load_batches(connection, CADENCES[kind], variable.name, self.as_of)
            self._outlines[variable.name, kind] = Outline(found)
        return self._outlines[variable.name, kind]

    def last_change_to(self, element: Element, period: Period) -> int:
        """Find the last change to an element's reports in a period. It is 0 if there have never been any."""
        return self.outline(element, period.reported_as).last_change(period.times)

    def holds(self, element: Element) -> bool:
        """Whether the archive has anything of an element: observations, imported normals or county indices."""
        is_observed = any((element.name, kind) in self.last_changes for kind in CADENCES)
        return is_observed or self.last_imported_change(element) > 0

    def reported_months(self, element: Element) -> list[int]:
        """List the numbers of the months for which some station has a value."""
        return self._times_with_values(element, "month")

    def last_years(self, element: Element) -> LastYears:
        """Say where the history ends that normals and models learn from."""
        if element not in self._last_years:
            months = self.reported_months(element)
            of_normals = last_year_for_normals(set(months), self.wanted_baseline)
            of_model = last_year_for_model({month // 12 for month in months}, of_normals)
            day_years = {date.fromordinal(day).year for day in self._times_with_values(element, "day")}
            self._last_years[element] = LastYears(of_normals, of_model, last_year_for_model(day_years, of_model))
        return self._last_years[element]

    def series(self, element: Element, first_year: int = FIRST_YEAR, last_year: int = LAST_YEAR) -> Series:
        """Read every station's monthly values, over those of these years that have any."""
        with self.connect() as connection:
            return observations.load_series(
                connection, element.name, self.station_ids, self.as_of, first_year, last_year
            )

    def history(self, element: Element, kind: Kind, times: range) -> History:
        """Read every station's values for a run of months or days."""
        with self.connect() as connection:
            return observations.load_history(
                connection, CADENCES[kind], element.name, self.station_ids, self.as_of, times
            )

    def months_as_of(self, element: Element, months: range, change: int) -> History:
        """Read every station's values for a few months, as they stood after this or an earlier change."""
        if (element, months, change) not in self._read_as_of:
            with self.connect() as connection:
                found = observations.load_history(connection, MONTHLY, element.name, self.station_ids, change, months)
            self._read_as_of[element, months, change] = found
        return self._read_as_of[element, months, change]

    def days_to_model(self, element: Element) -> range:
        """Give the ordinals of the days that a model learns from. There are none without daily values."""
        days = np.array(self._times_with_values(element, "day"), int)
        days = days[days <= date(self.last_years(element).days, 12, 31).toordinal()]
        return range(int(days[0]), int(days[-1]) + 1)[-DAYS_TO_MODEL:] if len(days) else range(0)

    def reported(self, element: Element, period: Period) -> Reports:
        """Read the reports of a month or a day."""
        held = self._last_read.get((element, period.kind))
        if held is None or period.number not in held.times:
            held = self.history(element, period.kind, range(period.number, period.number + _TIMES_PER_READ))
            self._last_read[element, period.kind] = held
        column = period.number - held.times[0]
        return Reports(held.values[:, column], np.broadcast_to(held.rulings, held.values.shape)[:, column])

    def background(self, element: Element, period: Period) -> "Raster | None":
        """Read the field that was imported as a background for MISH, if there is one."""
        from isopleth.archive.backgrounds import load_background  # slow to import, and many commands do without

        with self.connect() as connection:
            return load_background(connection, element.name, period, self.as_of)

    @cached_property
    def background_changes(self) -> dict[tuple[str, str], int]:
        """The change that brought each background in force, by its element's name and its period."""
        with self.connect() as connection:
            return changes.background_changes(connection, self.as_of)

    @cached_property
    def clearances(self) -> list[Clearance]:
        """Every ruling that let a month through, the earliest first."""
        with self.connect() as connection:
            return load_clearances(connection, self.as_of)

    def last_clearances(self, element: Element) -> dict[int, int]:
        """Find the last change that let each of an element's months through, by the month's number."""
        return {each.month: each.change for each in self.clearances if each.element == element.name}

    @cached_property
    def break_rulings(self) -> list[BreakRuling]:
        """Every ruling on a break, the earliest first."""
        with self.connect() as connection:
            return load_break_rulings(connection, self.as_of)

    def comments(self, period: Period) -> dict[str, Comment]:
        """Give a period's latest comment in each language. One that was taken back has no paragraphs."""
        return self._comments.get(str(period), {})

    @cached_property
    def _comments(self) -> dict[str, dict[str, Comment]]:
        with self.connect() as connection:
            return load_comments(connection, self.as_of)

    # Imported normals and indices

    def last_imported_change(self, element: Element) -> int:
        """Find the last change to an element's imported normals or county indices. It is 0 if there is none."""
        if element not in self._imported_changes:
            with self.connect() as connection:
                self._imported_changes[element] = registers.last_imported_change(
                    connection, element.name, self.as_of, with_indices=element.has_county_indices
                )
        return self._imported_changes[element]

    def stations_with_imported_normals(self, element: Element) -> Ints:
        """List the archive's numbers of the stations that have an imported normal."""
        if element not in self._imported_stations:
            with self.connect() as connection:
                numbers = registers.stations_with_imported_normals(connection, element.name, self.as_of)
            self._imported_stations[element] = np.array(numbers, int)
        return self._imported_stations[element]

    def references(self, element: Element) -> dict[str, tuple[str, ...]]:
        """Name the stations that each dummy is to follow."""
        return {
            normal.station: tuple(dict.fromkeys(self.aliases.get(name, name) for name in normal.reference_stations))
            for normal in self._imported_normals
            if normal.element == element.name and normal.reference_stations
        }

    def imported_normals(self, element: Element) -> Floats:
        """Lay out the imported normals, shaped (stations, 13): the months, and then the year."""
        table = np.full((len(self.station_ids), 13), np.nan)
        rows = {code: row for row, code in enumerate(self.station_ids)}
        for normal in self._imported_normals:
            if normal.element == element.name:
                table[rows[normal.station], normal.month - 1] = normal.value  # the annual month, 0, lands last
        return table

    def imported_indices(self, element: Element) -> Floats:
        """Lay out the imported county indices, shaped (counties, 12)."""
        counties = self.home.region.county_names
        table = np.full((len(counties), 12), np.nan)
        if element.has_county_indices:
            with self.connect() as connection:
                for index in INDICES.load(connection, self.as_of).values():
                    table[counties.index(index.county), index.month - 1] = index.value
        return table

    # Settings

    def lapse_rate(self, element: Element) -> float:
        """How much an element falls with height, per metre."""
        return self.home.settings.analysis.lapse_rate_per_km(element) / 1000

    def least_normal(self, element: Element, period: Period) -> float:
        """Give the normal of a whole period under which a total has no percent of normal."""
        monthly = np.full(12, self.home.settings.analysis.least_normal(element))
        return float(over_period(element, monthly, period))

    @property
    def wanted_baseline(self) -> Baseline | None:
        """The years that the settings name for normals. None leaves the choice to the data."""
        setting = self.home.settings.analysis.normal_period
        if setting == "auto":
            return None
        years = parse_period(setting)
        return Baseline(years.first.year, years.last.year)

    @cached_property
    def _imported_normals(self) -> list[ImportedNormal]:
        with self.connect() as connection:
            return list(NORMALS.load(connection, self.as_of).values())

    def _times_with_values(self, element: Element, kind: Kind) -> list[int]:
        if (element, kind) not in self._reported_times:
            outline = self.outline(element, kind)
            emptied = self._without_values(element, kind, outline.times_last_withdrawn())
            self._reported_times[element, kind] = np.setdiff1d(outline.times(), emptied).tolist()
        return self._reported_times[element, kind]

    def _without_values(self, element: Element, kind: Kind, times: Ints) -> Ints:
        """Pick those of these times at which no station has a value. The first few stations mostly settle it."""
        start = 0
        while len(times) and start < len(self.station_ids):
            span = range(int(times[0]), int(times[-1]) + 1)
            count = min(start + _STATIONS_READ_FIRST, max(observations.VALUES_AT_ONCE // len(span), 1))
            stations = self.station_ids[start : start + count]
            with self.connect() as connection:
                read = observations.load_history(connection, CADENCES[kind], element.name, stations, self.as_of, span)
            times = times[np.isnan(read.values[:, times - span.start]).all(axis=0)]
            start += count
        return times

    def _stations_in(self, period: Period, moved: Mapping[int, Site]) -> Stations:
        middle = period.middle
        sites = [moved.get(row) or site_on(history, middle) for row, history in enumerate(self.histories.values())]
        last_sites, places = self._last_located or (None, None)
        if places is None or last_sites != sites:
            places = self.locate(sites)
            self._last_located = sites, places
        county_rows = {name: row for row, name in enumerate(self.home.region.county_names)}
        is_open = [any(site.overlaps(period.first, period.last) for site in past) for past in self.histories.values()]
        return Stations(
            self.station_ids,
            [site.name for site in sites],
            places,
            np.array([county_rows[site.county or ""] for site in sites], int),
            np.array([site.kind for site in sites], str),
            np.array(is_open, bool),
        )
