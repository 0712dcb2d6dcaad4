"""Telling the user, and whoever is to be notified, what came of each run."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import typer

from isopleth.cli.printing import print_table
from isopleth.cli.terminal import tell
from isopleth.periods import Period

if TYPE_CHECKING:
    from isopleth.home.home import Home
    from isopleth.production.run import Outcome
    from isopleth_jobs.backfill import Failure

_MOST_CHANGES_SHOWN = 200
_ON_DOUBT = "Correct the reports or, if they are right, use `isopleth let-through`. Then run it again."


def reported(home: "Home", periods: Sequence[Period], results: Iterator["Outcome | Failure"]) -> Iterator["Outcome"]:
    """Print and announce each result as it comes, and pass on the good ones. Exits with 1 at the end if any is not."""
    from isopleth_jobs import notices
    from isopleth_jobs.backfill import Failure

    failures = 0
    for _, result in zip(home.progress.track(periods, "Running"), results, strict=True):
        if isinstance(result, Failure):
            failures += 1
            if result.is_gap or len(periods) == 1:
                tell(f"Error: {result.cause}")
            else:
                tell(f"Error: {result.period}: {result.cause}")
            if not result.is_gap:
                with suppress(Exception):  # the archive itself may be what failed
                    notices.announce_failure(home, result.period, result.cause, datetime.now(UTC))
                    notices.deliver(home)
            continue
        announce(home, result)
        yield result
    if failures:
        raise typer.Exit(1)


def announce(home: "Home", outcome: "Outcome") -> None:
    """Print what came of a run that succeeded, and send its notice."""
    from isopleth_jobs import notices

    for doubt in outcome.doubts:
        home.progress.warn(f"{outcome.period} rests on data that are in doubt. {doubt} {_ON_DOUBT}")
    print(report(outcome), flush=True)
    if outcome.is_unapproved_news and home.settings.publishing.approval:
        home.progress.warn(f"Readers can see {outcome.period} without its approval. For a draft, use --draft.")
    if outcome.replaced_draft:
        home.progress.warn(f"Edition {outcome.number} of {outcome.period} replaced draft {outcome.replaced_draft}.")
    if outcome.drawn:
        notices.announce_bulletin(home, outcome)
        notices.deliver(home)


def report(outcome: "Outcome") -> str:
    """Say what came of a run, and where its bulletin is."""
    products = ", ".join(outcome.products)
    if outcome.draft and outcome.bulletin:
        return (
            f"{outcome.period}: made draft {outcome.draft}, for edition {outcome.number} ({products}).\n"
            f"Draft: {outcome.bulletin.absolute()}\n"
            f"Read it. To publish it: isopleth approve {outcome.period} --draft {outcome.draft} --by NAME"
        )
    if outcome.drawn and outcome.approved_by:
        news = f"{outcome.period}: published edition {outcome.number} ({products}), approved by {outcome.approved_by}."
    elif outcome.drawn:
        news = f"{outcome.period}: published edition {outcome.number} ({products})."
    elif outcome.analysed:
        news = f"{outcome.period}: stored edition {outcome.number} ({products})."
    else:
        news = f"{outcome.period}: nothing to do. The inputs are unchanged since edition {outcome.number}."
    return f"{news}\nBulletin: {outcome.bulletin.absolute()}" if outcome.bulletin else news


def show_changes(home: "Home", outcome: "Outcome") -> None:
    """Print how a new edition differs from the one before."""
    from isopleth.production import comparison

    difference = comparison.difference(home, comparison.find_edition(home, outcome.period, outcome.number))
    answer = comparison.as_table(home, difference) if difference else None
    rows = list(answer.rows) if answer else []
    if answer is None or not rows:
        print(f"No setting, observation or area mean differs from edition {outcome.number - 1}.")
        return
    print(f"\nWhat changed from edition {outcome.number - 1}:")
    print_table(answer.columns, rows[:_MOST_CHANGES_SHOWN], "table")
    if len(rows) > _MOST_CHANGES_SHOWN:
        print(f"... and {len(rows) - _MOST_CHANGES_SHOWN:,} more: see `isopleth compare {outcome.period}`.")
    if outcome.bulletin:
        for path in sorted(outcome.bulletin.parent.glob("*-change.png")):
            print(f"Difference map: {path.absolute()}")
