"""The indices of drought through the commands, in a country with a desert, an island and a planted drought."""

import html
import json
import re

import numpy as np
import pytest
import xarray as xr

from tests.dryland import COUNTIES, YEARS, Dryland, exported
from tests.smallholm import WHY, months, reports, scatter
from tests.support import write_geojson

INDICES = ["spi-1", "spi-3", "spi-6", "spi-12", "spei-3", "spei-12"]
COLUMNS = [name.replace("-", "_") for name in INDICES]
DROUGHT = [f"2021-{month:02}" for month in range(4, 9)]
MONTH = DROUGHT[-1]
BY_EXTREMES, BY_MEANS, YOUNG, DESERT = "D00", "D01", "D02", "D15"


@pytest.fixture(scope="module")
def template(tmp_path_factory, new_database):
    """Calibrated on 1999-2020. The winter of 2021 fails in the south."""
    land = Dryland(0)
    for station, (_, latitude) in zip(land.ids, land.lonlat, strict=True):
        for period in months(2020, 2021)[8:]:
            share = 0.4 if period in DROUGHT and latitude < -26 else 1.25
            usual = land.normal(latitude, int(period[5:]))
            land.values[station, "rainfall", period] = round(share * usual + 0.2 * (1 + scatter(station, period)), 1)
    for period in months(YEARS[0], 2010):
        del land.values[YOUNG, "rainfall", period]
    for period in months(YEARS[0], YEARS[-1]):
        mean = round(15 + 5 * np.cos((int(period[5:]) - 1) * np.pi / 6) + scatter(period), 1)
        land.values[BY_MEANS, "temperature", period] = mean
        land.values[BY_EXTREMES, "temperature-max", period] = mean + 5
        land.values[BY_EXTREMES, "temperature-min", period] = mean - 5
    home = land.made(tmp_path_factory.mktemp("drought"), new_database())
    home.configure(normal_period="1999-2020", products=["rainfall", *INDICES])
    home.run(MONTH)
    return home


@pytest.fixture
def home(template, copy_of):
    return copy_of(template)


def at(home, station, period=MONTH):
    (row,) = home.rows("query", "drought", "--station", station, "--period", period)
    return row


def shares(home, product, period=MONTH):
    return {row["area"]: row for row in home.rows("query", "drought-areas", "--period", period, "--product", product)}


def stale_editions(home):
    return [row["reason"] for row in home.rows("query", "stale") if row["what"] == "edition"]


def bulletin(home, period=MONTH):
    page = (home.home / "published" / period / "edition-1" / "bulletin.html").read_text()
    return html.unescape(re.sub(r"<[^>]+>", " ", page))


def test_a_station_has_its_indices_or_the_reasons_why_not(home):
    row = at(home, BY_EXTREMES)
    assert list(row)[:9] == ["station_id", "year", "month", *COLUMNS]
    assert row["spi_3"] < -1.5
    assert row["spei_3"] < -1
    assert (row["pet_method"], row["calibration"]) == ("hargreaves", "1999-2020")
    assert at(home, BY_MEANS)["pet_method"] == "thornthwaite"
    young, desert = at(home, YOUNG), at(home, DESERT)
    assert [row[column] for row in (young, desert) for column in COLUMNS[:2]] == [None] * 4
    assert young["reasons"] == (
        "spi_1, spi_3, spi_6, spi_12: fewer than 15 of the calibration years have a record of these months; "
        "spei_3, spei_12: SPEI needs 15 years of rainfall and temperature at one station"
    )
    assert "these months are normally rainless" in desert["reasons"]
    assert "--station" in home.refusal("query", "drought")
    assert "whole months" in home.refusal("query", "drought", "--period", "2021-08-01")
    assert len(home.rows("query", "drought", "--period", MONTH)) == 16


@pytest.mark.slow
def test_the_grid_has_the_drought_where_it_was_planted_and_no_index_in_desert_or_island(home, tmp_path):
    found = shares(home, "spi-3")
    assert found["Hills"]["in_drought"] > 0.8
    assert found["Middle"]["in_drought"] < 0.3
    assert found["Desert"]["rainless"] > 0.5
    assert (found["Island"]["beyond_reach"], found["Island"]["in_drought"]) == (1, 0)
    for row in found.values():
        assert sum(list(row.values())[5:14]) == pytest.approx(1, abs=1e-3)
    cells = exported(home, MONTH, "spi-3")
    is_island = cells["county"] == "Island"
    assert np.isnan(cells["value"][is_island]).all()
    assert set(cells["beyond_reach"][is_island]) == {"true"}
    assert {row["product"] for row in home.rows("query", "areas")} == {"rainfall"}

    home("export", MONTH, "--product", "spi-12", "--output", tmp_path / "spi.nc")
    with xr.open_dataset(tmp_path / "spi.nc") as file:
        assert file.time_bounds.values.astype("datetime64[D]").astype(str).tolist() == [["2020-09-01", "2021-09-01"]]


@pytest.mark.slow
def test_rejected_values_make_no_drought(home):
    sound = at(home, "D04")["spi_3"]
    home.correct("D04", "rainfall", "2021-07", "--reject")
    assert at(home, "D04")["spi_3"] is None
    assert "spi_3, spi_6, spi_12: the rainfall for July 2021 was rejected" in at(home, "D04")["reasons"]
    assert sound is not None
    home.report({(BY_EXTREMES, "rainfall", "2021-06"): 2000}, "--revise", *WHY)
    assert "the rainfall for June 2021 was rejected" in at(home, BY_EXTREMES)["reasons"]
    home.run(MONTH)
    details = {grid.product.name: grid.details for grid in home.edition(MONTH).grids}
    assert details["spei-3"]["parameters"]["pet_methods"] == {"thornthwaite": 1}


@pytest.mark.slow
def test_a_gross_error_in_the_history_does_not_spoil_the_calibration(home):
    home.report({(BY_MEANS, "rainfall", "2005-08"): 3000}, "--revise", *WHY)
    sieved = at(home, BY_MEANS)["spi_1"]
    home.correct(BY_MEANS, "rainfall", "2005-08", "--reject")
    assert at(home, BY_MEANS)["spi_1"] == sieved
    home.correct(BY_MEANS, "rainfall", "2005-08", "--accept")
    assert at(home, BY_MEANS)["spi_1"] > sieved + 0.1


@pytest.mark.slow
def test_a_month_in_doubt_gives_no_index_until_it_is_let_through(home):
    june = home.rows("query", "observations", "--element", "rainfall", "--period", "2021-06")
    home.report({(row["station_id"], "rainfall", "2021-07"): row["value"] for row in june}, "--revise", *WHY)
    home.run(MONTH)
    edition = home.edition(MONTH)
    assert [grid.product.name for grid in edition.grids] == ["rainfall", "spi-1"]
    assert str(edition.absent["spi-3"]) == "the rainfall for July 2021 is in doubt"
    home("let-through", "2021-07", "--element", "rainfall", *WHY)
    assert stale_editions(home) == ["the rainfall reports for July 2021 were let through"]
    assert at(home, BY_EXTREMES)["spi_3"] is not None


@pytest.mark.slow
def test_an_edition_follows_its_twelve_months_and_can_still_be_made_again(home):
    home.correct("D04", "rainfall", "2021-09", "--value", 30)
    assert not stale_editions(home)
    home.correct(BY_MEANS, "temperature", "2021-02", "--value", 21)
    assert stale_editions(home) == ["the temperature reports for February 2021 changed"]
    assert home.run(MONTH)
    home.correct("D04", "rainfall", "2021-03", "--value", 20)
    assert stale_editions(home) == ["the rainfall reports for March 2021 changed"]
    assert not home.run(MONTH, "--product", "rainfall")
    assert {row["result"] for row in home.rows("verify", MONTH, "--edition", 1)} == {"agrees"}


@pytest.mark.slow
def test_an_edition_follows_its_calibration_years(home):
    before = home.grids(MONTH)["spi-1"]
    home.correct("D04", "rainfall", "2005-08", "--value", 5)
    assert "history" in stale_editions(home)[0]
    assert home.run(MONTH)
    assert not np.array_equal(home.grids(MONTH)["spi-1"], before, equal_nan=True)
    assert {row["result"] for row in home.rows("verify", MONTH, "--edition", 1)} == {"agrees"}


@pytest.mark.slow
def test_a_season_has_the_indices_of_its_last_month_and_a_long_term_mean_has_none(home):
    home.run("2021-JJA")
    np.testing.assert_array_equal(home.grids("2021-JJA")["spi-12"], home.grids(MONTH)["spi-12"])
    home.run("1999-2020")
    assert (list(home.grids("1999-2020")), home.edition("1999-2020").absent) == (["rainfall"], {})
    assert "made of whole months" in home.refusal("rerun", "1999-2020", "--product", "spi-3", *WHY)


def test_the_bulletin_tells_of_the_drought_from_what_was_stored(home):
    assert "edition 1" in home("run", MONTH).out  # which had only its grids
    text = bulletin(home)
    share = round(100 * shares(home, "spi-3")["Dryland"]["in_drought"])
    assert f"By SPI over 3 months, {share}% of the land was in drought in August 2021." in text
    for words in (
        "Most of it lies in the south.",
        "Worst affected area: Hills.",
        "it has lasted at least 5 months, since April 2021",
        "where these months are normally rainless",
        "which is far from any station",
        "The calibration years are 1999–2020, and a station needs 15 of them. They are fewer than the 30",
        "by Hargreaves's method at stations with maxima and minima, and by Thornthwaite's at the others",
    ):
        assert words in text
    assert text.index("of the land was in drought") < text.index("Maps")
    assert "SPI" not in text[text.index("Maps") : text.index("Drought")] + text[text.index("By area") :]
    folder = home.home / "published" / MONTH / "edition-1"
    assert {f"{name}.png" for name in INDICES} <= set(json.loads((folder / "manifest.json").read_text())["checksums"])


def test_an_imported_area_has_the_shares_of_the_county_that_it_repeats(home, tmp_path):
    home("import", "areas", write_geojson(tmp_path / "basins.geojson", {"Basin": COUNTIES["Hills"]}), "--set", "basins")
    (basin,) = home.rows("query", "drought-areas", "--product", "spi-3", "--set", "basins")
    county = shares(home, "spi-3")["Hills"]
    assert basin["in_drought"] > 0.5
    assert [column for column in county if basin[column] != county[column]] == ["area", "area_id"]
    home("export", MONTH, "--product", "spi-3", "--set", "basins", "--output", tmp_path / "out.geojson")
    (feature,) = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert feature["properties"]["in_drought"] == basin["in_drought"]


@pytest.mark.slow
def test_a_correction_to_an_earlier_month_is_told_with_what_it_did_to_the_drought(home):
    home.configure(products=["rainfall", "spi-3"])
    home.set("classes = {}", "classes = { spi-3 = [-1, 0, 1] }")
    home("run", MONTH)
    before = round(100 * shares(home, "spi-3")["Dryland"]["in_drought"])
    for row in home.rows("query", "observations", "--period", "2021-06", "--element", "rainfall"):
        if row["value"] > 5:
            home("correct", row["station_id"], "2021-06", "--element", "rainfall", "--value", 2 * row["value"], *WHY)
    printed = home("rerun", MONTH, *WHY).out
    after = round(100 * shares(home, "spi-3")["Dryland"]["in_drought"])
    assert after < before
    assert all(words in printed for words in ("rainfall 2021-06", "percent in drought"))
    folder = home.home / "published" / MONTH / "edition-3"
    assert f"in drought is now {after}%, and was given as {before}%." in (folder / "bulletin.html").read_text()
    assert json.loads((folder / "manifest.json").read_text())["products"]["spi-3"]["classes"] == [-1, 0, 1]


@pytest.mark.slow
def test_an_earlier_template_still_tells_of_drought_and_a_setting_gives_its_maps_for_print(home):
    (home.home / "templates").mkdir()
    (home.home / "templates/bulletin.html").write_text("{{ summary | join(' ') }}")
    home.configure(products=["rainfall", "spi-3"], full_drought_maps=True)
    home("run", MONTH)
    folder = home.home / "published" / MONTH / "edition-2"
    assert "Most of it lies in the south." in (folder / "bulletin.html").read_text()
    assert {path.suffix for path in folder.glob("spi-3.*")} == {".png", ".svg", ".pdf"}


@pytest.mark.slow
def test_a_bulletin_of_one_index_says_when_drought_is_growing_and_when_there_is_none(home):
    home("run", "2021-05", "--product", "spi-3")
    assert "It is growing: since April 2021" in bulletin(home, "2021-05")
    home("run", "2021-12", "--product", "spi-3")
    assert "there was no drought in December 2021 on the land that has an index" in bulletin(home, "2021-12")
    assert "Station extremes" not in bulletin(home, "2021-12")


def test_a_young_home_has_one_reason_and_builds_and_follows_nothing_for_it(small):
    small.report(reports(["rainfall"], months(2015, 2020)[:-1]))
    small.run("2020-11")
    absent = small.edition("2020-11").absent
    reason = "an index of drought needs 15 years of rainfall in the normal period"
    assert {str(absent[name]) for name in INDICES} == {reason}
    assert small.rows("query", "drought", "--period", "2020-11")[0]["reasons"] == reason
    assert small.sql("SELECT count(*) FROM sieved_history") == [(0,)]
    assert small.sql("SELECT period FROM quality_check") == [("2020-11",)]
