"""Maps of awkward regions, measured as they are drawn."""

import re
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from pyproj import Geod

from isopleth.editions import ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.language.catalogue import Catalogue, Key
from isopleth.language.languages import Language, writing_in
from isopleth.publish.basemap import Basemap
from isopleth.publish.cartography.places import Spot
from isopleth.publish.classes import Classes, classes_for, edition_classes
from isopleth.publish.layers import Marks, Overlays
from isopleth.publish.maps import FULL, HALF, Caption, draw_map
from isopleth.quantities import Breaks
from isopleth.region.grid import Grid, project
from tests.publish.lands import OUTLINES, box, faults, frames, invented, region_of, rendered, to_pixels, words

CAPTION = Caption("Précipitations, pourcentage de la normale", "Invented, July 2019", "heures par jour", ["A credit."])
SPI_BREAKS = (-2, -1.5, -1, 1, 1.5, 2)
SPI_NAMES = ("Extremely dry", "Severely dry", "Moderately dry", "Near normal", "Moderately wet", "Very wet", "Soaked")
SPI = SimpleNamespace(
    palette="drought", is_relative=True, usual_value=0, breaks=Breaks(SPI_BREAKS, SPI_BREAKS), class_names=SPI_NAMES
)
FRENCH_WORDS = {
    Key("longitude", "{angle}W"): "{angle}O",
    Key("", "{distance} km"): "{distance} kilom.",
    Key("", "Far from any report"): "Loin de toute observation en surface",
    Key("", "Station"): "Poste d'observation",
    Key("class", "Severely dry"): "Sécheresse exceptionnellement sévère",
}
FRENCH = Language("fr", [Catalogue({key: [text] for key, text in FRENCH_WORDS.items()}, lambda _: 0)])
# Pure colours, which nothing else on a map has.
RED_AND_BLUE = Classes(np.array([0.0, 10]), np.array([(1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1)], float))
SHEETS = pytest.mark.parametrize("sheet", [FULL, HALF], ids=["full", "half"])


@cache
def basemap_of(name):
    return Basemap(invented(name))


def spi_classes(breaks=SPI_BREAKS):
    return edition_classes(ProductGrid(SPI, np.zeros(1), None, {"classes": list(breaks)}))


def waves(region):
    x, y = (region.cells.plane / np.sqrt(len(region.cells)) / region.grid.cell_km).T
    return region.as_raster(2.6 * np.sin(9 * x + 1) * np.cos(8 * y))


def without_words(figure):
    for text in list(figure.axes[0].texts):
        text.remove()
    return figure


@SHEETS
@pytest.mark.parametrize("name", ["long", "wide", "scattered", "date line"])
def test_no_words_collide_and_the_legend_covers_no_land(name, sheet):
    basemap = basemap_of(name)
    region = basemap.region
    lonlat = region.cells.lonlat[np.random.default_rng(1).permutation(len(region.cells))]
    spots = [Spot(*at, f"Estación Meteorológica del Aeropuerto {number}") for number, at in enumerate(lonlat[:8])]
    land = region.as_raster(np.zeros(len(region.cells)))
    keyed = Overlays(stations=spots, island_stations=spots, beyond_reach=land, dry=land, dry_label="Aucun indice")
    crowded = Overlays(
        values=Marks(lonlat[:150], ["(−8,88)"] * len(lonlat[:150])),
        marks=[Marks(lonlat[[0, 0, 0, 1]], ["1", "2", "3", "14"])],
        places=spots,
    )
    with writing_in(FRENCH):
        rain = classes_for(PRODUCTS["rainfall"], np.arange(900.0))
        for raster, classes, overlays in (
            (waves(region), spi_classes(), keyed),
            (400 + 150 * waves(region), rain, crowded),
        ):
            figure = draw_map(basemap, raster, classes, CAPTION, overlays, sheet)
            assert len(words(figure)) > 25
            assert faults(figure, sheet.dpi) == []
    assert {"1", "2", "3", "14"} <= set(words(figure))


@SHEETS
@pytest.mark.parametrize("name", ["long", "scattered", "date line", "square"])
def test_scale_bars_and_ticks_are_true(name, sheet):
    basemap = basemap_of(name)
    figure = draw_map(basemap, waves(basemap.region), spi_classes(), CAPTION, sheet=sheet)
    page = figure.axes[0]
    panels = list(zip(basemap.layout.panels, frames(figure), strict=True))

    def lonlat_at(pixels, panel, frame):
        west, east, south, north = panel.extent
        metres = (west, south) + (pixels - frame.p0) / frame.size * (east - west, north - south)
        return project(metres, "EPSG:4326", panel.crs)

    bars = [line for line in page.lines if line.get_label().endswith(" km")]
    assert len(bars) == 1 + len(basemap.layout.insets)
    for bar in bars:
        assert bar.get_label() in words(figure)
        ends = page.transData.transform(bar.get_xydata()[1:3])
        panel, frame = next((each for each in panels if each[1].contains(*ends[0])), panels[0])
        start, end = lonlat_at(ends, panel, frame)
        km = float(bar.get_label().split()[-2])
        assert Geod(ellps="WGS84").inv(*start, *end)[2] / 1000 == pytest.approx(km, rel=0.01)

    ticked = set()
    for text in page.texts:
        if tick := re.fullmatch(r"(\d+)°(?:(\d\d)')?([NSEW]?)", text.get_text()):
            degrees = (int(tick[1]) + int(tick[2] or 0) / 60) * (-1 if tick[3] in ("S", "W") else 1)
            at = page.transData.transform(text.get_position())
            is_latitude = bool(text.get_rotation())
            inward = at + np.array([1, 0] if is_latitude else [0, 1]) * 9 * figure.dpi / 72
            ((panel, frame),) = [each for each in panels if each[1].contains(*inward)]
            (found,) = lonlat_at(at.clip(frame.p0, frame.p1)[None], panel, frame)
            assert (found[int(is_latitude)] - degrees + 180) % 360 - 180 == pytest.approx(0, abs=0.003)
            ticked.add((panel, is_latitude))
    assert len(ticked) == 2 * len(panels)


@pytest.mark.parametrize("name", OUTLINES)
def test_every_county_shows_its_own_value_in_whichever_panel_it_is(name):
    basemap = basemap_of(name)
    region = basemap.region
    inside = shapely.get_coordinates(shapely.point_on_surface(region.county_outlines))
    county, _ = region.nearest_county(region.cells.lonlat)
    raster = region.as_raster(np.where(county % 2, 20.0, -10))
    figure = without_words(draw_map(basemap, raster, RED_AND_BLUE, CAPTION))
    pixels = rendered(figure, 300)
    expected = RED_AND_BLUE.colours[2 * (np.arange(len(inside)) % 2)]
    others = np.sort(np.linalg.norm(inside - inside[:, None], axis=2), axis=1)[:, 1]
    is_seen = np.zeros(len(inside), bool)
    for is_held, at in to_pixels(figure, basemap, inside):
        x, y = at.astype(int).T
        # The pixel of a mere speck has some of its coast in it.
        is_seen[is_held] |= np.abs(pixels[y, x] - expected[is_held]).max(axis=1) < 0.3
    assert is_seen[others > 0.6].all()  # nearer atolls share cells


def share_in_its_own_colour(outlines, sheet):
    """The pixels that show the value, each counted as far as it does, over those that the land should have."""
    basemap = Basemap(region_of(outlines, cells=40))
    raster = basemap.region.as_raster(np.full(len(basemap.region.cells), 20.0))
    figure = without_words(draw_map(basemap, raster, RED_AND_BLUE, CAPTION, sheet=sheet))
    pixels = rendered(figure, 300)
    ((panel,), (frame,)) = basemap.layout.panels, frames(figure)
    red, _, blue, _ = np.moveaxis(pixels[int(frame.y0) : int(frame.y1), int(frame.x0) : int(frame.x1)], -1, 0)
    west, east, _, _ = panel.extent
    return (blue - red).clip(0).sum() / (panel.land.area * (frame.width / (east - west)) ** 2)


@SHEETS
@pytest.mark.parametrize("across", [4, 14, pytest.param(55, marks=pytest.mark.slow)])
def test_county_lines_leave_the_data_in_sight_however_many_there_are(across, sheet):
    edges = np.linspace(0, 5, across + 1)
    counties = {f"{x},{y}": box(edges[x], edges[y], edges[x + 1], edges[y + 1]) for x, y in np.ndindex(across, across)}
    assert share_in_its_own_colour(counties, sheet) > 0.96


def test_fjords_are_not_blotted_out_by_their_coast():
    fingers = [box(0, y, 4.8, y + 0.03) for y in np.arange(0, 5, 0.06)]  # each about a point wide
    assert share_in_its_own_colour({"Comb": shapely.union_all([box(4.7, 0, 5, 5), *fingers])}, HALF) > 0.9


def test_an_islet_shows_its_value_and_land_off_the_grid_shows_none():
    outlines = {"Main": box(0, 0, 4, 4), "Rock": box(4.5, 1, 4.501, 1.001), "Beyond": box(1, 4.32, 1.1, 4.36)}
    grid = Grid.covering("EPSG:4326", (0.6, 0, 4.6, 4.1), 11.1)
    basemap = Basemap(region_of(outlines, grid=grid))
    figure = draw_map(basemap, np.where(basemap.region.land, 20.0, np.nan), RED_AND_BLUE, CAPTION)
    assert "Outside the grid" in words(figure)
    pixels = rendered(without_words(figure), 300)
    ((_, at),) = to_pixels(figure, basemap, np.array([(4.5005, 1.0005), (1.05, 4.34), (0.35, 2)]))
    rock, island, headland = (pixels[y - 3 : y + 4, x - 3 : x + 4, :3] for x, y in at.astype(int))
    assert (rock == (0, 0, 1)).all()
    for unshaded in (island, headland):
        assert np.ptp(unshaded, axis=2).max() < 0.15
        assert unshaded.min() < 0.8  # hatched, and so not taken for sea


def test_words_and_figures_are_in_the_readers_language():
    basemap = basemap_of("long")
    with writing_in(FRENCH):
        written = words(draw_map(basemap, waves(basemap.region), spi_classes(), CAPTION))
    assert written.count("−1,5") > 1  # in the legend, and on isolines
    assert {"70°O", "Sécheresse exceptionnellement sévère", "Near normal"} <= set(written)
    assert not [text for text in written if re.search(r"\d\.\d|W$| km", text)]


def test_insets_take_the_best_name_that_there_is():
    outlines = OUTLINES["long"].copy()
    outlines["Región de Banda 0"] |= outlines.pop("Región de Isla Lejana")
    basemap = Basemap(region_of(outlines))

    def written(overlays):
        return set(words(draw_map(basemap, waves(basemap.region), spi_classes(), CAPTION, overlays)))

    stations = Overlays(island_stations=[Spot(-109.4, -27.1, "Mataveri"), Spot(-79.9, -33.7, "Faro")])
    assert {"Peñón", "Banda 0", "Banda 4"} <= written(Overlays())
    assert {"Peñón", "Mataveri"} <= written(stations)
    own = written(replace(stations, places=[Spot(-109.3, -27.1, "Rapa Nui"), Spot(-70.7, -33.4, "Santiago")]))
    assert {"Rapa Nui", "Santiago"} <= own
    assert not {"Mataveri", "Banda 4"} & own


def test_class_names_belong_to_the_declared_breaks():
    assert tuple(spi_classes().names) == tuple(spi_classes().in_greys().names) == SPI_NAMES
    assert not spi_classes([-3, -2, -1, 1, 2, 3]).names


def test_drought_is_read_without_telling_red_from_green():
    red, green, blue, _ = spi_classes().colours.T
    lightness = 0.2126 * red**2.2 + 0.7152 * green**2.2 + 0.0722 * blue**2.2
    assert (np.diff(lightness[:4]) > 0.15).all()
    assert (np.diff(lightness[3:]) < -0.15).all()
    assert np.sign(np.round((red + green) / 2 - blue, 1)).tolist() == [1, 1, 1, 0, -1, -1, -1]
