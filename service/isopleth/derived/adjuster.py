"""The one place where the setting ``homogenised`` takes effect: between the archive's values and all that is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.climate.network import History, Series, Stations, site_on
from isopleth.climate.quality import Check
from isopleth.derived import inputs
from isopleth.derived.adjustments import ADJUSTMENTS, adjustments_of
from isopleth.derived.derivations import Computed, Item, Source
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import LATEST, Snapshot
from isopleth.periods import Kind, Period, month_end, month_start
from isopleth.quantities import Element
from isopleth.records import Site

# The number of the month in which NumPy's dates begin, and the ordinal of its first day.
_EPOCH_MONTH = 12 * 1970
_EPOCH_DAY = month_start(_EPOCH_MONTH).toordinal()


@dataclass(frozen=True, eq=False)
class Adjuster:
    """Brings one element's values to their stations' latest segments. With nothing ``found``, it changes nothing.

    Arrays have a row for every station. A day takes the adjustment of its month. ``tested_sites`` has, by row, the
    sites that a moved station had while it was tested. Its values are adjusted to the last of them.
    """

    snapshot: Snapshot
    found: Homogenisation | None = None
    tested_sites: Mapping[int, list[Site]] = field(default_factory=dict)

    def series(self, series: Series, rows: Sequence[int] | None = None) -> Series:
        """Adjust years of monthly values, of every station or of those in some ``rows``.

        Do so before any sieve, which would take the values beyond a large break for gross errors.
        """
        if self.found is None:
            return series
        found = self.found if rows is None else self.found.of_stations(rows)
        return found.adjusted_series(series)

    def history(self, history: History, kind: Kind) -> History:
        """Adjust a run of months or days."""
        if self.found is None:
            return history
        months = _months_of_days(history.times) if kind == "day" else history.times
        return replace(history, values=self.found.adjusted(history.values, months))

    def reports(self, values: Floats, period: Period) -> Floats:
        """Adjust the reports of one month or day."""
        return self.found.adjusted(values[:, None], np.array(period.months))[:, 0] if self.found else values

    def as_reported(self, check: Check, reports: Floats) -> Check:
        """Put a check of adjusted values into the terms of the ``reports``, which are what an operator can look up."""
        if self.found is None:
            return check
        correction = self.found.corrections(np.array(check.period.months))[check.rows, 0]
        if self.found.is_total:
            estimate, rmse = check.estimate / correction, check.rmse / correction
        else:
            estimate, rmse = check.estimate - correction, check.rmse
        return replace(check, value=reports[check.rows], estimate=estimate, rmse=rmse)

    def stations(self, period: Period) -> Stations:
        """Give every station at the site that its adjusted values of a period stand for."""
        histories = list(self.snapshot.histories.values())
        middle = period.middle
        moved = {
            row: sites[-1] for row, sites in self.tested_sites.items() if site_on(histories[row], middle) in sites[:-1]
        }
        return self.snapshot.stations(period, moved)

    def stations_of_history(self) -> Stations:
        """Give every station at the site that its whole adjusted history stands for."""
        return self.snapshot.stations(LATEST, {row: sites[-1] for row, sites in self.tested_sites.items()})


class _Adjusters(Computed[Adjuster]):
    """It lies upstream of the normals, and so of everything that reads values."""

    name = "adjuster"

    def upstream(self, snapshot: Snapshot, item: Item[Adjuster]) -> list[Item[Any]]:
        return [adjustments_of(item.element)] if snapshot.home.settings.analysis.homogenised else []

    def own_inputs(self, snapshot: Snapshot, item: Item[Adjuster]) -> Inputs:
        is_on = snapshot.home.settings.analysis.homogenised
        found = inputs.setting("homogenised", is_on)
        return found | inputs.sites_of_moved_stations(snapshot, item.element) if is_on else found

    def compute(self, source: Source, item: Item[Adjuster]) -> Adjuster:
        snapshot = source.snapshot
        if not snapshot.home.settings.analysis.homogenised:
            return Adjuster(snapshot)
        found = source.get(adjustments_of(item.element))
        return Adjuster(snapshot, found, _tested_sites(snapshot, found))


_ADJUSTERS = _Adjusters()


def adjuster_of(element: Element) -> Item[Adjuster]:
    """Name what adjusts an element's values, if the settings ask for that."""
    return Item(_ADJUSTERS, element.name)


def adjustments_behind(snapshot: Snapshot, item: Item[Any]) -> list[Item[Homogenisation]]:
    """Name the adjustments that an item rests on, in the order of their elements' names."""
    if not snapshot.home.settings.analysis.homogenised:
        return []
    seen, waiting = {item}, [item]
    while waiting:
        each = waiting.pop()
        new = set(each.derivation.upstream(snapshot, each)) - seen
        seen |= new
        waiting += new
    return sorted((each for each in seen if each.derivation is ADJUSTMENTS), key=lambda each: each.variable)


def _tested_sites(snapshot: Snapshot, found: Homogenisation) -> dict[int, list[Site]]:
    """A move in a station's last tested year counts only if a break was found there, as it may be too late to show."""
    last_breaks = {each.station: each.time for each in found.breaks}
    tested = {}
    for row, history in enumerate(snapshot.histories.values()):
        years = (found.first_year + np.flatnonzero(np.isfinite(found.differences[row]))).tolist() if history[1:] else []
        if years:
            first = site_on(history, month_start(12 * years[0]))
            last = site_on(history, month_end(max(12 * years[-1], last_breaks.get(row, 0))))
            tested[row] = history[history.index(first) : history.index(last) + 1]
    return tested


def _months_of_days(ordinals: Ints) -> Ints:
    days = (ordinals - _EPOCH_DAY).astype("datetime64[D]")
    return days.astype("datetime64[M]").astype(int) + _EPOCH_MONTH
