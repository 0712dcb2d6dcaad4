"""Runs of one value, and showers among dry gauges, in a month's check and in the history's sieve."""

import numpy as np
import pytest

from isopleth.climate.network import History, Series
from isopleth.climate.runs import run_lengths
from isopleth.climate.screening import screened
from isopleth.elements import ELEMENTS
from isopleth.records import ACCEPTED
from tests.dryland import Dryland
from tests.smallholm import WHY, kept_open

RAINFALL, TEMPERATURE = ELEMENTS["rainfall"], ELEMENTS["temperature"]
PLANE = np.random.default_rng(0).uniform(0, 100, (40, 2))
MONSOON = np.array([60, 120, 160, 120, 60, 0, 0, 0, 0, 0, 0, 0])


def patchy_rain():
    """Twenty years at forty gauges, which differ by a quarter in the wet season and are rainless in the dry."""
    random = np.random.default_rng(1)
    return (MONSOON * random.gamma(9, 1 / 9, (1, 20, 12)) * random.gamma(14, 1 / 14, (40, 20, 12))).round(1)


def sieved_out(element, values, rulings=0):
    kept = screened(element, Series(2001, values, rulings=rulings), PLANE).values
    return np.argwhere(np.isnan(kept)).tolist()


def test_a_run_ends_at_another_value_a_gap_or_an_accepted_report():
    values = np.array([[5, 5, 5, 5], [5, 4, 5, 5], [0, 0, np.nan, 0], [0, 0, 0, 0], [1, 1, 1, np.nan]])
    rulings = np.zeros(values.shape, int)
    rulings[3, 0] = ACCEPTED
    assert run_lengths(History(values, np.arange(4), rulings=rulings)).tolist() == [4, 2, 1, 3, 1]


def test_the_sieve_takes_a_dead_gauges_wet_months_and_leaves_every_dry_season():
    values = patchy_rain()
    values[3, 10] = 0
    assert sieved_out(RAINFALL, values) == [[3, 10, month] for month in range(5)]


def test_the_sieve_leaves_the_zeros_of_a_desert_beside_wet_hills():
    values = patchy_rain()
    values[3] = 0
    values[3, 7, 2] = 4
    assert sieved_out(RAINFALL, values) == []


def test_the_sieve_keeps_a_shower_but_not_a_flood_among_dry_gauges():
    values = patchy_rain()
    values[3, 10, 8] = 45
    values[4, 12, 8] = 900
    assert sieved_out(RAINFALL, values) == [[4, 12, 8]]


def test_the_sieve_takes_a_stuck_thermometer_but_for_a_month_that_was_accepted():
    random = np.random.default_rng(2)
    values = (20 + 2 * np.cos(np.arange(12) * np.pi / 6) + random.normal(0, 0.5, (40, 20, 12))).round(2)
    values[3, 10, 1:6] = 20
    rulings = np.zeros(values.shape, int)
    rulings[3, 10, 1] = ACCEPTED
    assert sieved_out(TEMPERATURE, values, rulings) == [[3, 10, month] for month in range(2, 6)]


@pytest.fixture(scope="module")
def dryland(new_database, tmp_path_factory):
    """Its last year has a shower and a flood in the desert, and a dead gauge and a stuck one in the hills."""
    land = Dryland(seed=1)
    land.values = {key: 2 * value for key, value in land.values.items()}  # so that the hills have a wet season
    planted = {("D14", "2021-01"): 35, ("D13", "2021-02"): 700}
    planted |= {("D00", f"2021-{month:02}"): 0 for month in (5, 6, 7)}
    planted |= {("D03", f"2021-{month:02}"): land.values["D03", "rainfall", "2021-08"] for month in (9, 10, 11)}
    land.values |= {(station, "rainfall", month): value for (station, month), value in planted.items()}
    land.values = {key: value for key, value in land.values.items() if key[2] < "2021-12"}  # so 2021 is not history
    with kept_open():
        yield land.made(tmp_path_factory.mktemp("dryland"), new_database())


def test_false_runs_and_a_flood_are_caught_and_a_shower_and_true_zeros_are_kept(dryland):
    rows = dryland.rows("query", "flags", "--period", "2021-01..2021-11")
    verdicts = {(row["station_id"], row["month"]): row["verdict"] for row in rows}
    assert verdicts.pop(("D03", 10)) in ("suspect", "rejected")  # the third month of its run
    del verdicts["D00", 5], verdicts["D03", 9]  # these are judged as single reports, and may go either way
    rejected = {report for report, verdict in verdicts.items() if verdict == "rejected"}
    assert rejected == {("D00", 6), ("D00", 7), ("D03", 11), ("D13", 2)}


def test_a_correction_reaches_later_checks_only_if_it_makes_or_breaks_a_run(dryland):
    def stale_after(station, month, value):
        dryland("query", "flags", "--period", "2020-12..2021-11")
        dryland.report({(station, "rainfall", month): value}, "--revise", *WHY)
        return [(row["first"], row["last"]) for row in dryland.rows("query", "stale") if row["what"] == "check"]

    assert stale_after("D01", "2021-05", 123.45) == [("2021-05", "2021-05")]
    assert sorted(stale_after("D00", "2021-06", 234.5)) == [("2021-06", "2021-06"), ("2021-07", "2021-07")]
    assert sorted(stale_after("D00", "2021-06", 0)) == [("2021-06", "2021-06"), ("2021-07", "2021-07")]
