"""The stations' indices of drought up to one month, from the values that can be trusted."""

from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isopleth.archive.checks import rejected_stations
from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate import drought
from isopleth.climate.baseline import STANDARD_YEARS, Baseline
from isopleth.climate.drought import FEWEST_YEARS, Fit, StationIndex
from isopleth.climate.evapotranspiration import hargreaves, thornthwaite
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.doubts import doubts_of
from isopleth.derived.drought import checked_months, elements_behind, recent_checks, sieved_history_of
from isopleth.derived.normals import normals_of
from isopleth.derived.store import Derived
from isopleth.elements import RAINFALL, TEMPERATURE, TEMPERATURE_MAX, TEMPERATURE_MIN
from isopleth.notes import Note, UnavailableError, note
from isopleth.periods import FIRST_YEAR, Period
from isopleth.quantities import Element, Product

_WHY_NOT_FITTED = {
    Fit.SHORT: note("index-short", years=FEWEST_YEARS),
    Fit.RAINLESS: note("index-rainless"),
    Fit.UNVARYING: note("index-unvarying"),
}


@dataclass(frozen=True, eq=False)
class _Record:
    """One element's sound values, shaped (stations, years, 12). ``is_reported`` marks the unsound ones too."""

    sound: Floats
    is_reported: Bools
    months_in_doubt: Set[int]


class DroughtRecords:
    """The indices of every station for some ``months``, which are numbered as periods number them.

    A value does not count if an operator rejected it, if its month is in doubt, if the history's sieve set it aside, or
    if it is of the last twelve months and failed its own check. Raises ``UnavailableError`` for a short archive.
    """

    def __init__(self, derived: Derived, months: range) -> None:
        if not elements_behind(derived.snapshot, "spi"):
            raise UnavailableError(note("index-no-history", years=FEWEST_YEARS))
        self._derived = derived
        self._last_month = months[-1]
        self.baseline = _calibration_years(derived)
        # An index of the first January reaches back into the year before.
        first_year = max(min(self.baseline.first_year, months[0] // 12) - 1, FIRST_YEAR)
        self._years = range(first_year, max(self.baseline.last_year, months[-1] // 12) + 1)
        self.calibration = slice(self.baseline.first_year - first_year, self.baseline.last_year + 1 - first_year)
        self.first_month = 12 * first_year
        self._records: dict[Element, _Record] = {}
        self._indices: dict[Product, StationIndex] = {}

    def index(self, product: Product) -> StationIndex:
        """Work out one index at every station. Its values begin with ``first_month``."""
        if product not in self._indices:
            rainfall = self._record(RAINFALL).sound
            dry_below_mm = self._derived.home.settings.analysis.dry_below_mm
            if product.quantity == "spi":
                found = drought.spi(rainfall, product.months, self.calibration, dry_below_mm)
            else:
                found = drought.spei(rainfall, self._pet, product.months, self.calibration, dry_below_mm)
            self._indices[product] = found
        return self._indices[product]

    def values(self, product: Product, month: int) -> Floats:
        """Give every station's index of one month, with NaN for none."""
        return self.index(product).values[:, *self._position(month)]

    def long_records(self, product: Product) -> Ints:
        """List the rows of the stations that have enough years for this kind of index, in some calendar month."""
        monthly = self._record(RAINFALL).sound
        if product.quantity == "spei":
            monthly = monthly - self._pet
        return np.flatnonzero((np.isfinite(monthly[:, self.calibration]).sum(axis=1) >= FEWEST_YEARS).any(axis=1))

    def has_rainfall(self, months: range) -> Bools:
        """Tell which stations reported rainfall in each of these months, shaped (stations, months)."""
        is_reported = self._record(RAINFALL).is_reported
        return is_reported.reshape(len(is_reported), -1)[:, np.array(months) - self.first_month]

    @cached_property
    def pet_methods(self) -> list[str | None]:
        """How each station's PET is worked out. The calibration years decide that once, for its whole record."""
        methods = np.select([self._uses_hargreaves, self._uses_thornthwaite], ["hargreaves", "thornthwaite"], "")
        return [method or None for method in methods.tolist()]

    def remark(self, product: Product, row: int, month: int) -> Note | None:
        """Say why a station has no index in a month, or that its index is at the limit. Otherwise it is None."""
        if product.quantity == "spei" and self.pet_methods[row] is None:
            return note("index-no-temperature", years=FEWEST_YEARS)
        index = self.index(product)
        if reason := _WHY_NOT_FITTED.get(Fit(index.fit[row, month % 12])):
            return reason
        value = self.values(product, month)[row]
        if np.isfinite(value):
            return note("index-at-limit") if abs(value) == index.limit else None
        return self._first_gap(product, np.array([row]), month) or note("index-crossed")

    def why_none_has(self, product: Product, month: int) -> Note:
        """Say why not one station has an index in a month."""
        if product.quantity == "spei" and not any(self.pet_methods):
            return note("index-no-temperature", years=FEWEST_YEARS)
        fit = self.index(product).fit[:, month % 12]
        if (fit == Fit.FITTED).any():
            return self._first_gap(product, np.flatnonzero(fit == Fit.FITTED), month) or note("index-incomplete")
        if (fit == Fit.SHORT).all():
            return _WHY_NOT_FITTED[Fit.SHORT]
        return _WHY_NOT_FITTED[Fit.RAINLESS if (fit == Fit.RAINLESS).any() else Fit.UNVARYING]

    def _first_gap(self, product: Product, rows: Ints, last_month: int) -> Note | None:
        """Find the latest of an index's months in which all of these stations lack something that they need."""
        elements = [RAINFALL]
        if product.quantity == "spei" and self._uses_hargreaves[rows].all():
            elements += [TEMPERATURE_MAX, TEMPERATURE_MIN]
        elif product.quantity == "spei" and self._uses_thornthwaite[rows].all():
            elements += [TEMPERATURE]
        for month in range(last_month, last_month - product.months, -1):
            for element in elements:
                record = self._record(element)
                at = rows, *self._position(month)
                if np.isnan(record.sound[at]).all():
                    code = "index-rejected" if record.is_reported[at].any() else "index-gap"
                    code = "index-in-doubt" if month in record.months_in_doubt else code
                    return note(code, element=element.name, period=str(Period.numbered("month", month)))
        return None

    @cached_property
    def _pet(self) -> Floats:
        pet = np.where(self._uses_hargreaves[:, None, None], self._by_hargreaves, np.nan)
        if (rows := self._uses_thornthwaite).any():
            mean = self._record(TEMPERATURE).sound[rows]
            pet[rows] = thornthwaite(mean, drought.calibration_means(mean, self.calibration), self._latitudes[rows])
        return pet

    @cached_property
    def _by_hargreaves(self) -> Floats:
        return hargreaves(self._record(TEMPERATURE_MAX).sound, self._record(TEMPERATURE_MIN).sound, self._latitudes)

    @cached_property
    def _uses_hargreaves(self) -> Bools:
        return drought.has_enough_years(self._record(RAINFALL).sound - self._by_hargreaves, self.calibration)

    @cached_property
    def _uses_thornthwaite(self) -> Bools:
        both = self._record(RAINFALL).sound + self._record(TEMPERATURE).sound
        return drought.has_enough_years(both, self.calibration) & ~self._uses_hargreaves

    @property
    def _latitudes(self) -> Floats:
        return self._derived.snapshot.stations().places.latitude

    def _position(self, month: int) -> tuple[int, int]:
        return divmod(month - self.first_month, 12)

    def _record(self, element: Element) -> _Record:
        if element not in self._records:
            self._records[element] = self._read(element)
        return self._records[element]

    def _read(self, element: Element) -> _Record:
        derived, snapshot = self._derived, self._derived.snapshot
        shape = len(snapshot.station_ids), len(self._years), 12
        if element is not RAINFALL and element not in elements_behind(snapshot, "spei"):
            return _Record(np.full(shape, np.nan), np.zeros(shape, bool), set())
        months = range(self.first_month, 12 * self._years.stop)
        sieved = derived.get(sieved_history_of(element))
        history = derived.get(adjuster_of(element)).history(snapshot.history(element, "month", months), "month")
        sound = history.unrejected
        rows = {station: row for row, station in enumerate(snapshot.station_ids)}
        for station, month in [*zip(sieved.stations, sieved.months, strict=True), *self._failed_checks(element)]:
            if month in months and station in rows:  # a stale sieve may stand in, and name a station that has gone
                sound[rows[station], month - months.start] = np.nan
        recent_doubts = derived.get(doubts_of(element)).keys() & checked_months(self._last_month)
        in_doubt = {*sieved.months_in_doubt, *recent_doubts}
        sound[:, np.isin(months, list(in_doubt))] = np.nan
        return _Record(sound.reshape(shape), np.isfinite(history.values).reshape(shape), in_doubt)

    def _failed_checks(self, element: Element) -> list[tuple[str, int]]:
        """List the stations and months that the last twelve checks reject. One that is stored is not made again."""
        derived, snapshot = self._derived, self._derived.snapshot
        failed = []
        for item, finding in derived.findings(recent_checks(snapshot, element, self._last_month)).items():
            if finding.entry and not finding.reasons:
                with snapshot.connect() as connection:
                    stations = rejected_stations(connection, finding.entry.result or 0)
            else:
                check = derived.get(item)
                stations = [snapshot.station_ids[row] for row in check.rows[check.verdict == "rejected"]]
            failed += [(station, item.period.number) for station in stations]
        return failed


def _calibration_years(derived: Derived) -> Baseline:
    """The years of the rainfall normals. Where those are imported and name none, the history's last thirty serve."""
    if baseline := derived.get(normals_of(RAINFALL)).baseline:
        return baseline
    last = derived.snapshot.last_years(RAINFALL).normals
    first = derived.snapshot.reported_months(RAINFALL)[0] // 12
    return Baseline(max(first, last + 1 - STANDARD_YEARS), last)
