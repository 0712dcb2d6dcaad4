"""The archive as it stood after one change, in the forms that the numerics take."""

from functools import cached_property

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.archive import changes, climatologies, observations
from isopleth.archive.connection import lock_until_commit
from isopleth.archive.registers import INDICES, NORMALS, SITES
from isopleth.arrays import Floats
from isopleth.climate import normals
from isopleth.climate.baseline import Baseline
from isopleth.climate.departures import combine_months, over_period
from isopleth.climate.estimates import estimate_stations
from isopleth.climate.network import Series, Stations, site_histories, site_on
from isopleth.climate.normals import Climatology
from isopleth.editions import fingerprint
from isopleth.elements import RAINFALL, TEMPERATURE, Element
from isopleth.errors import InputError, NoDataError
from isopleth.home.home import Home
from isopleth.periods import FIRST_YEAR, LAST_YEAR, Period, parse_period
from isopleth.records import ImportedNormal, Site

_LATEST = Period.years(LAST_YEAR, LAST_YEAR)


class Snapshot:
    """Reads each thing once, so keep one for all the periods of a command."""

    def __init__(self, home: Home) -> None:
        self.home = home
        with home.engine.connect() as connection:
            self.as_of = changes.last_change(connection)
            self.histories = site_histories(SITES.load(connection, self.as_of).values())
        self.station_ids = list(self.histories)
        self._climatologies: dict[Element, Climatology] = {}

    def stations(self, period: Period = _LATEST) -> Stations:
        """Every station, at its site of the middle of the period."""
        sites = [site_on(history, period.middle) for history in self.histories.values()]
        is_open = [
            any(site.overlaps(period.first, period.last) for site in history) for history in self.histories.values()
        ]
        return self.locate(sites, np.array(is_open, bool))

    def locate(self, sites: list[Site], is_open: np.ndarray) -> Stations:
        region = self.home.region
        county_numbers = {name: number for number, name in enumerate(region.county_names)}
        positions = np.array([(site.longitude, site.latitude, site.elevation_m) for site in sites], float).reshape(
            -1, 3
        )
        return Stations(
            [site.station for site in sites],
            [site.name for site in sites],
            region.places(positions[:, :2], positions[:, 2]),
            np.array([county_numbers[site.county or ""] for site in sites], int),
            np.array([site.kind for site in sites], str),
            is_open,
        )

    def series(self, element: Element, first_year: int = FIRST_YEAR, last_year: int = LAST_YEAR) -> Series:
        with self.home.engine.connect() as connection:
            return observations.load_series(
                connection, element.name, self.station_ids, self.as_of, first_year, last_year
            )

    def reports(self, element: Element, period: Period) -> Floats:
        """Each station's value for the period; NaN unless it has every month."""
        if period.kind in ("day", "mean"):
            raise InputError(f"{period} cannot be analysed. Give a month, season or year, or a range of them.")
        return combine_months(element, self.series(element, period.first.year, period.last.year).months(period.months))

    def situation(self, element: Element, period: Period) -> Situation:
        reports = self.reports(element, period)
        if np.isnan(reports).all():
            raise NoDataError(f"no station reported {element.name} for {period.title}")
        stations, climatology = self.stations(period), self.climatology(element)
        references = {
            n.station: n.reference_stations
            for n in self._imported_normals
            if n.element == element.name and n.reference_stations
        }
        return Situation(
            element,
            period,
            stations,
            reports,
            over_period(element, climatology.monthly, period),
            climatology.label,
            estimate_stations(element, period, reports, stations, climatology, self.home.region.layout, references),
            self.home.settings.analysis.lapse_rate / 1000 if element is TEMPERATURE else 0.0,
        )

    def climatology(self, element: Element) -> Climatology:
        """The element's normals: the stored ones if nothing behind them has changed, else computed and stored."""
        if element not in self._climatologies:
            self._climatologies[element] = self._find_climatology(element)
        return self._climatologies[element]

    def _find_climatology(self, element: Element) -> Climatology:
        stations, imported, indices = self.stations(), self._normals_table(element), self._indices_table(element)
        with self.home.engine.begin() as connection:
            history = observations.changes_by_year(connection, element.name, self.as_of)
            last_year = self._last_year_of_history(history)
            key = fingerprint(
                normals.VERSION,
                element.name,
                self.home.settings.analysis.normal_period,
                {year: change for year, change in history.items() if year <= last_year},
                self.station_ids,
                stations.places.lonlat,
                stations.county,
                imported,
                indices,
            )
            lock_until_commit(connection, key)
            if stored := climatologies.load_climatology(connection, key, self.station_ids):
                return stored
            with self.home.progress.stage(f"Computing {element.name} normals"):
                computed = normals.compute_climatology(
                    element,
                    self.series(element, last_year=last_year),
                    stations,
                    self.home.region.layout,
                    imported=imported,
                    imported_indices=indices,
                    wanted=self._wanted_baseline,
                )
                climatologies.save_climatology(connection, element.name, key, computed, self.station_ids)
            return computed

    def _last_year_of_history(self, history: dict[int, int]) -> int:
        """The year still being reported is left out, so that a new month does not alter the earlier ones' inputs.

        That is so only once the normal period has ended: until then, the year is part of it.
        """
        latest = max(history, default=FIRST_YEAR)
        period_end = self._wanted_baseline.last_year if self._wanted_baseline else latest // 10 * 10
        is_covered = (
            self._wanted_baseline is not None or sum(period_end - 30 < year <= period_end for year in history) >= 24
        )
        return latest - 1 if is_covered and latest > period_end else latest

    @cached_property
    def _wanted_baseline(self) -> Baseline | None:
        setting = self.home.settings.analysis.normal_period
        return (
            None if setting == "auto" else Baseline(parse_period(setting).first.year, parse_period(setting).last.year)
        )

    @cached_property
    def _imported_normals(self) -> list[ImportedNormal]:
        with self.home.engine.connect() as connection:
            return list(NORMALS.load(connection, self.as_of).values())

    def _normals_table(self, element: Element) -> Floats:
        table, rows = (
            np.full((len(self.station_ids), 13), np.nan),
            {code: row for row, code in enumerate(self.station_ids)},
        )
        for normal in self._imported_normals:
            if normal.element == element.name:
                table[rows[normal.station], normal.month - 1] = normal.value  # the annual month, 0, lands last
        return table

    def _indices_table(self, element: Element) -> Floats:
        counties = self.home.region.county_names
        table = np.full((len(counties), 12), np.nan)
        if element is RAINFALL:
            with self.home.engine.connect() as connection:
                for index in INDICES.load(connection, self.as_of).values():
                    table[counties.index(index.county), index.month - 1] = index.value
        return table
