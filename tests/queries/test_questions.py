import json
from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio
import rasterio.warp
import xarray as xr
from pytest import approx

from isopleth import Archive, IsoplethError
from isopleth.climate.ranks import ranked
from isopleth.periods import Period
from tests.support import ODD_NAMES

WHY = ("--reason", "reread")
RAIN_AT_S01 = ("--station", "S01", "--element", "rainfall")


def test_a_stations_series_records_and_ranks(cli, toyland, tmp_path):
    marches = toyland.factor[:, 2]
    cli("correct", "S01", f"{1981 + marches.argsort()[20]}-03", "--element", "rainfall", "--value", 900, *WHY)
    wettest, driest = 1981 + int(marches.argmax()), 1981 + int(marches.argmin())
    (row,) = cli.rows("query", "series", *RAIN_AT_S01, "--period", f"{wettest}-03")
    assert (row["rank"], row["ranked_among"], row["departure"]) == (1, 40, approx(100 * marches.max(), rel=0.02))
    march = cli.rows("query", "records", *RAIN_AT_S01)[2]
    assert (march["highest_in"], march["lowest_in"]) == (str(wettest), str(driest))
    assert cli.rows("query", "ranks", *RAIN_AT_S01, "--of", "March", "--lowest", "--top", 1)[0]["year"] == driest
    winters = cli.rows("query", "series", *RAIN_AT_S01, "--of", "DJF", "--plot", tmp_path / "series.svg")
    assert winters[0]["year"] == 1982
    assert "each December to February" in (tmp_path / "series.svg").read_text()


def test_a_countys_ranks_follow_the_reports(cli, toyland, write):
    options = "query", "ranks", "--county", "Mid", "--element", "temperature", "--of", "July", "--top", 3
    warmest = cli.rows(*options)
    assert [row["year"] for row in warmest] == (1981 + toyland.anomaly[:, 6].argsort()[:-4:-1]).tolist()
    assert warmest[0]["value"] == approx(toyland.temperature(-7.5, warmest[0]["year"], 7), abs=0.05)
    lines = [
        f"{station},2022,7,{30 - 0.0065 * toyland.height(lon)}\n"
        for station, (lon, _) in zip(toyland.ids, toyland.lonlat, strict=True)
    ]
    cli("import", "observations", write("id,year,month,temp\n" + "".join(lines)))
    assert [(row["year"], row["ranked_among"]) for row in cli.rows(*options)[:2]] == [
        (2022, 42),
        (warmest[0]["year"], 42),
    ]
    assert cli.sql("SELECT count(*) FROM area_values WHERE county = 'Mid'") == [(42,)]


def test_ties_go_by_the_printed_value():
    ranks = ranked({Period.years(year, year): value for year, value in enumerate([5.0, 7.04, 6.96, 8], 2000)}, 1)
    assert [(r.highest, r.lowest, r.is_joint) for r in ranks.values()] == [
        (4, 1, False),
        (2, 2, True),
        (2, 2, True),
        (1, 4, False),
    ]


def test_near_stations_and_gaps(bare, write, toyland, tmp_path):
    longitude, latitude = toyland.lonlat[9]
    near = bare.rows("query", "stations", "--near", f"{latitude + 0.01},{longitude}", "--within", 2)
    assert [(row["station_id"], row["distance_km"]) for row in near] == [("S09", approx(1.112, abs=0.001))]
    bare("import", "observations", write("id,date,rain\nS01,1999-11,5\nS01,2000-03,5\nS01,2000-05,5\n"))
    assert [tuple(row.values())[2:] for row in bare.rows("query", "gaps")] == [
        ("1999-12", "2000-02", 3),
        ("2000-04", "2000-04", 1),
    ]
    (row,) = bare.rows("query", "inventory", "--plot", tmp_path / "inventory.svg")
    assert (row["months"], row["missing"], row["longest_gap"]) == (3, 4, 3)
    assert "S01 rainfall" in (tmp_path / "inventory.svg").read_text()


def test_as_of_and_a_values_history(cli, write):
    def value(*options):
        return cli.rows("query", "observations", *RAIN_AT_S01, "--period", "2001-05", *options)[0]["value"]

    original, run = value(), ("run", "2001-05", "--product", "rainfall", "--grids-only")
    cli(*run)
    before = datetime.now(UTC).isoformat()
    cli("import", "observations", write("id,year,month,rain\n\nS01,2001,5,77\n", "fix.csv"), "--revise", *WHY)
    cli(*run)
    cli("station", "rename", "S01", "--name", "Newtown", *WHY)
    assert (value(), value("--as-of", before)) == (77, original)
    assert cli.rows("query", "stations", "--station", "S01", "--as-of", before)[0]["name"] == "Town 1"
    assert [
        len(cli.rows("query", what, "--as-of", "2001-01-01")) for what in ("stations", "runs", "areas", "normals")
    ] == [0] * 4
    first, second = cli.rows("query", "history")
    assert (first["source"], first["editions"]) == ("observations.csv", "2001-05/1")
    assert [second[name] for name in ("value", "reason", "source", "line", "editions")] == [
        77,
        "reread",
        "fix.csv",
        3,
        "2001-05/2",
    ]


def test_a_stations_life(bare):
    for words in (
        ["open", "N", "--at", "53.5,-8.5,40", "--on", "1990", "--name", "Old"],
        ["move", "N", "--at", "53.5,-7.5", "--on", "2000-06"],
        ["close", "N", "--on", "2008"],
        ["open", "N", "--on", "2015-03-02", "--name", "New"],
    ):
        bare("station", *words, *WHY)
    sites = [
        [row[name] for name in ("name", "county", "opened", "closed")]
        for row in bare.rows("query", "sites", "--station", "N")
    ]
    assert sites == [
        ["Old", "West", "1990", "2000-05-31"],
        ["Old", "Mid", "2000-06-01", "2008"],
        ["New", "Mid", "2015-03-02", None],
    ]
    assert bare.rows("query", "stations", "--station", "N", "--period", "2010") == []
    assert sum(not row["current"] for row in bare.rows("query", "site-history", "--station", "N")) == 2
    assert "not within the latest site" in bare.refusal("station", "close", "N", "--on", "2001", *WHY)
    assert "wrong sign" in bare.refusal("station", "move", "N", "--on", "2020", "--at", "53.5,8.5", *WHY)


@pytest.mark.parametrize("what", ["stations", "observations", "normals", "indices"])
def test_exported_tables_import_again_unchanged(cli, write, what):
    options = ["--county", "Mid", "--element", "rainfall"] if what != "indices" else []
    exported = cli("query", what, *options, "--format", "csv").out
    cli("import", what, write(exported))
    again = cli("query", what, *options, "--format", "csv").out
    columns = 9 if what in ("stations", "observations") else 4 if what == "normals" else 3
    assert [line.split(",")[:columns] for line in again.splitlines()] == [
        line.split(",")[:columns] for line in exported.splitlines()
    ]
    assert f",{ODD_NAMES[0]}" not in exported


def test_every_export_puts_a_known_value_in_its_place(cli, toyland, tmp_path):
    cli("run", "2001-04..2001-06", "--product", "rainfall", "--grids-only")
    for period, suffix in (("2001-04..2001-06", "nc"), ("2001-05", "tif"), ("2001-05", "csv"), ("2001-05", "geojson")):
        cli("export", period, "--product", "rainfall", "--output", tmp_path / f"rain.{suffix}")
    truth = toyland.rainfall(-8.3, 2001, 5)
    series = xr.load_dataset(tmp_path / "rain.nc")
    cell = np.unravel_index(
        np.hypot(series.longitude + 8.3, series.latitude - 53.7).values.argmin(), series.latitude.shape
    )
    assert series.rainfall.sel(time="2001-05-01").values[cell] == approx(truth, rel=0.005)
    assert (series.period, series.edition.values.tolist()) == ("2001-04..2001-06", [1, 1, 1])
    with rasterio.open(tmp_path / "rain.tif") as tiff:
        points = zip(*rasterio.warp.transform("EPSG:4326", tiff.crs, [-8.3, -8.3], [53.7, 52.7]), strict=True)
        assert [values[0] for values in tiff.sample(points)] == [approx(truth, rel=0.005), approx(np.nan, nan_ok=True)]
        assert (tiff.count, tiff.tags(ns="IMAGE_STRUCTURE")["LAYOUT"]) == (2, "COG")
    _, longitude, value = np.loadtxt(tmp_path / "rain.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    among = abs(longitude + 8) < 0.8
    assert value[among] == approx(toyland.rainfall(longitude[among], 2001, 5), rel=0.01)
    lines = json.loads((tmp_path / "rain.geojson").read_text())["features"]
    longitude = np.median([point[0] for point in lines[-1]["geometry"]["coordinates"][0]])
    assert toyland.rainfall(longitude, 2001, 5) == approx(lines[-1]["properties"]["value"], rel=0.02)
    assert "one period" in cli.refusal(
        "export", "2001-04..2001-06", "--product", "rainfall", "--output", tmp_path / "x.tif"
    )


def test_from_python(cli, toyland):
    cli("run", "2001-04..2001-05", "--product", "rainfall", "--grids-only")
    with Archive(cli.home, cli.url) as archive:
        assert archive.query("series", station="S01", element="rainfall", of="year").year.tolist() == list(
            toyland.YEARS
        )
        assert archive.estimate("2001-05", "rainfall", 53.7, -8.3).value[0] == approx(
            toyland.rainfall(-8.3, 2001, 5), rel=0.005
        )
        assert archive.grid("2001-04..2001-05", "rainfall").rainfall_rmse.time.dt.month.values.tolist() == [4, 5]
        with pytest.raises(IsoplethError, match="Did you mean 'rainfall'"):
            archive.query("series", station="S01", element="rainfal")


def test_psql_sees_the_views_and_changes_nothing(cli, capfd):
    cli("psql", "-c", "SELECT count(*) FROM monthly_values JOIN sites USING (station_id) WHERE name = 'Town 0'")
    assert " 180\n" in capfd.readouterr().out
    cli("psql", "-c", "UPDATE site SET name = 'x'", status=1)
