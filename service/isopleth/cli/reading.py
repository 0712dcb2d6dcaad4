"""``query``, ``estimate`` and ``export``."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from isopleth.cli.common import (
    ELEMENT,
    METHOD,
    PICTURES,
    PRODUCT,
    VARIABLE,
    DateOrder,
    Decimal,
    Encoding,
    Format,
    Homogenised,
    PeriodArgument,
    Sheet,
    choice,
    instant,
    invocation,
    position,
)
from isopleth.cli.printing import print_table
from isopleth.cli.terminal import tell
from isopleth.elements import ELEMENTS
from isopleth.errors import quoted, suggestion
from isopleth.publish.files import check_output
from isopleth.queries.registry import QUESTIONS

_VERDICT = choice("--verdict", ("passed", "suspect", "rejected", "untested"), "Only flags with this verdict")


def _question(word: str) -> str:
    if word not in QUESTIONS:
        raise typer.BadParameter(
            f"{quoted(word)} is unknown.{suggestion(word, QUESTIONS)} Choose from {', '.join(QUESTIONS)}."
        )
    return word


def query(
    context: typer.Context,
    what: Annotated[str, typer.Argument(parser=_question, metavar="WHAT")],
    station: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this station. Repeatable.")] = None,
    county: Annotated[
        str | None, typer.Option("--county", "--area", metavar="NAME", help="Only this county, or area of the --set.")
    ] = None,
    area_set: Annotated[
        str | None, typer.Option("--set", metavar="NAME", help="This set of areas, in place of the counties.")
    ] = None,
    element: Annotated[str | None, VARIABLE] = None,
    product: Annotated[str | None, PRODUCT] = None,
    period: Annotated[str | None, typer.Option(help="Only this period or range; stations open in it.")] = None,
    as_of: Annotated[
        datetime | None, typer.Option(parser=instant, metavar="TIME", help="As the archive stood then.")
    ] = None,
    daily: Annotated[bool, typer.Option("--daily", help="The observations or flags of days, not months.")] = False,
    verdict: Annotated[list[str] | None, _VERDICT] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Only stations with this in their name.")] = None,
    near: Annotated[str | None, typer.Option(metavar="LAT,LON", help="The stations nearest to this place.")] = None,
    within: Annotated[float | None, typer.Option(metavar="KM", min=0.001, help="With --near, all this close.")] = None,
    of: Annotated[
        str | None, typer.Option(metavar="PERIODS", help="month, season, year, or such as March, JJAS or monsoon.")
    ] = None,
    lowest: Annotated[bool, typer.Option("--lowest", help="Rank from the driest, coldest or dullest.")] = False,
    top: Annotated[int | None, typer.Option(min=1, metavar="N", help="How many ranks or near stations.")] = None,
    homogenised: Homogenised = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw series, ranks, trends, inventory, gaps or adjustments.")
    ] = None,
    form: Format = "table",
) -> None:
    """Ask the archive a question."""
    from isopleth.queries.asking import ask, plot_answer
    from isopleth.selection import Selection

    periods = invocation(context).periods_in(period) if period else []
    place = None
    if near:
        latitude, longitude, *_ = position(near)
        place = latitude, longitude
    selection = Selection(
        stations=station or [],
        county=county,
        element=element,
        periods=periods,
        product=product,
        daily=daily,
        verdicts=verdict or [],
        name=name,
        near=place,
        within_km=within,
        of=of,
        lowest=lowest,
        top=top,
        instant=as_of,
        area_set=area_set,
        homogenised=homogenised,
    )
    if plot:
        check_output(plot, PICTURES)
    with invocation(context).open() as home:
        if plot:
            plot_answer(home, what, selection, plot)
            tell(f"Wrote {plot}.")
        with ask(home, what, selection) as answer:
            if not print_table(answer.columns, answer.rows, form):
                tell(QUESTIONS[what].when_empty or f"No {what} match.")


# The help goes on to list the questions. After \b, Typer leaves the lines as they are.
_GISTS = "\n".join(f"{name:17}{question.gist}" for name, question in QUESTIONS.items())
query.__doc__ = f"{query.__doc__}\n\n\b\n{_GISTS}"


def estimate(
    context: typer.Context,
    period: PeriodArgument,
    element: Annotated[str, ELEMENT],
    at: Annotated[Path | None, typer.Option(metavar="FILE", help="The places, laid out as a stations file.")] = None,
    point: Annotated[
        list[str] | None, typer.Option(metavar="LAT,LON[,HEIGHT]", help="A place, with no need of a file. Repeatable.")
    ] = None,
    method: Annotated[str | None, METHOD] = None,
    box: Annotated[
        float | None, typer.Option(metavar="KM", help="The mean over a square of this side around each place.")
    ] = None,
    values_only: Annotated[bool, typer.Option("--values-only", help="Leave out the errors, to save time.")] = False,
    homogenised: Homogenised = False,
    form: Format = "table",
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
) -> None:
    """Give an element's value at any places. Nothing is published."""
    from isopleth.ingest.places import read_places, sites_at
    from isopleth.production.points import estimate_at

    if bool(at) == bool(point):
        raise typer.BadParameter("give the places with either --at FILE or --point LAT,LON.")
    points = {text: position(text) for text in point or ()}
    if box is not None and not 0.01 <= box <= 100:
        raise typer.BadParameter("give the side of the square in km, from 0.01 to 100.", param_hint="--box")
    called = invocation(context)
    periods = called.periods_in(period)
    with called.open_derived(homogenised=homogenised) as derived:
        home = derived.home
        method = method or home.settings.analysis.method
        options = called.reading(encoding, decimal, date_order, sheet=sheet)
        sites = read_places(home, at, options) if at else sites_at(home, points, options)
        answer = estimate_at(derived, periods, ELEMENTS[element], method, sites, box, values_only=values_only)
    print_table(answer.columns, answer.rows, form)


def export(
    context: typer.Context,
    period: Annotated[str, typer.Argument(help="A period that has been run; for NetCDF or CSV, also a range.")],
    product: Annotated[str, PRODUCT],
    output: Annotated[Path, typer.Option(metavar="FILE", help="Ending in .nc, .tif, .csv or .geojson (contours).")],
    edition: Annotated[int | None, typer.Option(min=1, max=10**6, help="Default: the latest.")] = None,
    reach_band: Annotated[
        bool, typer.Option("--reach-band", help="Add a band to a GeoTIFF that marks the land far from any report.")
    ] = False,
    area_set: Annotated[
        str | None,
        typer.Option("--set", metavar="NAME", help="Write the figures of this set's areas, as .csv or .geojson."),
    ] = None,
    homogenised: Homogenised = False,
) -> None:
    """Write stored grids, or their figures over a set of areas, to a file."""
    from isopleth.production.afresh import Afresh
    from isopleth.production.exports import export_grids

    periods = invocation(context).periods_in(period)
    if area_set:
        from isopleth.queries.area_exports import export_areas

        if edition or reach_band:
            raise typer.BadParameter("--set writes the latest edition's figures. Leave out --edition and --reach-band.")
        with invocation(context).open() as home:
            export_areas(home, periods, product, area_set, output, homogenised=homogenised)
        print(f"Wrote {output}: {product} for {period}, by {area_set}.")
        return
    with invocation(context).open() as home:
        afresh = Afresh.of(home) if homogenised else None
        numbers = export_grids(home, periods, product, output, edition, reach_band=reach_band, homogenised=afresh)
    if 0 in numbers:
        print(f"Wrote {output}: {product} for {period}, analysed afresh from homogenised series.")
    elif len(numbers) > 1:
        print(f"Wrote {output}: {product} for {period}.")
    else:
        print(f"Wrote {output}: {product} for {period}, edition {numbers[0]}.")
