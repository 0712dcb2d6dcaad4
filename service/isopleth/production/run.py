"""One period's production: quality control, estimates, analysis, maps, bulletin and stored grids.

The archive decides what an edition is. Its files are drawn in a hidden folder, the grids are committed, and only
then is the folder renamed into view. A crash before the commit leaves nothing; after it, the next run finds an
edition without its folder and draws it again from the archive.
"""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from isopleth.archive import runs
from isopleth.archive.connection import exclusively
from isopleth.archive.drafts import Draft, settle
from isopleth.archive.runs import EditionHead
from isopleth.derived import building
from isopleth.derived.checks import no_reports
from isopleth.derived.doubts import doubts_within
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import Edition
from isopleth.errors import IsoplethError, NoDataError
from isopleth.home.languages import load_languages
from isopleth.notes import Note, note
from isopleth.periods import Period
from isopleth.production import comparison, drafts
from isopleth.production.drawing import drawn, update_indexes
from isopleth.production.grids import elements_of
from isopleth.production.making import Made, make_edition, nothing_to_publish
from isopleth.production.orders import Order, RunOptions
from isopleth.production.set_figures import require_bulletin_sets
from isopleth.production.staleness import edition_of, possible_products, why_stale
from isopleth.production.steps import RunRecord
from isopleth.production.verification import as_it_stood
from isopleth.publish import site


class HeldError(IsoplethError):
    """A job was not run, because of these ``doubts`` about its period's reports."""

    def __init__(self, doubts: Sequence[Note]) -> None:
        super().__init__(" ".join(map(str, doubts)))
        self.doubts = doubts


@dataclass(frozen=True)
class Outcome:
    """What came of a run: its edition, and whether that had to be ``analysed`` or ``drawn``.

    ``bulletin`` is None if only grids were wanted. ``doubts`` are those in spite of which it went ahead. If it made
    only a ``draft``, that is its number, and ``number`` is the one that the edition would get.
    """

    period: Period
    number: int
    products: Sequence[str]
    absent: dict[str, Note]
    analysed: bool
    drawn: bool
    bulletin: Path | None
    doubts: Sequence[Note] = ()
    draft: int | None = None
    approved_by: str | None = None
    replaced_draft: int | None = None

    @property
    def is_unapproved_news(self) -> bool:
        """Whether readers can now see grids or a bulletin that nobody has approved."""
        return (self.analysed or self.drawn) and self.draft is None and self.approved_by is None


def produce(derived: Derived, period: Period, order: Order) -> Outcome:
    """Bring a period up to date, doing only what is not done already.

    If its reports are in doubt, a worker's job raises ``HeldError``, and a run that a person started goes ahead.
    """
    home = derived.home
    if not order.grids_only:  # so that a faulty catalogue is refused before the long work
        load_languages(home.path, home.settings.publishing.languages, lambda _: None)
    with exclusively(home.engine, f"period {period}"):
        with home.engine.begin() as connection:
            runs.fail_running(connection, period, "The run was killed before it finished.")
            latest = runs.latest_editions(connection, period).get(period)
            standing = runs.edition_of_job(connection, order.job) if order.job else None
        if latest and latest.last_change > derived.snapshot.as_of:  # it was made while this run waited, from newer data
            derived = Derived(Snapshot(home))
        doubts: Sequence[Note] = ()
        waiting = None
        if standing is None:
            require_bulletin_sets(derived.snapshot)
            waiting = _draft_in_play(derived, period, order)
            doubts = _doubts(derived, period, order)
            if latest and _still_stands(derived, latest, order):
                standing = latest.number
        if standing:
            outcome = _standing_edition(derived, comparison.find_edition(home, period, standing), order)
        else:
            outcome = _next_edition(derived, period, order, latest.number + 1 if latest else 1, waiting)
        if outcome.bulletin and not outcome.draft:
            update_indexes(home, period)
        with home.engine.begin() as connection:
            runs.resolve_failures(connection, period)
    return replace(outcome, doubts=doubts)


def require_reports(snapshot: Snapshot, periods: Sequence[Period], options: RunOptions) -> None:
    """Refuse periods of which not one has reports for the wanted products."""
    if any(possible_products(snapshot, period, options) for period in periods):
        return
    first = periods[0]
    if len(periods) > 1:
        raise NoDataError(
            f"Nothing can be made for {first}, or for {len(periods) - 1:,} more up to {periods[-1]}: they have no "
            "reports. Import what is missing, or choose other periods."
        )
    elements = elements_of(options.products_under(snapshot.home.settings, first))
    raise nothing_to_publish(first, [no_reports(element, first).reason for element in elements])


def _draft_in_play(derived: Derived, period: Period, order: Order) -> Draft | None:
    """Find the waiting draft that a run is to replace or to publish. One to publish must be up to date."""
    if order.approval is None:
        return drafts.waiting_draft(derived.home, period) if order.is_draft else None
    draft = drafts.require_draft(derived.home, period, order.approval.draft)
    if reasons := drafts.why_outdated(derived, draft):
        raise drafts.outdated(draft, reasons)
    return draft


def _doubts(derived: Derived, period: Period, order: Order) -> Sequence[Note]:
    """List the doubts about a period's reports. They hold a job, unless a person has approved what it publishes."""
    require_reports(derived.snapshot, [period], order.options)
    elements = elements_of(possible_products(derived.snapshot, period, order.options))
    doubts = doubts_within(derived, elements, period)
    if doubts and order.job and not order.approval:
        raise HeldError(doubts)
    return doubts


def _still_stands(derived: Derived, latest: EditionHead, order: Order) -> bool:
    """Whether the latest edition is the one that the order asks for."""
    if order.reason or order.approval:
        return False
    is_public = site.edition_folder(derived.home.published, latest.period, latest.number).exists()
    if order.is_draft and not is_public and not latest.approved_by:  # to draw it would publish what nobody has read
        return False
    return not why_stale(derived, [latest], order.options)[latest.period]


def _standing_edition(derived: Derived, edition: Edition, order: Order) -> Outcome:
    """Leave a stored edition as it is, but draw its files if they are wanted and missing."""
    home = derived.home
    folder = site.edition_folder(home.published, edition.period, edition.number)
    is_to_be_drawn = not order.grids_only and not folder.exists()
    if is_to_be_drawn:
        with drawn(as_it_stood(derived, edition), edition, RunRecord(home, edition.period), folder):
            pass
    return replace(_outcome(edition, None if order.grids_only else folder), analysed=False, drawn=is_to_be_drawn)


def _next_edition(derived: Derived, period: Period, order: Order, number: int, waiting: Draft | None) -> Outcome:
    home = derived.home
    is_scheduled = order.stage is not None and order.job is not None and order.approval is None
    if waiting and order.stage is None:  # a new draft of the provisional edition is provisional too
        order = replace(order, stage=waiting.request["stage"])
    record = RunRecord(
        home,
        period,
        method=order.options.method_under(home.settings),
        settings=home.settings.recorded(period),
        options=order.recorded,
        last_change=derived.snapshot.as_of,
        reason=order.reason,
        author=order.author,
        stage=order.stage,
        job_id=order.job,
    )
    try:
        made = make_edition(derived, period, order, number, record)
        if order.is_draft:
            draft = drafts.keep_draft(derived, made, order, record)
            folder = drafts.draft_folder(home, period, draft.number)
            outcome = replace(_outcome(made.edition, folder), draft=draft.number)
        else:
            outcome = _store(derived, made, order, record, waiting)
    except BaseException as error:
        if record.is_open or not isinstance(error, NoDataError | KeyboardInterrupt):
            record.fail(error, is_scheduled=is_scheduled)
        raise
    record.save()
    return outcome


def _store(derived: Derived, made: Made, order: Order, record: RunRecord, approved: Draft | None) -> Outcome:
    """Store an edition and, unless only its grids are wanted, publish it. It takes the place of any waiting draft."""
    home = derived.home
    edition = made.edition
    period = edition.period
    folder = None if order.grids_only else site.edition_folder(home.published, period, edition.number)
    with drawn(derived, edition, record, folder) if folder else nullcontext() as content:
        if approved and content != approved.content:
            raise drafts.outdated(approved, [note("changed-figures")])
        with record.step("stored grids"), home.engine.begin() as connection:
            run = record.open()
            runs.finish_run(connection, run, edition, made.estimates)
            building.record(connection, edition_of(period, order.options), made.inputs, run, edition.last_change)
            settled = settle(connection, period, "approved" if approved else "replaced", edition.approved_by)
    drafts.remove_files(home, period)
    return replace(_outcome(edition, folder), replaced_draft=None if approved else settled)


def _outcome(edition: Edition, folder: Path | None) -> Outcome:
    """Describe an edition that has just been analysed and, if it has a folder, drawn."""
    return Outcome(
        period=edition.period,
        number=edition.number,
        products=[grid.product.name for grid in edition.grids],
        absent=edition.absent,
        analysed=True,
        drawn=folder is not None,
        bulletin=folder / "bulletin.html" if folder else None,
        approved_by=edition.approved_by,
    )
