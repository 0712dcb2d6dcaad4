import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist, pdist

from isopleth import Cressman, IsoplethError, Multiquadric, OptimumInterpolation, Semivariogram, Triangle, Variational
from isopleth.methods.synoptic.triangle import blend

SCHEMES = [
    OptimumInterpolation(),
    Multiquadric(),
    Semivariogram(),
    Semivariogram(directions=4),
    Cressman(),
    Triangle(),
    Variational(),
]
RANDOM = np.random.default_rng(0)
POINTS, PLACES = RANDOM.uniform(0, 1000, (150, 2)), RANDOM.uniform(150, 850, (60, 2))


def waves(points):
    return 5 * np.sin(points[:, 0] / 200) * np.cos(points[:, 1] / 250)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("constant", [False, True])
def test_the_multiquadric_is_scipys(dimensions, constant):
    points, places = (np.random.default_rng(n).uniform(0, 1000, (n, dimensions)) for n in (150, 60))
    side, values = np.ptp(points, axis=0).max(), waves(points)
    ours = Multiquadric(theta=0.025, c=0.001, sigma=2, constant=constant).fit(points, values, first_guess=0)
    theirs = RBFInterpolator(
        points / side, values, kernel="multiquadric", epsilon=1000, smoothing=150 * 0.025 * 4, degree=constant - 1
    )
    assert_allclose(ours.predict(places).value, theirs(places / side), atol=1e-7)


def test_the_multiquadric_smooths_as_much_as_the_noise_asks():
    clean, noisy = (Multiquadric().fit(POINTS, waves(POINTS) + noise * RANDOM.normal(size=150)) for noise in (0, 1))
    assert np.abs(clean.predict(PLACES).value - waves(PLACES)).max() < 0.1
    assert np.std(noisy.predict(POINTS).value - waves(POINTS)) < 0.6


def test_optimum_interpolation_is_gridpps():
    gridpp = pytest.importorskip("gridpp")
    values = waves(POINTS)
    stations, places = (
        gridpp.Points(*(1000 * p.T[::-1]), np.zeros(len(p)), np.zeros(len(p)), gridpp.Cartesian)
        for p in (POINTS, PLACES)
    )
    # Its Gaussian has a 2 in the denominator, and is cut off at 3.6 lengths; this one is long enough not to be.
    structure = gridpp.BarnesStructure(400_000)
    theirs = gridpp.optimal_interpolation(
        places, np.zeros(60), stations, values, np.full(150, 0.2), np.zeros(150), structure, 0
    )
    ours = OptimumInterpolation(length=400 * 2**0.5, noise=0.2).fit(POINTS, values, first_guess=0)
    assert_allclose(ours.predict(PLACES).value, theirs, atol=1e-3)


def test_optimum_interpolation_from_one_station_with_the_papers_constants():
    found = OptimumInterpolation(length=OptimumInterpolation.preset("700").length, noise=0.6313, a=0.4881, variance=4)
    at = found.fit([(80, 20)], [10], geographic=True, first_guess=0).predict([(80, 25)])
    correlation = 0.4881 * np.exp(-0.0027 * 5**2)
    assert_allclose(
        [at.value[0], at.rmse[0]], [10 * correlation / 1.6313, 2 * (1 - correlation**2 / 1.6313) ** 0.5], rtol=1e-3
    )


def test_optimum_interpolation_learns_its_correlation_and_states_its_error():
    both = np.vstack([POINTS, PLACES])
    fields = np.linalg.cholesky(np.exp(-((cdist(both, both) / 250) ** 2)) + 1e-8 * np.eye(210)) @ RANDOM.normal(
        size=(210, 200)
    )
    reports = fields[:150] + RANDOM.normal(0, 0.1**0.5, (150, 200))
    learnt = OptimumInterpolation.from_series(POINTS, reports)
    assert (learnt.length, learnt.noise) == (pytest.approx(250, rel=0.1), pytest.approx(0.1, rel=0.3))
    found = [OptimumInterpolation().fit(POINTS, reports[:, n], first_guess=0).predict(PLACES) for n in range(15)]
    assert np.std([(f.value - fields[150:, n]) / f.rmse for n, f in enumerate(found)]) == pytest.approx(1, abs=0.25)


def test_the_semivariogram_is_the_papers_recipe():
    values, order = waves(POINTS), pdist(POINTS).argsort()
    cumulative = (pdist(values[:, None]) ** 2 / 2)[order].cumsum()
    weights = np.interp(cdist(PLACES, POINTS), pdist(POINTS)[order], 1 - cumulative / cumulative[-1])
    assert_allclose(
        Semivariogram().fit(POINTS, values).predict(PLACES).value, weights @ values / weights.sum(axis=1), atol=0.01
    )


@pytest.mark.parametrize(("kind", "weight"), [("ratio", 0.6), ("power", 0.6**4), ("exponential", np.exp(-1))])
def test_geometric_weights(kind, weight):
    found = Cressman(weights=kind, radii=[100], damping=0).fit([(0, 0), (50, 0)], [0, 1]).predict([(0, 0)])
    assert found.value[0] == pytest.approx(weight / (1 + weight))


def test_each_scan_draws_closer():
    errors = [
        np.std(Cressman(radii=radii).fit(POINTS, waves(POINTS)).predict(PLACES).value - waves(PLACES))
        for radii in ([400], [400, 200], [400, 200, 120])
    ]
    assert errors[0] > 1.5 * errors[1] > 1.5 * errors[2]


def test_triangle_gradients_are_exact_on_a_plane():
    found = Triangle().fit(POINTS, 7 + POINTS @ (0.02, -0.03)).derivatives(PLACES)
    assert_allclose(found.gradient, np.tile((0.02, -0.03), (60, 1)), atol=1e-10)
    assert_allclose(found.laplacian, 0, atol=1e-10)


@pytest.mark.parametrize("scheme", [OptimumInterpolation(), Multiquadric(), Triangle(), Variational()])
def test_derivatives_on_the_earth_across_the_date_line(scheme):
    """sin(lat) cos(lat) sin(lon) is a spherical harmonic of degree 2, so its Laplacian is -6 / R^2 times itself."""
    stations, places = (
        np.random.default_rng(n).uniform((170 - pad, 35 - pad), (220 + pad, 55 + pad), (n, 2))
        for n, pad in ((250, 12), (40, 0))
    )
    (east, north), values = (
        np.radians(places.T),
        np.sin(2 * np.radians(stations[:, 1])) * np.sin(np.radians(stations[:, 0])) / 2,
    )
    stations[:, 0] = (stations[:, 0] + 180) % 360 - 180
    found = scheme.fit(stations, values, geographic=True).derivatives(places)
    gradient = np.column_stack([np.sin(north) * np.cos(east), np.cos(2 * north) * np.sin(east)]) / 6371
    laplacian = -3 * np.sin(2 * north) * np.sin(east) / 6371**2
    assert np.linalg.norm(found.gradient - gradient) < 0.04 * np.linalg.norm(gradient)
    assert np.linalg.norm(found.laplacian - laplacian) < 0.4 * np.linalg.norm(laplacian)


@pytest.mark.parametrize("varies", [0, 1])
def test_the_blend_satisfies_equation_15_and_matches_relaxation(varies):
    standard, rises, step = RANDOM.normal(size=(12, 9)), (RANDOM.normal(size=(11, 9)), RANDOM.normal(size=(12, 8))), 2.0
    epsilon = 9 + varies * RANDOM.uniform(0, 5, (12, 9))
    divergence = sum(np.diff(rise, axis=axis, prepend=0, append=0) for axis, rise in enumerate(rises)) / step**2

    def laplacian(field):
        edged = np.pad(field, 1, mode="edge")
        return (edged[2:, 1:-1] + edged[:-2, 1:-1] + edged[1:-1, 2:] + edged[1:-1, :-2] - 4 * field) / step**2

    found, relaxed = blend(standard, rises, step, epsilon), standard.copy()
    assert_allclose(laplacian(found) - found / epsilon, divergence - standard / epsilon, atol=1e-7)
    for _ in range(600):
        relaxed += 0.8 * (laplacian(relaxed) - (relaxed - standard) / epsilon - divergence)
    assert_allclose(found, relaxed, atol=1e-7)


def test_the_blends_limits():
    standard, other = RANDOM.normal(size=(2, 12, 9))
    rises = np.diff(other, axis=0), np.diff(other, axis=1)
    assert_allclose(blend(standard, rises, 1, 1e-8), standard, atol=1e-6)
    assert_allclose(blend(standard, rises, 1, 1e12), other - other.mean() + standard.mean(), atol=1e-5)


@pytest.mark.parametrize("scheme", [*SCHEMES, Multiquadric(theta=0, c=0.01), Multiquadric.preset()])
@pytest.mark.parametrize(
    "points", [[(3, 3)], [(3, 3), (3, 3)], [(n, n) for n in range(8)], [(3, 3), (3, 3), (9, 0), (0, 9), (9, 9)]]
)
def test_tiny_and_awkward_networks_give_finite_fields(scheme, points):
    for values in ([80, 90, 82, 85, 88, 84, 86, 83][: len(points)], [85] * len(points)):
        for geographic in (False, True):
            surface = scheme.fit(points, values, geographic=geographic)
            found = surface.predict([(3, 3), (40, 40)])
            assert 80 - 1e-6 <= found.value[0] <= 90
            assert np.isfinite([found.value, surface.derivatives([(3, 3), (40, 40)]).laplacian]).all()


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: Multiquadric(c=0),
        lambda: Cressman(radii=300),
        lambda: OptimumInterpolation(noise="much"),
        lambda: Triangle().fit(POINTS, [1, 2]),
        lambda: Triangle().fit(POINTS, waves(POINTS), geographic=True),
        lambda: Multiquadric().fit(POINTS, np.full(150, np.nan)),
    ],
)
def test_bad_arguments_get_our_own_error(wrong):
    with pytest.raises(IsoplethError):
        wrong()
