"""``init``."""

from pathlib import Path
from typing import Annotated

import typer

from isopleth.cli.common import (
    Encoding,
    bounds_in,
    invocation,
    language_code,
    points_in,
)


def init(
    context: typer.Context,
    counties: Annotated[Path, typer.Option(metavar="FILE", help="County outlines: GeoJSON, or a shapefile.")],
    elevation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Heights of the terrain, as a GeoTIFF.")
    ] = None,
    lakes: Annotated[Path | None, typer.Option(metavar="FILE", help="Lake outlines, likewise.")] = None,
    name: Annotated[str, typer.Option(help="The region's name, for titles.")] = "",
    crs: Annotated[str | None, typer.Option(help="The grid's coordinate system. Default: equal-area.")] = None,
    resolution: Annotated[float, typer.Option(metavar="KM", help="The side of a cell.")] = 1.0,
    grid: Annotated[
        str | None, typer.Option(metavar="NXxNY", help="Points across and up, in place of a resolution.")
    ] = None,
    bounds: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="The grid's extent, in its own units.")] = None,
    normal_period: Annotated[str, typer.Option(metavar="YEARS", help="Such as 1991-2020.")] = "auto",
    first_month: Annotated[str | None, typer.Option(metavar="MONTH", help="The first due. Default: this one.")] = None,
    credit: Annotated[list[str] | None, typer.Option(help="A data credit for maps and bulletins. Repeatable.")] = None,
    name_field: Annotated[str | None, typer.Option(help="The property that holds a county's name.")] = None,
    outline_crs: Annotated[str | None, typer.Option(metavar="CRS", help="The outlines' system, if unstated.")] = None,
    encoding: Encoding = None,
    language: Annotated[
        list[str] | None,
        typer.Option(parser=language_code, metavar="CODE", help="Such as fr, es or pt. Repeat it for more."),
    ] = None,
) -> None:
    """Make a home for a region."""
    from isopleth.home.catalogues import write_catalogue
    from isopleth.home.creation import RegionPlan, create_home
    from isopleth.home.languages import is_built_in
    from isopleth.home.settings import checked_settings

    if not 0.001 <= resolution <= 1000:
        raise typer.BadParameter("give the side of a cell in km, from 0.001 to 1000.", param_hint="--resolution")
    plan = RegionPlan(
        counties=counties,
        elevation=elevation,
        lakes=lakes,
        name=name,
        name_field=name_field,
        crs=crs,
        resolution_km=resolution,
        points=points_in(grid) if grid else None,
        bounds=bounds_in(bounds) if bounds else None,
        outline_crs=outline_crs,
    )
    publishing: dict[str, object] = {"credits": credit or [], "languages": language or ["en"]}
    if first_month:
        publishing["first_month"] = first_month
    settings = checked_settings({"analysis": {"normal_period": normal_period}, "publishing": publishing}, "init")
    called = invocation(context)
    with called.progress.stage("Making the home"):
        region = create_home(called.home, called.database, plan, settings, called.reading(encoding), called.progress)
    for code in settings.publishing.languages:
        if not is_built_in(code):
            path = write_catalogue(called.home, code, called.progress.warn)
            called.progress.warn(f"The language {code} is not built in. Translate the messages in {path}.")
    print(
        f"Made {called.home}: {len(region.county_names)} counties, on a grid of {region.grid.nx} x {region.grid.ny} "
        f"cells with {region.land.sum():,} on land.\nNext: isopleth import stations FILE"
    )
