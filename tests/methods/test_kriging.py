from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime, minimize
from scipy.spatial.distance import cdist

from isopleth.methods.kriging import likelihood
from isopleth.methods.kriging.covariance import Covariance
from isopleth.methods.kriging.solver import Kriging
from isopleth.methods.kriging.tiles import Tiling
from isopleth.methods.multiplicative import join_ratios, split_ratios

MODEL = Covariance(1.0, np.eye(2) / 40, np.array([0, 0.2]), np.array([0.5, 0.3]), np.array([0.4, 0.1]), 90.0, 0.05)


def sites(count, seed, side=100):
    random = np.random.default_rng(seed)
    return np.column_stack([random.uniform(0, side, (count, 2)), np.ones(count), random.normal(size=count)])


def written_out(a, b):
    """MODEL's covariance, straight from its definition."""
    km, product = cdist(a[:, :2], b[:, :2]), np.outer(a[:, 3], b[:, 3])
    r = np.hypot(km / 40, 0.2 * np.subtract.outer(a[:, 3], b[:, 3]))
    return np.exp(-r) + 0.5 + 0.3 * product + np.exp(-((km / 90) ** 2)) * (0.4 + 0.1 * product)


def slides(stations, targets):
    """The weights and the squared RMSE, as the slides give them."""
    inverse, c = (
        np.linalg.inv(written_out(stations, stations) + 0.05 * np.eye(len(stations))),
        written_out(stations, targets),
    )
    lack = 1 - inverse.sum(axis=0) @ c
    variance = np.diag(written_out(targets, targets)) - (c * (inverse @ c)).sum(axis=0) + lack**2 / inverse.sum()
    return inverse @ (c + lack / inverse.sum()), variance


def kriging(stations, **options):
    return Kriging(MODEL, stations, np.full(len(stations), 0.05), **options)


def drawn(points, columns, seed=5):
    return np.linalg.cholesky(written_out(points, points) + 1e-9 * np.eye(len(points))) @ np.random.default_rng(
        seed
    ).normal(size=(len(points), columns))


@pytest.mark.parametrize("count", [1, 2, 60])
def test_values_and_errors_are_those_of_the_slides(count):
    stations, targets = sites(count, 0), sites(30, 1)
    targets[0], values = stations[0], drawn(stations, 2)
    (weights, variance), found = slides(stations, targets), kriging(stations).predict(values, targets)
    assert_allclose(found[0], weights.T @ values, atol=2e-3)
    assert_allclose(found[1], variance, atol=2e-3)


def test_withholding_a_station_equals_solving_without_it():
    stations = sites(25, 0)
    values, whole = drawn(stations, 1)[:, 0], kriging(stations)
    for row in range(25):
        weights, variance = slides(np.delete(stations, row, axis=0), stations[[row]])
        assert whole.withheld(values)[row] == pytest.approx(weights[:, 0] @ np.delete(values, row), abs=1e-6)
        assert whole.withheld_variance[row] == pytest.approx(variance[0] + 0.05, abs=1e-6)


def test_tiles_share_every_place_out_wholly():
    stations, targets = sites(1500, 0, 500)[:, :2], np.random.default_rng(1).uniform(-300, 800, (5000, 2))
    stations[:200] = stations[0]
    tiling, total = Tiling(stations), np.zeros(len(targets))
    for _, rows, share in tiling.shares(targets):
        total[rows] += share
    assert_allclose(total, 1)
    assert sorted(row for tile in tiling.tiles for row in tile.members[: tile.own]) == list(range(1500))


def test_tiles_give_one_solves_field_without_a_seam():
    stations = sites(1500, 0, 500)
    stations = stations[np.hypot(stations[:, 0] - 250, stations[:, 1] - 250) > 60]  # a void, across the first cuts
    values, along = drawn(stations, 1), np.linspace(0, 500, 5001)
    transect = np.column_stack([along, 0.9 * along + 20, np.ones(5001), np.zeros(5001)])
    (weights, variance), found = slides(stations, transect), kriging(stations).predict(values, transect)
    difference = found[0][:, 0] - weights.T @ values[:, 0]
    assert np.abs(difference / np.sqrt(variance)).max() < 0.4
    assert np.abs(np.diff(difference)).max() < 0.1 * np.abs(np.diff(found[0][:, 0])).max()
    assert_allclose(np.sqrt(found[1]), np.sqrt(variance), rtol=0.1)


def test_non_negative_weights_are_nearly_the_best_that_there_are():
    stations, targets = sites(40, 0), sites(6, 1)
    weights, variance = kriging(stations, non_negative=True).predict(np.eye(40), targets)
    assert weights.min() >= 0
    assert_allclose(weights.sum(axis=1), 1)
    among = written_out(stations, stations) + 0.05 * np.eye(40)
    for target, c, ours in zip(targets, written_out(targets, stations), variance, strict=True):
        best = minimize(
            lambda w, c=c: w @ among @ w - 2 * w @ c,
            np.full(40, 1 / 40),
            bounds=[(0, 1)] * 40,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            tol=1e-10,
        )
        assert ours == pytest.approx(best.fun + written_out(target[None], target[None])[0, 0], rel=0.03)


def test_errors_of_means_are_those_of_simulated_fields():
    stations, area = sites(30, 0), sites(400, 1, 50)
    fields = drawn(np.vstack([stations, area]), 6000)
    reports = fields[:30] + np.random.default_rng(2).normal(0, 0.05**0.5, (30, 6000))
    errors = kriging(stations).predict(reports, area)[0] - fields[30:]
    variance = errors.mean(axis=0).var()
    assert kriging(stations).box_variance(area[None])[0] == pytest.approx(variance, rel=0.06)
    assert kriging(stations).error_covariance(area).mean() == pytest.approx(variance, rel=0.06)
    sampled = kriging(stations).area_variances(area, [np.arange(150)], np.array([400]))[0]
    assert sampled == pytest.approx(variance, rel=0.25)  # the sample of cells adds an error of its own


def test_the_likelihoods_gradient_is_its_slope():
    sample = likelihood.Sample(sites(20, 0), drawn(sites(20, 0), 3), np.linspace(0.1, 1, 20))
    start = likelihood._to_vector(
        replace(MODEL, stretch=np.array([0.1, 0.2]), axes=np.array([[0.03, 0], [0.01, 0.02]])), 0.2
    )

    def cost(vector):
        return likelihood._sample_cost(sample, *likelihood._from_vector(vector))

    assert_allclose(cost(start)[1], approx_fprime(start, lambda vector: cost(vector)[0], 1e-5), atol=0.02)


def test_a_fit_recovers_the_covariance_that_made_the_data():
    stations = sites(150, 0, 200)
    values = drawn(stations, 60) + np.random.default_rng(3).normal(0, 0.05**0.5, (150, 60))
    found, _ = likelihood.fit_covariance([likelihood.Sample(stations, values)], likelihood.first_guess(2, 15, 5))
    assert found.nugget == pytest.approx(0.05, rel=0.4)  # few pairs are close enough to tell it from the local term
    assert found.local * found.axes[0, 0] == pytest.approx(1 / 40, rel=0.2)
    assert found.overall[1] == pytest.approx(0.3, rel=0.4)


def test_the_multiplicative_formula_is_that_of_the_slides():
    reports, typical, weights = (
        np.array([0, 30, 90, 260.0]),
        np.array([50, 60, 80, 100.0]),
        np.array([0.1, 0.2, 0.3, 0.4]),
    )
    theta = 70
    scaled = theta / typical * reports / theta
    wet = scaled >= 1
    expected = theta * np.prod(scaled[wet] ** weights[wet]) * (weights[wet].sum() + weights[~wet] @ scaled[~wet])
    assert theta * join_ratios(weights[None] @ split_ratios(reports / typical))[0] == pytest.approx(expected)


@pytest.mark.parametrize("side", [0.01, 10, 60, 100, 2000])
def test_values_alone_are_the_same_whether_or_not_the_network_is_small_beside_the_reach(side):
    stations, targets = sites(60, 1, side), sites(200, 2, side)
    values = drawn(stations, 2)
    found, _ = kriging(stations).predict(values, targets, with_variance=False)
    assert_allclose(found, slides(stations, targets)[0].T @ values, atol=3e-4)


@pytest.mark.parametrize("with_variance", [True, False])
def test_a_distant_island_is_interpolated_soundly_under_a_short_reach(with_variance):
    """In single precision, the island's squared distance from the mainland swamps those within the island."""
    random = np.random.default_rng(0)
    plane = np.vstack([random.uniform(0, 300, (40, 2)), np.array([-3500, 900]) + random.uniform(0, 10, (3, 2))])
    sites = np.column_stack([plane, np.ones(len(plane))])
    ones = np.ones(1)
    covariance = Covariance(1.0, np.eye(2) / 100, 0.01 * ones, 0.1 * ones, 0.1 * ones, reach=0.3, nugget=0.05)
    kriging = Kriging(covariance, sites, np.full(len(sites), 0.05))
    values = random.normal(size=(len(sites), 1))
    targets = sites + np.array([0.2, 0.1, 0])
    found, _ = kriging.predict(values, targets, with_variance=with_variance)
    assert_allclose(found, kriging.weights(targets) @ values, atol=0.002)
