"""One period's production: estimates, analysis, stored grids, maps and bulletin.

The archive decides what an edition is. Its files are drawn in a hidden folder, the grids are committed, and only
then is the folder renamed into view. A crash before the commit leaves nothing; after it, the next run finds an
edition without its folder and draws it again from the archive.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from isopleth import __version__
from isopleth.analysis.field import Situation
from isopleth.archive import runs
from isopleth.archive.connection import exclusively
from isopleth.editions import Edition
from isopleth.elements import Element, Product
from isopleth.errors import InputError, NoDataError
from isopleth.home.analysing import analyse_grids, analysis_fingerprint, situation_for
from isopleth.home.home import Home
from isopleth.home.snapshot import Snapshot
from isopleth.periods import Period
from isopleth.publish import site


@dataclass(frozen=True)
class Order:
    method: str
    products: Sequence[Product]
    grids_only: bool = False

    def products_of(self, element: Element) -> list[Product]:
        return [product for product in self.products if product.element is element]


@dataclass(frozen=True)
class Outcome:
    """``bulletin`` is None if only grids were wanted."""

    edition: Edition
    analysed: bool
    drawn: bool
    bulletin: Path | None


def produce(snapshot: Snapshot, period: Period, order: Order) -> Outcome:
    """Bring a period up to date, doing only what is not done already."""
    home = snapshot.home
    with exclusively(home.engine, f"period {period}"):
        with home.engine.begin() as connection:
            runs.fail_running(connection, period, "The run was killed before it finished.")
            edition = runs.load_edition(connection, period)
        situations, absent = _gather(snapshot, period, order)
        analysed = drawn = False
        if edition is None or not _is_current(edition, snapshot, situations, order):
            edition = _make_edition(snapshot, period, order, situations, absent, edition.number + 1 if edition else 1)
            analysed, drawn = True, not order.grids_only
        if order.grids_only:
            return Outcome(edition, analysed, drawn, None)
        folder = site.edition_folder(home.published, period, edition.number)
        if not folder.exists():
            with _drawn(home, edition):
                drawn = True
        with exclusively(home.engine, "site"):
            site.write_indexes(home.published, home.region.name, period)
        return Outcome(edition, analysed, drawn, folder / "bulletin.html")


def _gather(snapshot: Snapshot, period: Period, order: Order) -> tuple[list[Situation], dict[str, str]]:
    """The elements that have reports, and the products of those that have none."""
    situations = []
    absent: dict[str, str] = {}
    for element in dict.fromkeys(product.element for product in order.products):
        try:
            situations.append(situation_for(snapshot, element, period, order.method))
        except NoDataError as reason:
            absent |= {product.name: str(reason) for product in order.products_of(element)}
    if not situations:
        raise _nothing_to_publish(period, absent)
    return situations, absent


def _is_current(edition: Edition, snapshot: Snapshot, situations: list[Situation], order: Order) -> bool:
    if edition.settings["credits"] != snapshot.home.settings.publishing.credits:
        return False
    return all(
        edition.inputs.get(product.name) == analysis_fingerprint(snapshot, situation, order.method)
        for situation in situations
        for product in order.products_of(situation.element)
    )


def _make_edition(
    snapshot: Snapshot, period: Period, order: Order, situations: list[Situation], absent: dict[str, str], number: int
) -> Edition:
    home, settings = snapshot.home, _recorded_settings(snapshot.home)
    with _recorded_run(snapshot, period, order.method, settings) as run:
        grids = []
        inputs: dict[str, str] = {}
        for situation in home.progress.track(situations, f"Analysing {period}"):
            products = order.products_of(situation.element)
            made, not_made = analyse_grids(snapshot, situation, order.method, products)
            grids += made
            absent = absent | not_made
            inputs |= dict.fromkeys((p.name for p in products), analysis_fingerprint(snapshot, situation, order.method))
        if not grids:
            raise _nothing_to_publish(period, absent)
        now = datetime.now(UTC)
        edition = Edition(
            period, number, order.method, grids, absent, inputs, settings, __version__, snapshot.as_of, now
        )
        estimates = {situation.element.name: situation.estimates for situation in situations}
        with nullcontext() if order.grids_only else _drawn(home, edition), home.engine.begin() as connection:
            runs.finish_run(connection, run, edition, estimates)
    return edition


@contextmanager
def _recorded_run(snapshot: Snapshot, period: Period, method: str, settings: dict[str, Any]) -> Iterator[int]:
    engine = snapshot.home.engine
    with engine.begin() as connection:
        run = runs.start_run(connection, period, method, settings, snapshot.as_of)
    try:
        yield run
    except BaseException as error:
        # If the database is what failed, the next run closes this one.
        with suppress(Exception), engine.begin() as connection:
            runs.fail_running(connection, period, str(error) or type(error).__name__)
        raise


@contextmanager
def _drawn(home: Home, edition: Edition) -> Iterator[None]:
    """Draw the edition out of sight, and release it if the block succeeds."""
    from isopleth.publish.edition import draw_edition  # Matplotlib is slow to load, and grids do without it

    folder = site.edition_folder(home.published, edition.period, edition.number)
    if folder.exists():
        raise InputError(f"{folder} is not from this archive. Move it away: a published edition is never overwritten.")
    with site.draft_folder(home.published, edition.period) as draft:
        draw_edition(draft, home.region, edition, home.progress)
        yield
        site.release(draft, folder)


def _recorded_settings(home: Home) -> dict[str, Any]:
    return home.settings.analysis.model_dump(exclude={"method"}) | {"credits": home.settings.publishing.credits}


def _nothing_to_publish(period: Period, absent: dict[str, str]) -> NoDataError:
    reasons = "; ".join(dict.fromkeys(absent.values()))
    return NoDataError(
        f"Nothing can be made for {period}: {reasons}. Import what is missing, or choose another period."
    )
