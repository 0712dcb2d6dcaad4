import csv

import numpy as np
import pytest
import xarray as xr

from isopleth import example
from tests.support import Cli, load_network


def rainfall_grid(cli, month, method):
    cli("run", month, "--method", method, "--product", "rainfall", "--grids-only")
    cli("export", month, "--product", "rainfall", "--output", cli.home / "grid.nc")
    return xr.load_dataset(cli.home / "grid.nc").rainfall.squeeze()


def near(grid, latitude, longitude):
    return grid.where((abs(grid.latitude - latitude) < 0.05) & (abs(grid.longitude - longitude) < 0.08)).mean().item()


@pytest.mark.parametrize(
    ("network", "month"),
    [
        ("ireland", "1985-03"),
        ("ireland", "1985-12"),
        ("ireland", "1986-04"),
        ("germany", "2018-07"),
        ("colorado", "1990-07"),
    ],
)
def test_rainfall_is_whole_and_sane(real_home, network, month):
    cli = real_home(network)
    grid = rainfall_grid(cli, month, "mclain")
    inputs = [
        row["value"]
        for what in ("observations", "estimates")
        for row in cli.rows("query", what, "--period", month, "--element", "rainfall")
    ]
    assert 0 <= grid.min() < grid.max() <= 2 * max(inputs)
    with cli.open() as home:
        np.testing.assert_array_equal(np.isfinite(grid), home.region.land)
    if network == "ireland":
        connemara, wicklow, kerry, kildare = (
            near(grid, *at) for at in ((53.55, -9.7), (53.05, -6.4), (51.95, -9.6), (53.2, -6.9))
        )
        assert min(connemara, wicklow, kerry) > 1.5 * kildare


def test_malin_heads_normals_are_the_published_ones(real_home, networks):
    ours = {
        (row["element"], row["month"]): row["value"]
        for row in real_home("ireland").rows("query", "normals", "--station", "1575")
    }
    with (networks / "ireland/reference_station_normals_1991_2020.csv").open() as file:
        published = [row for row in csv.DictReader(file) if row["station_id"] == "1575"]
    assert len(published) == 24
    for row in published:
        tolerance = {"rainfall": 0.6, "temperature": 0.1}[row["element"]]
        assert ours[row["element"], int(row["month"])] == pytest.approx(float(row["value"]), abs=tolerance)


@pytest.mark.parametrize(("station", "published"), [("275", 1082.0), ("1175", 1634.6)])
def test_short_records_come_near_their_published_normals(real_home, station, published):
    annual = real_home("ireland").rows("query", "normals", "--station", station, "--element", "rainfall")[-1]
    # The service filled these 16-year records by a method of its own, so they cannot agree exactly.
    assert (annual["basis"], annual["value"]) == ("adjusted", pytest.approx(published, rel=0.04))


def test_the_bundled_example_agrees_with_an_independent_extraction(real_home, new_database, tmp_path):
    bundled = load_network(Cli(tmp_path / "home", new_database()), example.FOLDER)
    for year in ("1951", "1997"):
        assert bundled.rows("query", "observations", "--period", year) == real_home("colorado").rows(
            "query", "observations", "--period", year
        )
    with bundled.open() as ours, real_home("colorado").open() as theirs:
        np.testing.assert_allclose(ours.region.cells.elevation, theirs.region.cells.elevation, atol=1)


def verdict(cli, station, period):
    (row,) = cli.rows("query", "flags", "--station", station, "--period", period, "--element", "rainfall")
    return row["value"], row["verdict"]


def test_known_errors_are_rejected(real_home):
    assert verdict(real_home("germany"), "10381", "2009-10") == (881, "rejected")
    assert verdict(real_home("germany"), "10381", "2012-06") == (923, "rejected")
    assert verdict(real_home("germany"), "10382", "2012-06") == (62, "passed")
    assert verdict(real_home("ireland"), "9105", "1968-11") == (16.5, "rejected")


def test_true_extremes_are_kept(real_home):
    cli = real_home("ireland")
    for period in ("2015-12", "2015-12-04", "2016-10-03"):
        assert cli.rows("query", "flags", "--period", period, "--element", "rainfall", "--verdict", "rejected") == []
    assert [verdict(cli, station, "2016-10-03")[0] for station in ("703", "1705")] == [201.2, 198.6]
    storm = rainfall_grid(cli, "2015-12-04", "mish")
    assert near(storm, 53.55, -9.7) > 80 > 20 > near(storm, 53.3, -6.3)


def test_bobs_false_report_is_left_out_and_its_eye_is_kept(networks, tmp_path):
    folder, cli = networks / "pressure", Cli(tmp_path, None)
    for guess in ([], ["--first-guess", folder / "bob_first_guess_native.nc", "--variable", "mslp"]):
        at_eye, later = (
            cli("analyse", folder / "bob_mslp.csv", *guess, "--time", time, "--report", "weights").err
            for time in ("1991-08-19T18:00Z", "1991-08-20T00:00Z")
        )
        assert "'725070' is left out" not in at_eye
        assert "'725330' is left out. It has 911.3" in later


def test_december_2015_is_irelands_wettest(real_home):
    wettest = real_home("ireland").rows("query", "ranks", "--element", "rainfall", "--of", "December")[0]
    assert (wettest["year"], wettest["joint"]) == (2015, False)


def test_december_2010_is_irelands_coldest(real_home):
    coldest = real_home("ireland").rows("query", "ranks", "--element", "temperature", "--of", "December", "--lowest")[0]
    assert (coldest["year"], coldest["joint"]) == (2010, False)
