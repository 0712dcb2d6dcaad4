"""The console script: the service's commands, with ``run`` and ``demo``."""

from typing import TYPE_CHECKING, Annotated

import typer

from isopleth.cli.app import build_app, run_app
from isopleth.cli.common import METHOD, PRODUCT, PeriodArgument, invocation, periods_in
from isopleth.cli.terminal import tell
from isopleth.elements import PRODUCTS
from isopleth.errors import NoDataError

if TYPE_CHECKING:
    from isopleth_jobs.production import Outcome


def run(
    context: typer.Context,
    period: PeriodArgument,
    method: Annotated[str | None, METHOD] = None,
    product: Annotated[list[str] | None, PRODUCT] = None,
    grids_only: Annotated[bool, typer.Option("--grids-only", help="Store the grids, but draw nothing.")] = False,
) -> None:
    """Analyse a period, store its grids, and publish its maps and bulletin."""
    from isopleth.home.snapshot import Snapshot
    from isopleth_jobs.production import Order, produce

    periods, failures = periods_in(period), 0
    with invocation(context).open() as home:
        wanted = product or home.settings.publishing.products
        order = Order(
            method or home.settings.analysis.method, [PRODUCTS[p] for p in PRODUCTS if p in wanted], grids_only
        )
        snapshot = Snapshot(home)
        for each in home.progress.track(periods, "Running"):
            try:
                outcome = produce(snapshot, each, order)
            except NoDataError as error:  # a gap in the record should not hold up the rest of a range
                tell(f"Error: {error}")
                failures += 1
                continue
            print(_report(outcome), flush=True)
            for name in product or ():
                if name in outcome.edition.absent:
                    home.progress.warn(f"{each} has no {name}: {outcome.edition.absent[name]}.")
    if failures:
        raise typer.Exit(1)


def demo(context: typer.Context) -> None:
    """Make a home from a bundled real network, and publish one month."""
    from isopleth_jobs.demo import run_demo

    called = invocation(context)
    print(_report(run_demo(called.home, called.database, called.progress)))


def application() -> typer.Typer:
    return build_app(run, demo)


def main() -> None:
    run_app(application())


def _report(outcome: "Outcome") -> str:
    edition = outcome.edition
    products = ", ".join(grid.product.name for grid in edition.grids)
    if outcome.drawn or outcome.analysed:
        news = f"{'published' if outcome.drawn else 'stored'} edition {edition.number} ({products})."
    else:
        news = f"nothing to do. The inputs are unchanged since edition {edition.number}."
    return f"{edition.period}: {news}" + (f"\nBulletin: {outcome.bulletin.absolute()}" if outcome.bulletin else "")
