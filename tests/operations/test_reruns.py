import json
import zipfile

import pytest
from alembic import command

from isopleth.archive import schema
from tests.support import Cli

WHY = ("--reason", "reread from the card")
QUERIES = ("stations", "observations", "normals", "indices", "estimates", "flags", "areas", "runs", "steps", "models")


def correct(cli, toyland, period="2021-11", factor=1.3):
    value = round(factor * toyland.rainfall(toyland.lonlat[12, 0], int(period[:4]), int(period[5:])), 1)
    cli("correct", "S12", period, "--element", "rainfall", "--value", value, *WHY)
    return value


def stale(cli):
    return [run["period"] for run in cli.rows("query", "runs") if run["stale"]]


def test_a_rerun_shows_what_changed_and_leaves_the_earlier_edition(service, toyland):
    service("run", "2021-11")
    first = {path: path.read_bytes() for path in (service.home / "published/2021-11/edition-1").iterdir()}
    value = correct(service, toyland)
    shown = service("rerun", "2021-11", *WHY, "--method", "mclain").out
    changes = service.rows("compare", "2021-11")
    assert [(row["where"], row["after"]) for row in changes[:2]] == [("method", "mclain"), ("S12", value)]
    assert {row["where"] for row in changes if row["what"] == "area mean"} >= {"Toyland", "Mid"}
    assert "S12" in shown
    assert (service.home / "published/2021-11/edition-2/rainfall-change.png").exists()
    assert {path: path.read_bytes() for path in first} == first
    assert service.rows("query", "runs")[-1]["reason"] == WHY[1]


def test_a_change_makes_stale_only_the_periods_that_hold_it(service, toyland, write):
    for period in ("2021-10..2021-12", "2021-SON"):
        service("run", period, "--grids-only")
    service("correct", "S12", "2021-10", "--element", "temperature", "--reject", *WHY)
    assert stale(service) == []
    correct(service, toyland)
    assert stale(service) == ["2021-11", "2021-SON"]
    service("rerun", "2021-11", "--grids-only", *WHY)
    service("import", "observations", write("station_id,year,month,rain\nS00,2021,12,99\n"))
    assert stale(service) == ["2021-12", "2021-SON"]


@pytest.mark.parametrize("method", ["mish", "mclain"])
def test_an_edition_is_computed_again_from_the_archive_as_it_stood(cli, toyland, method):
    cli("run", "2001-05", "--grids-only", "--method", method)
    correct(cli, toyland, "2001-05")
    cli("rerun", "2001-05", "--grids-only", "--method", method, "--set", "lapse_rate=5", *WHY)
    cli("model", "--element", "rainfall", "--refit")
    cli.configure(normal_period="1981-2010")
    for edition in (1, 2):
        assert [row["largest_difference"] for row in cli.rows("verify", "2001-05", "--edition", edition)] == [0] * 15
    cli.sql(
        "ALTER TABLE grid DISABLE TRIGGER USER; UPDATE grid SET value = (SELECT value FROM grid "
        "WHERE product = 'rainfall' AND run_id = 1) WHERE product = 'rainfall' AND run_id = 2"
    )
    assert cli("verify", "2001-05", status=1).out.count("differs") == 1


def test_a_rerun_needs_an_edition_and_real_settings(cli):
    assert "has no edition" in cli.refusal("rerun", "2001-05", *WHY)
    assert "no setting analysis.lapse" in cli.refusal("rerun", "2001-05", "--set", "lapse=5", *WHY)


def test_a_backup_restores_the_same_home_on_either_kind_of_server(service, toyland, new_database, tmp_path):
    service("run", "2021-11")
    correct(service, toyland)
    (service.home / "inbox/waiting.csv").write_text("x")
    expected = [service.rows("query", what) for what in QUERIES]
    embedded, external = Cli(tmp_path / "embedded", None), Cli(tmp_path / "external", new_database())
    for source, target in ((service, embedded), (embedded, external)):
        source("backup", tmp_path / "home.zip")
        target("restore", tmp_path / "home.zip")
    assert [external.rows("query", what) for what in QUERIES] == expected
    assert external.sql("SELECT * FROM grid") == service.sql("SELECT * FROM grid")
    assert (external.editions(), (external.home / "inbox/waiting.csv").read_text()) == (["2021-11/1"], "x")
    assert "edition 2" in external("rerun", "2021-11", "--grids-only", *WHY).out
    assert "not empty" in external.refusal("restore", tmp_path / "home.zip")
    assert "already holds" in Cli(tmp_path / "third", external.url).refusal("restore", tmp_path / "home.zip")


@pytest.mark.parametrize("fault", ["cut short", "a changed byte", "too new"])
def test_a_bad_backup_restores_nothing(cli, new_database, tmp_path, fault):
    cli("backup", good := tmp_path / "good.zip")
    bad, target = tmp_path / "bad.zip", Cli(tmp_path / "new", new_database())
    content = bytearray(good.read_bytes())
    with zipfile.ZipFile(good) as archive:
        content[archive.getinfo("tables/observation").header_offset + 5000] ^= fault == "a changed byte"
        header = json.loads(archive.read("backup.json"))
    bad.write_bytes(content[:-100] if fault == "cut short" else content)
    if fault == "too new":
        with zipfile.ZipFile(bad, "w") as archive:
            archive.writestr("backup.json", json.dumps(header | {"revision": "9999"}))
    assert "bad.zip" in target.refusal("restore", bad)
    target("restore", good)


def test_an_older_archive_is_migrated_with_all_its_rows(cli):
    cli("run", "2001-05", "--grids-only", "--method", "mclain")
    before = [cli.rows("query", what) for what in ("observations", "estimates")]
    with cli.open() as home, home.engine.begin() as connection:
        command.downgrade(schema.alembic_config(connection), "0001")
    assert [cli.rows("query", what) for what in ("observations", "estimates")] == before
    cli("export", "2001-05", "--product", "rainfall", "--output", cli.home / "grid.nc")
