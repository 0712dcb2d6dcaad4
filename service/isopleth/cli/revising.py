"""``correct``, ``withdraw`` and ``station``."""

from typing import Annotated, Literal

import typer

from isopleth.cli.common import ELEMENT, invocation, position
from isopleth.cli.printing import print_table
from isopleth.elements import ELEMENTS

DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would happen, but change nothing.")]

_OPTIONS_NEEDED = {"close": ["--on"], "move": ["--on", "--at"], "rename": ["--name"], "join": ["NEW"]}
_OPTIONS_TAKEN = {
    "open": ["--on", "--at", "--name"],
    "close": ["--on"],
    "move": ["--on", "--at", "--name"],
    "rename": ["--on", "--name"],
    "join": ["NEW", "--on", "--keep", "--dry-run"],
}


def correct(
    context: typer.Context,
    station: Annotated[str, typer.Argument(help="The station's id.")],
    period: Annotated[str, typer.Argument(help="A month such as 2015-12, or a day.")],
    element: Annotated[str, ELEMENT],
    reason: Annotated[str, typer.Option(help="Why. It is kept with the revision.")],
    value: Annotated[float | None, typer.Option(help="The right value.")] = None,
    reject: Annotated[bool, typer.Option("--reject", help="Keep the value out of all analyses.")] = False,
    accept: Annotated[bool, typer.Option("--accept", help="Use the value, whatever quality control says.")] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Make the value missing.")] = False,
    restore: Annotated[bool, typer.Option("--restore", help="Take back --withdraw.")] = False,
) -> None:
    """Revise one observation, rule on it, or make it missing. Its earlier revisions are kept."""
    from isopleth.ingest import corrections

    first, *others = invocation(context).periods_in(period)
    if others or first.kind not in ("month", "day"):
        raise typer.BadParameter("give one month or one day.", param_hint="PERIOD")
    if [value is not None, reject, accept, withdraw, restore].count(True) != 1:
        raise typer.BadParameter("give one of --value, --reject, --accept, --withdraw and --restore.")
    require_reason(reason)
    if reject:
        ruling = "rejected"
    elif accept:
        ruling = "accepted"
    else:
        ruling = ""
    with invocation(context).open() as home:
        if withdraw:
            print(corrections.withdraw_observation(home, station, first, ELEMENTS[element], reason))
        elif restore:
            print(corrections.restore_observation(home, station, first, ELEMENTS[element], reason))
        else:
            print(corrections.correct_observation(home, station, first, ELEMENTS[element], value, ruling, reason))


def withdraw(
    context: typer.Context,
    change: Annotated[int, typer.Argument(help="The import's number, from `isopleth query imports`.")],
    reason: Annotated[str, typer.Option(help="Why. It is kept with the withdrawal.")],
    dry_run: DryRun = False,
) -> None:
    """Undo one import, and all that was derived from it. Later corrections and imports stay as they are."""
    from isopleth.ingest.withdrawals import withdraw_import

    require_reason(reason)
    with invocation(context).open() as home:
        print(*withdraw_import(home, change, reason, dry_run=dry_run), sep="\n")


def station(
    context: typer.Context,
    action: Annotated[Literal["open", "close", "move", "rename", "join"], typer.Argument()],
    station_id: Annotated[str, typer.Argument(metavar="ID")],
    reason: Annotated[str, typer.Option(help="Why. It is kept with the change.")],
    new_id: Annotated[str | None, typer.Argument(metavar="NEW", help="To join, the station's new id.")] = None,
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day of the change; to close, the last open.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="LAT,LON[,HEIGHT]", help="The new position.")] = None,
    name: Annotated[str | None, typer.Option(help="The new name.")] = None,
    keep: Annotated[
        Literal["old", "new"] | None, typer.Option(help="To join, whose values stand where the two disagree.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Open, close, move or rename a station, or join its old id to its new one. Its history is kept.

    \b
    open    a new station needs --at; a closed one reopens where it was
    close   needs --on
    move    needs --on and --at
    rename  needs --name; with --on, earlier years keep the old name
    join    needs the NEW id; it cannot be undone, so try --dry-run first
    """
    from isopleth.ingest.joins import join_stations
    from isopleth.ingest.stations import change_station
    from isopleth.queries.asking import ask
    from isopleth.selection import Selection

    given = {"NEW": new_id, "--on": on, "--at": at, "--name": name and name.strip(), "--keep": keep}
    _check_options(action, given | {"--dry-run": dry_run, "--reason": reason.strip()})
    called = invocation(context)
    with called.open() as home:
        when = called.one_period(on) if on else None
        if new_id:
            day = when.first if when else None
            report = join_stations(home, station_id.strip(), new_id.strip(), reason, on=day, keep=keep, dry_run=dry_run)
            print(*report, sep="\n")
            return
        where = position(at) if at else None
        change_station(home, action, station_id, reason, when, where, name, called.reading())
        with ask(home, "sites", Selection([station_id.strip()])) as sites:
            print_table(sites.columns, sites.rows, "table")


def _check_options(action: str, given: dict[str, object]) -> None:
    if missing := [option for option in [*_OPTIONS_NEEDED.get(action, []), "--reason"] if not given[option]]:
        raise typer.BadParameter(f"to {action} a station, give {' and '.join(missing)}.")
    for option, value in given.items():
        if value and option not in (*_OPTIONS_TAKEN[action], "--reason"):
            unwanted = "a second id" if option == "NEW" else option
            raise typer.BadParameter(f"`station {action}` does not take {unwanted}.")


def require_reason(reason: str) -> None:
    """Refuse a ``--reason`` that says nothing."""
    if not reason.strip():
        raise typer.BadParameter("say why.", param_hint="--reason")
