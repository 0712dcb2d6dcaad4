"""What the indices of drought are made from: the sieved history, and the checked reports of the last twelve months."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.archive.sieved import Sieved, load_sieved, save_sieved
from isopleth.climate.drought import FEWEST_YEARS
from isopleth.climate.screening import screened
from isopleth.derived import inputs
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.checks import check_of
from isopleth.derived.derivations import Build, Costly, Derivation, Item, Source
from isopleth.derived.doubts import trusted_history
from isopleth.derived.inputs import Inputs
from isopleth.derived.models import model_of
from isopleth.derived.normals import normals_of
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import DROUGHT_INDICES, RAINFALL, TEMPERATURE, TEMPERATURE_MAX, TEMPERATURE_MIN
from isopleth.periods import Period
from isopleth.quantities import Element, Product, Quantity

# Raise this with any change to the indices, at stations or on grids.
VERSION = 1
MONTHS_CHECKED = 12


class _SievedHistory(Costly[Sieved]):
    """The normals and the model sieve the history too, but only when they are built. An index needs it every month."""

    name = "sieved history"
    activity = "Sieving the {element} history for the indices of drought"
    keeps_versions = True

    def upstream(self, snapshot: Snapshot, item: Item[Sieved]) -> list[Item[Any]]:
        return [normals_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[Sieved]) -> Inputs:
        return {}

    def kept_ready(self, snapshot: Snapshot) -> list[Item[Sieved]]:
        """Only for the indices that the home makes. A question about any other has it built then."""
        products = snapshot.home.settings.publishing.products
        wanted = [product for name, product in DROUGHT_INDICES.items() if name in products]
        elements = dict.fromkeys(element for each in wanted for element in elements_behind(snapshot, each.quantity))
        return [sieved_history_of(element) for element in elements]

    def compute(self, source: Source, item: Item[Sieved]) -> Sieved:
        snapshot, element = source.snapshot, item.element
        last_year = snapshot.last_years(element).normals
        adjuster = source.get(adjuster_of(element))
        series = adjuster.series(trusted_history(snapshot, element, last_year))
        trusted = series.as_history()
        sound = screened(element, series, adjuster.stations_of_history().places.plane).as_history()
        rows, columns = np.nonzero(np.isfinite(trusted.values) & np.isnan(sound.values))
        kept_months = set(trusted.times[np.isfinite(trusted.values).any(axis=0)].tolist())
        reported = [month for month in snapshot.reported_months(element) if month // 12 <= last_year]
        return Sieved(
            stations=[snapshot.station_ids[row] for row in rows],
            months=trusted.times[columns].tolist(),
            months_in_doubt=[month for month in reported if month not in kept_months],
        )

    def save(self, connection: Connection, source: Source, item: Item[Sieved], value: Sieved, build: Build) -> int:
        return save_sieved(connection, item.variable, value)

    def load(self, connection: Connection, snapshot: Snapshot, entries: Sequence[Entry]) -> list[Sieved]:
        return [load_sieved(connection, entry.result or 0) for entry in entries]


@dataclass(frozen=True)
class _DroughtIndices(Derivation[None]):
    """Every length of one index, for an edition. Each rests on twelve months, since its course through time does."""

    quantity: Quantity
    name = "drought index"

    def upstream(self, snapshot: Snapshot, item: Item[None]) -> list[Item[Any]]:
        # Without an index, the model's inputs still tell when the history has grown long enough for one.
        found: list[Item[Any]] = [model_of(RAINFALL)]
        for element in self._elements(snapshot, item):
            found += [sieved_history_of(element), *recent_checks(snapshot, element, item.period.months[-1])]
        return found

    def own_inputs(self, snapshot: Snapshot, item: Item[None]) -> Inputs:
        settings = snapshot.home.settings.analysis
        found = (
            inputs.version("drought indices", VERSION)
            | inputs.setting("dry_below_mm", settings.dry_below_mm)
            | inputs.setting("reach_km", settings.reach(RAINFALL), RAINFALL)
        )
        for element in self._elements(snapshot, item):
            months = checked_months(item.period.months[-1])
            found |= inputs.clearances(snapshot, element, months)
            for month in months:  # one without reports has no check to declare them
                found |= inputs.reports(snapshot, element, Period.numbered("month", month))
        return found

    def _elements(self, snapshot: Snapshot, item: Item[None]) -> list[Element]:
        return elements_behind(snapshot, self.quantity) if has_drought_indices(item.period) else []


SIEVED = _SievedHistory()


def sieved_history_of(element: Element) -> Item[Sieved]:
    """Name what the sieve sets aside from an element's history."""
    return Item(SIEVED, element.name)


def drought_index_of(product: Product, period: Period) -> Item[None]:
    """Name an index of drought in a period's edition, to ask what it is made from."""
    return Item(_DroughtIndices(product.quantity), RAINFALL.name, period)


def has_drought_indices(period: Period) -> bool:
    """Whether a period ends with a month of its own, whose indices it takes."""
    return period.kind not in ("day", "mean")


def elements_behind(snapshot: Snapshot, quantity: Quantity) -> list[Element]:
    """List the elements that SPI or SPEI reads. There are none if the archive is plainly too short for it.

    This reads no values, so a home that can have no index pays next to nothing for wanting one.
    """
    if not _has_years_enough(snapshot, RAINFALL):
        return []
    if quantity == "spi":
        return [RAINFALL]
    extremes = [TEMPERATURE_MAX, TEMPERATURE_MIN]
    temperatures = extremes if all(_has_years_enough(snapshot, each) for each in extremes) else []
    if _has_years_enough(snapshot, TEMPERATURE):
        temperatures = [*temperatures, TEMPERATURE]
    return [RAINFALL, *temperatures] if temperatures else []


def checked_months(last_month: int) -> range:
    """Give the months whose reports must pass their own quality control to count in an index of this month."""
    return range(last_month + 1 - MONTHS_CHECKED, last_month + 1)


def recent_checks(snapshot: Snapshot, element: Element, last_month: int) -> list[Item[Any]]:
    """Name the checks of those of the last twelve months that have reports."""
    periods = [Period.numbered("month", month) for month in checked_months(last_month)]
    return [check_of(element, period) for period in periods if snapshot.last_change_to(element, period)]


def _has_years_enough(snapshot: Snapshot, element: Element) -> bool:
    if (element.name, "month") not in snapshot.last_changes:
        return False
    years = {month // 12 for month in snapshot.reported_months(element)}
    years = {year for year in years if year <= snapshot.last_years(element).normals}
    if wanted := snapshot.wanted_baseline:
        years = {year for year in years if wanted.first_year <= year <= wanted.last_year}
    return len(years) >= FEWEST_YEARS
