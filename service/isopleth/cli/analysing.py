"""``analyse``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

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
from isopleth.errors import InputError, quoted
from isopleth.publish.files import check_output
from isopleth.vocabulary import METHODS, SYNOPTIC_METHODS

if TYPE_CHECKING:
    from isopleth.analysis.single_field import Analysis
    from isopleth.arrays import Floats
    from isopleth.publish.synoptic import FieldGrid
    from isopleth.studies.single_field import Case

_CELLS, _MOST_CELLS = 60_000, 2_000_000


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
    from isopleth.analysis.single_field import Analysis
    from isopleth.publish.synoptic import FILE_FORMATS, write_field
    from isopleth.readers.reports import moment, read_reports
    from isopleth.studies.single_field import Case, Request

    is_analysis = bool(at or output or map_file)
    if (is_analysis and len(method or ()) > 1) or (at and (report or chart)) or (vertical and (output or map_file)):
        raise typer.BadParameter(
            "--at, --output and --map take one method; --at takes no report; a grid has no --vertical."
        )
    for path, suffixes in ((output, FILE_FORMATS), (map_file, PICTURES), (chart, PICTURES)):
        if path:
            check_output(path, suffixes)
    try:
        when = moment(time.strip()) if time else None
    except ValueError as error:
        raise typer.BadParameter(f"{quoted(str(time))} {error}", param_hint="--time") from None
    called, settings = invocation(context), dict(map(setting_in, setting or ()))
    options = called.reading(encoding, decimal, date_order, sheet=sheet)
    case = Case(
        Request(file, first_guess, variable, when, level, vertical, not keep_all, settings), options, called.progress
    )
    if is_analysis:
        name = method[0] if method else "multiquadric"
        analysis, derivatives = (
            Analysis(case.scheme(name), case.reports),
            derivatives or (not at and name in ("triangle", "variational")),
        )
        if at:
            places = read_reports(at, options, with_values=False)
            layers = _layers(analysis, case.positions(places, at), derivatives)
            columns = [[None if v != v else v for v in layer.tolist()] for layer in layers.values()]
            print_table(["station_id", *layers], zip(places.ids.tolist(), *columns, strict=True), form)
            if beyond := columns[0].count(None):
                called.progress.warn(f"{beyond:,} places lie beyond the first guess, and have no value.")
        if output or map_file:
            with called.progress.stage("Analysing the grid"):
                field = _on_grid(case, analysis, name, grid, bounds, unit, derivatives and bool(output))
            if output:
                write_field(output, field)
            if map_file:
                from isopleth.publish.isobars import write_isobars

                write_isobars(map_file, field, case.reports.positions)
            tell(f"Wrote {' and '.join(str(path) for path in (output, map_file) if path)}.")
    if report or chart or not is_analysis:
        everyone = method or (["multiquadric"] if settings else list(SYNOPTIC_METHODS))
        answer = (
            case.scored(everyone)
            if report in (None, "scores")
            else case.weights()
            if report == "weights"
            else case.swept(str(report))
        )
        print_table(answer.columns, answer.rows, form)
        if chart:
            from isopleth.publish.isobars import write_diagnostics

            write_diagnostics(chart, f"{file.name}{_when(case)}", answer.columns, list(answer.rows))


def _layers(analysis: "Analysis", positions: "Floats", derivatives: bool) -> dict[str, "Floats"]:
    found = analysis.at(positions)
    layers = {
        "value": found.value,
        "rmse": found.value * float("nan") if found.rmse is None else found.rmse + 0 * found.value,
    }
    if derivatives:
        slopes = analysis.derivatives(positions)
        layers |= {
            "gradient_east": slopes.gradient[:, 0],
            "gradient_north": slopes.gradient[:, 1],
            "laplacian": slopes.laplacian,
        }
    return layers


def _on_grid(
    case: "Case",
    analysis: "Analysis",
    method: str,
    points: str | None,
    bounds: str | None,
    unit: str | None,
    derivatives: bool,
) -> "FieldGrid":
    import numpy as np

    from isopleth.publish.synoptic import FieldGrid, surrounding
    from isopleth.region.grid import Grid

    west, south, east, north = extent = bounds_in(bounds) if bounds else surrounding(case.reports.positions)
    aspect = np.clip((east - west) * np.cos(np.radians((south + north) / 2)) / (north - south), 0.05, 20)
    across, up = points_in(points) if points else (round((_CELLS * aspect) ** 0.5), round((_CELLS / aspect) ** 0.5))
    if across * up > _MOST_CELLS or max(-south, north) > 90 or east - west > 360:
        raise InputError(
            f"The grid must lie on the Earth, with at most {_MOST_CELLS:,} points. Check --bounds and --grid."
        )
    grid = Grid.spanning("EPSG:4326", extent, across, up)
    layers = _layers(analysis, np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2), derivatives)
    if np.isnan(layers["value"]).all():
        raise InputError("The grid lies wholly beyond the first guess. Check --bounds.")
    unit = unit or ("m" if case.level else "hPa" if 940 < np.median(case.reports.values) < 1060 else "")
    subject = f"Height of {case.level:g} hPa" if case.level else "Pressure" if unit == "hPa" else "Analysis"
    guess = " and a first guess" if case.reports.guess else ""
    source = f"Analysed by {METHODS[method]} from {len(case.ids):,} reports{guess}."
    kept = {name: layer.reshape(grid.shape) for name, layer in layers.items() if np.isfinite(layer).any()}
    return FieldGrid(grid, kept, unit, subject + _when(case), source)


def _when(case: "Case") -> str:
    return f", {case.time:%Y-%m-%d %H:%M} UTC" if case.time else ""
