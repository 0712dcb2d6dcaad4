"""Editions as derived data: what one is made from, and so whether ``run`` would make another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from isopleth.archive import runs
from isopleth.archive.runs import EditionHead
from isopleth.derived import inputs
from isopleth.derived.building import restate_earlier_entries
from isopleth.derived.checks import may_have_reports
from isopleth.derived.derivations import Derivation, Item
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.home.home import Home
from isopleth.notes import Note
from isopleth.periods import Period
from isopleth.production.analyses import basis_of
from isopleth.production.orders import RunOptions
from isopleth.production.set_figures import bulletin_set_inputs
from isopleth.quantities import Product


@dataclass(frozen=True)
class _Editions(Derivation[None]):
    """Ranks and records are as of the day that an edition was made, so later years do not make it stale."""

    options: RunOptions
    name = "edition"

    def upstream(self, snapshot: Snapshot, item: Item[None]) -> list[Item[Any]]:
        method = self.options.method_under(snapshot.home.settings)
        products = possible_products(snapshot, item.period, self.options)
        return list(dict.fromkeys(basis_of(product, item.period, method) for product in products))

    def own_inputs(self, snapshot: Snapshot, item: Item[None]) -> Inputs:
        found = bulletin_set_inputs(snapshot) | inputs.comments(snapshot, item.period)
        for name, value in snapshot.home.settings.look_of(item.period).items():
            found |= inputs.setting(name, value)
        for product in possible_products(snapshot, item.period, self.options):
            found |= inputs.product(product.name)
            if item.period.kind not in ("day", "mean"):
                found |= inputs.clearances(snapshot, product.element, item.period.months)
        return found

    def as_made_earlier(self, item: Item[None], facts: Mapping[str, Any]) -> Item[None]:
        return edition_of(item.period, RunOptions(products=tuple(facts["products"])))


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
    items = [edition_of(edition.period, options or RunOptions.of(edition)) for edition in editions]
    return {item.period: finding.reasons for item, finding in derived.findings(items).items()}


def stale_editions(derived: Derived) -> dict[Period, Sequence[Note]]:
    """List every period whose latest edition is stale, with the reasons."""
    with derived.snapshot.connect() as connection:
        editions = runs.latest_editions(connection)
    return {period: reasons for period, reasons in sorted(why_stale(derived, editions.values()).items()) if reasons}


def restate_earlier_editions(home: Home) -> None:
    """Write down the inputs of an earlier release's editions, so that telling what is stale becomes quick."""
    derived = Derived(Snapshot(home))
    stale_editions(derived)
    restate_earlier_entries(derived)
