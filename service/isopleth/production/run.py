"""One period's production: quality control, estimates, analysis, maps, bulletin and stored grids.

The archive decides what an edition is. Its files are drawn in a hidden folder, the grids are committed, and only
then is the folder renamed into view. A crash before the commit leaves nothing; after it, the next run finds an
edition without its folder and draws it again from the archive.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from isopleth import __version__
from isopleth.analysis.field import Situation
from isopleth.archive import runs
from isopleth.archive.connection import exclusively
from isopleth.derived.snapshot import Snapshot
from isopleth.editions import Edition, ProductGrid
from isopleth.elements import PRODUCTS, Element, Product
from isopleth.errors import InputError, NoDataError
from isopleth.home.home import Home
from isopleth.home.settings import Settings, with_overrides
from isopleth.periods import Period
from isopleth.production import comparison
from isopleth.production.grids import analyse_grids, analysis_fingerprint, with_estimates
from isopleth.production.steps import Record
from isopleth.publish import site


@dataclass(frozen=True)
class Order:
    """With a ``reason``, it is a rerun, which makes the next edition even if nothing has changed."""

    method: str
    product_names: Sequence[str]
    grids_only: bool = False
    reason: str | None = None
    author: str | None = None
    stage: str | None = None
    job: int | None = None

    @property
    def elements(self) -> list[Element]:
        return list(dict.fromkeys(PRODUCTS[name].element for name in PRODUCTS if name in self.product_names))

    def products_of(self, element: Element) -> list[Product]:
        return [p for p in PRODUCTS.values() if p.element is element and p.name in self.product_names]


@dataclass(frozen=True)
class Outcome:
    """``bulletin`` is None if only grids were wanted."""

    period: Period
    number: int
    products: Sequence[str]
    absent: dict[str, str]
    analysed: bool
    drawn: bool
    bulletin: Path | None


def produce(snapshot: Snapshot, period: Period, order: Order) -> Outcome:
    """Bring a period up to date, doing only what is not done already."""
    home = snapshot.home
    with exclusively(home.engine, f"period {period}"):
        with home.engine.begin() as connection:
            runs.fail_running(connection, period, "The run was killed before it finished.")
            done_before = runs.edition_of_job(connection, order.job) if order.job else None
            latest = runs.load_edition(connection, period, number=done_before)
        if latest and latest.last_change > snapshot.as_of:  # it was made while this run waited, from newer data
            snapshot = Snapshot(home)
        facts = {"method": order.method, "reason": order.reason, "author": order.author, "stage": order.stage}
        record = Record(
            home, period, settings=recorded_settings(home), last_change=snapshot.as_of, job_id=order.job, **facts
        )
        try:
            edition = latest if latest and done_before else _up_to_date(snapshot, period, order, latest, record)
        except BaseException as error:
            if record.is_open or not isinstance(error, NoDataError | KeyboardInterrupt):
                record.fail(error)
            raise
        analysed = edition is not latest
        drawn, folder = analysed and not order.grids_only, site.edition_folder(home.published, period, edition.number)
        if not order.grids_only:
            if not folder.exists():
                with _drawn(snapshot, edition, Record(home, period)):
                    drawn = True
            with exclusively(home.engine, "site"):
                site.write_indexes(home.published, home.region.name, period)
    products, bulletin = [g.product.name for g in edition.grids], None if order.grids_only else folder / "bulletin.html"
    return Outcome(period, edition.number, products, edition.absent, analysed, drawn, bulletin)


def gather(snapshot: Snapshot, period: Period, order: Order, record: Record) -> tuple[list[Situation], dict[str, str]]:
    """The elements that have reports, and the products of those that have none."""
    checked = []
    absent: dict[str, str] = {}
    with record.step("quality control"):
        for element in order.elements:
            try:
                checked.append(snapshot.checked(element, period))
            except NoDataError as reason:
                absent |= {product.name: str(reason) for product in order.products_of(element)}
    if not checked:
        raise _nothing_to_publish(period, absent)
    with record.step("estimates"):
        return [with_estimates(snapshot, situation, order.method) for situation in checked], absent


def analyse_all(
    snapshot: Snapshot, situations: list[Situation], order: Order
) -> tuple[list[ProductGrid], dict[str, str]]:
    grids: list[ProductGrid] = []
    absent: dict[str, str] = {}
    for situation in snapshot.home.progress.track(situations, f"Analysing {situations[0].period}"):
        made, not_made = analyse_grids(snapshot, situation, order.method, order.products_of(situation.element))
        grids, absent = [*grids, *made], absent | not_made
    return grids, absent


def recorded_settings(home: Home) -> dict[str, Any]:
    return home.settings.analysis.model_dump(exclude={"method"}) | home.settings.look


def _up_to_date(snapshot: Snapshot, period: Period, order: Order, latest: Edition | None, record: Record) -> Edition:
    home, settings = snapshot.home, recorded_settings(snapshot.home)
    situations, absent = gather(snapshot, period, order, record)
    inputs = {
        product.name: key
        for situation in situations
        for key in [analysis_fingerprint(snapshot, situation, order.method)]
        for product in order.products_of(situation.element)
    }
    is_same = (
        latest
        and home.settings.look.items() <= (Settings().look | latest.settings).items()
        and inputs.items() <= latest.inputs.items()
    )
    if latest and is_same and not order.reason:
        return latest
    run = record.open()
    with record.step("analysis"):
        grids, not_made = analyse_all(snapshot, situations, order)
        if not grids:
            raise _nothing_to_publish(period, absent | not_made)
    edition = Edition(
        period,
        latest.number + 1 if latest else 1,
        order.method,
        grids,
        absent | not_made,
        inputs,
        settings,
        __version__,
        snapshot.as_of,
        datetime.now(UTC),
        order.reason,
        order.stage,
    )
    with (
        nullcontext() if order.grids_only else _drawn(snapshot, edition, record),
        record.step("stored grids"),
        home.engine.begin() as connection,
    ):
        runs.finish_run(connection, run, edition, {each.element.name: each.estimates for each in situations})
    record.save()
    return edition


@contextmanager
def _drawn(snapshot: Snapshot, edition: Edition, record: Record) -> Iterator[None]:
    """Draw the edition out of sight, and release it if the block succeeds."""
    from isopleth.production.context import contexts
    from isopleth.publish.edition import EditionWriter  # Matplotlib is slow to load, and grids do without it

    home = snapshot.home
    folder = site.edition_folder(home.published, edition.period, edition.number)
    if folder.exists():
        raise InputError(f"{folder} is not from this archive. Move it away: a published edition is never overwritten.")
    if (snapshot.as_of, recorded_settings(home)) != (edition.last_change, edition.settings):
        then = home.altered(settings=with_overrides(home.settings, edition.settings, f"edition {edition.number}"))
        snapshot = Snapshot(then, edition.last_change)
    with site.draft_folder(home.published, edition.period) as draft:
        with record.step("maps"):
            writer = EditionWriter(draft, home.path, home.region, edition, comparison.difference(home, edition))
            writer.draw_maps(home.progress)
        with record.step("bulletin"):
            writer.write_bulletin(contexts(snapshot, edition))
        yield
        site.release(draft, folder)


def _nothing_to_publish(period: Period, absent: dict[str, str]) -> NoDataError:
    reasons = "; ".join(dict.fromkeys(absent.values()))
    return NoDataError(
        f"Nothing can be made for {period}: {reasons}. Import what is missing, or choose another period."
    )
