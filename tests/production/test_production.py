import hashlib
import json
import shutil
import subprocess

import numpy as np
import xarray as xr
from pytest import approx

from isopleth.errors import InputError
from tests.support import ISOPLETH, Cli

VALUES = "station_id,year,month,element,value\n"
ONE_MAP = ("run", "1986-04", "--method", "mclain", "--product", "rainfall")
GRIDS = ("run", "1986-04", "--method", "mclain", "--grids-only")


def exported(cli, product, *options, period="1986-04"):
    cli("export", period, "--product", product, "--output", cli.home / "grid.nc", *options)
    return xr.load_dataset(cli.home / "grid.nc")[product.replace("-", "_")].squeeze("time")


def runs(cli):
    return [(run["status"], run["edition"]) for run in cli.rows("query", "runs")]


def visible(cli):
    return sorted(str(path.relative_to(cli.home / "published")) for path in cli.home.glob("published/[!.]*/*"))


def test_every_product_is_toylands_truth(cli, toyland):
    cli(*GRIDS)
    anomaly, factor = toyland.anomaly[5, 3], toyland.factor[5, 3]
    truths = {
        "rainfall": lambda longitude: toyland.rainfall(longitude, 1986, 4),
        "rainfall-percent": lambda _: 100 * factor,
        "temperature": lambda longitude: toyland.temperature(longitude, 1986, 4),
        "temperature-sea-level": lambda _: 10 + toyland.CYCLE[3] + anomaly,
        "temperature-anomaly": lambda _: anomaly,
        "sunshine": lambda longitude: toyland.sunshine(longitude, 1986, 4) / 30,
        "sunshine-percent": lambda _: 100 * (2 - factor),
    }
    for product, truth in truths.items():
        grid = exported(cli, product)
        among_stations = ((abs(grid.longitude + 8) < 0.8) & (abs(grid.latitude - 53.5) < 0.35)).values
        np.testing.assert_allclose(grid.values[among_stations], truth(grid.longitude.values[among_stations]), atol=0.02)
        assert np.isfinite(grid.values[(abs(grid.longitude + 7.5) < 1.5) & (abs(grid.latitude - 53.5) < 0.5)]).all()
        assert np.isfinite(grid.values[grid.latitude < 52.7]).any()  # the island
    assert visible(cli) == []


def test_estimates_are_stored_traceably_and_apart_from_observations(cli, write, toyland):
    dummies = "station_id,latitude,longitude,elevation_m,element,annual_normal,reference_stations\n"
    cli("import", "dummies", write(f"{dummies}D,53.5,-6.5,900,rainfall,3000,\nD,53.5,-6.5,900,temperature,4,S07 S15\n"))
    cli(*GRIDS)
    rain, warmth, closed = cli.rows("query", "estimates", "--period", "1986-04")
    assert (rain["value"], rain["rule"], rain["sources"]) == (
        approx(180 * toyland.factor[5, 3], rel=1e-3),
        "borrowed",
        "Mid",
    )
    assert (warmth["value"], warmth["sources"]) == (approx(4 + toyland.anomaly[5, 3], abs=0.01), "S07; S15")
    assert (closed["kind"], closed["value"]) == (
        "closed",
        approx(toyland.rainfall(toyland.lonlat[0, 0], 1986, 4), rel=1e-3),
    )
    assert cli.rows("query", "observations", "--station", "D", "--station", "S00", "--period", "1986") == []
    grid = exported(cli, "rainfall")
    at_dummy = grid.values.flat[np.hypot(grid.longitude + 6.5, grid.latitude - 53.5).values.argmin()]
    assert at_dummy == approx(rain["value"], rel=0.03)
    assert np.nanstd(exported(cli, "rainfall-percent")) < 0.01


def test_unchanged_inputs_do_nothing_and_changed_ones_make_the_next_edition(cli, write):
    cli(*ONE_MAP)
    first = cli.home / "published/1986-04/edition-1"
    files = {path: path.read_bytes() for path in first.iterdir()}
    cli("import", "observations", write(f"{VALUES}S01,2021,1,pressure,1000\nS00,2021,1,rainfall,90\n"))
    assert "nothing to do" in cli(*ONE_MAP).out
    cli("import", "observations", write(f"{VALUES}S00,1986,4,rainfall,{exported(cli, 'rainfall').max().item() + 9}\n"))
    assert "edition 2" in cli(*ONE_MAP).out
    assert runs(cli) == [("done", 1), ("done", 2)]
    assert {path: path.read_bytes() for path in first.iterdir()} == files
    assert "edition-2/bulletin.html" in (first.parent / "index.html").read_text()
    assert exported(cli, "rainfall").max() > exported(cli, "rainfall", "--edition", 1).max() + 3
    assert cli.rows("query", "estimates") == []


def test_the_manifest_vouches_for_every_file(cli):
    cli(*ONE_MAP)
    folder = cli.home / "published/1986-04/edition-1"
    files = ["areas.csv", "bulletin.html", "bulletin.pdf", "rainfall.pdf", "rainfall.png", "rainfall.svg"]
    checksums = {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in files}
    assert json.loads((folder / "manifest.json").read_text())["checksums"] == checksums
    shutil.rmtree(cli.home / "published")
    cli(*ONE_MAP)
    assert json.loads((folder / "manifest.json").read_text())["checksums"] == checksums
    assert runs(cli) == [("done", 1)]


def test_a_failure_while_drawing_leaves_no_edition(cli, monkeypatch):
    def fail(*_):
        raise InputError("no ink")

    with monkeypatch.context() as patch:
        patch.setattr("isopleth.publish.edition.write_pdf", fail)
        cli.refusal(*ONE_MAP)
    assert list((cli.home / "published").iterdir()) == []
    assert cli.rows("query", "runs")[0]["error"] == "no ink"
    assert cli.sql("SELECT FROM grid UNION ALL SELECT FROM estimate") == []
    cli(*ONE_MAP)
    assert runs(cli) == [("failed", None), ("done", 1)]


def test_two_runs_at_once_publish_once(cli):
    racers = [subprocess.Popen([ISOPLETH, *cli.arguments(*ONE_MAP)]) for _ in range(2)]
    assert [racer.wait() for racer in racers] == [0, 0]
    assert runs(cli) == [("done", 1)]


def test_a_month_without_reports_is_refused_and_the_rest_of_a_range_goes_on(cli):
    assert "Nothing can be made for 1980-12" in cli.refusal("run", "1980-12..1981-01", "--grids-only")
    assert [run["period"] for run in cli.rows("query", "runs")] == ["1981-01"]
    assert "has not been analysed" in cli.refusal("export", "1980-12", "--product", "rainfall", "--output", "x.nc")
    assert "no station reported pressure" in cli.refusal(
        "export", "1981-01", "--product", "pressure", "--output", "x.nc"
    )


def test_one_report_and_no_terrain_still_publish_what_they_can(toyland, new_database, tmp_path, write):
    cli = Cli(tmp_path / "home", new_database())
    cli("init", "--counties", toyland.counties_file, "--crs", "EPSG:4326", "--grid", "75x100")
    cli("import", "stations", toyland.stations_file)
    cli("import", "observations", write(f"{VALUES}S01,1986,4,temperature,-3\n"))
    assert "(temperature-sea-level)" in cli("run", "1986-04").out
    bulletin = (cli.home / "published/1986-04/edition-1/bulletin.html").read_text()
    for note in ("no station reported sunshine", "the home has no terrain", "has a normal", "so few stations"):
        assert note in bulletin
    assert "nothing to do" in cli("run", "1986-04").out
