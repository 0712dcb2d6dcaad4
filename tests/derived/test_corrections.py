"""Five ways in which a correction once failed to reach a number, or reached one that it should not."""

import numpy as np
import pytest

from tests.smallholm import MAX, MEAN, MIN, STATIONS, WHY, days, kept_open, months, reports

JANUARY, FEBRUARY = "2004-01", "2004-02"


@pytest.fixture(scope="module")
def _published(unreported, new_database, tmp_path_factory):
    home = unreported.copy(tmp_path_factory.mktemp("published") / "home", new_database)
    with kept_open():
        home.report(reports([MEAN], [*months(2001, 2003), JANUARY, FEBRUARY]))
        home.run(f"{JANUARY}..{FEBRUARY}")
    return home


@pytest.fixture
def home(_published, copy_of):
    return copy_of(_published)


def latest(home, period):
    return home.rows("query", "runs", "--period", period)[-1]


def facts(row):
    return row and (row["value"], row["flag"], row["source_flag"], row["ruling"], row["made_from"])


def test_a_setting_for_one_rerun_reaches_no_other_period(home):
    def answers():
        return home.rows("query", "flags", "--period", f"{JANUARY}..{FEBRUARY}"), home.rows("query", "normals")

    def stale_data():
        return [row for row in home.rows("query", "stale") if row["what"] != "edition"]

    before, grids, stale = answers(), home.grids(FEBRUARY), stale_data()
    home.rerun(JANUARY, "--set", "lapse_rate=9", "--set", "normal_period=2002-2004")
    with home.open() as opened:
        kilometres = opened.region.as_raster(opened.region.cells.elevation) / 1000
    rerun = home.grids(JANUARY)
    np.testing.assert_allclose(rerun["temperature-sea-level"] - rerun[MEAN], 9 * kilometres, atol=0.002)

    assert stale_data() == stale
    assert not latest(home, FEBRUARY)["stale"]
    assert not home.run(FEBRUARY)
    assert answers() == before
    home.rerun(FEBRUARY)
    np.testing.assert_equal(home.grids(FEBRUARY), grids)
    assert len(home.rows("query", "models")) == 2
    assert "lapse rate of temperature = 9.0, and the setting is 6.5" in latest(home, JANUARY)["stale_reason"]


def test_an_edition_is_called_stale_just_when_run_makes_another(home):
    def reason_and_outcome(*options):
        run = latest(home, JANUARY)
        assert run["options"] == (" ".join(options) or None)
        assert home.run(JANUARY, *options) == run["stale"]
        return run["stale_reason"]

    home.report(reports([MEAN], ["2004-03"]))
    home.configure(mclain_scale=2)
    assert reason_and_outcome() is None
    home.correct("A", MEAN, "2002-07", "--value", 15)
    assert reason_and_outcome() == "the temperature history, on which normals and the model rest, changed"
    home.report(reports(["rainfall"], [JANUARY]))
    assert "it lacks rainfall" in reason_and_outcome()
    home.configure(publisher="Met Smallholm")
    assert reason_and_outcome() == 'it was made with publisher = "", and the setting is "Met Smallholm"'
    home.rerun(JANUARY, "--method", "mclain")
    assert 'it was made with method = "mclain", and the setting is "mish"' in reason_and_outcome()
    assert home.run(JANUARY, "--method", "mclain")
    assert reason_and_outcome("--method", "mclain") is None
    home.configure(mclain_scale=3)
    assert "mclain_scale = 2.0, and the setting is 3.0" in reason_and_outcome("--method", "mclain")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--set", "lapse_rat=5"], "no setting analysis.lapse_rat"),
        (["--set", "lapse_rate=65"], "lapse_rate cannot be"),
        (["--product", "sunshine"], "no station reported sunshine"),
    ],
)
def test_a_mistyped_rerun_leaves_status_calm(home, options, complaint):
    assert complaint in home.rerun(JANUARY, *options, status=1).err
    assert {row["period"]: row["state"] for row in home.rows("status")["periods"]}[JANUARY] == "stored"


def test_a_rerun_refused_half_way_leaves_status_calm_but_a_fault_alarms_it_until_a_run_succeeds(home, monkeypatch):
    assert "logo" in home("rerun", JANUARY, "--product", MEAN, "--set", "logo=lgoo.png", *WHY, status=1).err
    assert latest(home, JANUARY)["status"] == "failed"
    assert home.rows("status")["healthy"]
    with monkeypatch.context() as patch:
        patch.setattr("isopleth.production.making.make_grids", lambda *_: 1 / 0)
        home.rerun(JANUARY, status=1)
    assert "failed" in home("status", status=1).out
    assert not home.run(JANUARY)
    assert home.rows("status")["healthy"]


def test_an_accepted_month_follows_its_days_and_the_ruling_lapses(small):
    readings = {("A", "rainfall", day): 2 for day in days(JANUARY)}
    small.report(readings, flags={("A", "rainfall", "2004-01-09"): "estimated"})
    small.correct("A", "rainfall", JANUARY, "--accept")
    assert facts(small.observation("A", "rainfall", JANUARY)) == (62, "accepted", "estimated", "accepted", "days")

    small.report({("A", "rainfall", "2004-01-01"): 1, ("A", "rainfall", "2004-01-02"): 3}, "--revise", *WHY)
    assert facts(small.observation("A", "rainfall", JANUARY)) == (62, "accepted", "estimated", "accepted", "days")
    small.correct("A", "rainfall", "2004-01-20", "--value", 12)
    assert facts(small.observation("A", "rainfall", JANUARY)) == (72, "estimated", "estimated", None, "days")
    small.correct("A", "rainfall", "2004-01-20", "--reject")
    assert small.observation("A", "rainfall", JANUARY) is None
    small.correct("A", "rainfall", "2004-01-20", "--value", 2)
    assert facts(small.observation("A", "rainfall", JANUARY)) == (62, "estimated", "estimated", None, "days")


@pytest.mark.parametrize("layout", ["one line", "a line each", "a file each"])
def test_a_mean_follows_a_revised_minimum(small, layout):
    if layout == "one line":
        small.load("observations", "station_id,year,month,tmax,tmin", [("A", 2004, 1, 9, 3)])
    elif layout == "a line each":
        small.report({("A", MAX, JANUARY): 9, ("A", MIN, JANUARY): 3})
    else:
        small.report({("A", MIN, JANUARY): 3})
        small.report({("A", MAX, JANUARY): 9})
    assert facts(small.observation("A", MEAN, JANUARY)) == (6, None, None, None, "maximum and minimum")
    small.report({("A", MIN, JANUARY): 1}, "--revise", *WHY)
    assert small.observation("A", MEAN, JANUARY)["value"] == 5
    small.report({("A", MEAN, JANUARY): 5.4})
    small.report({("A", MIN, JANUARY): 2}, "--revise", *WHY)
    assert facts(small.observation("A", MEAN, JANUARY)) == (5.4, None, None, None, None)


@pytest.mark.slow
def test_a_corrected_daily_minimum_reaches_the_months_mean_and_its_map(small):
    readings = {
        (station, element, day): value
        for station in STATIONS
        for day in days(FEBRUARY)
        for element, value in ((MAX, 8), (MIN, 2))
    }
    small.report(readings)
    small.run(FEBRUARY, "--product", MEAN)
    before = small.grids(FEBRUARY)[MEAN]
    small.report({(station, MIN, "2004-02-10"): 2 - 29 for station in STATIONS}, "--revise", *WHY)
    assert small.observation("A", MEAN, "2004-02-10")["value"] == -9.5
    assert [small.observation("A", element, FEBRUARY)["value"] for element in (MAX, MEAN, MIN, "frost-days")] == [
        8,
        4.5,
        1,
        1,
    ]
    assert small.run(FEBRUARY, "--product", MEAN)
    np.testing.assert_allclose(small.grids(FEBRUARY)[MEAN], before - 0.5, atol=0.02)
