"""The setting ``homogenised``, in a network whose breaks and true climate are known."""

import json

import numpy as np
import pytest

from isopleth.derived import adjustments
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.checks import checked_reports_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.elements import TEMPERATURE
from isopleth.home.settings import Settings
from isopleth.periods import parse_period
from tests.homogenised import breakholm
from tests.homogenised.breakholm import BREAKS, BRIEF, DAY, MOVED, PAST, PLACES, YEARS, true_normal, true_value
from tests.smallholm import MEAN, WHY, days, height, reports, scatter

pytestmark = pytest.mark.slow
TRUE_ANOMALY = true_value("S00", MEAN, PAST) - true_normal("S00", MEAN, 7)
TRUE_PERCENT = 100 * true_value("S00", "rainfall", PAST) / true_normal("S00", "rainfall", 7)


def errors_of_july_normals(home, element):
    rows = home.rows("query", "normals", "--element", element, "--period", PAST)
    found = {row["station_id"]: row["value"] for row in rows}
    return np.array([found[station] - true_normal(station, element, 7) for station in [*BREAKS, MOVED]])


def test_normals_come_back_to_the_truth(raw, homogenised):
    for element, raw_is_off_by, tolerance in ((MEAN, 0.3, 0.1), ("rainfall", 8, 3)):
        assert np.abs(errors_of_july_normals(raw, element)).min() > raw_is_off_by
        assert np.abs(errors_of_july_normals(homogenised, element)).max() < tolerance


def test_a_past_months_anomalies_come_back_to_the_truth(raw, homogenised):
    for product, true, tolerance in (("temperature-anomaly", TRUE_ANOMALY, 0.1), ("rainfall-percent", TRUE_PERCENT, 2)):
        assert np.nanmax(np.abs(raw.grids(PAST)[product] - true)) > 2 * tolerance
        assert np.nanmax(np.abs(homogenised.grids(PAST)[product] - true)) < tolerance


def test_percentiles_and_drought_indices_agree_across_a_region_with_one_weather(raw, homogenised):
    for product in ("rainfall-percentile", "spi-3"):
        before, after = (np.nanstd(home.grids(PAST)[product]) for home in (raw, homogenised))
        assert after < before / 2


def test_ranks_come_back_to_the_truth(raw, homogenised):
    warmth = {year: 2 * scatter("warmth", f"{year}-07") for year in YEARS}

    def largest_error(home, *options):
        """By how much a year is warmer in truth than one that is ranked above it."""
        rows = home.rows("query", "ranks", "--element", MEAN, "--of", "July", "--top", 99, *options)
        assert len(rows) == len(YEARS)
        in_order = np.array([warmth[row["year"]] for row in rows])
        return (in_order - np.minimum.accumulate(in_order)).max()

    assert largest_error(homogenised) < 0.1 < 0.2 < largest_error(raw)
    assert largest_error(homogenised, "--station", "S05") < 0.35 < 1 < largest_error(raw, "--station", "S05")


def test_a_tested_station_is_analysed_at_its_new_site_and_an_untested_one_where_it_stood(homogenised):
    with homogenised.open() as home:
        situation = Derived(Snapshot(home)).get(checked_reports_of(TEMPERATURE, parse_period(PAST)))
    moved, brief = (situation.stations.index[station] for station in (MOVED, BRIEF))
    assert situation.stations.places.elevation[moved] == height(PLACES[MOVED][1])
    assert situation.reports[moved] == pytest.approx(true_value(MOVED, MEAN, PAST), abs=0.25)
    assert situation.stations.places.elevation[brief] == height(breakholm.BRIEF_PLACES[0][1])
    for latitude, longitude in (breakholm.OLD_PLACE, PLACES[MOVED]):
        place = f"{latitude},{longitude},{height(longitude)}"
        (row,) = homogenised.rows("estimate", PAST, "--element", MEAN, "--point", place, "--method", "mclain")
        assert row["value"] == pytest.approx(float(breakholm.truth(MEAN, PAST, longitude)), abs=0.25)


@pytest.mark.parametrize("period", [PAST, DAY])
@pytest.mark.parametrize(("element", "tolerance"), [(MEAN, {"abs": 0.3}), ("rainfall", {"rel": 0.06})])
def test_flags_show_the_reported_value_and_what_the_station_should_have_reported(
    homogenised, period, element, tolerance
):
    flags = {
        row["station_id"]: row for row in homogenised.rows("query", "flags", "--period", period, "--element", element)
    }
    for station in [*BREAKS, MOVED]:
        assert flags[station]["value"] == breakholm.reported(station, element, period)
        assert flags[station]["estimate"] == pytest.approx(flags[station]["value"], **tolerance)
        assert flags[station]["verdict"] == "passed"


def test_days_seasons_and_long_term_means_are_adjusted_too(homogenised):
    latitude, longitude = PLACES["S05"]
    place = f"{latitude},{longitude},{height(longitude)}"
    for period in (DAY, "1993-JJA", "1992-1996"):
        parts = [DAY] if period == DAY else [f"{n // 12}-{n % 12 + 1:02}" for n in parse_period(period).months]
        (row,) = homogenised.rows("estimate", period, "--element", MEAN, "--point", place, "--method", "mclain")
        assert row["value"] == pytest.approx(np.mean([true_value("S05", MEAN, part) for part in parts]), abs=0.25)


def test_turning_it_off_gives_the_earlier_results_again(raw, homogenised):
    homogenised.configure(homogenised=False)
    (run,) = [row for row in homogenised.rows("query", "runs") if row["edition"] == 2]
    assert run["stale_reason"] == "it was made with homogenised = true, and the setting is false"
    assert homogenised.run(PAST)
    for product, values in raw.grids(PAST).items():
        np.testing.assert_array_equal(homogenised.grids(PAST)[product], values)
    assert "adjustments" not in homogenised.edition(PAST).grids[0].details


def test_what_is_older_than_the_setting_stays_fresh_and_raw(raw):
    recorded = Settings.recorded

    def without_the_setting(settings, period):
        return {name: value for name, value in recorded(settings, period).items() if name != "homogenised"}

    raw.configure(products=[MEAN])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Settings, "recorded", without_the_setting)
        patch.setattr(type(adjuster_of(TEMPERATURE).derivation), "own_inputs", lambda *_: {})
        raw.rerun(PAST, "--product", MEAN)
        raw("run", "2021-04", "--draft")
    stale = raw.rows("query", "stale")
    raw.sql("UPDATE derivation SET inputs = inputs - 'setting::homogenised', fingerprint = md5(fingerprint)")
    assert raw.rows("query", "stale") == stale
    assert not raw.run(PAST)
    raw("approve", "2021-04", "--by", "Ada")

    raw.configure(homogenised=True)
    assert {row["result"] for row in raw.rows("verify", PAST)} == {"agrees"}
    assert raw.sql("SELECT count(*) FROM homogenisation") == [(0,)]
    assert raw.run(PAST)
    changes = {
        row["where"]: (row["before"], row["after"]) for row in raw.rows("compare", PAST) if row["what"] == "setting"
    }
    assert changes["homogenised"] == ("False", "True")
    assert changes["temperature adjustments"] == (None, str(raw.edition(PAST).adjustments[MEAN].version))


def test_a_ruling_makes_a_new_version_and_the_old_edition_keeps_its_own(homogenised, monkeypatch):
    before = homogenised.edition(PAST).adjustments
    breakholm.rule_on_break(homogenised, "S05", MEAN, "reject", BREAKS["S05"])
    reasons = {row["what"]: row["reason"] for row in homogenised.rows("query", "stale") if row["element"] != "rainfall"}
    assert reasons["normals"] == reasons["edition"] == "there is a new ruling on a break in temperature"
    assert homogenised.run(PAST)
    after = homogenised.edition(PAST).adjustments
    assert after["rainfall"] == before["rainfall"]
    assert after[MEAN].version > before[MEAN].version
    assert after[MEAN].adjusted < before[MEAN].adjusted

    # A release that finds breaks in another way still verifies the edition, by the version that it names.
    monkeypatch.setattr(adjustments, "VERSION", adjustments.VERSION + 1)
    monkeypatch.setattr(adjustments, "search_in", None)
    assert {row["result"] for row in homogenised.rows("verify", PAST, "--edition", 2)} == {"agrees"}


def test_a_correction_does_not_leave_a_model_on_stale_adjustments(homogenised):
    homogenised.correct("S01", MEAN, "1995-02", "--value", 4)
    stale = {row["what"] for row in homogenised.rows("query", "stale", "--element", MEAN)}
    assert stale >= {"adjustments", "normals", "model", "check"}


def test_the_bulletin_says_what_it_rests_on_and_keeps_records_as_measured(homogenised):
    homogenised.configure(languages=["en", "fr"], products=[MEAN])
    record = max(breakholm.reported("S18", MEAN, f"{year}-01") for year in range(1991, 2013)) + 0.5
    homogenised.correct("S18", MEAN, "2013-01", "--value", record)
    homogenised("correct", "S18", "2013-01", "--element", MEAN, "--accept", *WHY)
    homogenised("run", "2013-01")
    folder = homogenised.home / "published/2013-01/edition-1"
    version = json.loads((folder / "manifest.json").read_text())["adjustments"][MEAN]
    english = " ".join((folder / "bulletin.html").read_text().split())
    adjusted = homogenised.edition("2013-01").adjustments[MEAN].adjusted
    assert len(BREAKS) < adjusted <= len(BREAKS) + 2  # with the move, and room for one false alarm
    assert f"(version {version}): 20 of 21 stations tested, and {adjusted} adjusted." in english
    assert "own station values are adjusted too: temperature at 1 station." in english
    assert "are corrected for where a break was found" in english
    assert f"{record:.1f}\xa0°C" in (folder / "bulletin.html").read_text().partition("New station records")[2]
    assert "reposent sur des séries homogénéisées" in (folder / "bulletin.fr.html").read_text()


def test_validation_homogenises_each_fold_and_scores_the_values_as_reported(raw):
    words = (
        "validate",
        "1993-06..1993-07",
        "--element",
        "rainfall",
        "--method",
        "mish",
        "--folds",
        4,
        "--history",
        "kept",
    )
    (before,), (after,) = raw.rows(*words), raw.rows(*words, "--homogenised")
    assert after["n"] == before["n"]
    # The reports' own noise is up to 3%. Estimates that were not turned back would mostly be a third too high.
    assert after["rmse"] < 4 < before["rmse"]
    assert raw.sql("SELECT count(*) FROM homogenisation") == [(0,)]


def test_a_home_with_little_or_nothing_to_homogenise_works_as_it_would_without(small):
    assert small.rows("query", "observations", "--homogenised") == []
    small.load("normals", "station_id,element,month,value", [(name, "sunshine", 3, 100) for name in "ABCD"])
    small.report(reports(["rainfall"], days("2004-03")[:5]) | reports([MEAN], ["2004-03"]))
    questions = [
        ("estimate", "2004-03-02", "--element", "rainfall", "--point", "53.3,-8.3"),
        ("estimate", "2004-03", "--element", MEAN, "--point", "53.3,-8.3"),
        ("query", "normals"),
    ]
    before = [small.rows(*words) for words in questions]
    small.configure(homogenised=True)
    small("refresh")
    for words, rows in zip(questions, before, strict=True):
        assert [{name: row[name] for name in rows[0]} for row in small.rows(*words)] == rows
    assert small.run("2004-03")
    assert small.edition("2004-03").adjustments[MEAN].tested == 0


def test_an_editions_figure_is_ranked_only_among_its_like(raw, homogenised):
    true_rank = 1 + sum(scatter("warmth", f"{year}-07") > scatter("warmth", PAST) for year in YEARS)

    def ranks(home):
        return {row["rank"] for row in home.rows("query", "areas", "--element", MEAN, "--period", PAST)}

    assert ranks(homogenised) == {true_rank}
    homogenised.configure(homogenised=False)
    assert ranks(homogenised) == {None}
    assert None not in ranks(raw)
    raw.configure(homogenised=True)
    assert ranks(raw) == {None}


def test_the_pages_say_that_their_figures_are_adjusted(homogenised):
    (row,) = homogenised.rows("query", "series", "--station", "S05", "--element", MEAN, "--period", PAST)
    homogenised("query", "ranks", "--element", MEAN, "--of", "July")
    note = f"From homogenised series (adjustments version {row['adjustments']})."
    with homogenised.serving("--no-worker") as client:
        station = client.get(f"/station?station=S05&element={MEAN}&of=July").text
        assert note in station
        assert f">{breakholm.reported('S05', MEAN, PAST):.1f}" in station
        assert note in client.get(f"/areas?element={MEAN}&of=July").text
        assert "checked disabled" in client.get("/tables/trends").text
        assert "checked" not in client.get("/tables/records").text.partition("<form>")[2]
