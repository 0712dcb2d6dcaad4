import subprocess
import sys

import pytest

from tests.support import ISOPLETH, ODD_NAMES

COLUMNS = {
    "stations": "station_id,name,latitude,longitude,elevation_m,county,kind,opened,closed",
    "observations": "station_id,year,month,element,value,flag",
    "normals": "station_id,month,element,value,years,basis",
    "indices": "county,month,value",
    "estimates": "station_id,year,month,element,value,normal,kind",
    "runs": "run_id,period,method,status,edition,reason",
}


@pytest.mark.parametrize("what", COLUMNS)
def test_queries_begin_with_their_promised_columns_even_when_empty(bare, what):
    assert bare("query", what, "--format", "csv").out.startswith(COLUMNS[what])
    assert bare("query", what).out.split()[:3] == COLUMNS[what].split(",")[:3]


def test_queries_narrow(cli, toyland):
    rows = cli.rows("query", "observations", "--county", "Mid", "--element", "sunshine", "--period", "1986-DJF")
    assert {(row["year"], row["month"], row["element"]) for row in rows} == {
        (1985, 12, "sunshine"),
        (1986, 1, "sunshine"),
        (1986, 2, "sunshine"),
    }
    assert len(rows) == 3 * (toyland.lonlat[:, 0] > -8).sum()
    assert all(name in cli("query", "stations").out for name in ODD_NAMES)
    assert 'no station "O\'Brien; --"' in cli.refusal("query", "observations", "--station", "O'Brien; --")
    assert "Did you mean 'West'" in cli.refusal("query", "stations", "--county", "Wset")


@pytest.mark.parametrize(
    "words",
    [
        ["run", "April"],
        ["run", "1986-04", "--product", "snow"],
        ["query", "weather"],
        ["import", "stations", "f", "--revise"],
        ["init"],
    ],
)
def test_wrong_usage_exits_with_2(bare, words):
    assert "Error" in bare(*words, status=2).err


def test_a_failure_is_one_message_on_standard_error(tmp_path, toyland):
    (tmp_path / "file").touch()
    for words, complaint in (
        (["query", "runs"], "not an Isopleth home"),
        (["--home", "file/x", "init", *map(str, toyland.init_options)], "Not a directory"),
    ):
        failed = subprocess.run([ISOPLETH, *words], cwd=tmp_path, capture_output=True, text=True)
        assert (failed.returncode, failed.stdout) == (1, "")
        assert complaint in failed.stderr
        assert "Traceback" not in failed.stderr


def test_a_reader_that_stops_early_causes_no_error_message(cli):
    command = [ISOPLETH, *cli.arguments("query", "observations")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"station_id")
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("words", [["--help"], ["query", "stations"], ["query", "normals"]])
def test_help_and_queries_load_no_plotting_library(cli, words):
    command = [sys.executable, "-X", "importtime", ISOPLETH, *cli.arguments(*words)]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "isopleth.cli" in imports
    assert "matplotlib" not in imports
    assert "cartopy" not in imports
