"""Whole months against an invented climate, in which the weather is random but shared by all the stations."""

import numpy as np
import pytest

from isopleth.climate.network import History
from isopleth.climate.other_years import OtherYears
from isopleth.climate.plausibility import suspicion_of, suspicions
from isopleth.elements import RAINFALL, SUNSHINE, TEMPERATURE
from isopleth.notes import Note
from tests.deliveries import WRONG_UNITS

APRIL = 12 * 2020 + 3


def climate(element, stations=30, years=30, wetness=1.0, seed=3):
    """The years before 2020. Spring warms by 6 °C a month."""
    random = np.random.default_rng(seed)
    times = np.arange(12 * (2020 - years), 12 * 2020)
    shape = stations, len(times)
    if element is TEMPERATURE:
        values = 12 - 12 * np.cos(times % 12 * np.pi / 6) + random.normal(0, 1, len(times))
        values = values + random.normal(0, 2, (stations, 1)) + random.normal(0, 0.3, shape)
    else:
        steadiness = 8 if element is RAINFALL else 30
        values = wetness * random.uniform(70, 140, (stations, 1)) * random.gamma(25, 1 / 25, shape)
        values = values * random.gamma(steadiness, 1 / steadiness, len(times))
    return History(values.round(1), times)


def usual_april(history):
    return history.values[:, 3::12].mean(axis=1).round(1)


@pytest.mark.parametrize("stations", [5, 800])
@pytest.mark.parametrize(
    ("element", "fault", "code"),
    [
        (RAINFALL, "tenths", "doubt-tenths"),
        (RAINFALL, "inches", "doubt-inches"),
        (TEMPERATURE, "tenths", "doubt-tenths"),
        (TEMPERATURE, "/10", "doubt-tens"),
        (TEMPERATURE, "°F", "doubt-fahrenheit"),
        (TEMPERATURE, "kelvin", "doubt-kelvin"),
        (SUNSHINE, "minutes", "doubt-minutes"),
        (SUNSHINE, "per day", "doubt-per-day"),
    ],
)
def test_a_wrong_unit_is_named(element, fault, code, stations):
    history = climate(element, stations)
    found = suspicion_of(element, APRIL, WRONG_UNITS[element.unit][fault](usual_april(history)), history)
    assert (found.code, found.values["stations"]) == (code, stations)
    assert str(Note.from_json(found.as_json())).startswith(f"The {element.name} for April 2020 seems ")


@pytest.mark.parametrize("stations", [5, 60])
@pytest.mark.parametrize(("element", "wetness"), [(RAINFALL, 1), (RAINFALL, 0.003), (TEMPERATURE, 1), (SUNSHINE, 1)])
def test_no_month_of_ordinary_weather_is_suspected(element, wetness, stations):
    assert suspicions(element, climate(element, stations, wetness=wetness)) == {}


def test_a_patchy_drought_passes_where_an_even_one_is_suspected():
    history = climate(RAINFALL)
    patches = np.random.default_rng(1).gamma(0.8, 1.5, 30)
    assert suspicion_of(RAINFALL, APRIL, (usual_april(history) / 10 * patches).round(1), history) is None
    assert suspicion_of(RAINFALL, APRIL, (usual_april(history) / 10).round(1), history).code == "doubt-centimetres"


def test_digits_tell_a_dry_month_in_tenths_from_a_wet_month():
    history = climate(RAINFALL)
    wet = (2.8 * usual_april(history)).round(1)
    assert suspicion_of(RAINFALL, APRIL, wet, history) is None
    assert suspicion_of(RAINFALL, APRIL, wet.round(), history).code == "doubt-tenths"


def test_a_storm_in_a_desert_and_one_wild_report_pass():
    desert = climate(RAINFALL, wetness=0.003)
    assert suspicion_of(RAINFALL, APRIL, np.linspace(20, 90, 30).round(1), desert) is None
    history = climate(RAINFALL, 5)
    assert suspicion_of(RAINFALL, APRIL, usual_april(history) * [1, 1, 1, 1, 50], history) is None


@pytest.mark.parametrize(("column", "other"), [(-1, "December 2019"), (-12, "January 2019")])
def test_a_repeat_names_its_original(column, other):
    history = climate(RAINFALL, 5)
    found = suspicion_of(RAINFALL, 12 * 2020, history.values[:, column], history)
    assert f"repeat that of {other}: 5 of 5 stations" in str(found)


def test_two_rainless_months_are_no_repeat():
    history = climate(RAINFALL, wetness=0)
    history.values[0, -1] = 2
    assert suspicion_of(RAINFALL, 12 * 2020, history.values[:, -1], history) is None


@pytest.mark.parametrize(("month", "code"), [(2, "doubt-month-before"), (4, "doubt-month-after")])
def test_another_months_temperatures_are_told_in_a_steep_season(month, code):
    history = climate(TEMPERATURE)
    assert suspicion_of(TEMPERATURE, APRIL, history.values[:, month::12].mean(axis=1), history).code == code


def test_what_no_unit_explains_is_beyond_the_climate():
    history = climate(TEMPERATURE)
    assert suspicion_of(TEMPERATURE, APRIL, usual_april(history) - 25, history).code == "doubt-beyond"


def test_a_short_history_says_nothing_unless_normals_were_imported():
    history = climate(RAINFALL, years=3)
    tenths = 10 * usual_april(history)
    assert suspicion_of(RAINFALL, APRIL, tenths, history) is None
    normals = np.tile(history.values.mean(axis=1)[:, None], 12)
    assert suspicion_of(RAINFALL, APRIL, tenths, history, normals).code == "doubt-tenths"
    assert suspicion_of(RAINFALL, APRIL, 0.3 * tenths + 0.05, history, normals) is None
    nothing = History(np.empty((30, 0)), np.empty(0, int))
    assert suspicion_of(RAINFALL, APRIL, tenths, nothing) is None
    assert suspicions(RAINFALL, nothing) == {}


def test_a_run_of_faulty_months_does_not_vouch_for_itself():
    history = climate(RAINFALL, 5)
    history.values[:, -4:] *= 10
    assert list(suspicions(RAINFALL, history)) == history.times[-4:].tolist()


def test_a_history_that_is_the_same_every_year_is_left_alone():
    history = climate(RAINFALL)
    assert suspicions(RAINFALL, History(np.tile(history.values[:, :12], 30), history.times)) == {}


def test_a_slipped_point_near_freezing_shows_in_the_contrasts():
    history = climate(TEMPERATURE)
    january = history.values[:, ::12].mean(axis=1)
    found = suspicion_of(TEMPERATURE, 12 * 2020, 10 * (january - np.median(january)), history)
    assert (found.code, abs(found.values["score"]) < 2) == ("doubt-tenths", True)


@pytest.mark.parametrize("month", [12 * 1990, 12 * 2005, 12 * 2020])
def test_a_stations_median_leaves_out_the_month_itself(month):
    history = climate(RAINFALL, wetness=0.02)  # with many ties
    history.values[np.random.default_rng(0).random(history.values.shape) < 0.3] = np.nan
    others = history.values[:, (history.times % 12 == 0) & (history.times != month)]
    expected = np.where(np.isfinite(others).sum(axis=1) >= 20, np.nanmedian(others, axis=1), np.nan)
    np.testing.assert_allclose(OtherYears(history, 0).medians(np.arange(30), month, 20), expected)
