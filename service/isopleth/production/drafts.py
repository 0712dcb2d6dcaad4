"""Drafts: keeping one, and telling whether an edition made now would still be what it shows.

A draft's grids are not stored. Approval makes the edition again, which gives the same from the same inputs, and
publishes it only if its inputs, its look and every word and figure are the draft's.
"""

import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from isopleth.archive import drafts, runs
from isopleth.archive.connection import exclusively
from isopleth.archive.drafts import Draft
from isopleth.derived.inputs import changes_between, with_added_settings
from isopleth.derived.store import Derived
from isopleth.errors import InputError, NoDataError
from isopleth.fingerprints import fingerprint
from isopleth.home.home import Home
from isopleth.notes import Note, listed_reasons, note
from isopleth.periods import Period
from isopleth.production.drawing import drawn, look_digest
from isopleth.production.making import Made
from isopleth.production.orders import Order
from isopleth.production.staleness import edition_of
from isopleth.production.steps import RunRecord
from isopleth.publish.site import is_intact


def draft_folder(home: Home, period: Period, number: int) -> Path:
    """Name the folder that holds the files of one of a period's drafts."""
    return home.drafts / str(period) / f"draft-{number}"


def waiting_draft(home: Home, period: Period) -> Draft | None:
    """Find the draft of a period that waits for approval, if there is one."""
    with home.engine.connect() as connection:
        return drafts.waiting_drafts(connection).get(period)


def require_draft(home: Home, period: Period, number: int | None = None) -> Draft:
    """Find a period's waiting draft, and refuse if there is none, or if it is not the one of this number."""
    draft = waiting_draft(home, period)
    if draft is None:
        raise NoDataError(f"No draft of {period} is waiting. Make one with `isopleth run {period} --draft`.")
    if number not in (None, draft.number):
        raise InputError(f"Draft {number} of {period} is not the one that is waiting. Read draft {draft.number} first.")
    return draft


def keep_draft(derived: Derived, made: Made, order: Order, record: RunRecord) -> Draft:
    """Draw an edition as its period's next draft, and put that in place of any that was waiting."""
    home = derived.home
    period = made.edition.period
    with home.engine.connect() as connection:
        number = drafts.next_number(connection, period)
    edition = replace(made.edition, draft=number)
    look = look_digest(home)
    folder = draft_folder(home, period, number)
    shutil.rmtree(folder, ignore_errors=True)  # left by an archive that was since restored to an earlier state
    with drawn(derived, edition, record, folder) as content, home.engine.begin() as connection:
        draft = Draft(period, number, edition.number, order.request, made.inputs, look, content, edition.made_at)
        runs.finish_as_draft(connection, record.open(), edition)
        drafts.add_draft(connection, record.open(), draft)
    remove_files(home, period, but=folder)
    return draft


def why_outdated(derived: Derived, draft: Draft) -> list[Note]:
    """Say what has changed since a draft was made. ``derived`` must see the home under the draft's own settings."""
    home = derived.home
    inputs = derived.inputs(edition_of(draft.period, Order.from_request(draft.request).options))
    reasons = changes_between(draft.inputs, inputs)
    if not reasons and fingerprint(with_added_settings(inputs)) != fingerprint(with_added_settings(draft.inputs)):
        reasons.append(note("changed-wanted"))
    if look_digest(home) != draft.look:
        reasons.append(note("changed-look"))
    if not is_intact(draft_folder(home, draft.period, draft.number)):
        reasons.append(note("changed-files"))
    return reasons


def outdated(draft: Draft, reasons: list[Note]) -> InputError:
    """Word the refusal to publish a draft that something has overtaken."""
    command = f"rerun {draft.period} --reason TEXT" if draft.request["reason"] else f"run {draft.period}"
    return InputError(
        f"Nothing was published. Since {draft} was made, {listed_reasons(reasons)}. "
        f"Make a new draft with `isopleth {command} --draft`, read it, and approve that."
    )


def discard(home: Home, period: Period, author: str, number: int | None = None) -> Draft:
    """Throw away a period's waiting draft. Its comments stay."""
    with exclusively(home.engine, f"period {period}"):
        draft = require_draft(home, period, number)
        with home.engine.begin() as connection:
            drafts.settle(connection, period, "discarded", author)
        remove_files(home, period)
    return draft


def remove_files(home: Home, period: Period, *, but: Path | None = None) -> None:
    """Delete the files of a period's drafts. Whatever else the staff keep beside them stays."""
    parent = home.drafts / str(period)
    for folder in parent.glob("draft-*"):
        if folder != but and (folder / "manifest.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        parent.rmdir()
