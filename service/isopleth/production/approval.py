"""What a climatologist does with a draft: comment on it, and approve it."""

from collections.abc import Sequence
from dataclasses import replace

from isopleth.archive import changes, runs
from isopleth.archive.comments import add_comment, load_comments
from isopleth.archive.drafts import Draft
from isopleth.derived.observations import begin_change
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.errors import InputError
from isopleth.home.home import Home
from isopleth.notes import Note
from isopleth.periods import Period
from isopleth.production import drafts
from isopleth.production.orders import Approval, Order
from isopleth.production.run import Outcome, produce
from isopleth.readers.prose import is_plain_text

_LONGEST_NAME = 100


def approve(home: Home, period: Period, approval: Approval, job: int | None = None) -> Outcome:
    """Publish a period's draft under the approver's name, or refuse if anything in it would now be different."""
    with home.engine.connect() as connection:
        is_done_already = job is not None and runs.edition_of_job(connection, job) is not None
    if is_done_already:  # its worker died after the edition was stored
        return produce(Derived(Snapshot(home)), period, Order(job=job))
    draft = drafts.require_draft(home, period, approval.draft)
    order = replace(Order.from_request(draft.request), approval=approval, job=job)
    return produce(_as_drafted(home, draft), period, order)


def redraft(
    home: Home, period: Period, author: str | None, job: int | None = None, stage: str | None = None
) -> Outcome:
    """Make a period's draft again from the data as they now stand, with the options of the one that is waiting."""
    draft = drafts.require_draft(home, period)
    order = replace(Order.from_request(draft.request), is_draft=True, author=author, job=job, stage=stage)
    return produce(_as_drafted(home, draft), period, order)


def why_outdated(home: Home, draft: Draft) -> list[Note]:
    """Say what would stop a draft's approval, as far as that shows without making the edition again."""
    return drafts.why_outdated(_as_drafted(home, draft), draft)


def is_behind_only_its_comment(home: Home, draft: Draft) -> bool:
    """Tell whether a draft lacks the latest comment, and is otherwise up to date.

    Only then is it made again unasked. Otherwise a change to the data would slip in beside the comment, unread.
    """
    return [reason.code for reason in why_outdated(home, draft)] == ["changed-comment"]


def store_comment(home: Home, period: Period, language: str, paragraphs: Sequence[str], author: str) -> bool:
    """Keep paragraphs for a period's next edition, in place of any in that language. Returns whether that is news."""
    languages = home.settings.publishing.languages
    with home.engine.begin() as connection:
        begin_change(home, connection)
        before = load_comments(connection, changes.LATEST).get(str(period), {}).get(language)
        if language not in languages and (paragraphs or before is None):
            raise InputError(f"The home does not publish in {language}. Its languages are {', '.join(languages)}.")
        latest = runs.latest_editions(connection, period).get(period)
        edition = latest.number + 1 if latest else 1
        is_the_same = list(before.paragraphs if before else []) == list(paragraphs)
        # The same words for a later edition are news: they no longer count as written for an earlier one.
        if is_the_same and (before is None or not paragraphs or before.edition == edition):
            return False
        change = changes.record_change(connection, changes.Source("comment", "comment", None, author, None))
        add_comment(connection, change, period, language, edition, paragraphs)
    return True


def checked_name(text: str) -> str:
    """Tidy the name that is to stand on a bulletin, and refuse one that is empty or is not plain text."""
    name = " ".join(text.split())
    if not 0 < len(name) <= _LONGEST_NAME or not is_plain_text(name):
        raise InputError(f"Give a person's name, in up to {_LONGEST_NAME} letters.")
    return name


def _as_drafted(home: Home, draft: Draft) -> Derived:
    return Derived(Snapshot(home.with_settings(draft.request["overrides"], str(draft))))
