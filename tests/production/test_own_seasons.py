"""A southern country's own seasons, through the commands, the bulletin, the schedule, Python and the web."""

import html
import json
from datetime import date

import pytest
import shapely
from pypdf import PdfReader
from pytest import approx

from isopleth import Archive
from tests.dryland import Dryland, exported
from tests.smallholm import Smallholm, kept_open
from tests.support import write_geojson

RAINS = "mùa mưa"
MARKUP = "<b>#x $y^$"
RAINFALL = ("--element", "rainfall")
MONTHS = ["2021-05", "2021-06", "2021-07", "2021-08"]


def name_seasons(home, seasons):
    path = home.home / "isopleth.toml"
    others, _, _ = path.read_text(encoding="utf-8").partition("\n[seasons]\n")
    lines = [f'"{name}" = "{letters}"\n' for name, letters in seasons.items()]
    path.write_text(f"{others}\n[seasons]\n{''.join(lines)}", encoding="utf-8")


def stale_editions(home):
    return [row["first"] for row in home.rows("query", "stale") if row["what"] == "edition"]


@pytest.fixture(scope="module")
def land():
    return Dryland(3, extra_mm=80)


@pytest.fixture(scope="module")
def _home(land, tmp_path_factory, new_database):
    with kept_open():
        home = land.made(tmp_path_factory.mktemp("dryland"), new_database())
        home.configure(products=["rainfall"])
        name_seasons(home, {RAINS: "MJJA"})
        for period in (f"2021-{RAINS}", "2021-JJ", "2021-06"):
            home.run(period)
    return home


@pytest.fixture
def home(_home, copy_of):
    return copy_of(_home)


@pytest.mark.slow
def test_a_named_season_is_the_sum_of_its_months_under_its_letters(home):
    assert not home.run("2021-mjja")
    for month in MONTHS:
        home.run(month)
    months = sum(exported(home, month, "rainfall")["value"] for month in MONTHS)
    # Each of the five files is rounded to a hundredth.
    assert exported(home, f"2021-{RAINS}", "rainfall")["value"] == approx(months, abs=0.03)
    assert {row["period"] for row in home.rows("query", "areas", "--period", f"2021-{RAINS}")} == {"2021-MJJA"}
    assert {row["result"] for row in home.rows("verify", f"2021-{RAINS}")} == {"agrees"}


def test_a_stations_seasons_are_ranked_by_their_totals(home, land):
    totals = {
        year: sum(land.values["D00", "rainfall", f"{year}-{month:02}"] for month in range(5, 9))
        for year in range(2011, 2016)
    }
    asked = ("query", "ranks", "--station", "D00", *RAINFALL)
    rows = home.rows(*asked, "--period", f"2011-{RAINS}..2015-{RAINS}")
    assert [row["year"] for row in rows] == sorted(totals, key=totals.get, reverse=True)
    assert [row["value"] for row in rows] == approx(sorted(totals.values(), reverse=True))
    assert {row["month"] for row in rows} == {"MJJA"}
    assert home.rows(*asked, "--of", RAINS, "--period", "2011..2015") == rows


def test_a_range_of_one_season_leaves_out_the_months_between(home):
    asked = ("--station", "D00", "--period", "2011-DJ..2012-DJ")
    expected = [(2010, 12), (2011, 1), (2011, 12), (2012, 1)]
    for question in ("observations", "series", "flags"):
        assert [(row["year"], row["month"]) for row in home.rows("query", question, *asked)] == expected
    assert home.rows("query", "runs", "--period", "2020-ND..2021-ND") == []


def test_winter_follows_the_hemisphere_unless_the_settings_name_it(home):
    asked = ("query", "records", "--station", "D00", *RAINFALL, "--of")
    assert [home.rows(*asked, word)[0]["month"] for word in ("winter", "Summers")] == ["JJA", "DJF"]
    name_seasons(home, {"Winter": "MJJAS"})
    assert home.rows(*asked, "winter")[0]["month"] == "MJJAS"


def test_the_tropics_have_no_winter_until_it_is_named(tmp_path, new_database):
    home = Smallholm(tmp_path / "home", new_database())
    counties = write_geojson(tmp_path / "counties.geojson", {"Coast": shapely.box(-39, -5, -38, -4)})
    home("init", "--counties", counties, "--resolution", 30)
    home.load("stations", "station_id,name,latitude,longitude,elevation_m", [("A", "A", -4.5, -38.5, 10)])
    home.report({("A", "rainfall", f"2020-{month:02}"): 100 for month in range(1, 13)})
    asked = ("query", "records", "--station", "A", *RAINFALL, "--of", "winter")
    assert "lies in the tropics" in home.refusal(*asked)
    name_seasons(home, {"winter": "FMAM"})
    assert [(row["month"], row["highest"]) for row in home.rows(*asked)] == [("FMAM", 400)]


def test_a_mistyped_season_is_a_mistake_of_usage(home):
    assert RAINS in home("run", "2021-monsoon", status=2).err
    assert "2 to 12 months in a row" in home.refusal("query", "ranks", *RAINFALL, "--of", "JJSA")


def test_a_changed_name_makes_only_that_seasons_edition_stale(home):
    name_seasons(home, {RAINS: "MJJA", "dry": "NDJF"})
    assert stale_editions(home) == []
    for seasons in ({"rains": "MJJA"}, {}, {RAINS: "MJJA"}):
        name_seasons(home, seasons)
        assert stale_editions(home) == ["2021-MJJA"]
        assert home.run("2021-MJJA")
    assert [row["after"] for row in home.rows("compare", f"2021-{RAINS}")] == [RAINS]
    assert {row["result"] for row in home.rows("verify", "2021-MJJA", "--edition", 2)} == {"agrees"}


def test_each_season_keeps_classes_of_its_own(home):
    assert {kind for (kind,) in home.sql("SELECT kind FROM legend")} == {"month-06", "JJ", "MJJA"}


def test_python_knows_the_names(home):
    with Archive(home.home, home.url) as archive:
        bounds = archive.grid(f"2021-{RAINS}", "rainfall")["time_bounds"].values[0]
        assert bounds.astype("datetime64[D]").tolist() == [date(2021, 5, 1), date(2021, 9, 1)]
        assert archive.estimate(f"2021-{RAINS}", "rainfall", -26.5, -70.5)["month"].tolist() == ["MJJA"]
        assert len(archive.query("observations", station="D00", period=f"2021-{RAINS}")) == 4


@pytest.mark.slow
def test_the_bulletin_and_the_web_use_the_name_as_text(home):
    name_seasons(home, {MARKUP: "MJJA"})
    home("run", "2021-MJJA")
    title = f"{MARKUP} (May to August 2021)"
    folder = home.home / "published/2021-MJJA/edition-2"
    assert f"est {MARKUP} in 23 years" in json.loads((folder / "manifest.json").read_text())["summary"][0]
    assert MARKUP in PdfReader(folder / "bulletin.pdf").pages[0].extract_text()
    pages = [path.read_text() for path in (folder / "bulletin.html", home.home / "published/index.html")]
    with home.serving("--no-worker") as client:
        pages += [client.get(path).text for path in ("/", "/map/2021-%3Cb%3E%23x%20$y^$")]
        for path, options in (("/areas", {"element": "rainfall"}), ("/station", {"station": "D00"})):
            shown = client.get(path, params=options | {"of": MARKUP})
            assert f'<option value="{html.escape(MARKUP)}" selected>' in shown.text
            assert '<option value="JJ" selected>' in client.get(path, params=options | {"of": "JJ"}).text
            assert "not one time of year" in client.get(path, params=options | {"of": "month"}).text
        rows = client.get("/api/query/areas", params={"period": f"2021-{MARKUP}"}).json()["rows"]
        assert {row["period"] for row in rows} == {"2021-MJJA"}
    for page in pages:
        assert html.escape(title) in page
        assert MARKUP not in page


@pytest.mark.slow
def test_the_worker_publishes_a_season_once_all_its_months_are_in(home, land):
    def states(status):
        found = json.loads(home("status", "--now", "2022-03-04", "--format", "json", status=status).out)
        return {period["period"]: period for period in found["periods"]}

    def report(month):
        home.report(
            {
                (each, "rainfall", f"2022-{month}"): land.values[each, "rainfall", f"2021-{month}"] + 1
                for each in land.ids
            }
        )

    home.configure(first_month="2022-02", seasons=["DJF"])
    report("02")
    home("worker", "--once", "--now", "2022-03-04")
    assert home.editions() == ["2022-02/1"]
    waiting = states(1)["2022-DJF"]
    assert waiting["state"] == "overdue"
    assert "0% of the usual reports for 2022-01 are in" in waiting["detail"]
    report("01")
    home("worker", "--once", "--now", "2022-03-04")
    assert home.editions() == ["2022-02/1", "2022-DJF/1"]
    assert states(0)["2022-DJF"]["state"] == "published"
    manifest = json.loads((home.home / "published/2022-DJF/edition-1/manifest.json").read_text())
    assert manifest["stage"] == "provisional"
    assert "summer" in manifest["summary"][0]
