"""The ``analyse`` command, which analyses one field from a file and needs no home."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from isopleth.cli.common import (
    PICTURES,
    DateOrder,
    Decimal,
    Encoding,
    Format,
    Sheet,
    bounds_in,
    choice,
    invocation,
    points_in,
    setting_in,
)
from isopleth.cli.printing import print_table
from isopleth.cli.terminal import tell
from isopleth.errors import quoted
from isopleth.publish.files import check_output
from isopleth.vocabulary import SYNOPTIC_METHODS


def analyse(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="station_id,latitude,longitude,value", readable=False)],
    method: Annotated[list[str] | None, choice("--method", SYNOPTIC_METHODS, "Default: multiquadric. From")] = None,
    first_guess: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CF NetCDF or GeoTIFF. Default: the mean.")
    ] = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="The first guess's variable.")] = None,
    time: Annotated[str | None, typer.Option(metavar="T", help="Which time of the files, in UTC.")] = None,
    level: Annotated[float | None, typer.Option(metavar="HPA", help="Which level.")] = None,
    at: Annotated[Path | None, typer.Option(metavar="FILE", help="Print the values at these places.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the grid, as .nc, .tif or .csv.")] = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Draw isolines, highs and lows.")
    ] = None,
    grid: Annotated[str | None, typer.Option(metavar="NXxNY", help="Points across and up.")] = None,
    bounds: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Default: the stations' extent.")] = None,
    unit: Annotated[str | None, typer.Option(help="For labels. Default: m with --level, hPa if it looks so.")] = None,
    setting: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Such as preset=paper.")
    ] = None,
    derivatives: Annotated[bool, typer.Option("--derivatives", help="Add the gradient and the Laplacian.")] = False,
    vertical: Annotated[
        float | None, typer.Option(min=0, max=100, metavar="KM", help="A metre of height counts as this far.")
    ] = None,
    keep_all: Annotated[bool, typer.Option("--keep-all", help="Do without the gross-error check.")] = False,
    report: Annotated[
        Literal["scores", "theta", "c", "epsilon", "weights"] | None,
        typer.Option(help="Print the methods' scores, the sensitivity to a setting, or the semivariogram's weights."),
    ] = None,
    chart: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the report.")] = None,
    form: Format = "table",
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
) -> None:
    """Analyse one field from a file, with no home. With nothing else asked for, print its scores."""
    from isopleth.publish.synoptic import FILE_FORMATS, write_field
    from isopleth.readers.reports import moment
    from isopleth.studies.single_field import DEFAULT_METHOD, Case, Request
    from isopleth.studies.single_field_results import GRADIENT_METHODS, AnalysedField

    methods = method or []
    wants_grid = bool(output or map_file)
    wants_field = bool(at) or wants_grid
    wants_report = bool(report or chart)
    if (wants_field and len(methods) > 1) or (at and wants_report) or (vertical and wants_grid):
        raise typer.BadParameter(
            "--at, --output and --map take one method; --at takes no report; a grid has no --vertical."
        )
    for path, suffixes in ((output, FILE_FORMATS), (map_file, PICTURES), (chart, PICTURES)):
        if path:
            check_output(path, suffixes)
    extent = bounds_in(bounds) if bounds else None
    points = points_in(grid) if grid else None
    try:
        when = moment(time.strip()) if time else None
    except ValueError as error:
        raise typer.BadParameter(f"{quoted(str(time))} {error}", param_hint="--time") from None
    called = invocation(context)
    settings = dict(map(setting_in, setting or ()))
    options = called.reading(encoding, decimal, date_order, sheet=sheet)
    request = Request(file, first_guess, variable, when, level, vertical, checks=not keep_all, settings=settings)
    case = Case(request, options, called.progress)

    if wants_field:
        name = methods[0] if methods else DEFAULT_METHOD
        analysed = AnalysedField(case, name)
        if at:
            table, beyond = analysed.at_places(at, options, derivatives=derivatives)
            print_table(table.columns, table.rows, form)
            if beyond:
                called.progress.warn(f"{beyond:,} places lie beyond the first guess, and have no value.")
        elif name in GRADIENT_METHODS:
            derivatives = True
        if wants_grid:
            with called.progress.stage("Analysing the grid"):
                field = analysed.on_grid(extent, points, unit, derivatives=derivatives and bool(output))
            if output:
                write_field(output, field)
            if map_file:
                from isopleth.publish.isobars import write_isobars

                write_isobars(map_file, field, case.reports.positions)
            written = " and ".join(str(path) for path in (output, map_file) if path)
            tell(f"Wrote {written}.")

    if wants_report or not wants_field:
        answer = case.report(report or "scores", methods)
        print_table(answer.columns, answer.rows, form)
        if chart:
            from isopleth.publish.isobars import write_diagnostics

            write_diagnostics(chart, case.titled(file.name), answer.columns, list(answer.rows))
