"""Bulletins of dry, monsoon and tiny networks, with each number worked out again from the exported grids alone."""

import csv
import json
import re

import numpy as np
import pytest
from pytest import approx

from tests.support import Cli, load_network

PRODUCTS = ["rainfall", "rainfall-percent", "rainfall-anomaly", "rainfall-percentile"]


@pytest.fixture(scope="module")
def bulletin(networks, new_database, tmp_path_factory):
    """Publishes a period's rainfall, and gives its summary and its grids."""
    homes = {}

    def publish(network, period):
        if network not in homes:
            cli = Cli(tmp_path_factory.mktemp(network) / "home", new_database())
            homes[network] = load_network(cli, networks / network, "--resolution", 10)
            cli.configure(products=PRODUCTS)
        cli = homes[network]
        cli("run", period)
        (manifest,) = cli.home.glob(f"published/{period}/*/manifest.json")
        (summary,) = json.loads(manifest.read_text())["summary"]
        return summary.replace("\N{NO-BREAK SPACE}", " "), cli

    return publish


def cells(cli, period, product):
    """The values of the cells that lie in some county, and whether each is beyond the network's reach."""
    path = cli.home / "cells.csv"
    cli("export", period, "--product", product, "--output", path)
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["county"]]
    return np.array([float(row["value"]) for row in rows]), np.array([row["beyond_reach"] == "true" for row in rows])


def number(pattern, text):
    found = re.search(pattern, text)
    return float(found[1].replace(",", "")) if found else None


@pytest.mark.parametrize(
    ("network", "period", "says", "never"),
    [
        ("chile", "2015-03", "% of the", "normally dry"),
        ("chile", "2016-07", "% of the", "normally dry"),
        ("ceara", "2023-10", "October is normally dry", "driest"),
        ("ceara", "2020-03", "% of the", "normally dry"),
        ("bangladesh", "2007-01", "January is normally dry", "driest"),
        ("fiji", "2016-02", "only a guide", "years of record"),
    ],
)
def test_every_number_in_the_summary_follows_from_the_grids(bulletin, network, period, says, never):
    summary, cli = bulletin(network, period)
    total, is_beyond = cells(cli, period, "rainfall")
    normal = total - cells(cli, period, "rainfall-anomaly")[0]
    assert says in summary
    assert never not in summary
    assert number(r"^Rainfall \D+([\d,]+) mm", summary) == approx(total.mean(), abs=0.51)
    if normal.mean() >= 10:
        assert number(r"(\d+)% of the \d", summary) == approx(100 * total.sum() / normal.sum(), abs=0.51)
    else:
        assert number(r"normally dry, with (\d+) mm", summary) == approx(normal.mean(), abs=0.51)
        assert (number(r"(\d+) mm (?:above|below)", summary) or 0) == approx(abs((total - normal).mean()), abs=0.51)
    if is_beyond.mean() > 1 / 3:
        assert number(r"(\d+)% of the land", summary) == approx(100 * is_beyond.mean(), abs=0.51)
    if (network, period) == ("chile", "2015-03"):
        assert 110 < number(r"(\d+)% of the \d", summary) < 160


def test_the_normal_is_the_mean_of_the_normal_years(bulletin):
    _, cli = bulletin("ceara", "2020-03")
    years = cli.rows("query", "ranks", "--element", "rainfall", "--of", "March", "--period", "1991..2020", "--top", 30)
    whole, *_ = cli.rows("query", "areas", "--period", "2020-03", "--product", "rainfall-percent")
    assert len(years) == 30
    assert whole["normal"] == approx(np.mean([year["value"] for year in years]), rel=0.05)
