"""Each element's breaks, and the adjustments that undo them."""

from collections.abc import Sequence
from datetime import date, timedelta

from isopleth.archive.handles import Connection
from isopleth.archive.homogenisation import homogenised_elements, load_homogenisation, save_homogenisation
from isopleth.archive.ledger import Entry
from isopleth.climate.homogenisation.results import VERSION, Homogenisation, Ruling
from isopleth.climate.network import Series
from isopleth.derived import inputs
from isopleth.derived.derivations import Build, Costly, Item, Source
from isopleth.derived.doubts import trusted_history
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import ELEMENTS
from isopleth.periods import month_number
from isopleth.quantities import Element

_HALF_A_MONTH = timedelta(days=15)


class _Adjustments(Costly[Homogenisation]):
    """They rest on the same history as the model, so a new month's reports leave them as they are."""

    name = "adjustments"
    activity = "Homogenising the {element} series"
    keeps_versions = True

    def own_inputs(self, snapshot: Snapshot, item: Item[Homogenisation]) -> Inputs:
        element = item.element
        months = range(12 * snapshot.last_years(element).model + 12)
        moves = [(snapshot.station_ids[row], time) for row, time in site_changes(snapshot) if time in months]
        return (
            inputs.version("adjustments", VERSION)
            | inputs.history(snapshot, element, "adjustments", "month", months)
            | inputs.clearances(snapshot, element, months)
            | inputs.imported_normals(snapshot, element)  # which bear on the months in doubt
            | inputs.site_changes(element, moves)
            | inputs.break_rulings(snapshot, element)
        )

    def kept_ready(self, snapshot: Snapshot) -> list[Item[Homogenisation]]:
        """Those that the settings need, and any that have been made before."""
        with snapshot.connect() as connection:
            made = homogenised_elements(connection)
        wanted = ELEMENTS if snapshot.home.settings.analysis.homogenised else made
        return [adjustments_of(each) for each in ELEMENTS.values() if each.name in wanted and snapshot.holds(each)]

    def compute(self, source: Source, item: Item[Homogenisation]) -> Homogenisation:
        snapshot, element = source.snapshot, item.element
        return search_in(snapshot, element, trusted_history(snapshot, element, snapshot.last_years(element).model))

    def save(
        self, connection: Connection, source: Source, item: Item[Homogenisation], value: Homogenisation, build: Build
    ) -> int:
        snapshot = source.snapshot
        value.version = save_homogenisation(
            connection,
            item.variable,
            value,
            snapshot.station_ids,
            fingerprint=build.fingerprint,
            last_change=snapshot.as_of,
            reasons=build.reasons,
        )
        return value.version

    def load(self, connection: Connection, snapshot: Snapshot, entries: Sequence[Entry]) -> list[Homogenisation]:
        return [load_homogenisation(connection, entry.result or 0, snapshot.station_ids) for entry in entries]


ADJUSTMENTS = _Adjustments()


def adjustments_of(element: Element) -> Item[Homogenisation]:
    """Name an element's adjustments."""
    return Item(ADJUSTMENTS, element.name)


def search_in(snapshot: Snapshot, element: Element, series: Series) -> Homogenisation:
    """Homogenise a series that has a row for every station, with the archive's site changes and rulings.

    The history's sieve is not used, since it would take all the values beyond a large break for gross errors.
    """
    from isopleth.climate.homogenisation.method import homogenised  # SciPy's solvers are slow to load

    return homogenised(
        series.without_rejected(),
        snapshot.stations().places.plane,
        is_total=element.is_total,
        site_changes=site_changes(snapshot),
        rulings=standing_rulings(snapshot, element),
        progress=snapshot.home.progress,
    )


def site_changes(snapshot: Snapshot) -> list[tuple[int, int]]:
    """List each move as its station's row, and the first month that was mostly spent at the new site."""
    return [
        (row, month_number((site.opened or date.min) + _HALF_A_MONTH))
        for row, history in enumerate(snapshot.histories.values())
        for site in history[1:]
    ]


def standing_rulings(snapshot: Snapshot, element: Element) -> list[Ruling]:
    """Work out what the rulings on an element come to, where later ones have changed or undone earlier ones."""
    return list(rulings_by_change(snapshot, element, snapshot.as_of).values())


def rulings_by_change(snapshot: Snapshot, element: Element, until: int) -> dict[int, Ruling]:
    """Give the rulings that stood after the change ``until``, each under the number of the change that made it."""
    rows = {station: row for row, station in enumerate(snapshot.station_ids)}
    standing: dict[tuple[int, int], tuple[int, Ruling]] = {}  # by station and the month under which each is listed
    for ruling in snapshot.break_rulings:
        row = rows.get(snapshot.aliases.get(ruling.station, ruling.station))
        if ruling.element != element.name or row is None or ruling.change > until:
            continue
        _, earlier = standing.pop((row, ruling.month), (0, None))
        found = earlier.found if earlier else ruling.month
        if ruling.action == "add":
            standing[row, ruling.month] = ruling.change, Ruling(row, None, ruling.month)
        elif ruling.action == "move" and ruling.moved_to is not None:
            standing[row, ruling.moved_to] = ruling.change, Ruling(row, found, ruling.moved_to)
        elif ruling.action == "reject":
            month = ruling.month if found is None else found
            standing[row, month] = ruling.change, Ruling(row, month, None)
    return dict(standing.values())
