"""``query``, ``estimate`` and ``export``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from isopleth.cli.common import (
    ELEMENT,
    METHOD,
    PRODUCT,
    DateOrder,
    Decimal,
    Encoding,
    Format,
    PeriodArgument,
    invocation,
    periods_in,
)
from isopleth.cli.tables import print_table
from isopleth.cli.terminal import tell
from isopleth.elements import ELEMENTS

Question = Literal["stations", "sites", "observations", "normals", "indices", "estimates", "runs"]
_WHEN_EMPTY = {
    "normals": "No normals match. They need three years of observations, or `isopleth import normals`.",
    "estimates": "No estimates match. They are stored by `isopleth run`.",
}


def query(
    context: typer.Context,
    what: Annotated[Question, typer.Argument()],
    station: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this station. Repeatable.")] = None,
    county: Annotated[str | None, typer.Option(metavar="NAME", help="Only this county.")] = None,
    element: Annotated[str | None, ELEMENT] = None,
    period: Annotated[str | None, typer.Option(help="Only this period or range; stations open in it.")] = None,
    form: Format = "table",
) -> None:
    """List what the archive holds."""
    from isopleth.archive import queries
    from isopleth.home import questions

    periods = periods_in(period) if period else []
    with invocation(context).open() as home, home.engine.connect() as connection:
        selection = questions.checked_selection(home, station or [], county, element, periods)
        if what in ("observations", "estimates", "runs"):
            answer = getattr(queries, what)(connection, selection)
        else:
            answer = getattr(questions, what)(home, selection)
        if not print_table(answer.columns, answer.rows, form):
            tell(_WHEN_EMPTY.get(what, f"No {what} match."))


def estimate(
    context: typer.Context,
    period: PeriodArgument,
    element: Annotated[str, ELEMENT],
    at: Annotated[Path, typer.Option(metavar="FILE", help="The places, laid out as a stations file.")],
    method: Annotated[str | None, METHOD] = None,
    form: Format = "table",
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
) -> None:
    """Give an element's value at any places. Nothing is published."""
    from isopleth.home.analysing import estimate_at
    from isopleth.home.snapshot import Snapshot

    called, periods = invocation(context), periods_in(period)
    with called.open() as home:
        method, options = method or home.settings.analysis.method, called.reading(encoding, decimal, date_order)
        answer = estimate_at(Snapshot(home), periods, ELEMENTS[element], method, at, options)
    print_table(answer.columns, answer.rows, form)


def export(
    context: typer.Context,
    period: Annotated[str, typer.Argument(help="A period that has been run, such as 2015-12.")],
    product: Annotated[str, PRODUCT],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The NetCDF file to write, ending in .nc.")],
    edition: Annotated[int | None, typer.Option(min=1, max=10**6, help="Default: the latest.")] = None,
) -> None:
    """Write a stored grid to a file."""
    from isopleth.home.exporting import export_grid

    first, *others = periods_in(period)
    if others:
        raise typer.BadParameter("export takes one period at a time, not a range.")
    with invocation(context).open() as home:
        number = export_grid(home, first, product, output, edition)
    print(f"Wrote {output}: {product} for {first}, edition {number}.")
