import numpy as np
import pytest

from isopleth.climate.baseline import Baseline, choose_baseline
from isopleth.climate.daylight import daylight_hours
from isopleth.climate.network import Series
from isopleth.elements import RAINFALL, TEMPERATURE
from isopleth.periods import parse_period
from tests.climate.building import climatology_of, stations_at

WEATHER = np.random.default_rng(0).uniform(0.4, 1.6, (60, 12))  # 1961-2020
CYCLE = np.arange(60.0, 120, 5)


@pytest.mark.parametrize(("missing", "basis"), [(6, "standard"), (7, "adjusted")])
def test_a_standard_normal_needs_24_of_30_years(missing, basis):
    values = np.tile(CYCLE * WEATHER[30:], (2, 1, 1))
    values[0, :missing, 3] = np.nan
    normals = climatology_of(RAINFALL, values, stations_at([10, 20]))
    assert (normals.basis[0, 3], normals.years[0, 3], normals.basis[0, 4]) == (basis, 30 - missing, "standard")
    expected = values[0, 6:, 3].mean() if basis == "standard" else values[1, :, 3].mean()
    assert normals.value[0, 3] == pytest.approx(expected, abs=0.02)


def test_closed_stations_are_adjusted_through_a_chain_of_neighbours():
    """The third station overlaps only the second, which overlaps only the end of the first."""
    values = np.array([1, 1.5, 0.8])[:, None, None] * CYCLE * WEATHER
    values[0, :25], values[1, :10], values[1, 30:], values[2, 15:] = np.nan, np.nan, np.nan, np.nan
    normals = climatology_of(RAINFALL, values, stations_at([10, 20, 30]), 1961)
    truth = np.outer([1, 1.5, 0.8], CYCLE * WEATHER[30:].mean(axis=0))
    np.testing.assert_allclose(normals.monthly, truth, rtol=0.005)
    assert list(normals.basis[:, 12]) == ["standard", "adjusted", "adjusted"]
    assert np.abs(np.nanmean(values[2], axis=0) / truth[2] - 1).max() > 0.1  # plain means would not have done


def test_temperature_is_adjusted_by_difference_which_removes_the_warming():
    values = np.array([0, -3])[:, None, None] + np.linspace(-1, 1, 60)[:, None] + CYCLE / 10 - 7
    values[1, 5:] = np.nan
    normals = climatology_of(TEMPERATURE, values, stations_at([10, 20]), 1961)
    np.testing.assert_allclose(normals.value[1], normals.value[0] - 3, atol=0.01)


def test_a_record_too_short_or_never_overlapping_gets_no_normal():
    values = np.tile(CYCLE * WEATHER, (3, 1, 1))
    values[0, :30], values[1, :59], values[2, 10:] = np.nan, np.nan, np.nan
    assert np.isnan(climatology_of(RAINFALL, values, stations_at([10, 20, 30]), 1961).value[1:]).all()


def test_seven_years_each_lacking_a_different_month_give_an_annual_normal():
    values = np.tile(CYCLE, (1, 7, 1))
    values[0, range(7), range(7)] = np.nan
    normals = climatology_of(RAINFALL, values, stations_at([10]), 2001)
    assert (normals.annual[0], str(normals.label)) == (CYCLE.sum(), "2001–2007 average")


@pytest.mark.parametrize(
    ("first", "last", "wanted", "expected"),
    [
        (1941, 2025, None, Baseline(1991, 2020)),
        (1951, 1997, None, Baseline(1961, 1990)),
        (1995, 2021, None, Baseline(1991, 2020)),
        (2003, 2021, None, Baseline(2003, 2021)),
        (2020, 2021, None, None),
        (1941, 2025, Baseline(1951, 1980), Baseline(1951, 1980)),
        (2003, 2021, Baseline(1991, 2020), Baseline(2003, 2020)),
        (2003, 2021, Baseline(1951, 1980), None),
    ],
)
def test_the_baseline_claims_only_years_that_the_data_cover(first, last, wanted, expected):
    series = Series(first, np.ones((2, last - first + 1, 12)))
    assert choose_baseline(series, wanted, mostly_imported=False) == expected


def test_a_stray_late_report_does_not_stretch_the_baseline():
    values = np.ones((1, 16, 12))
    values[0, 10:], values[0, 15, 1] = np.nan, 4
    assert choose_baseline(Series(2010, values), None, mostly_imported=False) == Baseline(2010, 2019)


def test_an_imported_month_overrules_only_itself():
    normals = climatology_of(RAINFALL, np.tile(CYCLE, (2, 30, 1)), stations_at([10, 20]), normals={(0, 0): 99})
    assert list(normals.value[0, [0, 1, 12]]) == [99, 65, CYCLE.sum() + 39]
    assert list(normals.basis[0, :2]) == ["imported", "standard"]
    assert normals.value[1, 0] == 60


def test_an_imported_annual_normal_is_spread_over_the_months():
    values = np.tile(CYCLE, (3, 30, 1))
    values[2] = np.nan
    rain = climatology_of(RAINFALL, values, stations_at([10, 20, 30]), normals={(1, 12): 2100, (2, 12): 525})
    np.testing.assert_allclose(rain.monthly, np.outer([1, 2, 0.5], CYCLE))
    warmth = climatology_of(TEMPERATURE, values / 10, stations_at([10, 20, 30]), normals={(2, 12): 6.75})
    np.testing.assert_allclose(warmth.monthly[2], CYCLE / 10 - 2)


def test_imported_normals_set_the_level_of_a_short_archive():
    values = np.array([1, 1, 2])[:, None, None] * np.tile(1.3 * CYCLE, (4, 1))
    imported = {(row, month): CYCLE[month] for row in (0, 1) for month in range(12)}
    normals = climatology_of(RAINFALL, values, stations_at([10, 20, 30]), 2021, normals=imported)
    assert str(normals.label) == "imported normal"
    np.testing.assert_allclose(normals.monthly[2], 2 * CYCLE, rtol=1e-3)


def test_indices_are_mean_shares_and_empty_counties_borrow():
    values = np.stack([np.tile(cycle, (30, 1)) for cycle in (CYCLE, 5 * CYCLE[::-1], np.ones(12))])
    indices = climatology_of(RAINFALL, values, stations_at([10, 20, 210]), indices={(2, 0): 0.45}).indices
    np.testing.assert_allclose(indices.value[0], (CYCLE + CYCLE[::-1]) / 2 / CYCLE.sum())
    np.testing.assert_allclose(indices.value[2], [0.45, *[0.05] * 11])
    np.testing.assert_allclose(indices.value.sum(axis=1), 1)
    assert list(indices.basis[:, 0]) == ["stations", "borrowed", "imported", "borrowed"]


def test_daylight():
    np.testing.assert_allclose(daylight_hours(np.array([0.0, 80, -80]), parse_period("2015-06")), [360, 720, 0])
    # At Dublin the sun's centre is up for 16.7 hours at midsummer.
    assert daylight_hours(np.array([53.35]), parse_period("2015-06-21")) == pytest.approx(16.75, abs=0.1)
