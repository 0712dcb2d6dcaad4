"""What a release stored opens whole in this version, which then carries on with it.

Each test runs on the release's committed backup. Among the slow tests, it also runs on a home that the installed
release has just made, with its embedded server. The tests of one home share it, so each changes only a period of its
own, and the answers are taken before any of them runs.
"""

import json
import re
from dataclasses import dataclass

import pytest

import isopleth
from tests.compatibility import answers, oldland
from tests.compatibility.record import RECORDS, make_and_ask, recorded_commits
from tests.compatibility.release import CURRENT, ReleaseUnavailableError, installed
from tests.support import Cli

ORIGINS = [
    *(pytest.param(("backup", commit), id=f"backup-{commit}") for commit in recorded_commits()),
    *(pytest.param(("home", commit), id=f"home-{commit}", marks=pytest.mark.slow) for commit in recorded_commits()),
]


@dataclass
class Upgrade:
    """A release's home under this version: what the release answered, and what this version did at first."""

    cli: Cli
    recorded: dict
    found: dict


@pytest.fixture(scope="module", params=ORIGINS)
def upgrade(request, tmp_path_factory):
    origin, commit = request.param
    folder = tmp_path_factory.mktemp(f"{origin}-{commit}")
    if origin == "backup":
        cli = Cli(folder / "home", request.getfixturevalue("new_database")())
        cli("restore", RECORDS / commit / "backup.zip")
        recorded = answers.load(RECORDS / commit / "answers.json.gz")
    else:
        try:
            program = installed(commit)
        except ReleaseUnavailableError as reason:
            pytest.skip(str(reason))
        released_cli, recorded = make_and_ask(program, folder)
        cli = Cli(released_cli.home, None)
    with isopleth.Archive(cli.home, cli.url):  # keeps an embedded server up between the commands
        yield Upgrade(cli, recorded, answers.ask(cli, CURRENT))


def test_every_answer_is_still_there(upgrade):
    faults = []
    for name, rows in upgrade.recorded["tables"].items():
        assert rows, f"{name} was recorded empty, and so proves nothing"
        faults += answers.differences(name, rows, upgrade.found["tables"][name])[:5]
    assert not faults, "\n".join(faults)


def test_every_grid_is_as_it_was(upgrade):
    assert upgrade.found["grids"] == upgrade.recorded["grids"]


def test_every_edition_is_computed_again_to_the_same_grids(upgrade):
    for period, edition in answers.editions(upgrade.recorded["tables"]):
        results = {row["what"]: row["result"] for row in upgrade.cli.rows("verify", period, "--edition", edition)}
        # A season is now made of its months, and a percentage rests on a normal that is the same every year.
        superseded = {what for what in results if period == oldland.SEASON or what == "rainfall-percent"}
        assert {results[what] for what in superseded} <= {"agrees", "superseded"}
        assert {results[what] for what in results.keys() - superseded} <= {"agrees"}
        if period == oldland.MCLAIN_MONTH:
            assert results["published files"] == results["rainfall"] == "agrees"


def test_an_edition_that_would_now_be_made_differently_says_so_and_is_followed_by_one_more(upgrade):
    (run,) = upgrade.cli.rows("query", "runs", "--period", oldland.SEASON)
    assert "this release computes" in run["stale_reason"]
    assert "stored edition 2" in upgrade.cli("run", oldland.SEASON, "--grids-only").out
    assert "nothing to do" in upgrade.cli("run", oldland.SEASON, "--grids-only").out


@pytest.mark.slow
@pytest.mark.parametrize(("period", "number"), [(oldland.RERUN_MONTH, 2), (oldland.SPARSE_MONTH, 1)])
def test_an_edition_is_followed_by_one_with_much_the_same_rainfall(upgrade, period, number):
    def rainfall(lines):
        return next(float(found[1]) for line in lines if (found := re.match(r"Rainfall was (\d+)", line)))

    assert f"published edition {number + 1}" in upgrade.cli("run", period).out
    text = answers.bulletin_text(upgrade.cli.home / f"published/{period}/edition-{number + 1}/bulletin.html")
    assert any(f"replaces edition {number}." in line for line in text)
    earlier = upgrade.recorded["bulletins"][f"{period}/edition-{number}"]
    assert rainfall(text) == pytest.approx(rainfall(earlier), rel=0.05)


def test_the_token_still_serves(upgrade):
    """An empty request is refused for its content only once its token has been accepted."""
    with upgrade.cli.serving("--no-worker") as client:
        for token, status in ((upgrade.recorded["token"], 422), ("another", 401)):
            response = client.post("/api/reruns", headers={"Authorization": f"Bearer {token}"}, json={})
            assert response.status_code == status


def test_the_worker_does_the_queued_job_and_publishes_the_next_month_with_the_copied_templates(upgrade):
    cli = upgrade.cli
    oldland.write_next_month(cli.home / "inbox/november.csv")
    cli("worker", "--once", "--now", "2021-12-03T10:00")

    (job,) = cli.rows("query", "jobs", "--period", oldland.QUEUED_MONTH)
    assert (job["status"], job["edition"]) == ("done", 2)

    assert f"{oldland.NEXT_MONTH}/1" in cli.editions()
    folder = cli.home / "published" / oldland.NEXT_MONTH / "edition-1"
    text = answers.bulletin_text(folder / "bulletin.html")
    assert "Oldland, November 2021" in text
    assert oldland.EDITED_LINE in text
    assert (folder / "bulletin.pdf").read_bytes().startswith(b"%PDF")
    assert json.loads((folder / "manifest.json").read_bytes())["products"]["rainfall"]["reports"] == 9
    assert "November 2021" in answers.bulletin_text(cli.home / "published/index.html")


RULED = oldland.ACCEPTED_FROM_DAYS | {"value": 52.7, "flag": "accepted", "days": None}
PLAIN = RULED | {"station_id": "A1", "flag": None}


@pytest.mark.parametrize(
    ("found", "is_allowed"),
    [
        pytest.param([PLAIN | {"ruling": None}, RULED], True, id="a new column"),
        pytest.param([PLAIN, RULED | {"days": 31}], True, id="a ruled month's days"),
        pytest.param([PLAIN, PLAIN | {"element": "temperature-max"}, RULED], True, id="a maximum"),
        pytest.param([PLAIN | {"days": 31}, RULED], False, id="another month's days"),
        pytest.param([PLAIN, RULED | {"value": 52.8}], False, id="another value"),
        pytest.param([PLAIN, RULED | {"flag": None}], False, id="a lost ruling"),
        pytest.param([PLAIN, oldland.ACCEPTED_FROM_DAYS], False, id="lost columns"),
        pytest.param([PLAIN], False, id="a lost row"),
        pytest.param([PLAIN, RULED, RULED], False, id="a doubled row"),
    ],
)
def test_only_deliberate_changes_to_an_answer_pass(found, is_allowed):
    faults = answers.differences("query observations", [PLAIN, RULED], found)
    assert (not faults) == is_allowed
