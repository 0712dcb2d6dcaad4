"""The operator's commands that start no job."""

import json
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from isopleth.cli.common import ELEMENT, Format, Now, invocation, language_code
from isopleth.cli.printing import print_table
from isopleth.cli.terminal import tell
from isopleth.elements import ELEMENTS
from isopleth.errors import NoDataError, quoted

if TYPE_CHECKING:
    from isopleth.operations.health import Health

_MOST_STALE_SHOWN = 12
_STATUS_COLUMNS = ["period", "state", "edition", "detail"]


def compare(
    context: typer.Context,
    period: Annotated[str, typer.Argument(help="A period with two editions or more.")],
    old: Annotated[int | None, typer.Option("--from", min=1, max=10**6, help="Default: the one before.")] = None,
    new: Annotated[int | None, typer.Option("--to", min=1, max=10**6, help="Default: the latest.")] = None,
    form: Format = "table",
) -> None:
    """List what changed between two editions: settings, observations and area means."""
    from isopleth.production import comparison

    if old and new and old >= new:
        raise typer.BadParameter("--from names the earlier edition, and --to the later.")
    with invocation(context).open() as home:
        when = invocation(context).one_period(period)
        found = comparison.difference(home, comparison.find_edition(home, when, new), old)
        if found is None:
            raise NoDataError(f"There is no edition before the first of {period}. Make a second with `isopleth rerun`.")
        answer = comparison.as_table(home, found)
    if not print_table(answer.columns, answer.rows, form):
        tell("Nothing changed.")


def status(context: typer.Context, now: Now = None, form: Format = "table") -> None:
    """Say how the service stands. The exit status is 1 if a month is overdue, is held or has failed."""
    from isopleth.operations.health import health

    with invocation(context).open() as home:
        found = health(home, now)
    if form == "json":
        print(json.dumps(asdict(found), indent=2, ensure_ascii=False, default=lambda time: time.isoformat()))
    elif form == "csv":
        print_table(_STATUS_COLUMNS, map(astuple, found.periods), form)
    else:
        _print_status(found)
    if not found.healthy:
        raise typer.Exit(1)


def _print_status(found: "Health") -> None:
    verdict = "All is well." if found.healthy else "Attention needed: a month is overdue, is held or has failed."
    seen = f"{found.worker_seen_at:%Y-%m-%dT%H:%MZ}" if found.worker_seen_at else "not in the last day"
    print(
        f"{verdict}\n"
        f"Next due: {found.next_due}\n"
        f"Worker last seen: {seen}\n"
        f"Inbox: {found.inbox_waiting} waiting, {found.inbox_rejected} rejected\n"
        f"Notices not sent: {found.notices_unsent}\n"
        f"Free space: {found.free_bytes / 1e9:.1f} GB\n"
        f"Database: {found.database}\n"
    )
    # A correction to the history makes every edition stale, which must not bury the periods that are overdue.
    stale = [period for period in found.periods if period.state == "stale"]
    hidden = stale[_MOST_STALE_SHOWN:]
    print_table(_STATUS_COLUMNS, (astuple(period) for period in found.periods if period not in hidden), "table")
    if hidden:
        print(f"... and {len(hidden):,} more that are stale: see `isopleth query stale`.")
    if any(period.state == "held" for period in found.periods):
        print("\nCorrect the reports of a month that is held or, if they are right, use `isopleth let-through`.")


def let_through(
    context: typer.Context,
    period: Annotated[str, typer.Argument(help="A month such as 2015-12.")],
    element: Annotated[str, ELEMENT],
    reason: Annotated[str, typer.Option(help="Why the reports are right. It is kept with the ruling.")],
) -> None:
    """Rule that a month in doubt is right, so that it is published and ranked. This holds until its values change."""
    from isopleth.ingest import clearances

    month = invocation(context).one_period(period)
    if month.kind != "month":
        raise typer.BadParameter("give one month.", param_hint="PERIOD")
    if not reason.strip():
        raise typer.BadParameter("say why.", param_hint="--reason")
    with invocation(context).open() as home:
        print(clearances.let_through(home, month, ELEMENTS[element], reason))


def refresh(context: typer.Context) -> None:
    """Build all derived data that is stale: normals, models, checks and the series of area means. Publishes nothing."""
    from isopleth.production.staleness import restate_earlier_editions
    from isopleth.production.upkeep import refresh_everything, refresh_homogenised

    with invocation(context).open() as home:
        for built in refresh_everything(home):
            if len(built) > 1:
                first = built[0]
                print(f"Built the {first.variable} {first.derivation.name} for {len(built):,} periods.", flush=True)
            elif built:
                print(f"Built the {built[0]}.", flush=True)
        for item in refresh_homogenised(home):
            print(f"Built the homogenised {item}.", flush=True)
        restate_earlier_editions(home)
    print("All derived data is up to date. For editions that are not, see `isopleth query stale`.")


def token(
    context: typer.Context,
    action: Annotated[Literal["add", "revoke", "list"], typer.Argument()],
    operator: Annotated[str, typer.Argument(help="The name that the operator's changes are recorded under.")] = "",
    form: Format = "table",
) -> None:
    """Give an operator a token for the web pages and API, revoke all of theirs, or list who has one."""
    from isopleth.archive import tokens

    name = " ".join(operator.split())
    if action != "list" and not (0 < len(name) <= 100 and name.isprintable()):
        raise typer.BadParameter("give the operator's name, in up to 100 letters.")
    with invocation(context).open() as home, home.engine.begin() as connection:
        if action == "add":
            print(tokens.issue(connection, name))
            tell("Keep this token safe. It cannot be shown again.")
        elif action == "list":
            answer = tokens.listing(connection)
            print_table(answer.columns, answer.rows, form)
        elif tokens.revoke(connection, name):
            print(f"{name} can no longer change anything.")
        else:
            raise NoDataError(f"{quoted(name)} has no token. See `isopleth token list`.")


def templates(context: typer.Context) -> None:
    """Copy the bulletin's templates into the home, to change them. Any that are there already are kept."""
    from isopleth.publish.templating import FOLDER, OWN_FOLDER

    with invocation(context).open() as home:
        folder = home.path / OWN_FOLDER
        folder.mkdir(exist_ok=True)
        for template in FOLDER.iterdir():
            if not (folder / template.name).exists():
                (folder / template.name).write_bytes(template.read_bytes())
    print(f"The templates are in {folder}. Remove those that you do not change.")


def catalogue(
    context: typer.Context,
    language: Annotated[str, typer.Argument(parser=language_code, metavar="LANGUAGE", help="Such as de, or pt-PT.")],
) -> None:
    """Write a catalogue in the home, to add a language or change a wording. What it has already is kept."""
    from isopleth.home.catalogues import write_catalogue
    from isopleth.home.home import settings_of
    from isopleth.home.languages import is_built_in

    called = invocation(context)
    settings = settings_of(called.home)
    path = write_catalogue(called.home, language, called.progress.warn)
    task = "Fill in only the messages that you would word differently." if is_built_in(language) else "Translate it."
    print(f"The catalogue is {path}. {task}")
    if language not in settings.publishing.languages:
        print(f'To publish in it, add "{language}" to languages in the settings.')


def psql(
    context: typer.Context,
    command: Annotated[str | None, typer.Option("--command", "-c", metavar="SQL", help="Run this, and exit.")] = None,
) -> None:
    """Open PostgreSQL's own client on the archive, read-only."""
    from isopleth.archive.client import run_psql

    with invocation(context).open() as home:
        failed = run_psql(home.engine, command, home.progress)
    if failed:
        raise typer.Exit(1)


def update_postgresql(context: typer.Context) -> None:
    """Install conda-forge's newest build of PostgreSQL for the embedded server. It serves from the next start."""
    from isopleth.archive.embedded import update

    print(update.update_postgresql(invocation(context).progress))


def backup(context: typer.Context, file: Annotated[Path, typer.Argument(help="The file to write.")]) -> None:
    """Write the whole home to one file. It may be in use meanwhile."""
    from isopleth.operations.backup import back_up

    with invocation(context).open() as home:
        back_up(home, file)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def restore(context: typer.Context, file: Annotated[Path, typer.Argument(help="A backup.", readable=False)]) -> None:
    """Make a home from a backup, in an empty folder. With --database, in that empty database."""
    from isopleth.operations.backup import restore

    called = invocation(context)
    restore(file, called.home, called.database, called.progress)
    print(f"Restored {called.home} from {file}.")
