"""Archive revision 0007, which brought the ledger, rulings apart from flags, areas with ids and notes as codes."""

import pytest
from alembic import command

from isopleth.archive import schema
from tests.smallholm import MEAN, days, months, reports

MONTH = "2004-01"


@pytest.fixture
def home(unreported, new_database, tmp_path):
    """It is opened anew for each command, since that is what migrates it."""
    return unreported.copy(tmp_path / "home", new_database)


def go_back(home, statements="SELECT 1"):
    with home.open() as opened, opened.engine.begin() as connection:
        command.downgrade(schema.alembic_config(connection), "0006")
        result = connection.exec_driver_sql(statements)
        return result.all() if result.returns_rows else None


@pytest.mark.slow
def test_down_and_up_again_keeps_every_row(home):
    def everything():
        questions = ["observations"], ["observations", "--daily"], ["history"], ["areas"], ["estimates"], ["flags"]
        edition = home.edition(MONTH)
        answers = [home.rows("query", *question) for question in questions]
        later_columns = {"normal": None, "within_reach": None}  # revision 0006 has no room for these
        answers[3] = [row | later_columns for row in answers[3]]
        return answers, edition.absent, [(grid.details, grid.value.tobytes()) for grid in edition.grids]

    home.report(reports(["rainfall"], months(2001, 2003), "ABCD") | reports(["rainfall"], [MONTH], "AB"))
    home.report(reports(["rainfall"], days(MONTH), "C"), flags={("C", "rainfall", "2004-01-03"): "estimated"})
    home.correct("C", "rainfall", MONTH, "--accept")
    home.correct("B", "rainfall", MONTH, "--reject")
    home.configure(products=["rainfall", "rainfall-percent", "sunshine"])
    home.run(MONTH)
    before = everything()
    assert all(before[0])

    ((normal, absent),) = go_back(
        home,
        "SELECT details ->> 'normal', absent ->> 'sunshine' FROM grid JOIN run ON run.id = run_id "
        "WHERE product = 'rainfall-percent'",
    )
    assert (normal, absent) == ("2001–2003 average", "no station reported sunshine for January 2004")
    assert everything() == before
    (run,) = home.rows("query", "runs")
    assert run["stale_reason"].startswith("this release computes")  # and not that any report has changed


@pytest.mark.parametrize("occasion", ["refresh", "import", "correct"])
def test_what_an_earlier_release_left_behind_is_repaired_at_the_next_change(home, occasion):
    """That release left an accepted month when a day was revised, and a mean when its minimum was."""

    def values():
        return [home.observation("A", element, MONTH)["value"] for element in ("rainfall", MEAN)]

    home.report({("A", "rainfall", day): 2 for day in days(MONTH)})
    home.load("observations", "station_id,year,month,tmax,tmean,tmin", [("A", 2004, 1, 9, 6, 3)])
    go_back(
        home,
        """
        INSERT INTO change (subject, source, author) VALUES ('observations', 'correct', 'Ann');
        INSERT INTO observation (station_id, element, month, revision, value, flag, change_id, line)
        SELECT station_id, element, month, 2, value, 'accepted', change_id, 0 FROM observation
        WHERE element = 'rainfall'
        UNION ALL SELECT station_id, element, month, 2, 1, NULL, change_id + 1, 0 FROM observation
        WHERE element = 'temperature-min';
        INSERT INTO daily_observation (station_id, element, day, revision, value, change_id, line)
        SELECT station_id, element, day, 2, 12, change_id + 2, 0 FROM daily_observation WHERE day = '2004-01-20'
        """,
    )
    assert values() == [62, 6]
    assert {"months from days", "monthly means"} <= {row["what"] for row in home.rows("query", "stale")}
    if occasion == "refresh":
        home("refresh")
    elif occasion == "import":
        home.report({("B", "sunshine", MONTH): 50})
    else:
        home.correct("B", "sunshine", MONTH, "--value", 50)
    assert values() == [72, 5]
    assert home.observation("A", "rainfall", MONTH)["ruling"] is None
