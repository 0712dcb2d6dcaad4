"""Editions as derived data: what one is made from, and so whether ``run`` would make another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from isopleth.archive import runs
from isopleth.archive.connection import exclusively
from isopleth.archive.runs import EditionHead
from isopleth.derived import inputs
from isopleth.derived.building import record
from isopleth.derived.checks import may_have_reports
from isopleth.derived.derivations import Derivation, Item
from isopleth.derived.inputs import Inputs, changes_between
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.home.home import Home
from isopleth.home.settings import Settings
from isopleth.notes import Note
from isopleth.periods import Period
from isopleth.production.analyses import analysis_of
from isopleth.production.grids import elements_of
from isopleth.production.orders import RunOptions
from isopleth.quantities import Product

# The versions of the code at archive revision 0006, which did not record its editions' inputs.
_VERSIONS_THEN = {"normals": 2, "models": 1, "checks": 1, "estimates": 1, "analyses": 1}


@dataclass(frozen=True)
class _Editions(Derivation[None]):
    """Ranks and records are as of the day that an edition was made, so later years do not make it stale."""

    options: RunOptions
    name = "edition"
    may_hold_more = True

    def upstream(self, snapshot: Snapshot, item: Item[None]) -> list[Item[Any]]:
        method = self.options.method_under(snapshot.home.settings)
        elements = elements_of(possible_products(snapshot, item.period, self.options))
        return [analysis_of(element, item.period, method) for element in elements]

    def own_inputs(self, snapshot: Snapshot, item: Item[None]) -> Inputs:
        found: Inputs = {}
        for name, value in snapshot.home.settings.look.items():
            found |= inputs.setting(name, value)
        for product in possible_products(snapshot, item.period, self.options):
            found |= inputs.product(product.name)
        return found


def edition_of(period: Period, options: RunOptions) -> Item[None]:
    """Name the edition that a run with these options wants."""
    return Item(_Editions(options), when=period)


def possible_products(snapshot: Snapshot, period: Period, options: RunOptions) -> list[Product]:
    """List the wanted products whose element may have reports in the period."""
    wanted = options.products_under(snapshot.home.settings, period)
    return [product for product in wanted if may_have_reports(snapshot, product.element, period)]


def why_stale(
    derived: Derived, editions: Iterable[EditionHead], options: RunOptions | None = None
) -> dict[Period, Sequence[Note]]:
    """Say why ``run`` would follow each latest edition with another. There is no reason if it would not.

    ``run`` itself decides by this. Without ``options``, each period has those that it was last run with.
    """
    items = {edition_of(edition.period, options or RunOptions.of(edition)): edition for edition in editions}
    unrecorded = _UnrecordedInputs(derived.home)
    reasons: dict[Period, Sequence[Note]] = {}
    for item, finding in derived.findings(items).items():
        if finding.entry:
            reasons[item.period] = finding.reasons
        else:
            reasons[item.period] = changes_between(unrecorded.of(items[item]), derived.inputs(item))
    return reasons


def stale_editions(derived: Derived) -> dict[Period, Sequence[Note]]:
    """List every period whose latest edition is stale, with the reasons."""
    with derived.snapshot.connect() as connection:
        editions = runs.latest_editions(connection)
    return {period: reasons for period, reasons in sorted(why_stale(derived, editions.values()).items()) if reasons}


def record_earlier_editions(home: Home) -> None:
    """Enter in the ledger the editions of releases that had none, so that their inputs need not be worked out again."""
    unrecorded = _UnrecordedInputs(home)
    derived = Derived(Snapshot(home))
    with home.engine.connect() as connection:
        earlier = [edition for edition in runs.latest_editions(connection).values() if edition.options is None]
    items = {edition_of(edition.period, RunOptions()): edition for edition in earlier}
    for item, finding in derived.findings(items).items():
        if finding.entry:
            continue
        edition = items[item]
        with (
            exclusively(home.engine, f"period {item.period}", wait=False) as is_ours,
            home.engine.begin() as connection,
        ):
            if is_ours and runs.latest_editions(connection, item.period)[item.period].run == edition.run:
                record(connection, item, unrecorded.of(edition), edition.run, edition.last_change)


class _UnrecordedInputs:
    """Works out an edition's inputs from the archive and the settings as they were when it was made."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._last: Derived | None = None

    def of(self, edition: EditionHead) -> Inputs:
        then = self._home.with_settings(Settings().look | edition.settings, f"edition {edition.number}")
        last = self._last
        if last is None or (last.snapshot.as_of, last.home.settings) != (edition.last_change, then.settings):
            last = self._last = Derived(Snapshot(then, edition.last_change))
        found = last.inputs(edition_of(edition.period, RunOptions(edition.method, tuple(edition.attempted))))
        for name, number in _VERSIONS_THEN.items():
            found |= inputs.version(name, number)
        return found
