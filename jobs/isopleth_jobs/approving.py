"""The climatologist's commands: ``comment``, ``approve`` and ``discard``."""

from pathlib import Path
from typing import Annotated

import typer

from isopleth.cli.common import Encoding, invocation, language_code
from isopleth_jobs import reporting

OnePeriod = Annotated[str, typer.Argument(help="A period such as 2015-12.")]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Your name. Default: your user name.")]
DraftNumber = Annotated[
    int | None,
    typer.Option("--draft", min=1, max=10**6, metavar="NUMBER", help="The draft that you read. Any other is refused."),
]


def comment(
    context: typer.Context,
    period: OnePeriod,
    file: Annotated[
        Path | None, typer.Option("--file", metavar="FILE", help="Plain text, with blank lines between paragraphs.")
    ] = None,
    language: Annotated[
        str | None, typer.Option(parser=language_code, metavar="CODE", help="Default: the home's main language.")
    ] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take the comment back.")] = False,
    by: By = None,
    encoding: Encoding = None,
) -> None:
    """Give your own paragraphs for a period's next edition. A draft that is waiting is made again with them."""
    from isopleth.ingest.sources import current_user
    from isopleth.notes import listed_reasons
    from isopleth.production import approval, drafts
    from isopleth.readers.prose import read_paragraphs

    called = invocation(context)
    when = called.one_period(period)
    if (file is None) != withdraw:
        raise typer.BadParameter("give either --file or --withdraw.")
    author = approval.checked_name(current_user() if by is None else by)
    paragraphs = read_paragraphs(file, encoding, called.progress.warn) if file else []
    with called.open() as home:
        code = language or home.settings.publishing.languages[0]
        if not approval.store_comment(home, when, code, paragraphs, author):
            print(f"{when}: the comment in {code} is unchanged.")
        elif withdraw:
            print(f"{when}: the comment in {code} is withdrawn from the next edition.")
        else:
            print(f"{when}: the comment in {code} is kept for the next edition. Paragraphs: {len(paragraphs)}.")
        draft = drafts.waiting_draft(home, when)
        if draft and approval.is_behind_only_its_comment(home, draft):
            reporting.announce(home, approval.redraft(home, when, author))
        elif draft and (reasons := approval.why_outdated(home, draft)):
            home.progress.warn(f"Make a new draft to replace {draft}: {listed_reasons(reasons)}.")


def approve(context: typer.Context, period: OnePeriod, by: By = None, draft: DraftNumber = None) -> None:
    """Publish a period's draft under your name. If the data have changed since it was made, nothing is published."""
    from isopleth.ingest.sources import current_user
    from isopleth.production import approval, drafts
    from isopleth.production.orders import Approval

    when = invocation(context).one_period(period)
    approver = approval.checked_name(current_user() if by is None else by)
    with invocation(context).open() as home:
        number = drafts.require_draft(home, when, draft).number
        reporting.announce(home, approval.approve(home, when, Approval(number, approver)))


def discard(context: typer.Context, period: OnePeriod, draft: DraftNumber = None) -> None:
    """Throw away a period's draft, so that it cannot be approved."""
    from isopleth.ingest.sources import current_user
    from isopleth.production import drafts

    when = invocation(context).one_period(period)
    with invocation(context).open() as home:
        print(f"Discarded {drafts.discard(home, when, current_user(), draft)}.")
