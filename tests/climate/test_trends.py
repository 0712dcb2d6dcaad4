import numpy as np
import pytest
from pytest import approx
from scipy import sparse, stats

from isopleth.climate.homogenisation.results import Break, Homogenisation
from isopleth.climate.network import Series
from isopleth.climate.ranks import Comparable
from isopleth.climate.trends.adjusting import uncertainty_of
from isopleth.climate.trends.areas import area_trends, area_values, best_covered_years, place_trends
from isopleth.climate.trends.fields import yearly_field
from isopleth.climate.trends.lines import trends_of
from isopleth.climate.trends.yearly import yearly_values
from tests.climate import trend_trials as trials

YEAR = Comparable.named("year")
YEARS = np.arange(1961, 2001)
EVERY_YEAR = np.ones(len(YEARS), bool)
ROW_OF_STATIONS = np.column_stack([10.0 * np.arange(12), np.zeros(12)])


def field_at(places, values, stations=ROW_OF_STATIONS, is_total=False, is_wanted=EVERY_YEAR):
    """The field, and the shares of one area that is made of all the places."""
    shares = sparse.csr_array(np.full((1, len(places)), 1 / len(places)))
    options = {"is_total": is_total, "reach_km": 150, "is_wanted": is_wanted}
    return yearly_field(values, stations, np.array(places, float), shares, **options), shares


def handed_over(values):
    """The first six stations close one by one, and the others open."""
    values = values.copy()
    for station in range(6):
        values[station, 15 + 3 * station :] = np.nan
        values[6 + station, : 10 + 3 * station] = np.nan
    return values


def test_the_slope_is_that_of_least_squares_and_persistence_widens_its_interval():
    random = np.random.default_rng(0)
    years = np.delete(np.arange(1900, 2020), [3, 50, 51, 52])
    values = np.vstack([trials.autoregression(random, 50, 120, each) for each in (0, 0.5)])[:, years - 1900]
    trends = trends_of(years, values)
    plain = [stats.linregress(years, row) for row in values]
    assert [trend.per_decade for trend in trends] == approx([10 * fit.slope for fit in plain])
    widening = np.array([trend.margin / (10 * 1.98 * fit.stderr) for trend, fit in zip(trends, plain, strict=True)])
    # In a long record the variance grows by (1 + r) / (1 - r).
    assert widening.reshape(2, -1).mean(axis=1) == approx([1, np.sqrt(3)], rel=0.07)


def test_values_on_a_line_have_no_margin_and_level_ones_no_significance():
    rising, level = trends_of(YEARS, np.array([0.03 * YEARS, np.full(40, 0.1)]))
    assert (rising.low, rising.high, rising.is_significant) == (approx(0.3), approx(0.3), True)
    assert (level.per_decade, level.is_significant) == (approx(0), False)


def test_a_series_that_cannot_bear_a_line_says_why():
    values = np.full((6, 40), 50.0)
    values[0] = np.nan
    values[1, 9:] = np.nan
    values[2, 5:20] = np.nan
    values[3] = 4
    values[4, :21] = 0
    reasons = [trend.reason for trend in trends_of(YEARS, values, dry_below=10)]
    assert reasons == ["no values", "too few years", "too many years missing", "too dry", "too dry", None]


def test_an_uncertain_step_widens_the_interval_by_the_tilt_that_it_could_give():
    step = Break(0, 12 * 1981, 1.0, 0.8, 1.2, (1.0,) * 12, 96, 0, "found")
    differences = np.where(YEARS < 1971, np.nan, 0)[None]
    adjustments = Homogenisation(False, 1961, [step], differences, *np.ones((3, 1), int))
    (trend,) = trends_of(YEARS, 0.03 * YEARS[None], uncertainty=uncertainty_of(adjustments, YEARS))
    assert trend.margin == approx(10 * np.polyfit(YEARS, 0.2 * (YEARS >= 1981), 1)[0])
    assert trend.share_tested == 0.75


def test_a_missing_month_neither_warms_nor_dries_a_year():
    cycle = np.array([1, 2, 4, 30, 60, 80, 60, 30, 4, 2, 1, 0.0])
    values = np.tile(cycle, (1, 6, 1))
    values[0, 0, 0] = values[0, 5, 11] = np.nan  # the record begins in February and ends in November
    values[0, 1, :2] = values[0, 2, :3] = values[0, 3, 5] = np.nan
    means, totals = (yearly_values(Series(2000, values), YEAR, is_total=each)[0] for each in (False, True))
    assert means / cycle.mean() == approx([np.nan, 1, np.nan, 1, 1, np.nan], nan_ok=True)
    assert totals / cycle.sum() == approx([np.nan, 1, 1, np.nan, 1, np.nan], nan_ok=True)


def test_a_winter_belongs_to_the_year_in_which_it_ends():
    series = Series(2000, np.arange(36.0).reshape(1, 3, 12))
    winters = yearly_values(series, Comparable.named("DJF"), is_total=True)[0]
    assert winters == approx([np.nan, 11 + 12 + 13, 23 + 24 + 25], nan_ok=True)


def test_cold_stations_that_close_leave_the_weather_as_it_was():
    weather = np.random.default_rng(0).normal(size=40) + 0.02 * YEARS
    values = handed_over(np.arange(12.0)[:, None] + weather)
    (found,) = area_values(*field_at([[20, 5], [90, -5]], values), None, EVERY_YEAR)
    assert found - found.mean() == approx(weather - weather.mean(), abs=1e-6)


def test_wet_gauges_that_open_leave_it_too_even_with_rainless_years_and_places():
    weather = np.random.default_rng(0).gamma(2, size=40)
    weather[[3, 20]] = 0
    values = handed_over(np.array([0, *range(100, 1200, 100)])[:, None] * weather)
    is_normal = YEARS > 1970
    (found,) = area_values(*field_at([[0, 0], [90, -5]], values, is_total=True), np.array([200, 800]), is_normal)
    assert found == approx(500 * weather / weather[is_normal].mean(), rel=1e-4)


def test_each_place_has_the_trend_of_its_own_stations():
    stations = np.vstack([ROW_OF_STATIONS, ROW_OF_STATIONS + np.array([2000, 0])])
    values = np.vstack([handed_over(np.arange(12.0)[:, None] + rate * YEARS) for rate in (0.01, -0.04)])
    field, _ = field_at([[50, 0], [2050, 0], [1000, 0]], values, stations)
    per_decade, _ = place_trends(YEARS, field, None, EVERY_YEAR, -np.inf)
    assert per_decade == approx([0.1, -0.4, np.nan], abs=0.01, nan_ok=True)


def test_networks_that_never_overlap_are_not_joined():
    values = np.arange(12.0)[:, None] + np.zeros(40)
    values[:6, 15:] = values[6:, :15] = np.nan
    for is_wanted, years in ((EVERY_YEAR, YEARS[15:]), (YEARS < 1980, YEARS[:15])):
        (found,) = area_values(*field_at([[50, 0]], values, is_wanted=is_wanted), None, EVERY_YEAR)
        assert YEARS[np.isfinite(found)].tolist() == years.tolist()


def test_wanted_years_without_values_have_no_trend():
    values = np.where(YEARS < 1995, np.zeros((12, 1)), np.nan)
    field, shares = field_at([[50, 0]], values, is_wanted=YEARS == 2000)
    (trend,) = area_trends(YEARS, area_values(field, shares, None, EVERY_YEAR), field, shares, YEARS == 2000, -np.inf)
    assert trend.reason == "no values"


def test_years_count_only_once_the_network_reaches_the_land():
    values = np.zeros((2, 40))
    values[1, :32] = np.nan
    field, shares = field_at([[0, 0], [500, 0]], values, np.array([[0.0, 0], [500, 0]]))
    (found,) = area_values(field, shares, None, EVERY_YEAR)
    assert YEARS[np.isfinite(found)].tolist() == YEARS[32:].tolist()
    assert field.stations[0, [31, 32]].tolist() == [1, 2]
    assert best_covered_years(YEARS, field, np.ones(2), EVERY_YEAR).all()  # half of the land can still be mapped


@pytest.mark.slow
@pytest.mark.parametrize("autocorrelation", trials.AUTOCORRELATIONS)
@pytest.mark.parametrize(
    ("years", "options"), [(20, {}), (30, {}), (120, {}), (30, {"missing": 0.25}), (30, {"gamma_shape": 1.5})]
)
def test_intervals_cover_the_truth(years, options, autocorrelation):
    assert 93 <= trials.of_series(years, autocorrelation, **options) <= 97


@pytest.mark.slow
@pytest.mark.parametrize("is_total", [False, True])
def test_they_do_so_in_a_changing_network(is_total):
    assert trials.of_networks(30, 0.25, is_total=is_total) == approx([95, 95, 95], abs=2)


@pytest.mark.slow
def test_they_do_so_after_homogenising():
    found = trials.of_networks(80, 0.25, is_total=False, years_per_break=20, adjusts=True)
    assert found == approx([95, 95, 95], abs=2)
