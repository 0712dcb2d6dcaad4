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
    choice,
    invocation,
    one_period,
    periods_in,
)
from isopleth.cli.tables import print_table
from isopleth.cli.terminal import tell
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.periods import days_of

Question = Literal[
    "stations",
    "sites",
    "observations",
    "normals",
    "indices",
    "estimates",
    "flags",
    "areas",
    "runs",
    "steps",
    "jobs",
    "models",
]
_WHEN_EMPTY = {
    "normals": "No normals match. They need three years of observations, or `isopleth import normals`.",
    "estimates": "No estimates match. They are stored by `isopleth run`.",
    "flags": "No flags match. With --period, reports that have not been checked yet are checked first.",
    "areas": "No area means match. They are stored by `isopleth run`.",
}
_VERDICT = choice("--verdict", ("passed", "suspect", "rejected", "untested"), "Only flags with this verdict")


def query(
    context: typer.Context,
    what: Annotated[Question, typer.Argument()],
    station: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this station. Repeatable.")] = None,
    county: Annotated[str | None, typer.Option(metavar="NAME", help="Only this county.")] = None,
    element: Annotated[str | None, ELEMENT] = None,
    product: Annotated[str | None, PRODUCT] = None,
    period: Annotated[str | None, typer.Option(help="Only this period or range; stations open in it.")] = None,
    daily: Annotated[bool, typer.Option("--daily", help="The observations or flags of days, not months.")] = False,
    verdict: Annotated[list[str] | None, _VERDICT] = None,
    form: Format = "table",
) -> None:
    """List what the archive holds."""
    from isopleth.archive import queries
    from isopleth.home import questions

    periods = periods_in(period) if period else []
    kind = periods[0].kind if periods else None
    with invocation(context).open() as home, home.engine.connect() as connection:
        selection = questions.checked_selection(home, station or [], county, element, periods)
        if what == "observations":
            answer = queries.observations(connection, selection, daily=daily or kind == "day")
        elif what == "flags":
            if periods:
                questions.check_reports(home, element, days_of(periods) if daily else periods)
            answer = queries.flags(connection, selection, daily=daily or kind == "day", verdicts=verdict or ())
        elif what == "areas":
            products = [p for p in PRODUCTS.values() if product in (None, p.name) and element in (None, p.element.name)]
            answer = queries.areas(connection, selection, products=products or [PRODUCTS[str(product)]], kind=kind)
        elif what in ("estimates", "runs", "steps", "jobs", "models"):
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
    box: Annotated[
        float | None, typer.Option(metavar="KM", help="The mean over a square of this side around each place.")
    ] = None,
    values_only: Annotated[bool, typer.Option("--values-only", help="Leave out the errors, to save time.")] = False,
    form: Format = "table",
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
) -> None:
    """Give an element's value at any places. Nothing is published."""
    from isopleth.home.analysing import estimate_at, read_places
    from isopleth.home.snapshot import Snapshot

    if box is not None and not 0.01 <= box <= 100:
        raise typer.BadParameter("give the side of the square in km, from 0.01 to 100.", param_hint="--box")
    called, periods = invocation(context), periods_in(period)
    with called.open() as home:
        method, options = method or home.settings.analysis.method, called.reading(encoding, decimal, date_order)
        snapshot = Snapshot(home)
        sites = read_places(snapshot, at, options)
        answer = estimate_at(snapshot, periods, ELEMENTS[element], method, sites, box, values_only=values_only)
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

    first = one_period(period)
    with invocation(context).open() as home:
        number = export_grid(home, first, product, output, edition)
    print(f"Wrote {output}: {product} for {first}, edition {number}.")
