"""The indices of drought on real records, through the commands."""

import csv

import pytest
import shapely

from tests.support import Cli, load_network, write_geojson


def reference(networks, name):
    with (networks / "indices" / name).open() as file:
        return list(csv.DictReader(file))


def test_spi_equals_the_irish_reference(networks, new_database, tmp_path):
    cli = load_network(Cli(tmp_path / "home", new_database()), networks / "ireland")
    rows = cli.rows("query", "drought", "--station", 532, "--station", 2275)
    found = {(row["station_id"], row["year"], row["month"]): row for row in rows}
    for row in reference(networks, "ireland_spi_reference.csv"):
        for months in (1, 3, 12):
            if expected := row[f"spi{months}_xclim"]:
                own = found[row["station_id"], int(row["year"]), int(row["month"])]
                assert own[f"spi_{months}"] == pytest.approx(float(expected), abs=0.01), own


def test_spei_equals_the_wichita_reference(networks, new_database, tmp_path, write):
    expected = reference(networks, "wichita_spei_reference.csv")
    cli = Cli(tmp_path / "home", new_database())
    cli("init", "--counties", write_geojson(tmp_path / "county.geojson", {"Sedgwick": shapely.box(-98, 37, -97, 38)}))
    cli.configure(normal_period="1980-2011")
    cli("import", "stations", write("station_id,name,latitude,longitude,elevation_m\nW,Wichita,37.6475,-97.43,402\n"))
    lines = [f"W,{row['year']},{row['month']},{row['rain']},{row['tmean']}\n" for row in expected]
    cli("import", "observations", write("station_id,year,month,rainfall,temperature\n" + "".join(lines)))
    found = cli.rows("query", "drought", "--station", "W")
    assert {row["pet_method"] for row in found} == {"thornthwaite"}
    assert [row["spei_12"] for row in found[11:]] == pytest.approx(
        [float(row["spei_12"]) for row in expected[11:]], abs=0.02
    )
