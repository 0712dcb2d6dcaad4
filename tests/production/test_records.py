"""What an edition stores, what the tables of elements and questions declare, and which ranges are refused."""

import re

import pytest

from isopleth.elements import ELEMENTS, PRODUCTS, product_of
from isopleth.queries.registry import QUESTIONS
from tests.smallholm import WHY, kept_open, months, reports

MONTH = "2004-01"


@pytest.fixture(scope="module")
def home(unreported, new_database, tmp_path_factory):
    """The tests share it, and change nothing."""
    home = unreported.copy(tmp_path_factory.mktemp("records") / "home", new_database)
    with kept_open():
        home.report(reports(["rainfall"], [*months(2001, 2003), MONTH], "ABGH"))
        home.run(MONTH)
        yield home


def test_stored_notes_are_codes_with_values(home):
    ((details, absent),) = home.sql(
        "SELECT details, absent FROM grid JOIN run ON run.id = run_id WHERE product = 'rainfall-percent'"
    )
    assert details["normal"] == {"code": "average", "values": {"first_year": 2001, "last_year": 2003}}
    assert details["notes"] == [{"code": "few-stations", "values": {}}]
    assert absent["sunshine"] == {"code": "no-reports", "values": {"element": "sunshine", "period": MONTH}}
    assert home.sql("SELECT reason FROM model") == [([{"code": "never-built", "values": {}}],)]
    assert not re.search(r'"[^"]*[a-z] [a-z][^"]*"', str([details, absent]).replace("'", '"'))
    assert str(home.edition(MONTH).absent["sunshine"]) == "no station reported sunshine for January 2004"


def test_answers_name_areas_by_their_ids(home):
    ids = {name: number for number, name in home.sql("SELECT id, name FROM area")}
    assert (set(ids), ids["Smallholm"]) == ({"Smallholm", "West", "East"}, -1)
    rows = home.rows("query", "areas", "--product", "rainfall")
    assert {row["area"]: row["area_id"] for row in rows} == ids
    (east,) = home.rows("query", "areas", "--product", "rainfall", "--county", "East")
    assert east["area_id"] == ids["East"]
    series = home.sql(f"SELECT county, area_id, value FROM area_values WHERE month = '{MONTH}-01'")
    assert {row.county or "Smallholm": row.area_id for row in series} == ids
    means = {row["area_id"]: row["value"] for row in rows}
    assert {row.area_id: row.value for row in series} == pytest.approx(means, rel=0.002)


RAIN = ("--element", "rainfall")
POINT = (*RAIN, "--point", "53.5,-8")
DAYS = "1900-01-01..1999-12-31"


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        (["run", "1600-01..2200-12"], 2, "spans more than 400 years"),
        (["query", "observations", "--period", "1600-01-01..2200-12-31"], 2, "spans more than 400 years"),
        (["run", "2004-01..2001-01"], 2, "the earlier one first"),
        (["run", DAYS], 1, "That is 36,524 periods. Ask for up to 20,000"),
        (["estimate", DAYS, *POINT], 1, "That is 36,524 periods"),
        (["validate", DAYS, *RAIN], 1, "That is 36,524 periods"),
        (["query", "flags", "--period", "1900..1999", "--daily"], 1, "That is 36,524 periods"),
        (["run", "1700-01..1999-12"], 1, "or for 3,599 more up to 1999-12: they have no reports"),
        (["estimate", "1700-01..1999-12", *POINT], 1, "No station reported rainfall for 1700-01 and 3599 more"),
        (["validate", "1700-01..1999-12", *RAIN], 1, "No station reported rainfall"),
        (["rerun", "1700-01..1999-12", *WHY], 1, "1700-01 has no edition"),
    ],
)
def test_a_huge_or_empty_range_is_refused_before_any_work(home, monkeypatch, words, status, complaint):
    def work(*_):
        pytest.fail("work was begun")

    monkeypatch.setattr("isopleth.archive.observations._latest", work)
    monkeypatch.setattr("isopleth.archive.ledger.entries", work)
    monkeypatch.setattr("isopleth.production.steps.RunRecord.__init__", work)
    assert complaint in " ".join(home(*words, status=status).err.replace("│", "").split())


def test_status_names_the_build_of_postgresql(home):
    ((version,),) = home.sql("SHOW server_version")
    assert f"Database: PostgreSQL {version}, on an external server" in home("status").out


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_every_question_has_the_functions_that_it_names(question):
    assert callable(question.answer())
    assert question.plot is None or callable(question.plot())


@pytest.mark.parametrize("element", ELEMENTS.values(), ids=ELEMENTS)
def test_every_element_has_its_main_map_and_names_only_other_elements(element):
    assert PRODUCTS[element.name].element is element
    assert product_of(element, "departure") or element.name == "pressure"
    assert {*element.midpoint_of, *element.never_below, *element.never_above} <= ELEMENTS.keys() - {element.name}
