import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

from isopleth.elements import PRODUCTS
from isopleth.home.creation import RegionPlan, build_region
from isopleth.publish.basemap import Basemap
from isopleth.publish.classes import classes_for
from isopleth.publish.layers import Marks, Overlays
from isopleth.publish.maps import Caption, draw_map, save_map
from isopleth.publish.wording import number
from isopleth.readers.options import ReadOptions
from tests.publish.lands import rendered, to_pixels
from tests.support import ODD_NAMES, write_geojson

CAPTION = Caption("Rainfall", "Ringland, April 1986", "mm", ["A credit."])


@pytest.fixture(scope="module", params=[None, "EPSG:2157", "EPSG:4326"])
def region(request, tmp_path_factory):
    """Land round an inland sea, with a lake, reaching west of the Irish grid's official area."""
    folder = tmp_path_factory.mktemp("ringland")
    counties = write_geojson(
        folder / "c.geojson", {"Ring": shapely.box(-11, 52, -8, 54) - shapely.box(-10, 52.8, -9, 53.2)}
    )
    lakes = write_geojson(folder / "l.geojson", {"Lake": shapely.box(-8.6, 53.4, -8.2, 53.8)})
    return build_region(RegionPlan(counties, lakes=lakes, crs=request.param, resolution_km=3), ReadOptions())


def pixel_colours(region, values, classes, lonlat):
    basemap = Basemap(region)
    figure = draw_map(basemap, region.as_raster(values), classes, CAPTION)
    for label in list(figure.axes[0].texts):
        label.remove()
    pixels = rendered(figure, 200)
    ((_, at),) = to_pixels(figure, basemap, np.array(lonlat))
    x, y = at.astype(int).T
    return pixels[y, x]


FIELDS = {
    "constant": lambda lon, lat: np.full_like(lon, 100),
    "zero": lambda lon, lat: np.full_like(lon, -1e-13),
    "above the top class": lambda lon, lat: np.where(lon < -10.2, 1e6, 30),
    "ring": lambda lon, lat: np.where(abs(np.hypot((lon + 9.5) * 0.6, lat - 53.6) - 0.22) < 0.08, 170, 60),
}


@pytest.mark.parametrize("name", FIELDS)
@pytest.mark.parametrize("product", ["rainfall", "rainfall-percent"])
def test_pixel_colours_match_the_grid(region, name, product):
    land = np.array([(-10.98, 52.02), (-8.02, 53.98), (-9.5, 53.6), (-9.5, 53.82), (-10.03, 53), (-8.5, 52.4)])
    values = FIELDS[name](*region.cells.lonlat.T)
    classes = (
        classes_for(PRODUCTS["rainfall-percent"], values)
        if product == "rainfall-percent"
        else classes_for(PRODUCTS[product], np.minimum(values, 400))
    )
    not_land = [(-9.5, 53), (-8.4, 53.6), (-11.03, 53)]
    colours = pixel_colours(region, values, classes, [*land, *not_land])
    expected = classes.colours[np.searchsorted(classes.breaks, FIELDS[name](*land.T))]
    np.testing.assert_allclose(colours, [*expected, *np.ones((3, 4))], atol=0.01)
    assert (expected[:, :3].min(axis=1) < 0.97).all()  # no class could pass for blank paper


@pytest.mark.parametrize("product", PRODUCTS.values(), ids=list(PRODUCTS))
@pytest.mark.parametrize("span", [(0, 0), (7.3, 7.3), (0.2, 0.9), (3, 17), (20, 900), (990, 1031), (0, 20_000)])
def test_classes_are_few_round_and_in_order(product, span):
    classes = classes_for(product, np.linspace(*span, 50))
    assert 2 <= len(classes.breaks) == len(classes.colours) - 1 <= 15
    assert (np.diff(classes.breaks) > 0).all()
    np.testing.assert_allclose(classes.breaks, np.round(classes.breaks, 1))


def test_wet_is_not_brown_and_warm_is_not_blue():
    for product, more_red_at_top in (("rainfall-percent", False), ("temperature-anomaly", True), ("temperature", True)):
        red, _, blue, _ = classes_for(PRODUCTS[product], np.arange(9.0)).colours[-1]
        assert (red > blue) == more_red_at_top


@pytest.mark.parametrize("product", PRODUCTS.values(), ids=list(PRODUCTS))
def test_lightness_alone_orders_the_classes_on_each_side_of_the_palest(product):
    classes = classes_for(product, np.linspace(0, 300, 50))
    lightness = classes.colours[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]
    palest = lightness.argmax()
    assert (np.diff(lightness[: palest + 1]) > 0).all()
    assert (np.diff(lightness[palest:]) < 0).all()
    if product.quantity == "departure":
        assert (100 if product.element.is_total else 0) in classes.breaks[palest - 1 : palest + 1]


def test_no_label_touches_another(region):
    lon, lat = region.cells.lonlat.T
    values = 150 + 120 * np.sin(5 * lon) * np.cos(7 * lat)
    stations = Marks(region.cells.lonlat[::7], ["(888)"] * len(lon[::7]))
    for overlays in (Overlays(), Overlays(values=stations)):
        classes = classes_for(PRODUCTS["rainfall"], values)
        figure = draw_map(Basemap(region), region.as_raster(values), classes, CAPTION, overlays)
        FigureCanvasAgg(figure).draw()
        boxes = [text.get_window_extent() for text in figure.axes[0].texts]
        assert len(boxes) > 20
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_long_and_odd_text_stays_on_the_page_as_text(region, tmp_path):
    caption = Caption(
        "Temperature, difference from normal", " ".join(ODD_NAMES * 3), "hours a day", ["MET OFFICE WWW " * 30]
    )
    arguments = (
        Basemap(region),
        region.as_raster(region.cells.latitude),
        classes_for(PRODUCTS["sunshine"], region.cells.latitude),
        caption,
    )
    save_map(*arguments, [tmp_path / f"map.{suffix}" for suffix in ("png", "svg", "pdf")])
    assert "$x^$" in (tmp_path / "map.svg").read_text()
    figure = draw_map(*arguments)
    FigureCanvasAgg(figure).draw()
    used = Bbox.union([text.get_window_extent() for text in figure.axes[0].texts])
    assert figure.bbox.contains(*used.p0)
    assert figure.bbox.contains(*used.p1)


def test_numbers_have_a_true_minus_and_zero_has_no_sign():
    assert [number(value, 1, signed=True) for value in (-1.26, -0.04, 0.04, 2)] == ["−1.3", "0.0", "0.0", "+2.0"]
