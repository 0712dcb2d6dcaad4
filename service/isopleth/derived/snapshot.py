"""The archive as it stood after one change, with all that is derived from it: normals, models and checked reports."""

from dataclasses import replace

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.archive import checks, observations
from isopleth.arrays import Floats
from isopleth.climate.baseline import Baseline
from isopleth.climate.departures import combine_months, over_period
from isopleth.climate.estimates import estimate_stations
from isopleth.climate.model.parameters import Atlas
from isopleth.climate.normals import YEAR, Climatology
from isopleth.climate.quality import Check, check_reports
from isopleth.climate.screening import screened
from isopleth.derived import models, normals
from isopleth.derived.holdings import Holdings
from isopleth.elements import Element
from isopleth.errors import NoDataError
from isopleth.home.home import Home
from isopleth.periods import Period

# A shorter record is mostly the very value under test, which would then vouch for itself.
_MONTHS_TO_VOUCH = 12
_AROUND = 50


class Snapshot(Holdings):
    """``pinned_guesses`` names the edition of the period before that an element's first guess is to come from."""

    sees_editions = True

    def __init__(self, home: Home, as_of: int | None = None, *, keeps_flags: bool = True) -> None:
        super().__init__(home, as_of)
        self._keeps_flags = keeps_flags
        self.pinned_guesses: dict[Element, int | None] = {}
        self._climatologies: dict[Element, Climatology] = {}
        self._atlases: dict[Element, Atlas] = {}

    def climatology(self, element: Element) -> Climatology:
        if element not in self._climatologies:
            self._climatologies[element] = normals.find_climatology(self, element)
        return self._climatologies[element]

    def atlas(self, element: Element, *, refit: bool = False) -> Atlas:
        if refit or element not in self._atlases:
            self._atlases[element] = models.find_atlas(self, element, self.climatology(element), refit=refit)
        return self._atlases[element]

    def with_modelled_normals(self, element: Element, rows: list[int], *, named: bool) -> Climatology:
        """With the model's normals for those of ``rows`` that have none, if they are ``named`` or have reported."""
        climatology, lacking = self.climatology(element), np.zeros(len(self.station_ids), bool)
        lacking[rows] = np.isnan(climatology.value[rows]).all(axis=1)
        if lacking.any() and not named:
            lacking &= np.isfinite(self.series(element).values).any(axis=(1, 2))
        if not lacking.any() or not np.isfinite(climatology.monthly).all(axis=1).any():
            return climatology
        monthly = self.atlas(element).at_stations(self.stations()).normals
        modelled = np.column_stack([monthly, combine_months(element, monthly)])
        value = np.where(lacking[:, None], modelled, climatology.value)
        return replace(climatology, value=value, basis=np.where(lacking[:, None], "modelled", climatology.basis))

    def check(self, element: Element, period: Period, *, keep_flags: bool = True) -> Check | None:
        """Test the reports of a month or a day, if there are any, and store the verdicts."""
        values, flags = self.reported(element, period)
        if np.isnan(values).all():
            return None
        climate = self.atlas(element).at_stations(self.stations(period), _MONTHS_TO_VOUCH)
        check = check_reports(climate, period, values, flags)
        if self._keeps_flags and keep_flags:
            self._keep(element, check)
        return check

    def gross_errors(self, element: Element, station: str) -> set[int]:
        """The months of one station that the history's sieve throws out. Only the records around it are read."""
        stations, own = self.stations(), self.station_ids.index(station)
        others = np.delete(np.arange(len(stations)), own)
        others = others[np.linalg.norm(stations.places.plane[others] - stations.places.plane[own], axis=1).argsort()]
        with self.home.engine.connect() as connection:
            ids = observations.first_with_values(
                connection, element.name, [stations.ids[row] for row in others], _AROUND
            )
            series = observations.load_series(connection, element.name, [station, *ids], self.as_of)
        plane = stations.places.plane[[own, *(stations.index[other] for other in ids)]]
        sound = screened(element, series, plane).as_history()
        return set(sound.times[np.isnan(sound.values[0]) & np.isfinite(series.as_history().values[0])].tolist())

    def pin_model(self, element: Element, version: int) -> None:
        self._atlases[element] = models.stored_atlas(self, version)

    def situation(self, element: Element, period: Period) -> Situation:
        return self.with_estimates(self.checked(element, period))

    def with_estimates(self, situation: Situation) -> Situation:
        element, period, layout = situation.element, situation.period, self.home.region.layout
        estimates = estimate_stations(
            element,
            period,
            situation.reports,
            situation.stations,
            self.climatology(element),
            layout,
            self.references(element),
        )
        return replace(situation, estimates=estimates)

    def checked(self, element: Element, period: Period, *, keep_flags: bool = True) -> Situation:
        """The reports that pass, as yet without estimates.

        A station needs every month of a season or year, none of them rejected.
        """
        accepted = np.zeros(len(self.station_ids), bool)
        if period.kind == "mean":
            tested, reports = [], self._long_term_means(element, period)
        else:
            tested = [check for part in period.parts if (check := self.check(element, part, keep_flags=keep_flags))]
            parts = np.full((len(self.station_ids), len(period.parts)), np.nan)
            for column, check in enumerate(tested):
                parts[check.rows, column] = np.where(check.verdict == "rejected", np.nan, check.value)
                accepted[check.rows] |= check.ruled
            reports = combine_months(element, parts)
        if np.isnan(reports).all():
            raise NoDataError(f"no station reported {element.name} for {period.title}")
        stations, climatology = self.stations(period), self.climatology(element)
        return Situation(
            element,
            period,
            stations,
            reports,
            over_period(element, climatology.monthly, period),
            climatology.label,
            [],
            tested,
            accepted,
            self.lapse_rate(element),
        )

    def _long_term_means(self, element: Element, period: Period) -> Floats:
        years, climatology, stations = (
            Baseline(period.first.year, period.last.year),
            self.climatology(element),
            self.stations(),
        )
        if years == climatology.baseline:
            is_measured = (climatology.basis[:, YEAR] != "adjusted") & (stations.kind != "dummy")
            return np.where(is_measured, climatology.annual, np.nan)
        series = self.series(element, years.first_year, years.last_year)
        return combine_months(element, years.means(screened(element, series, stations.places.plane)))

    def _keep(self, element: Element, check: Check) -> None:
        with self.home.engine.begin() as connection:
            checks.save_check(
                connection, element.name, check, self.station_ids, self.atlas(element).version, self.as_of
            )
