import tempfile
from functools import partial
from pathlib import Path

import cartopy.crs as ccrs
import numpy as np
from matplotlib.figure import Figure

from isopleth.home.languages import load_languages
from isopleth.language.languages import ENGLISH
from isopleth.periods import parse_period
from isopleth.production.comparison import find_edition
from isopleth.production.context import contexts
from isopleth.publish.edition import EditionWriter
from tests.benchmarks.bench import command, median_seconds
from tests.support import Cli

MONTH = "2015-12"


def draw(bench, home, edition, found, language):
    (folder := Path(tempfile.mkdtemp(dir=bench.scratch), "files")).mkdir()
    writer = EditionWriter(folder, home.path, home.region, edition, None, languages=[language])
    writer.draw_maps(home.progress)
    writer.write_bulletin(found, {})


def second_language(bench):
    """What French adds to a whole English run, against the drawing alone of that edition in French."""
    cli = bench.home("ireland")
    cli("run", MONTH)
    rerun = partial(cli, "rerun", MONTH, "--reason", "timing", "--set")
    with bench.derived("ireland") as derived:
        home = derived.home
        edition = find_edition(home, parse_period(MONTH))
        (french,) = load_languages(home.path, ["fr"], print)
        one, two, drawn = median_seconds(
            partial(rerun, 'languages=["en"]'),
            partial(rerun, 'languages=["en", "fr"]'),
            partial(draw, bench, home, edition, contexts(derived, edition), french),
        )
    print(f"One language {one:.1f} s, two {two:.1f} s, drawing one {drawn:.1f} s: {(two - one) / drawn:.2f} drawings")


def drawing(bench):
    """A whole edition against five plain Cartopy maps of its rainfall grid, each saved as one PNG."""
    bench.home("ireland")("run", MONTH)
    with bench.derived("ireland") as derived:
        home = derived.home
        edition = find_edition(home, parse_period(MONTH))
        found, rainfall = contexts(derived, edition), edition.grids[0]

        ours = partial(draw, bench, home, edition, found, ENGLISH)

        def plain():
            figure = Figure(figsize=(7.2, 8.8))
            axes = figure.add_subplot(projection=ccrs.TransverseMercator(-8, 53.5))
            lon, lat = np.moveaxis(home.region.grid.lonlat, -1, 0)
            axes.contourf(lon, lat, rainfall.value, rainfall.details["classes"], transform=ccrs.PlateCarree())
            figure.savefig(bench.scratch / "plain.png", dpi=200)

        edition_time, map_time = median_seconds(ours, plain, rounds=3)
    print(f"Edition {edition_time:.1f} s, one plain map {map_time:.1f} s: {edition_time / map_time:.1f} maps")


def demo(bench):
    print("{:.0f} s, {:.0f} MB".format(*command(Cli(bench.scratch / "demo", None), "demo")))
