"""Operators' rulings on breaks, by command."""

from datetime import UTC, datetime

import pytest
from pytest import approx

from tests.breaks.stepland import HEAT, LONER, RAIN, SHORT, WHY, breaks_at, states
from tests.support import Cli

pytestmark = pytest.mark.slow


def rule(cli, *words, status=0):
    result = cli("break", *words, *HEAT, *WHY, status=status)
    return result.out + result.err


def make_three_rulings(home):
    rule(home, "reject", "S10", "2001-05")
    rule(home, "move", "S12", "2010-09", "--to", "2011-02")
    rule(home, "add", "S03", "1999-07")


def assert_they_hold(home, rejected="S10"):
    assert breaks_at(home, rejected) == {}
    assert breaks_at(home, "S12") == {"2011-02": "moved"}
    assert breaks_at(home, "S03") == {"1999-07": "added"}
    assert states(home) == ["in effect"] * 3


def test_rulings_wait_for_no_search_and_the_next_version_takes_them_up(home):
    before = datetime.now(UTC).isoformat()
    make_three_rulings(home)
    assert states(home) == ["pending"] * 3
    assert len(home.rows("query", "homogenisations")) == 1
    assert "a new ruling on a break" in home("query", "stale").out
    assert "1 added, 1 moved and 1 rejected" in home("homogenise", *HEAT).out
    assert_they_hold(home)
    steps = {row["station_id"]: row["step"] for row in home.rows("query", "adjustments")}
    assert (steps["S12"], steps["S03"]) == approx((-0.8, 0), abs=0.06)
    (rejected,) = home.rows("query", "breaks", "--station", "S10", *HEAT)
    assert (rejected["significant"], rejected["basis"]) == (False, "rejected")
    (moved,) = home.rows("query", "break-rulings", "--period", "2011")
    assert (moved["period"], moved["moved_to"], moved["reason"]) == ("2010-09", "2011-02", WHY[1])
    assert states(home, "--as-of", before) == states(home, *RAIN) == []
    assert breaks_at(home, "S10", RAIN) == {"2004-03": "found"}


def test_rulings_outlast_a_correction_a_join_and_a_restore(home, toyland, new_database, tmp_path):
    make_three_rulings(home)
    home("correct", "S12", "1995-05", *HEAT, "--withdraw", *WHY)
    assert_they_hold(home)
    longitude, latitude = toyland.lonlat[10]
    home("station", "open", "NEW", "--at", f"{latitude},{longitude}", "--on", "2021", *WHY)
    home("station", "join", "S10", "NEW", *WHY)
    assert_they_hold(home, "NEW")
    assert [row["station_id"] for row in home.rows("query", "break-rulings", "--station", "S10")] == ["NEW"]
    home("backup", tmp_path / "backup.zip")
    restored = Cli(tmp_path / "restored", new_database())
    restored("restore", tmp_path / "backup.zip")
    restored("correct", "S03", "1995-05", *HEAT, "--withdraw", *WHY)
    assert_they_hold(restored, "NEW")
    rule(restored, "undo", "S10", "2001-05")
    assert breaks_at(restored, "NEW") == {"2001-05": "found"}


def test_a_later_ruling_replaces_or_undoes_an_earlier_one(home):
    rule(home, "move", "S12", "2010-09", "--to", "2011-02")
    assert "Nothing to do" in rule(home, "move", "S12", "2010-09", "--to", "2011-02")
    rule(home, "move", "S12", "2011-02", "--to", "2010-06")
    assert breaks_at(home, "S12") == {"2010-06": "moved"}
    rule(home, "undo", "S12", "2010-06")
    rule(home, "reject", "S12", "2010-09")  # though the stored version has it at the other date
    assert states(home) == ["replaced", "undone", "pending", "pending"]
    assert breaks_at(home, "S12") == {}
    rule(home, "undo", "S12", "2010-09")
    assert breaks_at(home, "S12") == {"2010-09": "found"}


def test_what_cannot_work_is_refused(home):
    rule(home, "add", "S12", "2015-01")
    rule(home, "move", "S10", "2001-05", "--to", "2002-05")
    for words, complaint in (
        (["reject", "S12", "2010-08"], "Its breaks are at 2010-09, 2015-01."),
        (["move", "S03", "2010-08", "--to", "2011-01"], "It has none."),
        (["undo", "S12", "2010-09"], "Its rulings are at 2015-01."),
        (["add", "S03", "2021-03"], "1991 to 2020"),
        (["add", "S03", "1991-01"], "run from 1991-01 to 2020-12"),
        (["move", "S12", "2015-01", "--to", "2020-11"], "cannot be measured"),
        (["move", "S12", "2010-09", "--to", "2016-01"], "past another, as at 2015-01"),
        (["move", "S12", "2010-09", "--to", "2010-09"], "already"),
        (["add", "S10", "2001-11"], "no other can lie between"),
        (["add", SHORT, "1992-06"], "untested (record too short)"),
        (["add", LONER, "2000-06"], "untested (too few useful neighbours)"),
        (["add", "S03", "2000"], "is not a month"),
        (["add", "S99", "2000-01"], "no station 'S99'"),
    ):
        assert complaint in rule(home, *words, status=1), words
    assert "--to" in rule(home, "move", "S12", "2010-09", status=2)
    assert "--to" in rule(home, "reject", "S12", "2010-09", "--to", "2011-01", status=2)
    assert "say why" in home("break", "reject", "S12", "2010-09", *HEAT, "--reason", " ", status=2).err
    assert "homogenise --element rainfall" in home.refusal("break", "add", "S03", "2000-01", *RAIN, *WHY)
    assert len(states(home)) == 2


def test_a_ruling_that_has_lost_its_months_is_reported(home, write):
    twin = home.rows("query", "observations", "--station", "S03", *HEAT)
    lines = [f"S35,{row['year']}-{row['month']:02},{row['value'] + n % 7 / 20}" for n, row in enumerate(twin)]
    numbers = []
    for part in (lines[:120], lines[120:]):
        home("import", "observations", write("\n".join(["id,date,temperature", *part])))
        numbers.append(home.rows("query", "imports")[-1]["change"])
    home("homogenise", *HEAT)
    rule(home, "add", "S35", "1996-01")
    for number, state in zip(numbers, ("outside tested months", "station untested"), strict=True):
        home("withdraw", number, *WHY)
        assert f"add at 'S35', 1996-01: {state}." in home("homogenise", *HEAT).out
        assert states(home) == [state]
    rule(home, "undo", "S35", "1996-01")
    assert "could not take effect" not in home("homogenise", *HEAT).out


def test_a_ruling_is_no_import(home):
    imports = home.rows("query", "imports")
    rule(home, "reject", "S10", "2001-05")
    assert home.rows("query", "imports") == imports
    (ruling,) = home.rows("query", "break-rulings")
    assert "use `isopleth break undo`" in home.refusal("withdraw", ruling["change"], *WHY)
