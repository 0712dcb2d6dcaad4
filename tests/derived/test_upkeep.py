"""Reading derived data, telling what is stale, and building it."""

import pytest

from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived, NotBuiltError
from isopleth.elements import RAINFALL
from isopleth.periods import parse_period
from isopleth.production.points import estimate_at
from isopleth.queries.asking import ask_without_building
from isopleth.queries.registry import QUESTIONS
from isopleth.records import Site
from isopleth.selection import Selection
from tests.smallholm import MAX, MEAN, WHY, days, kept_open, months, reports

MONTH = "2004-01"
UP_TO_DATE = "All derived data is up to date. For editions that are not, see `isopleth query stale`."


@pytest.fixture(scope="module")
def _refreshed(unreported, new_database, tmp_path_factory):
    home = unreported.copy(tmp_path_factory.mktemp("refreshed") / "home", new_database)
    with kept_open():
        home.report(reports(["rainfall"], [*months(2001, 2003), MONTH]))
        home("refresh")
        home.run(MONTH)
    return home


@pytest.fixture
def home(_refreshed, copy_of):
    return copy_of(_refreshed)


def stale(home):
    return [tuple(row.values()) for row in home.rows("query", "stale")]


def revise(home, period):
    home.report({("A", "rainfall", period): 150}, "--revise", *WHY)


def test_a_revised_month_makes_stale_only_what_holds_it(home):
    assert stale(home) == []
    revise(home, MONTH)
    reason = "the rainfall reports for January 2004 changed"
    edition = ("edition", None, MONTH, MONTH, 1, reason)
    assert stale(home) == [(what, "rainfall", MONTH, MONTH, 1, reason) for what in ("check", "area series")] + [edition]
    built = ["Built the rainfall check of 2004-01.", "Built the rainfall area series of 2004-01."]
    assert home("refresh").out.splitlines() == [*built, UP_TO_DATE]
    assert stale(home) == [edition]
    assert home("refresh").out.splitlines() == [UP_TO_DATE]
    assert len(home.rows("query", "runs")) == 1


def test_a_revised_history_makes_everything_stale(home):
    revise(home, "2001-05")
    counts = {}
    for what, _, _, _, count, reason in stale(home):
        counts[what] = counts.get(what, 0) + count
        assert "history, on which normals and the model rest, changed" in reason
    assert counts == {"normals": 1, "model": 1, "check": 12, "area series": 37, "edition": 1}


@pytest.mark.parametrize("accepts_stale", [False, True])
def test_reading_never_writes(home, accepts_stale):
    """The database itself is told to refuse any writing."""
    home("homogenise", "--element", "rainfall")
    revise(home, "2001-05")
    home.sql(f"ALTER DATABASE {home.sql('SELECT current_database()')[0][0]} SET default_transaction_read_only = on")
    period = parse_period(MONTH)
    not_built = set()
    with home.open() as opened:
        opened.engine.dispose()
        assert home.sql("SHOW transaction_read_only") == [("on",)]
        for name, question in QUESTIONS.items():
            selection = Selection(["A"] if question.needs == "station" else [], element="rainfall", periods=[period])
            try:
                with ask_without_building(
                    Derived(Snapshot(opened), accepts_stale=accepts_stale), name, selection
                ) as answer:
                    assert all(len(row) == len(answer.columns) for row in answer.rows)
            except NotBuiltError:
                not_built.add(name)
        try:
            derived = Derived(Snapshot(opened), accepts_stale=accepts_stale)
            estimate_at(derived, [period], RAINFALL, "mish", [Site("here", "", 53.5, -8)], builds=False)
        except NotBuiltError:
            not_built.add("estimate")
    if accepts_stale:
        assert not_built == set()
        assert derived.stale_read
    else:
        assert not_built >= {"normals", "indices", "series", "ranks", "flags", "areas", "estimate", "adjustments"}
        assert not not_built & {"observations", "stations", "runs", "stale"}


@pytest.mark.parametrize("period", [MONTH, "2004-01-05"])
def test_an_element_whose_only_report_was_rejected_holds_up_nothing(home, period):
    home.report({("A", "pressure", period): 1010, ("A", "rainfall", "2004-01-05"): 4})
    assert "(rejected)" in home.correct("A", "pressure", period, "--reject")
    home.run(period)
    assert home.edition(period).absent["pressure"].code in ("no-reports", "nothing-to-model")
    assert not home.run(period)
    assert "no pressure observations or normals to model" in home.refusal("model", "--element", "pressure")
    assert "pressure model" not in home("refresh").out
    assert [row for row in stale(home) if row[0] != "edition"] == []
    for options in (["--period", period], ["--daily"] if len(period) > 7 else []):
        assert "rainfall" in {row["element"] for row in home.rows("query", "flags", *options)}


def test_areas_are_still_listed_once_every_report_of_an_element_is_rejected(home):
    home.report({("A", "pressure", MONTH): 1010})
    home.run(MONTH)
    assert len(home.rows("query", "ranks", "--element", "pressure")) == 1
    home.correct("A", "pressure", MONTH, "--reject")
    assert {"rainfall", "pressure"} <= {row["product"] for row in home.rows("query", "areas")}
    assert home.rows("query", "ranks", "--element", "pressure") == []
    assert home.sql("SELECT * FROM area_values WHERE element = 'pressure'") == []
    home("refresh")
    assert [row[0] for row in stale(home)] == ["edition"]


def test_a_month_that_is_withdrawn_leaves_the_area_series_and_the_flags(home):
    def february():
        flags = home.sql("SELECT count(*) FROM area_values WHERE month = '2004-02-01'")
        return flags[0][0], len(home.rows("query", "flags", "--period", "2004-02"))

    home.report(reports(["rainfall"], days("2004-02"), "ABC"))
    home("refresh")
    assert february() == (3, 3)
    rejections = [(station, "2004-02-10", "rainfall", 999, "rejected") for station in "ABC"]
    home.load("observations", "station_id,date,element,value,ruling", rejections, "--revise", *WHY)
    home("refresh")
    assert february() == (0, 0)


def test_refresh_checks_an_old_maximum_again_when_its_mean_is_revised(small):
    small.report(reports([MEAN, MAX], ["2001-01", *months(2002, 2002)], "AB"))
    small.rows("query", "flags", "--period", "2001-01")
    small.report({("A", MEAN, "2001-01"): 20}, "--revise", *WHY)
    small("refresh")
    with (
        small.open() as opened,
        ask_without_building(Derived(Snapshot(opened)), "flags", Selection(verdicts=["suspect"])) as flags,
    ):
        assert [(row["station_id"], row["year"], row["element"]) for row in flags.records()] == [("A", 2001, MAX)]


def test_a_long_term_mean_is_stale_once_one_of_its_stations_has_a_new_last_site(home):
    """Its reports are sieved with each station at its last site, even one that the normals know nothing of."""
    home("station", "open", "N", "--at", "53.4,-8.5,350", *WHY)
    home.report({("N", "rainfall", MONTH): 120})
    home.report(reports(["rainfall"], months(2000, 2000)))
    home.run("2000-2004")
    home("station", "move", "N", "--on", "2004-01-01", "--at", "53.2,-8.8,200", *WHY)
    assert home.rows("query", "runs")[-1]["stale"]
