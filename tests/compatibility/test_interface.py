"""Nothing in a release's interface is lost, though all of it may grow."""

import copy
import json

import pytest

from tests.compatibility import interface
from tests.compatibility.record import RECORDS, recorded_commits
from tests.compatibility.release import CURRENT
from tests.support import Cli

FIRST_RELEASE = "b1334c4"


def released(commit):
    return json.loads((RECORDS / commit / "interface.json").read_bytes())


@pytest.fixture(scope="module")
def current(new_database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("interface")
    cli = Cli(folder / "home", new_database())
    cli("restore", RECORDS / FIRST_RELEASE / "backup.zip")
    return interface.describe(cli, CURRENT, folder, new_database())


@pytest.mark.parametrize("section", interface.SECTIONS)
@pytest.mark.parametrize("commit", recorded_commits())
def test_nothing_is_lost(current, commit, section):
    faults = interface.losses(released(commit)[section], current[section], (section,))
    assert not faults, "\n".join(faults)


def losses_after(path, change):
    """What would be reported if one part of the first release's interface were changed."""
    before = released(FIRST_RELEASE)
    after = copy.deepcopy(before)
    part = after
    for key in path.split(" > "):
        part = part[key]
    change(part)
    return interface.losses(before, after)


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("commands", lambda commands: commands.pop("isopleth verify")),
        ("commands > isopleth run > parameters", lambda parameters: parameters.pop("--grids-only")),
        ("commands > isopleth run > parameters > --product > choices", lambda words: words.remove("pressure")),
        ("commands > isopleth run > parameters > --product", lambda facts: facts.pop("repeatable")),
        ("commands > isopleth run > required", lambda names: names.append("--method")),
        ("tables > query observations > columns", lambda columns: columns.insert(1, "name")),
        ("tables > token list > columns", lambda columns: columns.pop()),
        ("status", lambda keys: keys.pop("periods[].state")),
        ("views > monthly_values > columns", lambda columns: columns.reverse()),
        ("settings > sections > analysis", lambda settings: settings.pop("lapse_rate")),
        ("settings > sections > publishing > products", lambda products: products.remove("sunshine")),
        ("routes", lambda routes: routes.pop("GET /review")),
        ("routes > GET /api/query/* > parameters", lambda names: names.remove("as_of")),
        ("routes > POST /api/reruns > required", lambda names: names.append("method")),
        ("responses > /health", lambda keys: keys.pop("healthy")),
        ("publishing > files", lambda files: files.remove("2021-09/edition-3/rainfall-rmse.png")),
        ("publishing > manifest", lambda types: types.update({"products.*.notes[]": "object"})),
        ("publishing > manifest", lambda types: types.update({"absent.*": "object"})),
        ("publishing > template values", lambda types: types.update({"summary": None})),
        ("python", lambda names: names.pop("McLain")),
        ("python > Archive > methods > estimate > positional", lambda names: names.reverse()),
        ("python > Archive > methods > query > required", lambda names: names.append("set")),
        ("python > Cressman > call > defaults", lambda defaults: defaults.update(damping="0.1")),
    ],
)
def test_a_loss_is_reported_with_its_place(path, change):
    (fault,) = losses_after(path, change)
    assert fault.startswith(path)


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("commands", lambda commands: commands.update({"isopleth approve": {"required": ["argument 1"]}})),
        ("commands > isopleth run > parameters", lambda parameters: parameters.update({"--draft": {}})),
        ("commands > isopleth run > parameters > --product > choices", lambda words: words.insert(0, "spi-3")),
        ("commands > isopleth correct > required", lambda names: names.remove("--element")),
        ("tables > query observations > columns", lambda columns: columns.append("ruling")),
        ("python > Archive > methods > query > keywords", lambda names: names.insert(2, "set")),
    ],
)
def test_growth_is_allowed(path, change):
    assert losses_after(path, change) == []
