"""The indices of drought, against other programs and against distributions and fields that are known exactly."""

import csv

import numpy as np
import pytest
from scipy import stats

from isopleth.analysis.averages import Areas
from isopleth.analysis.drought import DroughtField, Wanted
from isopleth.analysis.drought_extent import classes_of, course_of, shares_by_area, side_in_drought
from isopleth.climate.drought import FEWEST_YEARS, SPEI_LIMIT, Fit, calibration_means, running_sums, spei, spi
from isopleth.climate.evapotranspiration import hargreaves, thornthwaite
from isopleth.climate.reach import is_within_reach, is_within_reach_by_time
from isopleth.methods.kriging.covariance import Covariance
from isopleth.methods.kriging.solver import Kriging
from isopleth.places import Places

THIRTY = slice(0, 30)
WICHITA = np.array([37.6475])


def by_year(rows, column):
    """A column of a reference file that begins in January, as one station's monthly values."""
    values = [float(row[column] or "nan") for row in rows]
    return np.pad(values, (0, -len(values) % 12), constant_values=np.nan).reshape(1, -1, 12)


def reference(networks, name):
    with (networks / "indices" / name).open() as file:
        return list(csv.DictReader(file))


def rainfall(years=31, stations=1, seed=0):
    return np.random.default_rng(seed).gamma(4, 20, (stations, years, 12))


@pytest.mark.parametrize("months", [1, 3, 12])
@pytest.mark.parametrize("station", ["532", "2275"])
def test_spi_equals_xclim(networks, station, months):
    rows = [row for row in reference(networks, "ireland_spi_reference.csv") if row["station_id"] == station]
    start = 1991 - int(rows[0]["year"])
    found = spi(by_year(rows, "rain"), months, slice(start, start + 30), 10).values
    np.testing.assert_allclose(found, by_year(rows, f"spi{months}_xclim"), atol=1e-4)


@pytest.mark.parametrize("months", [1, 12])
def test_spei_from_temperatures_equals_the_r_package(networks, months):
    rows = reference(networks, "wichita_spei_reference.csv")
    mean = by_year(rows, "tmean")
    pet = thornthwaite(mean, calibration_means(mean, slice(None)), WICHITA)
    found = spei(by_year(rows, "rain"), pet, months, slice(None), 10).values
    np.testing.assert_allclose(found, by_year(rows, f"spei_{months}"), atol=0.02)


def test_pet_is_that_of_the_r_package(networks):
    rows = reference(networks, "wichita_spei_reference.csv")
    mean = by_year(rows, "tmean")
    found = thornthwaite(mean, calibration_means(mean, slice(None)), WICHITA)
    # It takes the sun at the middle of each month, and gives a leap year its extra day.
    np.testing.assert_allclose(found, by_year(rows, "pet_thornthwaite"), rtol=0.04)
    found = hargreaves(by_year(rows, "tmax"), by_year(rows, "tmin"), WICHITA)
    np.testing.assert_allclose(found, by_year(rows, "pet_hargreaves"), rtol=0.04)


def test_pet_is_finite_at_the_poles_and_missing_for_crossed_extremes():
    cold = np.full((2, 1, 12), -30.0)
    poles = np.array([89.0, -89.0])
    assert (thornthwaite(cold + 31, cold[:, 0], poles) == 0).all()
    assert (hargreaves(cold + 5, cold, poles) == 0).all()
    assert np.isnan(hargreaves(cold + 40, cold + 41, poles)).all()


def test_a_long_record_gives_the_quantiles_of_its_true_distribution():
    rain = rainfall(years=4000)
    true = stats.norm.ppf(stats.gamma.cdf(running_sums(rain, 3), 12, scale=20))
    assert np.nanmean(np.abs(spi(rain, 3, slice(None), 10).values - true)) < 0.03


def test_a_sum_needs_all_its_months():
    rain = rainfall()
    rain[0, 29, 11] = np.nan
    assert np.isnan(spi(rain, 3, THIRTY, 10).values[0, 30]).tolist() == [True, True] + [False] * 10


def test_short_rainless_and_unvarying_records_get_no_index():
    rain = rainfall(stations=5)
    rain[0, : 30 - FEWEST_YEARS] = np.nan
    rain[1, : 31 - FEWEST_YEARS] = np.nan
    rain[2] /= 20
    rain[3, ::3] = 0
    rain[4] = 50
    for index in (spi(rain, 1, THIRTY, 10), spei(rain, np.full_like(rain, 30), 1, THIRTY, 10)):
        assert index.fit[:, 0].tolist() == [Fit.FITTED, Fit.SHORT, Fit.RAINLESS, Fit.RAINLESS, Fit.UNVARYING]
        assert np.isfinite(index.values[0, 30]).all()
        assert np.isnan(index.values[1:]).all()


@pytest.mark.parametrize("rainless_years", range(31))
def test_no_rain_is_never_wet_nor_infinite_nor_wetter_than_some_rain(rainless_years):
    rain = rainfall(years=32)
    rain[0, :rainless_years] = 0
    rain[0, 30:] = [[0], [0.1]]
    none, little = spi(rain, 1, THIRTY, 10).values[0, 30:]
    if rainless_years >= 10:
        assert np.isnan(none).all()
    else:
        assert np.isfinite(none).all()
        assert (none < -0.4).all()
        assert (none <= little).all()


@pytest.mark.parametrize("skew", [1, -1])
def test_a_balance_beyond_the_bound_gets_the_limit_on_its_own_side(skew):
    pet = 1000 + skew * rainfall(years=32)
    pet[0, 30:] = [[1e5], [-1e5]]
    driest, wettest = spei(np.full_like(pet, 100), pet, 1, THIRTY, 10).values[0, 30:]
    assert (driest == -SPEI_LIMIT).all()
    assert (wettest == SPEI_LIMIT).all()


class Weather:
    """Sixty years of rain over a square of 300 km, known at its stations and at other places. The last is far off."""

    RANGE_KM = 120

    def __init__(self, stations, gaps):
        random = np.random.default_rng(stations)
        plane = np.vstack([random.uniform(0, 300, (stations + 150, 2)), [[900, 900]]])
        sites = np.column_stack([plane, np.ones(len(plane))])
        zero = np.zeros(1)
        covariance = Covariance(0.9, np.eye(2) / self.RANGE_KM, zero, zero, zero, 1000, 0.1)
        matrix = covariance.between(sites, sites) + 0.1 * np.eye(len(sites))
        scores = (np.linalg.cholesky(matrix) @ random.normal(size=(len(sites), 720))).reshape(-1, 60, 12)
        rain = stats.gamma.ppf(stats.norm.cdf(scores[:stations]), 4, scale=20)
        self.index = spi(np.where(random.random(rain.shape) < gaps, np.nan, rain), 1, THIRTY, 10)
        self.truth = scores[stations:].reshape(-1, 720)
        self.places = sites[stations:]
        self.kriging = Kriging(covariance, sites[:stations], np.full(stations, 0.1))
        field = DroughtField(np.arange(stations), self.kriging, THIRTY, reach_km=150, dry_below_mm=10)
        normals = np.full((len(self.places), 12), 80.0)
        (self.mapped,) = field.at(self.places, normals, [Wanted(self.index, 1, np.arange(720))])


@pytest.mark.parametrize(("stations", "gaps"), [(12, 0), (12, 0.2), (80, 0.2)])
def test_a_grid_has_unit_variance_and_as_much_drought_as_the_truth(stations, gaps):
    weather = Weather(stations, gaps)
    is_reached = weather.mapped.is_beyond_reach.mean(axis=1) < 0.02
    values, truth = weather.mapped.values[is_reached], weather.truth[is_reached]
    assert len(values) > 50
    by_calendar_month = np.nanvar(values[:, :360].reshape(-1, 30, 12), axis=1)
    assert np.mean(np.abs(by_calendar_month - 1) < 0.1) > 0.98  # the limit trims a few, and some months are missed
    np.testing.assert_allclose(np.nanvar(values[:, :360], axis=1), 1, atol=0.03)
    # The later years are not those that it was standardised by. Thirty years make any index a little too wide there.
    assert (values[:, 360:] <= -1).mean() == pytest.approx((truth[:, 360:] <= -1).mean(), abs=0.03)
    has_index = np.isfinite(values)
    assert np.corrcoef(values[has_index], truth[has_index])[0, 1] > 0.6


def test_plain_kriging_would_smooth_droughts_away():
    weather = Weather(12, 0)
    kriged, _ = weather.kriging.predict(weather.index.values[:, :30, 0], weather.places[:-1])
    assert kriged.var(axis=1).mean() < 0.7


def test_land_beyond_reach_is_marked_and_has_no_index():
    mapped = Weather(12, 0).mapped
    assert mapped.is_beyond_reach[-1].all()
    assert np.array_equal(np.isnan(mapped.values), mapped.is_beyond_reach)


def test_reach_at_many_times_is_the_reach_of_each():
    random = np.random.default_rng(0)
    stations = 100.0 * np.stack(np.divmod(np.arange(30), 6), axis=1) + random.uniform(-30, 30, (30, 2))
    places = random.uniform(-200, 700, (500, 2))
    has_report = random.random((30, 8)) < np.linspace(0.2, 1, 8)
    each = [is_within_reach(stations[reported], places, 150) for reported in has_report.T]
    assert np.array_equal(is_within_reach_by_time(stations, has_report, places, 150), np.column_stack(each))


def test_a_value_on_a_break_is_in_the_outer_class():
    assert classes_of(np.array([-2, -1.99, -1.5, -1, -0.99, 0.99, 1, 1.5, 2, np.nan])).tolist() == [
        0, 1, 1, 2, 3, 3, 4, 5, 6, -1,
    ]  # fmt: skip


def test_shares_are_by_size_and_keep_the_land_without_an_index_apart():
    places = Places(np.zeros((4, 2)), np.zeros((4, 2)), np.zeros(4))
    areas = Areas(places, np.array([1.0, 2, 3, 4]), {5: np.arange(4), 9: np.array([0, 1])})
    shares = shares_by_area(areas, np.array([-2.5, 0, np.nan, np.nan]), np.array([False, False, False, True]))
    assert (shares[5].in_drought, shares[5].rainless, shares[5].beyond_reach) == pytest.approx((0.1, 0.3, 0.4))
    assert shares[9].by_class == pytest.approx((1 / 3, 0, 0, 2 / 3, 0, 0, 0))


def test_the_course_of_a_drought():
    values = np.array([
        [1, -0.2, -1.2, -0.5, -2.1],
        [1, 1, -0.1, -1.1, -1.1],
        [1, 1, 1, 1, -1.6],
        [1, 1, 1, -1.1, 0.3],
        [1, 1, 1, np.nan, np.nan],
    ])  # fmt: skip
    course = course_of(values, np.full(5, 0.2), 1)
    assert (course.months_lasted, course.entered, course.left, course.months_widespread) == (3, 0.4, 0.2, 3)
    assert course.deepened == 0
    assert course_of(values, np.full(5, 0.2), 2).deepened == 0.2
    assert (course.dry_shares[-1], course.unknown_shares[-1]) == ([0.2, 0.2, 0.2], 0.2)
    values[:3, 3] = np.nan  # land that only now has an index has not gone into drought
    assert course_of(values, np.full(5, 0.2), 1).entered is None


def test_the_side_of_the_land_that_is_in_drought():
    plane = np.stack(np.meshgrid(np.arange(4.0), np.arange(40.0)), -1).reshape(-1, 2)
    east, north = plane.T
    for is_dry, side in ((north > 30, "north"), (north < 5, "south"), (east == 0, "west"), (north < 36, None)):
        assert side_in_drought(-2.0 * is_dry, plane, np.ones(len(plane))) == side
