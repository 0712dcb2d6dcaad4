"""Maps of maximum and minimum temperature, beside the mean."""

import json

import numpy as np
import pytest
import xarray as xr
from pypdf import PdfReader

from tests.smallholm import MAX, MEAN, MIN, TEMPERATURES, kept_open, months, reports, truth

HISTORY, MONTH = months(2001, 2003), "2004-01"
OF_MAX, OF_MIN = [MAX, f"{MAX}-anomaly"], [MIN, f"{MIN}-anomaly"]
CROSSING = {
    "at the same stations": {"month": "2004-04", "season": "2004-MAM", "day": "2004-04-10"},
    "at different stations": {"month": "2004-07", "season": "2004-JJA", "day": "2004-07-10"},
    "without a mean": {"month": "2004-10", "season": "2004-SON", "day": "2004-10-10"},
}


def shifted(values, degrees):
    return {key: round(value + degrees, 2) for key, value in values.items()}


def crossing_reports():
    """Under a flat grey sky the three differ by little, and apart they have different weather. Their fields cross."""
    spring, summer, autumn = (
        [*months(2004, 2004)[first : first + 3], periods["day"]]
        for first, periods in zip((2, 5, 8), CROSSING.values(), strict=True)
    )
    values = reports([MEAN], spring)
    for (station, _, period), mean in list(values.items()):
        values |= {(station, MAX, period): round(mean + 0.01, 2), (station, MIN, period): round(mean - 0.01, 2)}
    values |= reports([MEAN], summer, "ADG")
    values |= shifted(reports([MAX], summer, "BE"), -5) | shifted(reports([MIN], summer, "CFH"), 5)
    return values | shifted(reports([MAX], autumn, "ACEG"), -5) | shifted(reports([MIN], autumn, "BDFH"), 5)


@pytest.fixture(scope="module")
def home(unreported, new_database, tmp_path_factory):
    """The tests share it, and each keeps to its own periods."""
    home = unreported.copy(tmp_path_factory.mktemp("extremes") / "home", new_database)
    with kept_open():
        home.report(reports(TEMPERATURES, [*HISTORY, MONTH]) | crossing_reports())
        yield home


def longitudes_of(home):
    """The longitude of each cell, as a raster."""
    with home.open() as opened:
        return opened.region.as_raster(opened.region.cells.lonlat[:, 0])


def on_land(home, period):
    is_land = np.isfinite(longitudes_of(home))
    return {name: values[is_land] for name, values in home.grids(period).items()}


@pytest.mark.parametrize("method", ["mish", "mclain"])
@pytest.mark.parametrize("kind", ["month", "season", "day"])
@pytest.mark.parametrize("network", CROSSING)
def test_the_mean_lies_between_minimum_and_maximum_at_every_cell(home, network, kind, method):
    period = CROSSING[network][kind]
    home.run(period, "--method", method, "--product", MIN, "--product", MEAN, "--product", MAX)
    grids = on_land(home, period)
    assert (MEAN in grids) == (network != "without a mean")
    rising = np.diff([grids[name] for name in (MIN, MEAN, MAX) if name in grids], axis=0)
    assert (rising >= 0).all()
    assert any(note.code.startswith("held-") for grid in home.edition(period).grids for note in grid.notes)


def test_the_mean_stands_and_an_anomaly_moves_with_its_value(home):
    home.configure(cell_values="box")
    home.run("2004-06")
    home.configure(cell_values="point")
    grids, longitudes = on_land(home, "2004-06"), longitudes_of(home)[np.isfinite(longitudes_of(home))]
    np.testing.assert_allclose(grids[MEAN], truth(MEAN, "2004-06", longitudes), atol=0.4)
    for element in (MAX, MIN):
        np.testing.assert_array_equal(grids[element], grids[MEAN])
        normal = np.mean([truth(element, f"{year}-06", longitudes) for year in (2001, 2002, 2003)], axis=0)
        np.testing.assert_allclose(grids[f"{element}-anomaly"], grids[element] - normal, atol=0.4)
    (note,) = next(grid for grid in home.edition("2004-06").grids if grid.product.name == MAX).notes[-1:]
    assert note.as_json() == {"code": "held-above", "values": {"cells": len(longitudes), "element": MEAN}}


@pytest.mark.parametrize("method", ["mish", "mclain"])
@pytest.mark.parametrize(("element", "per_km"), [(MAX, 7), (MIN, 5)])
def test_each_falls_with_height_at_its_own_rate(home, element, per_km, method):
    """Two km above the ridge, the mean's rate would be out by a degree or more."""
    points = "--point", "53.5,-8,2600", "--point", "53.5,-8,600"
    above, ridge = home.rows("estimate", MONTH, "--element", element, "--method", method, *points)
    assert ridge["value"] == pytest.approx(truth(element, MONTH, -8), abs=0.2)
    assert above["value"] == pytest.approx(truth(element, MONTH, -8) - 2 * per_km, abs=0.3)


def test_the_setting_gives_one_of_them_another_rate(home):
    home.configure(lapse_rates={MIN: 6})
    points = "--point", "53.5,-8,0", "--point", "53.5,-8,1000"
    found = [home.rows("estimate", MONTH, "--element", each, "--method", "mclain", *points) for each in (MAX, MIN)]
    home.configure(lapse_rates={MIN: 5})
    assert [low["value"] - high["value"] for low, high in found] == pytest.approx([7, 6], abs=0.01)


def test_a_gross_error_is_caught_in_each_and_kept_off_its_map(small):
    """It takes more than Smallholm's own few stations to be sure enough to reject a report."""
    places = {f"P{n}": (53.1 + 0.2 * (n // 7), round(-8.9 + 0.3 * (n % 7), 1)) for n in range(35)}
    errors = {("P8", MEAN): 5, ("P17", MAX): 10, ("P26", MIN): -10}
    values = reports(TEMPERATURES, [*HISTORY, MONTH], places, places)
    for (station, element), error in errors.items():
        values[station, element, MONTH] += error
    small.load_stations(places)
    small.report(values)
    small.run(MONTH)
    flags = small.rows("query", "flags", "--verdict", "rejected")
    assert {(row["station_id"], row["element"]) for row in flags} == errors.keys()
    grids = small.grids(MONTH)
    for element in TEMPERATURES:
        np.testing.assert_allclose(grids[element], truth(element, MONTH, longitudes_of(small)), atol=0.4)


@pytest.mark.slow
def test_the_products_reach_maps_tables_bulletin_and_exports(home, tmp_path):
    home("run", MONTH, *(word for name in OF_MAX + OF_MIN for word in ("--product", name)))
    folder, longitudes = home.home / f"published/{MONTH}/edition-1", longitudes_of(home)
    assert list(json.loads((folder / "manifest.json").read_text())["products"]) == OF_MAX + OF_MIN
    page = " ".join((folder / "bulletin.html").read_text().split())
    printed = " ".join(" ".join(each.extract_text() for each in PdfReader(folder / "bulletin.pdf").pages).split())
    areas = {
        row["product"]: row["value"]
        for row in home.rows("query", "areas", "--period", MONTH)
        if row["area"] == "Smallholm"
    }
    is_inland = np.abs(longitudes + 8) < 1
    for element, word, plural in ((MAX, "maximum", "maxima"), (MIN, "minimum", "minima")):
        values = truth(element, MONTH, longitudes)
        anomalies = values - np.mean([truth(element, f"{year}-01", longitudes) for year in (2001, 2002, 2003)], axis=0)
        for text in (page, printed):
            assert f"The mean daily {word} was {areas[element]:.1f}".replace("-", "−") in text
            assert f"{word.capitalize()} temperature" in text
        for product, expected, unit, standard_name in (
            (element, values, "degC", "air_temperature"),
            (f"{element}-anomaly", anomalies, "K", "air_temperature_anomaly"),
        ):
            assert areas[product] == pytest.approx(expected[is_inland].mean(), abs=0.15)
            assert (folder / f"{product}.png").read_bytes().startswith(b"\x89PNG")
            home("export", MONTH, "--product", product, "--output", tmp_path / "grid.nc")
            exported = xr.load_dataset(tmp_path / "grid.nc")[product.replace("-", "_")]
            np.testing.assert_allclose(exported[0], expected, atol=0.3)
            assert (exported.units, exported.standard_name) == (unit, standard_name)
            assert exported.cell_methods == f"time: mean (of daily {plural})"
