import pytest
from pytest import approx

from tests.support import Cli

SITES = "station_id,name,latitude,longitude,elevation_m,opened,closed\n"
VALUES = "station_id,year,month,element,value\n"
DUMMIES = "station_id,name,latitude,longitude,elevation_m,element,annual_normal,reference_stations\n"


def contents(cli):
    tables = ("change", "station", "site", "observation", "imported_normal", "imported_index")
    return [
        cli.sql(f"SELECT * FROM {table} ORDER BY 1, 2, 3" if table != "station" else "TABLE station")
        for table in tables
    ]


@pytest.mark.parametrize(
    ("subject", "text", "old", "new"),
    [
        ("stations", f"{SITES}N1,New,53.5,-8.5,77,1990,\n", "77", "78"),
        ("observations", f"{VALUES}S01,1986,4,rainfall,77\n", "77", "78"),
        ("normals", "station_id,element,month,value\nS01,rainfall,,777\n", "777", "778"),
        ("indices", "county,month,value\nwest,4,0.077\n", "0.077", "0.078"),
        ("dummies", f"{DUMMIES}D1,Peak,53.5,-8.5,700,rainfall,1777,\n", "1777", "1778"),
    ],
)
def test_twice_changes_nothing_and_a_change_needs_a_reason(bare, write, subject, text, old, new):
    empty = contents(bare)
    assert "dry run" in bare("import", subject, write(text), "--dry-run").out
    assert contents(bare) == empty
    bare("import", subject, write(text))
    first = contents(bare)
    assert first != empty
    assert "0 new" in bare("import", subject, write(text)).out
    refusal = bare.refusal("import", subject, write(text.replace(old, new)))
    assert all(part in refusal for part in ("input.csv, line 2", old, new, "--revise"))
    assert contents(bare) == first
    assert "1 revised" in bare("import", subject, write(text.replace(old, new)), "--revise", "--reason", "typo").out
    assert "0 new" in bare("import", subject, write(text.replace(old, new))).out
    assert bare.sql("SELECT reason FROM change ORDER BY id DESC LIMIT 1") == [("typo",)]


def test_a_revision_is_added_and_the_old_value_stays(bare, write):
    bare("import", "observations", write(f"{VALUES}S01,1986,4,rainfall,77\n"))
    bare("import", "observations", write(f"{VALUES}\nS01,1986,4,rainfall,T\n"), "--revise", "--reason", "misread")
    assert [(row["value"], row["flag"]) for row in bare.rows("query", "observations")] == [(0, "trace")]
    assert bare.sql("SELECT revision, value, line FROM observation ORDER BY 1") == [(1, 77, 2), (2, 0, 3)]


def test_a_revision_can_change_only_the_flag_and_unread_columns_are_named(bare, write):
    first = bare(
        "import", "observations", write("station_id,year,month,rain,flag,Sonne\nS01,1986,4,77,provisional,9\n")
    )
    assert "not read: 'Sonne'" in first.err
    bare("import", "observations", write(f"{VALUES}S01,1986,4,rainfall,77\n"), "--revise", "--reason", "confirmed")
    assert bare.sql("SELECT flag FROM observation ORDER BY revision") == [("provisional",), (None,)]


def test_one_bad_row_in_the_last_file_stores_nothing(bare, write):
    good = write(f"{VALUES}S01,1986,4,rainfall,77\n", "good.csv")
    bad = write(f"{VALUES}S02,1986,4,rainfall,70\nS03,1986,4,rainfall,wet\n", "bad.csv")
    before = contents(bare)
    assert "bad.csv, line 3: value 'wet'" in bare.refusal("import", "observations", good, bad)
    assert contents(bare) == before
    assert "line 3" in bare("import", "observations", good, bad, "--skip-bad-rows").err
    assert [row["station_id"] for row in bare.rows("query", "observations")] == ["S01", "S02"]


def test_skipping_takes_neither_of_two_rows_that_disagree(bare, write):
    rows = "S01,1986,4,rainfall,1\nS01,1986,4,rainfall,2\nS01,1986,5,rainfall,3\n"
    bare("import", "observations", write(VALUES + rows), "--skip-bad-rows")
    assert [row["value"] for row in bare.rows("query", "observations")] == [3]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("N,x,-8.5,53.5,1,,", "swapped"),
        ("N,x,53.5,8.5,1,,", "west is negative"),
        ("N,x,95,-8.5,1,,", "not on Earth"),
        ("N,x,0,0,1,,", "km from the region"),
        ("N,x,,-8.5,1,,", "incomplete"),
        ("N,x,53.5,-8.5,25000,,", "'25000' is no height"),
        ("N,x,53.5,-8.5,1,1990,1980", "'1980' is before"),
        ("N,x,53.5,-8.5,1,03/04/2015,", "--date-order"),
        ("M,x,53.6,-8.5,1,1999,", "also on line 2"),
    ],
)
def test_a_bad_station_is_named_with_the_likely_cause(bare, write, row, complaint):
    refusal = bare.refusal("import", "stations", write(f"{SITES}M,x,53.5,-8.5,1,1950,1999\n{row}\n"))
    assert "line 3" in refusal
    assert complaint in refusal


def test_position_settles_the_county_and_the_terrain_a_missing_height(bare, write):
    result = bare(
        "import", "stations", write(f"{SITES}028468,Inside,53.5,-6.5,-99,,9999-12-31\nNA,Lighthouse,53.5,-9.3,5,,\n")
    )
    assert "no height is given for '028468'; the terrain's is used" in result.err
    rows = bare.rows("query", "stations", "--station", "028468", "--station", "NA")
    assert [(row["station_id"], row["county"]) for row in rows] == [("028468", "East"), ("NA", "West")]


def test_each_month_uses_the_site_of_its_time(cli, write):
    sites = "MV,Mover,53.5,-6.2,0,1981,1990-06-30\nMV,Mover,53.5,-6.8,0,1990-07-01,2008\n"
    cli("import", "stations", write(SITES + sites))
    cli("import", "observations", write(f"{VALUES}MV,1990,6,pressure,990\nMV,1990,7,pressure,990\n"))
    cli("import", "observations", write(f"{VALUES}S01,1990,6,pressure,1020\nS01,1990,7,pressure,1020\n"))
    old_site = write(f"{SITES}P,,53.5,-6.2,0,,\n")
    june, july = cli.rows(
        "estimate", "1990-06..1990-07", "--element", "pressure", "--method", "mclain", "--at", old_site
    )
    assert june["value"] == approx(990, abs=0.01)
    assert july["value"] > 991

    def listed(year):
        return [
            (row["longitude"], row["opened"], row["closed"])
            for row in cli.rows("query", "stations", "--county", "east", "--period", year)
        ]

    assert (listed("1985"), listed("2008"), listed("2020")) == ([(-6.2, "1981", "2008")], [(-6.8, "1981", "2008")], [])


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        ("2015-04-03,2016-12-25", []),
        ("03/04/2015,25/12/2016", []),
        ("4/3/2015,12/25/2016", []),
        ("3.4.2015,2016-12-25 00:00:00", ["--date-order", "dmy"]),
        ('3-Apr-2015,"December 25, 2016"', []),
    ],
)
def test_dates_are_read_in_the_order_that_the_file_shows(bare, write, dates, options):
    bare("import", "stations", write(f"{SITES}N,x,53.5,-8.5,1,{dates}\n"), *options)
    (row,) = bare.rows("query", "stations", "--station", "N")
    assert (row["opened"], row["closed"]) == ("2015-04-03", "2016-12-25")


def test_a_dummy_cannot_report(bare, write):
    bare("import", "dummies", write(f"{DUMMIES}D1,Peak,53.5,-8.5,700,rainfall,1777,\n"))
    assert "is a dummy" in bare.refusal("import", "observations", write(f"{VALUES}D1,1986,4,rainfall,77\n"))


@pytest.mark.parametrize(
    ("subject", "text", "complaint"),
    [
        ("indices", "county,month,value\nWest,1,8.5\n", "8.5% is 0.085"),
        ("indices", "county,month,value\nWets,1,0.1\n", "Did you mean 'West'"),
        ("indices", "county,month,value\n" + "".join(f"West,{m},0.05\n" for m in range(1, 13)), "add up to 0.600"),
        ("normals", "station_id,element,month,value\nS01,rainfall,1,5\nS01,rainfall,1,6\n", "as line 2, which gives 5"),
        ("normals", "station_id,element,month,value\nS01,rainfall,1,900\nS01,rainfall,,500\n", "months' sum, 900"),
        ("normals", "station_id,element,value\nS01,rainfall,95\n", "no column month"),
        ("dummies", f"{DUMMIES}D1,Peak,53.5,-8.5,700,rainfall,,\n", "annual_normal is missing"),
        ("dummies", f"{DUMMIES}D1,Peak,53.5,-8.5,700,sunshine,900,S01;S99\n", "names 'S99'"),
    ],
)
def test_bad_figures_are_refused(bare, write, subject, text, complaint):
    assert complaint in bare.refusal("import", subject, write(text))


def test_our_own_csv_imports_again_unchanged_and_holds_no_formula(cli, write, toyland, new_database, tmp_path):
    copy = Cli(tmp_path / "copy", new_database())
    copy("init", *toyland.init_options)
    for subject, narrowing in (("stations", []), ("observations", ["--period", "1986"])):
        table = cli("query", subject, *narrowing, "--format", "csv").out
        assert ",=" not in table
        copy("import", subject, write(table))
        assert copy.rows("query", subject) == cli.rows("query", subject, *narrowing)
    assert copy.rows("query", "stations")[-1]["name"] == "=1+1"
