import numpy as np
import pytest
from pytest import approx

from isopleth import IsoplethError, homogenise
from isopleth.climate.homogenisation.method import homogenised
from isopleth.climate.homogenisation.results import Ruling
from isopleth.climate.network import Series
from tests.homogenisation.networks import (
    FIRST_YEAR,
    PER_DECADE,
    are_covered,
    column_of,
    errors,
    pooled,
    rainfall,
    temperatures,
    with_breaks,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
slow = pytest.mark.slow


def small(seed=0, stations=7, years=30):
    return temperatures(seed, stations, years, share_whole=1)


def where(found):
    return [(each.station, column_of(each)) for each in found.breaks]


def ruled(network, *rulings):
    series = Series(0, network.raw.reshape(len(network.raw), -1, 12))
    return homogenised(series, network.plane, is_total=False, rulings=rulings)


def test_a_step_is_found_with_its_date_size_and_seasonal_shape_and_only_the_past_is_adjusted():
    network = small()
    network.plant(2, 200, 1.0, wave=0.6)
    before = network.raw.copy()
    found = network.homogenised()
    (step,) = found.breaks
    assert (step.station, step.year, step.month) == (2, 1917, approx(9, abs=2))
    assert step.low < 1.0 < step.high < step.low + 0.5
    assert (step.by_month[0], step.by_month[6]) == approx((1.6, 0.4), abs=0.2)
    assert np.array_equal(found.values[:, 203:], before[:, 203:], equal_nan=True)
    assert np.array_equal(np.delete(found.values, 2, 0), np.delete(before, 2, 0), equal_nan=True)
    assert np.nanmean(found.values[2, :190] - network.truth[2, :190]) == approx(0, abs=0.1)
    assert np.array_equal(network.raw, before, equal_nan=True)


@pytest.mark.parametrize("is_seasonal", [False, True])
def test_a_totals_step_is_a_ratio_and_a_rainless_month_stays_rainless(is_seasonal):
    network = rainfall(0, 8, 40, is_seasonal=is_seasonal, share_whole=1)
    network.plant(3, 240, 1.4)
    found = network.homogenised()
    (step,) = found.breaks
    assert (step.station, column_of(step), step.step) == (3, approx(240, abs=12), approx(1.4, rel=0.06))
    assert np.array_equal(found.values == 0, network.raw == 0)
    assert np.nansum(found.values[3]) == approx(np.nansum(network.truth[3]), rel=0.03)


def test_stations_that_agree_exactly_but_for_a_step_give_it_exactly():
    weather = np.random.default_rng(0).normal(size=240)
    values = weather + np.arange(5)[:, None]
    values[1, 100:] += 0.5
    (step,) = homogenise(values).breaks
    assert (step.station, step.time, step.step) == (1, 100, approx(0.5, abs=0.01))


def test_gross_errors_neither_make_a_break_nor_hide_one_and_are_not_replaced():
    network = small(1)
    network.plant(0, 180, -0.8)
    network.raw[0, 50] = network.raw[4, 50] = network.raw[4, 300] = 99.9
    found = network.homogenised()
    assert where(found) == [(0, approx(180, abs=3))]
    assert (found.breaks[0].step, found.values[4, 300]) == (approx(-0.8, abs=0.1), 99.9)


def test_years_of_false_zeros_at_the_end_do_not_shrink_a_gauges_past():
    network = rainfall(2, 8, 30, share_whole=1)
    network.raw[5, -30:] = 0
    assert not network.homogenised().breaks


def test_spells_of_bad_readings_get_no_wild_seasonal_shape():
    network = rainfall(1, 10, 30, is_seasonal=True, share_whole=1)
    for row in range(4):
        network.raw[row, 60 * row + 48 : 60 * row + 84] *= np.tile(
            [0.02, 0.02, 0.5, 1, 1, 1, 1, 1, 1, 0.6, 0.6, 0.3], 3
        )
    spreads = [max(each.by_month) / min(each.by_month) for each in network.homogenised().breaks]
    assert len(spreads) >= 4
    assert max(spreads) < 6  # the spells themselves span a factor of 50


def test_a_stuck_thermometer_at_the_end_does_not_shift_a_stations_past():
    network = small(2)
    network.raw[5, -40:] = 30
    assert not network.homogenised().breaks


def test_three_stations_of_ten_that_break_together_are_told_from_the_rest():
    network = small(2, stations=10)
    for row in (1, 4, 7):
        network.plant(row, 150, 0.9)
    assert where(network.homogenised()) == [(row, approx(150, abs=3)) for row in (1, 4, 7)]


def test_a_break_in_a_gap_is_dated_to_the_first_month_after_it():
    network = small(3)
    network.plant(1, 130, 1.5)
    network.raw[1, 100:160] = np.nan
    assert where(network.homogenised()) == [(1, 160)]


def test_stations_without_useful_neighbours_are_left_alone():
    network = small(4)
    network.raw[0] = small(5).raw[0]  # another climate
    network.raw[1, 50:] = np.nan  # too short
    network.raw[2] = np.nan
    network.raw[0, :200] += 3
    found = network.homogenised()
    assert found.is_tested.tolist() == [False] * 3 + [True] * 4
    assert np.array_equal(found.values, network.raw, equal_nan=True)


def test_a_copy_of_a_station_does_not_vouch_for_it():
    network = small(6)
    network.plant(0, 180, 1.0)
    network.raw[1], network.plane[1] = network.raw[0], network.plane[0]
    assert where(network.homogenised()) == [(0, approx(180, abs=3)), (1, approx(180, abs=3))]


@pytest.mark.parametrize("is_total", [False, True])
@pytest.mark.parametrize(
    "values",
    [np.full((4, 120), np.nan), np.zeros((4, 120)), np.ones((4, 7)), small().raw[:2] + 30, small().raw[:1] + 30],
    ids=["empty", "constant", "months", "two stations", "one station"],
)
def test_a_network_that_cannot_be_tested_comes_back_as_it_was(values, is_total):
    found = homogenise(values, is_total=is_total)
    assert not found.is_tested.any()
    assert np.array_equal(found.values, values, equal_nan=True)


def test_the_order_of_stations_and_the_unit_do_not_matter():
    network = small(7)
    with_breaks(network, 7, per_century=4)
    found = homogenise(network.raw)
    assert found.breaks
    fahrenheit = homogenise(1.8 * network.raw[::-1] + 32)
    np.testing.assert_allclose((fahrenheit.values[::-1] - 32) / 1.8, found.values, atol=0.02)


def test_a_rejected_break_is_not_adjusted_for_nor_found_again_nor_blamed_on_the_neighbours():
    network = small(8)
    network.plant(2, 200, 1.2)
    found = ruled(network, Ruling(2, found=200, ruled=None))
    assert not found.breaks
    assert [(each.time, each.step) for each in found.steps if each.basis == "rejected"] == [(200, approx(1.2, abs=0.1))]


def test_a_moved_break_stays_where_it_was_put_and_an_added_one_is_measured():
    network = small(8)
    network.plant(2, 200, 1.2)
    found = ruled(network, Ruling(2, found=200, ruled=236), Ruling(5, None, 77), Ruling(6, None, 5000))
    listed = [(each.station, each.time, each.basis, each.step) for each in found.breaks]
    assert listed == [(2, 236, "moved", approx(1.2, abs=0.1)), (5, 77, "added", approx(0, abs=0.15))]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([np.ones(24)], {}, "a row for each station"),
        ([[["a"]]], {}, "array of numbers"),
        ([[[1, -99]]], {"is_total": True}, r"values\[0, 1\] is -99"),
        ([np.ones((2, 24)), [1, 2]], {}, "both latitude and longitude"),
        ([np.ones((2, 24)), [1], [2]], {}, "each of the 2 rows"),
        ([np.ones((2, 24)), [1, 95], [2, 3]], {}, "out of range"),
        ([np.ones((201, 24))], {}, "up to 200"),
        ([np.ones((2, 24))], {"site_changes": [(2, 1990, 1)]}, "a row from 0 to 1"),
    ],
)
def test_bad_arrays_are_refused(arguments, options, message):
    with pytest.raises(IsoplethError, match=message):
        homogenise(*arguments, **options)


@slow
def test_a_known_move_lets_a_small_step_be_found_but_seldom_invents_one():
    found = {"blind": 0, "told": 0, "idle": 0}
    for seed in range(20):
        network = small(seed)
        network.plant(0, 180, 0.2)
        found["blind"] += any(row == 0 for row, _ in where(network.homogenised()))
        told = where(network.homogenised(site_changes=[(0, FIRST_YEAR + 15, 1), (1, FIRST_YEAR + 10, 1)]))
        found["told"] += (0, 180) in told
        found["idle"] += (1, 120) in told
    assert found["told"] >= found["blind"] + 4
    assert found["idle"] <= 2


@slow
@pytest.mark.parametrize(
    "make",
    [
        temperatures,
        lambda seed: temperatures(seed, memory=0.5),
        rainfall,
        lambda seed: rainfall(seed, is_seasonal=True),
    ],
)
def test_sound_networks_get_few_breaks_and_keep_their_trend(make):
    with_break = []
    for network in map(make, range(8)):
        found = network.homogenised()
        with_break += [any(each.station == row for each in found.breaks) for row in np.flatnonzero(found.is_tested)]
        if not network.is_total:
            assert abs(errors(found.values, network.truth)[:, 2].mean()) < 0.05 * 10 * PER_DECADE
    assert len(with_break) > 90
    assert np.mean(with_break) < 0.05


@slow
def test_a_large_network_loses_most_of_its_error_and_the_intervals_are_honest():
    network = temperatures(0, 300, 40, spacing_km=30)
    with_breaks(network, 0)
    found = network.homogenised()
    before, after = (np.array(pooled(errors(values, network.truth))) for values in (network.raw, found.values))
    assert (after < before / 4).all()
    assert 0.9 < np.mean(are_covered(network, found.breaks)) < 0.99


@slow
def test_a_bias_that_reaches_every_station_at_its_own_date_is_taken_out_of_the_regional_trend():
    network = temperatures(3, 20, 60, share_whole=1)
    for row, column in enumerate(np.random.default_rng(0).integers(120, 600, 20)):
        network.plant(row, column, -0.5)
    before, after = (
        errors(values, network.truth)[:, 2].mean() for values in (network.raw, network.homogenised().values)
    )
    assert abs(after) < abs(before) / 5


def test_a_step_in_the_last_months_must_be_plain_before_all_the_past_is_moved_for_it():
    network = small(9)
    network.plant(3, 345, 0.7)
    assert not homogenise(network.raw).breaks
    assert [each.time for each in homogenise(network.raw[:, ::-1]).breaks] == [approx(15, abs=3)]
    network.plant(3, 345, 0.8)
    assert [each.time for each in homogenise(network.raw).breaks] == [approx(345, abs=1)]


def awkward(seed):
    """A small network with long gaps, stuck and wild values, and rulings and moves at any date."""
    random = np.random.default_rng(seed)
    count, years = random.integers(3, 8), random.integers(6, 20)
    network = (rainfall if seed % 2 else temperatures)(seed, count, years, share_whole=1)
    if seed % 4 == 1:
        network = rainfall(seed, count, years, is_seasonal=True, share_whole=1)
    with_breaks(network, seed, per_century=10)
    for filling in random.choice([np.nan, np.nan, 0, 5, 999.9], random.integers(6)):
        start = random.integers(12 * years)
        network.raw[random.integers(count), start : start + random.integers(1, 80)] = filling
    dates = [(int(random.integers(count)), int(random.integers(-5, 12 * years + 5))) for _ in range(8)]
    rulings = [Ruling(dates[0][0], None, dates[0][1]), Ruling(*dates[1], None), Ruling(*dates[2], dates[3][1])]
    return network, rulings[: random.integers(4)], dates[4 : random.integers(4, 9)]


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=slow) for seed in range(4, 40))])
def test_any_network_gets_finite_adjustments_that_leave_its_latest_values_alone(seed):
    network, rulings, moves = awkward(seed)
    series = Series(0, network.raw.reshape(len(network.raw), -1, 12))
    found = homogenised(series, network.plane, is_total=network.is_total, rulings=rulings, site_changes=moves)
    months = np.arange(network.raw.shape[1])
    adjusted = found.adjusted(network.raw, months)
    assert np.array_equal(np.isfinite(adjusted), np.isfinite(network.raw))
    assert np.array_equal(adjusted[:, -1], network.raw[:, -1], equal_nan=True)
    assert np.array_equal(adjusted[~found.is_tested], network.raw[~found.is_tested], equal_nan=True)
    dates = [(step.station, step.time) for step in found.steps]
    assert dates == sorted(set(dates))
    assert all(step.low <= step.step <= step.high < np.inf and 0 <= step.p_value <= 1 for step in found.steps)
