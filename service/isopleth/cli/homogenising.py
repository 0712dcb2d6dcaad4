"""``homogenise`` and ``break``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from isopleth.cli.common import ELEMENT, PICTURES, invocation
from isopleth.cli.printing import print_table
from isopleth.cli.revising import require_reason
from isopleth.cli.terminal import tell
from isopleth.elements import ELEMENTS
from isopleth.publish.files import check_output


def homogenise(
    context: typer.Context,
    element: Annotated[str, ELEMENT],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw a report on the network: .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Find the breaks in an element's series, and store a version of the adjustments. No observation is changed."""
    from isopleth.studies import homogenisation

    if report:
        check_output(report, PICTURES)
    with invocation(context).open_derived() as derived:
        outcome = homogenisation.homogenise(derived, ELEMENTS[element])
        if report:
            homogenisation.write_report(outcome, report)
            tell(f"Wrote {report}.")
        print(*homogenisation.summary(outcome), sep="\n")
        if outcome.found.breaks:
            print("\nThe largest adjustments are worth a look:")
            largest = homogenisation.largest_steps(outcome)
            print_table(largest.columns, largest.rows, "table")


def break_(
    context: typer.Context,
    action: Annotated[Literal["add", "move", "reject", "undo"], typer.Argument()],
    station: Annotated[str, typer.Argument(help="The station's id.")],
    month: Annotated[str, typer.Argument(help="The first month after the break, such as 1987-05.")],
    element: Annotated[str, ELEMENT],
    reason: Annotated[str, typer.Option(help="Why. It is kept with the ruling.")],
    to: Annotated[str | None, typer.Option(metavar="MONTH", help="To move, the right month.")] = None,
) -> None:
    """Rule on a break in a station's series. The ruling holds in every later version of the adjustments.

    \b
    add     there is a break at MONTH; its size is measured against the neighbours
    move    the break at MONTH belongs in another month; needs --to
    reject  the break at MONTH is not to be adjusted for
    undo    take back the ruling at MONTH, and leave the matter to the search
    """
    from isopleth.ingest.break_rulings import rule_on_break

    if (action == "move") != (to is not None):
        raise typer.BadParameter("`break move` needs it, and no other ruling takes it.", param_hint="--to")
    require_reason(reason)
    called = invocation(context)
    when = called.one_period(month)
    goal = None if to is None else called.one_period(to)
    with called.open() as home:
        print(rule_on_break(home, action, station, ELEMENTS[element], when, reason, to=goal))
