"""``homogenise``, and the questions about breaks."""

from datetime import UTC, datetime

import pytest
from pytest import approx

from isopleth import Archive
from isopleth.queries import breaks
from tests.breaks.stepland import HEAT, LONER, MOVED, PLANTED, RAIN, SHORT, STATIONS, WHY, breaks_at

pytestmark = pytest.mark.slow


def dated(rows):
    return {(row["station_id"], row["element"]): (f"{row['year']}-{row['month']:02}", row["step"]) for row in rows}


def test_the_command_stores_one_version_and_sums_it_up(raw, tmp_path):
    stored = raw.sql("SELECT count(*), sum(value::numeric) FROM observation")
    first = raw("homogenise", *HEAT, "--report", tmp_path / "report.svg").out
    for words in (
        "Stored version 1 of the temperature adjustments, for 1991 to 2020.",
        "24 tested and 2 untested",
        "Breaks: 3, at 3 of the stations. That is 0.4 a century, in 720 years",
        "2 up and 1 down",
        "At known changes of site: 1.",
    ):
        assert words in first
    assert [line.split()[0] for line in first.splitlines() if line.startswith("S") and "°C" in line] == [
        *("S10", "S12", "S20")
    ]
    assert "24 tested and 2 untested" in (tmp_path / "report.svg").read_text()
    assert "is up to date. Nothing was stored." in raw("homogenise", *HEAT).out
    assert raw.sql("SELECT kind, count(*) FROM derivation WHERE kind IN ('adjustments', 'normals') GROUP BY 1") == [
        ("adjustments", 1)
    ]
    assert raw.sql("SELECT count(*), sum(value::numeric) FROM observation") == stored


def test_an_element_without_values_or_neighbours(bare, write, tmp_path):
    assert "no monthly values of rainfall" in bare.refusal("homogenise", *RAIN)
    assert "End it in .png" in bare.refusal("homogenise", *RAIN, "--report", tmp_path / "report.doc")
    for what in ("adjustments", "breaks", "homogeneity", "break-rulings", "homogenisations"):
        assert bare.rows("query", what, *RAIN) == []
    bare("import", "observations", write("id,date,rain\nS01,1999-11,5\n"))
    assert "No station could be tested" in bare("homogenise", *RAIN, "--report", tmp_path / "report.pdf").out
    bare("query", "adjustments", "--station", "S01", *RAIN, "--plot", tmp_path / "one.svg")
    assert "untested (record too short)" in (tmp_path / "one.svg").read_text()
    assert "could not be tested" in bare.refusal("query", "breaks", "--station", "S01", *RAIN, "--plot", "x.svg")


def test_the_adjustments_are_the_planted_steps(home):
    assert {row["element"] for row in home.rows("query", "adjustments")} == {"temperature"}
    home("query", "adjustments", *RAIN)
    rows = home.rows("query", "adjustments")
    assert list(rows[0])[:5] == ["station_id", "element", "year", "month", "step"]
    assert dated(rows) == {key: (month, approx(step, abs=0.05)) for key, (month, step) in PLANTED.items()}
    for row in rows:
        assert row["low"] < row["step"] < row["high"]
        assert (row["jan"], row["jul"]) == approx((row["step"],) * 2, abs=0.1)
    assert breaks_at(home, MOVED) == {"2005-01": "site change"}
    assert [row["year"] for row in home.rows("query", "adjustments", "--period", "2002..2005")] == [2004, 2005]
    assert [row["station_id"] for row in home.rows("query", "adjustments", "--county", "Mid")] == ["S12", "S20"]
    with Archive(home.home, home.url) as archive:
        assert archive.query("adjustments")["step"].tolist() == [row["step"] for row in rows]


def test_the_setting_has_every_element_homogenised(raw):
    assert raw.rows("query", "adjustments") == []
    assert raw.rows("query", "homogenisations") == []
    raw.configure(homogenised=True)
    assert dated(raw.rows("query", "adjustments")).keys() == PLANTED.keys()


def test_each_station_is_tested_or_says_why_not(home, write):
    home("import", "observations", write("id,date,temperature\nS35,2021-01,4\n"))
    rows = {row["station_id"]: row for row in home.rows("query", "homogeneity")}
    assert [station for station, row in rows.items() if row["tested"]] == STATIONS
    assert {station: row["why_untested"] for station, row in rows.items() if not row["tested"]} == {
        SHORT: "record too short",
        LONER: "too few useful neighbours",
        "S35": "record too short",
    }
    assert [rows["S10"][name] for name in ("months", "months_tested", "breaks")] == [360, 360, 1]


def test_a_correction_makes_a_new_version_and_the_old_one_stays(home):
    before, first = datetime.now(UTC).isoformat(), home.rows("query", "adjustments")
    home("correct", "S10", "2001-05", *HEAT, "--withdraw", *WHY)
    assert [row["current"] for row in home.rows("query", "homogenisations")] == [False]
    assert breaks_at(home, "S10") == {"2001-06": "found"}
    old, new = home.rows("query", "homogenisations")
    assert (old["current"], new["current"], new["last_change"]) == (False, True, old["last_change"] + 1)
    assert "history" in new["reason"]
    assert home.rows("query", "adjustments", "--as-of", before) == first
    assert [row["current"] for row in home.rows("query", "homogenisations", "--as-of", before)] == [True]
    assert home.rows("query", "adjustments", "--as-of", "2001-01-01") == []


def test_the_search_for_breaks_stores_nothing_and_agrees_with_the_adjustments(raw):
    searched = raw.rows("query", "breaks")
    assert raw.rows("query", "homogenisations") == []
    assert len(searched) == 2 * len(STATIONS)
    found = dated(row for row in searched if row["significant"])
    assert found.keys() == PLANTED.keys()
    assert found["S10", "rainfall"] == ("2004-03", approx(30, abs=3))
    raw("homogenise", *HEAT)
    stored = raw.rows("query", "breaks", *HEAT)
    assert {row["version"] for row in stored} == {1}
    assert [row | {"version": None} for row in stored] == [row for row in searched if row["unit"] == "°C"]
    assert dated(row for row in stored if row["significant"]) == dated(raw.rows("query", "adjustments"))


def test_a_period_limits_the_years_that_are_searched(home):
    rows = home.rows("query", "breaks", *HEAT, "--period", "2007..2020")
    assert [(row["station_id"], row["year"]) for row in rows if row["significant"]] == [("S12", 2010)]
    assert min(row["year"] for row in rows) >= 2007
    assert home.rows("query", "breaks", *HEAT, "--period", "1950..1960") == []


def test_in_a_large_network_only_the_stations_around_are_searched(raw, monkeypatch):
    monkeypatch.setattr(breaks, "_REPORTS_SEARCHED_WHOLE", 0)
    monkeypatch.setattr(breaks, "_STATIONS_AROUND", 6)
    (row,) = raw.rows("query", "breaks", "--station", "S10", *HEAT)
    assert (row["year"], row["month"], row["step"]) == (2001, 5, approx(1, abs=0.06))
    assert row["neighbours"] <= 5


def test_the_pictures_name_what_they_show(home, tmp_path):
    home("break", "add", MOVED, "1996-01", *HEAT, *WHY)
    home("break", "reject", MOVED, "1996-01", *HEAT, *WHY)
    for what, more in (("breaks", []), ("adjustments", ["As reported", "Adjusted"])):
        home("query", what, "--station", MOVED, *HEAT, "--plot", tmp_path / "plot.svg")
        for words in ("a step in 2005", "Fitted steps", "Rejected break", "Change of site", *more):
            assert words in (tmp_path / "plot.svg").read_text()
        assert "one --station" in home.refusal("query", what, *HEAT, "--plot", tmp_path / "plot.svg")
