import numpy as np
import pytest

from isopleth.climate.estimates import estimate_stations
from isopleth.elements import RAINFALL, SUNSHINE, TEMPERATURE
from isopleth.periods import parse_period
from tests.climate.building import LAYOUT, climatology_of, stations_at

APRIL = parse_period("1986-04")
NONE = np.nan


def estimates(element, stations, reports, normals, indices=None, references=None):
    climatology = climatology_of(element, np.empty((len(stations), 0, 12)), stations, normals=normals, indices=indices)
    reports = np.array(reports, float)
    found = estimate_stations(element, APRIL, reports, stations, climatology, LAYOUT, references or {}, 10)
    return {estimate.station: estimate for estimate in found}


@pytest.fixture(scope="module")
def rainfall():
    """County A is at 150% and 100%, so 125%; C is at 50%. April has 6% of the year's rain, but 10% in B."""
    kinds = ["reporting"] * 5 + ["external", "dummy", "reporting", "reporting"]
    stations = stations_at([10, 30, 250, 50, 70, 150, 350, 10.5, 90], kinds, closed=[3])
    normals = {(row, 12): annual for row, annual in enumerate([1000, 2000, 1000, 800, 1200, 1000, 3000, 1000])}
    shares = {(county, month): 0.06 if month == 3 else 0.94 / 11 for county in (0, 2, 3) for month in range(12)}
    shares |= {(1, month): 0.1 if month == 3 else 0.9 / 11 for month in range(12)}
    return estimates(RAINFALL, stations, [90, 120, 30, *[NONE] * 6], normals, shares)


def test_equations_13_to_15(rainfall):
    closed, silent = rainfall["S3"], rainfall["S4"]
    assert (closed.normal, closed.departure, closed.value) == pytest.approx((48, 125, 60))
    assert (closed.kind, closed.rule, closed.sources) == ("closed", "county", ("A",))
    assert (silent.kind, silent.value) == ("non-reporting", pytest.approx(90))


def test_a_county_without_reports_borrows_and_says_so(rainfall):
    external, dummy = rainfall["S5"], rainfall["S6"]
    assert (external.kind, external.rule, external.sources) == ("external", "borrowed", ("A", "C"))
    assert external.value == pytest.approx((125 + 50) / 2)
    assert (dummy.kind, dummy.sources) == ("dummy", ("C", "A"))
    assert 50 < dummy.departure < 60


def test_only_silent_stations_with_a_normal_are_estimated_and_none_crowds_a_report(rainfall):
    assert {station: e.used for station, e in rainfall.items()} == {"S3": 1, "S4": 1, "S5": 1, "S6": 1, "S7": 0}


def flat_normals(*levels):
    return {(row, month): level for row, level in enumerate(levels) for month in range(12)}


def test_temperature_dummies_follow_nearby_or_named_stations():
    stations = stations_at([0, 100, 50, 10, 20, 60], ["reporting"] * 2 + ["dummy"] * 3 + ["reporting"])
    normals = flat_normals(8, 9) | {(2, 12): 5, (3, 12): 5, (4, 12): 5, (5, 12): 5}
    found = estimates(TEMPERATURE, stations, [9, 12, *[NONE] * 4], normals, references={"S3": ["S1"], "S4": ["S5"]})
    assert (found["S2"].value, found["S2"].rule) == (pytest.approx(7), "nearby")
    assert (found["S3"].value, found["S3"].rule, found["S3"].sources) == (8, "named", ("S1",))
    assert found["S4"].rule == "nearby"  # its reference did not report
    assert "S5" not in found


def test_a_sunshine_dummy_follows_by_ratio_but_never_outlasts_the_day():
    stations = stations_at([0, 50, 60], ["reporting", "dummy", "dummy"])
    found = estimates(SUNSHINE, stations, [200, NONE, NONE], flat_normals(100) | {(1, 12): 960, (2, 12): 3600})
    assert found["S1"].value == pytest.approx(160)
    assert 400 < found["S2"].value < 420


def test_a_shower_in_a_desert_is_not_multiplied_into_the_hills():
    """At 2 mm a month, 32 mm is 1,600%. The desert gets the same 30 mm more, and the hills their own 150%."""
    stations = stations_at([10, 20, 80, 90])
    normals = flat_normals(2, 1, 100, 200)
    found = estimates(RAINFALL, stations, [32, NONE, 150, NONE], normals)
    assert (found["S1"].value, found["S1"].departure) == (pytest.approx(31), None)
    assert (found["S3"].value, found["S3"].departure) == pytest.approx((300, 150))
    assert estimates(RAINFALL, stations, [32, *[NONE] * 3], normals)["S3"].value == pytest.approx(230)


def test_a_gleam_in_the_polar_night_is_not_multiplied():
    stations = stations_at([0, 50], ["reporting", "dummy"])
    assert estimates(SUNSHINE, stations, [6, NONE], flat_normals(1, 8))["S1"].value == pytest.approx(13)
