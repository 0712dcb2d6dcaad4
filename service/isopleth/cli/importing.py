"""``import``."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from isopleth.cli.common import DateOrder, Decimal, Encoding, Sheet, choice, invocation
from isopleth.elements import ELEMENTS, VARIABLES
from isopleth.errors import InputError

if TYPE_CHECKING:
    from isopleth.home.import_choices import ImportChoices
    from isopleth.ingest.sources import Tally

_MOST_FILES_LISTED = 20
_COUNTED = re.compile(r"(?P<what>.*): (?P<count>[\d,]+)")


def _repeatable(flag: str, metavar: str, help_text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{help_text} Repeatable.")


def import_(
    context: typer.Context,
    subject: Annotated[
        Literal["stations", "observations", "normals", "indices", "dummies", "background", "areas"], typer.Argument()
    ],
    files: Annotated[
        list[Path], typer.Argument(help="Tables, services' own files, or folders of them.", readable=False)
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the files, but store nothing.")] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Name the bad rows, and take the rest.")
    ] = False,
    revise: Annotated[bool, typer.Option("--revise", help="Let the files change stored values.")] = False,
    reason: Annotated[str | None, typer.Option(help="Why values are revised. Kept with them.")] = None,
    accept_unusual: Annotated[
        bool, typer.Option("--accept-unusual", help="Store values that look like codes, or far out of scale.")
    ] = False,
    remember: Annotated[
        str | None, typer.Option(metavar="NAME", help="Keep these options for later files with the same headings.")
    ] = None,
    element: Annotated[
        str | None, choice("--element", VARIABLES, "What the values are, if the file does not say")
    ] = None,
    station: Annotated[str | None, typer.Option(metavar="ID", help="Whose they are, if the file does not say.")] = None,
    step: Annotated[
        Literal["day", "pentad", "dekad", "month"] | None, typer.Option(help="What a date stands for, if unclear.")
    ] = None,
    column: Annotated[
        list[str] | None, _repeatable("--column", "HEADING=NAME", "Read a heading as our column, an element or ignore.")
    ] = None,
    unit: Annotated[
        list[str] | None, _repeatable("--unit", "ELEMENT=UNIT", "The file's unit, as in rainfall=in.")
    ] = None,
    missing: Annotated[
        list[str] | None, _repeatable("--missing", "CODE", "The file's code for a missing value.")
    ] = None,
    flag: Annotated[
        list[str] | None, _repeatable("--flag", "CODE=FLAG", "What a quality code means, as in 1=doubtful or 0=ok.")
    ] = None,
    shift_days: Annotated[
        int | None, typer.Option(metavar="N", help="Move daily values: -1 for rain that is read next morning.")
    ] = None,
    year_of: Annotated[
        Literal["first", "last", "each"] | None,
        typer.Option(help="Which month the year belongs to, if the months run over a new year."),
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Whose days count, for times that state their zone.")
    ] = None,
    angles: Annotated[
        Literal["decimal", "minutes", "seconds"] | None, typer.Option(help="What follows the point in a position.")
    ] = None,
    sheet: Sheet = None,
    period: Annotated[str | None, typer.Option(help="What a background is for, or a table with no dates.")] = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="A background's NetCDF variable.")] = None,
    area_set: Annotated[
        str | None, typer.Option("--set", metavar="NAME", help="What to call a set of areas, such as catchments.")
    ] = None,
    name_field: Annotated[str | None, typer.Option(help="The property that holds an area's name.")] = None,
    outline_crs: Annotated[str | None, typer.Option(metavar="CRS", help="The outlines' system, if unstated.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
) -> None:
    """Load files into the archive: all of them, or nothing.

    \b
    stations      station_id,name,latitude,longitude,elevation_m
                  and optionally county,opened,closed,kind
    observations  station_id,year,month,element,value
                  or, for days, station_id,date,element,value
                  or a column for each element, station, month, dekad or day
    normals       station_id,element,month,value (no month: annual)
    indices       county,month,value (share of the year's rainfall)
    dummies       as stations, with element,annual_normal
                  and optionally reference_stations
    background    a CF NetCDF or GeoTIFF grid, with --element and --period
    areas         outlines as GeoJSON or a shapefile, with --set
    """
    from isopleth.home.import_choices import period_of_table
    from isopleth.ingest.remembering import import_remembering
    from isopleth.ingest.sources import ImportOptions

    if revise != bool(reason and reason.strip()):
        raise typer.BadParameter("--revise and --reason TEXT go together.")
    choices = _choices(
        column or [],
        unit or [],
        flag or [],
        missing=missing or [],
        element=element,
        step=step,
        shift_days=shift_days,
        year_of=year_of,
        time_zone=time_zone,
        angles=angles,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
    )
    if subject == "background" and not (element in ELEMENTS and period):
        raise typer.BadParameter("`import background` needs --element and --period.")
    if subject != "background" and (variable or (period and subject != "observations")):
        raise typer.BadParameter("--variable is for a background, and --period for that or for observations.")
    if subject == "background" and (column or unit or missing or flag or shift_days or remember):
        raise typer.BadParameter("a background states its own unit and missing value. Leave those options out.")
    if subject == "areas":
        _check_for_areas(files, area_set, choices, [skip_bad_rows, accept_unusual, remember, station])
    elif area_set or name_field or outline_crs:
        raise typer.BadParameter("--set, --name-field and --outline-crs are for `import areas`.")
    called = invocation(context)
    reading = replace(choices.reading(called.progress.warn), station=station, accept_unusual=accept_unusual)
    if subject == "observations":
        reading = replace(reading, period=period_of_table(period))
    options = ImportOptions(reading, dry_run, skip_bad_rows, revision_reason=reason if revise else None)
    closing = None
    with called.open() as home:
        if subject == "background" and element and period:
            from isopleth.ingest.backgrounds import import_backgrounds

            tallies = import_backgrounds(home, files, ELEMENTS[element], called.periods_in(period), variable, options)
        elif area_set:
            from isopleth.ingest.area_sets import import_areas

            tallies = [import_areas(home, files[0], area_set, name_field, outline_crs, options)]
        else:
            tallies, closing = import_remembering(home, subject, files, options, choices, remember)
    for tally in [_summed(tallies)] if len(tallies) > _MOST_FILES_LISTED else tallies:
        print(f"{tally.path}: {tally}.")
        if tally.notes:
            print(f"  Read as: {'; '.join(tally.notes)}.")
    if closing:
        print(closing)
    if dry_run:
        print("This was a dry run: nothing was stored.")


def _check_for_areas(files: list[Path], name: str | None, choices: "ImportChoices", others: list[object]) -> None:
    """Refuse an import of areas that lacks its set's name, or has options which are for tables."""
    if not name:
        raise typer.BadParameter("`import areas` needs --set NAME, such as --set catchments.")
    if len(files) > 1:
        raise typer.BadParameter("a set comes from one file. Of a shapefile, give only the .shp or a .zip.")
    if any(others) or choices.model_dump(exclude_defaults=True, exclude={"encoding"}):
        raise typer.BadParameter("`import areas` reads its file by --name-field, --outline-crs and --encoding alone.")


def _choices(columns: list[str], units: list[str], flags: list[str], **others: object) -> "ImportChoices":
    from isopleth.home.import_choices import checked_choices, pairs_in

    try:
        pairs = {
            "columns": pairs_in(columns, "--column", "Chuva=rainfall"),
            "units": pairs_in(units, "--unit", "rainfall=in"),
            "flags": pairs_in(flags, "--flag", "E=estimated"),
        }
        return checked_choices(others | pairs)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


def _summed(tallies: list["Tally"]) -> "Tally":
    """Add up many files' tallies. A note that ends in a count gets their sum, and any other the number of its files."""
    from isopleth.ingest.sources import Tally

    files: Counter[str] = Counter()
    counts: Counter[str] = Counter()
    for note in (note for tally in tallies for note in tally.notes):
        if counted := _COUNTED.fullmatch(note):
            counts[counted["what"]] += int(counted["count"].replace(",", ""))
        else:
            files[note] += 1
    return Tally(
        Path(f"{len(tallies):,} files"),
        new=sum(tally.new for tally in tallies),
        revised=sum(tally.revised for tally in tallies),
        unchanged=sum(tally.unchanged for tally in tallies),
        skipped=sum(tally.skipped for tally in tallies),
        notes=[f"{note} ({count:,})" for note, count in files.items()]
        + [f"{what}: {n:,}" for what, n in counts.items()],
    )
