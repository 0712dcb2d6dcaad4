import csv
import json

import numpy as np
import pytest
import shapely
from alembic import command
from pytest import approx

import isopleth
from isopleth.analysis.mish import MishField
from isopleth.archive import schema
from tests.areas.outlines import CATCHMENTS, TWINS, figures, import_set
from tests.dryland import COUNTIES, Dryland, exported
from tests.highland import Highland
from tests.smallholm import kept_open
from tests.support import ODD_NAMES, Cli

FIGURES = ("value", "rmse", "rank", "ranked_among", "normal", "within_reach", "edition")


def assert_twins_agree(home, *options):
    counties, twins = figures(home, *options), figures(home, "--set", "twins", *options)
    assert twins
    assert set(twins) == {key for key, row in counties.items() if row["area_id"] >= 0}
    for key, row in twins.items():
        found, expected = (np.array([each[name] for name in FIGURES], float) for each in (row, counties[key]))
        assert found == approx(expected, rel=1e-5, nan_ok=True), key
    return twins


def assert_series_agree(home, area, *options):
    question = ("query", "ranks", "--element", "rainfall", "--top", 99, *options)
    county = home.rows(*question, "--county", area)
    twin = home.rows(*question, "--set", "twins", "--area", area)
    assert len(county) >= 10
    assert [(row["year"], row["rank"]) for row in twin] == [(row["year"], row["rank"]) for row in county]
    assert [row["value"] for row in twin] == approx([row["value"] for row in county], rel=1e-6)


def test_a_countys_outline_gives_the_countys_figures_before_and_after_a_correction(published):
    published.correct("B", "rainfall", "2021-05", "--value", 130)
    import_set(published, "twins", TWINS)
    first = assert_twins_agree(published)["West", "rainfall"]
    assert (first["edition"], first["ranked_among"]) == (1, 12)
    assert first["rmse"] > 0
    assert_series_agree(published, "West", "--of", "May")
    published.rerun("2021-05")
    second = assert_twins_agree(published)["West", "rainfall"]
    assert second["edition"] == 2
    assert second["value"] != approx(first["value"], abs=0.1)


def test_an_areas_figures_are_those_of_its_cells_inside_the_region(published):
    import_set(published, "catchments", CATCHMENTS)
    found = figures(published, "--set", "catchments", "--element", "rainfall")
    path = published.home / "cells.csv"
    published("export", "2021-05", "--product", "rainfall", "--output", path)
    cells = [row for row in csv.DictReader(path.read_text().splitlines()) if row["county"]]
    centres = shapely.points([(float(row["longitude"]), float(row["latitude"])) for row in cells])
    values = np.array([float(row["value"]) for row in cells])
    for area in ("Ridge", "Écluse", "Border"):
        total, percent = found[area, "rainfall"], found[area, "rainfall-percent"]
        assert total["value"] == approx(values[shapely.contains(CATCHMENTS[area], centres)].mean(), abs=0.02)
        assert percent["value"] == approx(100 * total["value"] / percent["normal"], rel=1e-5)
    tiny = found[ODD_NAMES[0], "rainfall"]
    assert tiny["value"] == approx(values[shapely.distance(CATCHMENTS[ODD_NAMES[0]], centres).argmin()], abs=0.02)
    assert (tiny["under_one_cell"], found["Border", "rainfall"]["share_inside"]) == (True, 0.25)
    assert ("Abroad", "rainfall") not in found
    assert "outside the region" in published.refusal("query", "areas", "--set", "catchments", "--area", "abroad")


def test_a_set_makes_nothing_else_stale_and_stays_out_of_the_counties_view(published):
    published.rows("query", "areas")
    stale, view = published.rows("query", "stale"), published.sql("SELECT * FROM area_values ORDER BY 2, 3, 5")
    import_set(published, "catchments", CATCHMENTS)
    assert [row for row in published.rows("query", "stale") if "catchments" not in row["what"]] == stale
    question = ("--set", "catchments", "--area", "ecluse", "--element", "rainfall", "--period", "2021-05")
    (before,) = published.rows("query", "ranks", *question)
    assert published.sql("SELECT * FROM area_values ORDER BY 2, 3, 5") == view
    in_sql = "SELECT value FROM area_set_values WHERE area = 'Écluse' AND month = '2021-05-01'"
    assert published.sql(in_sql) == [(approx(before["value"]),)]
    assert not published.run("2021-05")

    import_set(published, "catchments", {"Écluse": TWINS["East"]})
    assert any("catchments was revised" in row["reason"] for row in published.rows("query", "stale"))
    east = figures(published)["East", "rainfall"]["value"]
    assert published.rows("query", "ranks", *question)[0]["value"] == approx(east) != before["value"]


def test_python_and_exports_give_the_same_rows(published):
    import_set(published, "catchments", CATCHMENTS)
    rows = published.rows("query", "areas", "--set", "catchments", "--product", "rainfall")
    with isopleth.Archive(published.home, published.url) as archive:
        frame = archive.query("areas", set="catchments", product="rainfall")
        each_area = archive.query("ranks", set="catchments", element="rainfall", period="2021-05")
    assert list(frame["value"]) == approx([row["value"] for row in rows])
    assert list(each_area["value"]) == approx(list(frame["value"]))
    export = ("export", "2021-05", "--product", "rainfall", "--set", "catchments", "--output")
    published(*export, published.home / "areas.geojson")
    features = json.loads((published.home / "areas.geojson").read_text())["features"]
    assert [feature["properties"] for feature in features] == rows
    assert shapely.geometry.shape(features[1]["geometry"]).equals(CATCHMENTS["Border"])
    published(*export, published.home / "areas.csv")
    assert (published.home / "areas.csv").read_text().splitlines()[1].startswith(f"'{ODD_NAMES[0]},")


def test_a_grid_that_is_now_computed_otherwise_keeps_its_published_values(published, monkeypatch):
    value = MishField.value
    monkeypatch.setattr(MishField, "value", lambda field, places: value(field, places).rescaled(factor=1.1))
    import_set(published, "twins", TWINS)
    counties, twins = (figures(published, "--element", "rainfall", *more) for more in ((), ("--set", "twins")))
    total = twins["West", "rainfall"]
    assert (total["value"], total["rmse"]) == (approx(counties["West", "rainfall"]["value"], abs=0.01), None)
    percent = twins["West", "rainfall-percent"]
    assert percent["value"] == approx(counties["West", "rainfall-percent"]["value"], abs=0.01)


def test_the_migration_finds_the_months_that_were_run(published):
    published.rows("query", "ranks", "--element", "rainfall", "--of", "May")
    import_set(published, "twins", TWINS)
    flags = "SELECT element, month, is_of_all_cells FROM area_series ORDER BY 1, 2"
    before = published.sql(flags)
    assert [str(month) for _, month, was_run in before if was_run] == ["2021-05-01"] * 2
    with published.open() as home, home.engine.begin() as connection:
        command.downgrade(schema.alembic_config(connection), "0010")
        schema.upgrade(connection)
    assert published.sql(flags) == before


@pytest.mark.slow
def test_dry_and_unmeasured_areas_follow_the_counties_rules(tmp_path, new_database):
    with kept_open():
        home = Dryland(seed=1).made(tmp_path, new_database())
        home.run("2021-DJF")
        assert np.isnan(exported(home, "2021-DJF", "rainfall-percent")["value"]).any()
        import_set(home, "twins", COUNTIES)
        twins = assert_twins_agree(home)
    assert twins["Desert", "rainfall-percent"]["value"] is None
    assert (twins["Island", "rainfall"]["within_reach"], twins["Island", "rainfall"]["rank"]) == (0, None)


@pytest.mark.slow
def test_twins_agree_where_the_series_is_read_from_a_sample_of_cells(tmp_path, new_database):
    land = Highland(tmp_path / "files", stations=40)
    home = land.load(Cli(tmp_path / "home", new_database()), "--resolution", 2, elements=("rainfall",))
    home("run", "2020-05", "--grids-only")
    home("import", "areas", land.folder / "counties.geojson", "--set", "twins")
    home("run", "2019-05", "--grids-only")
    for period in ("2019-05", "2020-05"):
        assert_twins_agree(home, "--period", period)
    assert_series_agree(home, "SW", "--of", "May")
    errors = "SELECT rmse[cardinality(rmse)] FROM {} ORDER BY month"
    of_county, of_twin = (np.array(home.sql(errors.format(table))) for table in ("area_series", "area_set_series"))
    assert of_twin == approx(of_county, rel=1e-4)
