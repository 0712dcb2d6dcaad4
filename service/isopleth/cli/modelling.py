"""``validate``, ``model`` and ``network``."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from isopleth.cli.common import (
    ELEMENT,
    PICTURES,
    Decimal,
    Encoding,
    Format,
    Homogenised,
    PeriodArgument,
    choice,
    invocation,
)
from isopleth.cli.printing import print_table
from isopleth.cli.terminal import tell
from isopleth.elements import ELEMENTS
from isopleth.publish.files import check_output
from isopleth.vocabulary import METHODS

_MARKED_AS = {
    "closing": "Numbered: the stations that it would cost most to close.",
    "opening": "Numbered: where new stations would help most.",
    "dummies": "Numbered: the proposed dummies.",
}
Map = Annotated[Path | None, typer.Option("--map", metavar="FILE", help="Draw a map, as .png, .svg or .pdf.")]


def validate(
    context: typer.Context,
    period: PeriodArgument,
    element: Annotated[str, ELEMENT],
    method: Annotated[
        list[str] | None, choice("--method", METHODS, "Repeatable. Default: mish and mclain. From")
    ] = None,
    history: Annotated[
        Literal["lost", "kept", "both"], typer.Option(help="What becomes of a withheld station's other years.")
    ] = "both",
    folds: Annotated[int, typer.Option(min=2, max=1000, help="Into how many groups the stations are dealt.")] = 5,
    chart: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a chart, as .png, .svg or .pdf.")] = None,
    homogenised: Homogenised = False,
    form: Format = "table",
) -> None:
    """Score methods at stations that are withheld from them.

    The first columns are for stations that lose their history too, like any place between the stations. Those that
    end in _with_history are for stations that only miss these reports.
    """
    from isopleth.studies.validation import cross_validate

    periods = invocation(context).periods_in(period)
    methods = list(dict.fromkeys(method or ["mish", "mclain"]))
    histories = {"lost": [False], "kept": [True], "both": [False, True]}[history]
    if chart:
        check_output(chart, PICTURES)
    with invocation(context).open_derived(homogenised=homogenised) as derived:
        trials = cross_validate(derived, periods, ELEMENTS[element], methods, folds=folds, histories=histories)
    columns = ["method", *trials[0].scores]
    if history == "both":
        columns += [f"{score}_with_history" for score in trials[0].scores]
    rows: dict[str, list[object]] = {name: [name] for name in methods}
    for trial in trials:
        rows[trial.method].extend(trial.scores.values())
    print_table(columns, rows.values(), form)
    if chart:
        from isopleth.publish.pictures import write_validation_chart

        span = f"{periods[0].title} to {periods[-1].title}" if len(periods) > 1 else periods[0].title
        write_validation_chart(chart, trials, ELEMENTS[element], f"Errors at withheld stations: {element}, {span}")
        tell(f"Wrote {chart}.")


def model(
    context: typer.Context,
    element: Annotated[str, ELEMENT],
    at: Annotated[Path | None, typer.Option(metavar="FILE", help="Print the parameters at these places.")] = None,
    month: Annotated[int | None, typer.Option(min=1, max=12, help="Only this calendar month.")] = None,
    correlations: Annotated[bool, typer.Option("--correlations", help="Print the places' correlation matrix.")] = False,
    map_file: Map = None,
    parameter: Annotated[
        Literal["expected", "deviation", "daily-deviation", "autocorrelation"], typer.Option(help="What to map.")
    ] = "expected",
    refit: Annotated[bool, typer.Option("--refit", help="Fit the model again, even if nothing has changed.")] = False,
    form: Format = "table",
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Show what MISH has learnt of an element's climate. The model is fitted first if it needs to be."""
    from isopleth.ingest.places import read_places
    from isopleth.studies.model_report import ModelReport, fit_models

    if correlations and not at:
        raise typer.BadParameter("--correlations needs the places: add --at FILE.")
    if map_file:
        check_output(map_file, PICTURES)
    called = invocation(context)
    chosen = ELEMENTS[element]
    with called.open_derived() as derived:
        sites = read_places(derived.home, at, called.reading(encoding, decimal)) if at else None
        fit_models(derived, chosen, refit=refit)
        report = ModelReport(derived, chosen)
        months = [month] if month else range(1, 13)
        if not sites:
            answer = report.summary()
        elif correlations:
            answer = report.correlations_at(sites, months)
        else:
            answer = report.parameters_at(sites, months)
        print_table(answer.columns, answer.rows, form)
        if map_file:
            report.draw(parameter.replace("-", "_"), month, map_file)
            tell(f"Wrote {map_file}.")


def network(
    context: typer.Context,
    question: Annotated[Literal["coverage", "closing", "opening", "dummies"], typer.Argument()],
    element: Annotated[str, ELEMENT],
    period: Annotated[
        str | None, typer.Option(metavar="MONTH", help="Default: the latest that is well reported.")
    ] = None,
    stations: Annotated[Path | None, typer.Option(metavar="FILE", help="The network, if not that month's.")] = None,
    without: Annotated[list[str] | None, typer.Option(metavar="ID", help="Leave this station out. Repeatable.")] = None,
    count: Annotated[int | None, typer.Option(min=1, max=500, help="How many places to propose.")] = None,
    map_file: Map = None,
    form: Format = "table",
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Weigh up a network of stations, real or imagined.

    \b
    coverage  the expected error and representativity in each county
    closing   what closing each station would cost
    opening   where new stations would help most
    dummies   points for McLain's method, with their normals, to import
    """
    from isopleth.derived.building import building_as_needed
    from isopleth.ingest.places import read_places
    from isopleth.studies.planning import Plan

    months = invocation(context).periods_in(period) if period else []
    if len(months) > 1 or (months and months[0].kind != "month"):
        raise typer.BadParameter("give one month, such as 2015-12.", param_hint="--period")
    if map_file:
        check_output(map_file, PICTURES)
    called = invocation(context)
    with called.open_derived() as derived:
        sites = read_places(derived.home, stations, called.reading(encoding, decimal)) if stations else None
        planning = partial(Plan, derived, ELEMENTS[element], months[0] if months else None, sites, without or ())
        plan = building_as_needed(derived, planning)
        if question == "coverage":
            answer = plan.coverage()
        elif question == "closing":
            answer = plan.closing()
        elif question == "opening":
            answer = plan.opening(count or 10)
        else:
            answer = plan.dummies(count or 60)
        if not print_table(answer.columns, answer.rows, form):
            tell("The network has no gap wide enough to need a dummy.")
        if map_file:
            plan.draw(map_file, _MARKED_AS.get(question, ""))
            tell(f"Wrote {map_file}.")
