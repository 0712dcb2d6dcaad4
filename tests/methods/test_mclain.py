import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from isopleth import IsoplethError, McLain
from isopleth.methods.mclain import station_spacing

PRESETS = ["rainfall", "rainfall-percent", "temperature", "sunshine"]


def network(seed=0, side=20, spacing=10):
    random = np.random.default_rng(seed)
    lattice = np.stack(np.meshgrid(*[np.arange(side) * spacing] * 2), -1).reshape(-1, 2)
    return lattice + random.uniform(-0.4, 0.4, lattice.shape) * spacing


def interior(count=200):
    return np.random.default_rng(9).uniform(30, 160, (count, 2))


def literal_mclain(method, points, values, a, b):
    """Equations 2-5 as printed: one place at a time, with sums taken station by station."""
    squared = [(x - a) ** 2 + (y - b) ** 2 for x, y in points]
    in_range = [i for i in sorted(range(len(points)), key=squared.__getitem__) if squared[i] <= method.cutoff**2]
    matrix, right = np.zeros((6, 6)), np.zeros(6)
    for i in in_range[: method.enough]:
        x, y, s = points[i][0] - a, points[i][1] - b, squared[i] / method.scale**2
        weight, terms = np.exp(-s) / (1e-6 + s), [1, x, y, x * y, x * x, y * y]
        for row in range(6):
            right[row] += terms[row] * values[i] * weight
            for column in range(6):
                matrix[row, column] += terms[row] * terms[column] * weight
    return np.linalg.solve(matrix, right)[0]


@pytest.mark.parametrize("preset", PRESETS)
@given(c=arrays(float, 6, elements=st.floats(-5, 5)))
def test_any_quadratic_is_reproduced_among_the_stations(preset, c):
    def quadratic(points):
        x, y = points.T / 100
        return c[0] + c[1] * x + c[2] * y + c[3] * x * x + c[4] * x * y + c[5] * y * y

    found = McLain.preset(preset).fit(network(), quadratic(network())).predict(interior(40))
    np.testing.assert_allclose(found.value, quadratic(interior(40)), atol=1e-8)


@pytest.mark.parametrize(
    "method", [*map(McLain.preset, PRESETS), McLain(scale=15, cutoff=28), McLain(scale=40, cutoff=26, enough=30)]
)
def test_agrees_with_the_papers_equations(method):
    points, values, places = network(), np.random.default_rng(1).gamma(4, 25, 400), interior(25)
    expected = [literal_mclain(method, points, values, *place) for place in places]
    np.testing.assert_allclose(method.fit(points, values).predict(places).value, expected, rtol=1e-8)


def test_presets_are_table_1():
    in_degrees = [(m.cutoff / 111.195, m.scale / 111.195, m.enough or 0) for m in map(McLain.preset, PRESETS)]
    np.testing.assert_allclose(in_degrees, [(0.7, 1.2, 18), (0.7, 1.2, 18), (2.25, 1.2, 0), (2.5, 1.2, 0)])


def test_presets_follow_the_spacing_of_other_networks():
    paper = McLain.preset("rainfall")
    assert McLain.preset("rainfall", network=network(spacing=9)) == paper
    sparse, sparser = (McLain.preset("rainfall", network=network(spacing=spacing)) for spacing in (50, 100))
    assert sparser.cutoff == pytest.approx(2 * sparse.cutoff)
    assert sparse.cutoff > 3 * paper.cutoff
    assert McLain.preset("rainfall", network=network(spacing=1)).cutoff < paper.cutoff / 4


def test_spacing_of_scattered_stations_is_the_root_of_their_area():
    assert station_spacing(np.random.default_rng(0).uniform(0, 1000, (10_000, 2))) == pytest.approx(10, rel=0.03)


@given(
    seed=st.integers(0, 10**6),
    count=st.integers(1, 60),
    preset=st.sampled_from(PRESETS),
    squeeze=st.sampled_from([1, 0.01, 0]),
)
def test_no_network_gives_a_wild_value_anywhere(seed, count, preset, squeeze):
    random = np.random.default_rng(seed)
    points, values = random.normal(0, 30, (count, 2)) * (1, squeeze), random.choice([0.0, 300.0], count)
    places = np.vstack([random.normal(0, 80, (300, 2)), random.normal(0, 20_000, (20, 2)), points])
    found = McLain.preset(preset, network=points).fit(points, values).predict(places).value
    assert np.all((found >= values.min() - np.ptp(values) - 1e-3) & (found <= values.max() + np.ptp(values) + 1e-3))


def test_the_surface_has_no_step_from_the_coast_out_to_sea():
    points, values = network(), np.random.default_rng(2).uniform(50, 150, 400)
    seaward = np.column_stack([np.arange(180, 600, 0.02), np.full(21_000, 95)])
    found = McLain.preset("rainfall").fit(points, values).predict(seaward)
    assert (found.quadratic_share[0], found.quadratic_share[-1]) == (1, 0)
    assert np.abs(np.diff(found.value[found.quadratic_share == 0])).max() < 0.5
    assert values.min() < found.value[-1] < values.max()


@pytest.mark.parametrize("apart_km", [0, 0.001])
def test_two_stations_in_one_place_give_a_value_between_theirs(apart_km):
    points, values = np.vstack([network(), [[95, 95], [95 + apart_km, 95]]]), np.append(np.full(400, 60.0), [80, 90])
    assert 80 < McLain.preset("rainfall").fit(points, values).predict([[95, 95]]).value[0] < 90


@pytest.mark.parametrize(
    "points", [[(x, x) for x in range(0, 80, 10)], [(0, 0), (9, 1), (2, 8), (7, 7), (4, 3)], [(3, 3)]]
)
def test_a_line_or_a_handful_of_stations_gets_a_simpler_fit(points):
    values = np.arange(len(points)) + 10.0
    found = McLain.preset("rainfall").fit(points, values).predict([[20, 50], [5, 2]])
    assert not found.quadratic_share.any()
    assert np.all((found.value >= 10) & (found.value <= values.max()))


def test_stations_without_a_value_are_ignored_and_none_at_all_is_refused():
    method = McLain.preset("rainfall")
    assert method.fit([[0, 0], [1, 1]], [5, np.nan]).predict([[1, 1]]).value == pytest.approx(5)
    with pytest.raises(IsoplethError, match="No station has a value"):
        method.fit([[0, 0]], [np.nan])


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: McLain(scale=0, cutoff=1),
        lambda: McLain(scale=1, cutoff=1, enough=3),
        lambda: McLain.preset("snow"),
        lambda: McLain.preset("rainfall").fit([[0, 0]], [1, 2]),
        lambda: McLain.preset("rainfall").fit([0, 0], [1, 2]),
        lambda: McLain.preset("rainfall").fit([[0, 0]], [1]).predict([[np.nan, 0]]),
    ],
)
def test_bad_arguments_are_refused(mistake):
    with pytest.raises(IsoplethError):
        mistake()
