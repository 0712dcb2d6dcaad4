import numpy as np

from tests.homogenisation import known_truth
from tests.homogenisation.networks import pooled
from tests.support import Cli


def test_the_home_surrogate_networks_have_at_most_four_fifths_of_climatols_errors(networks, new_database, tmp_path):
    scores = []
    for name, stations, values in known_truth.home_networks(networks, "sur"):
        cli = Cli(tmp_path / name / "home", new_database())
        known_truth.load_home_network(cli, tmp_path / name, stations, values)
        scores.append(known_truth.errors_through_the_command(cli, stations, values))
    assert sum(map(len, scores)) == 111
    assert (np.array(pooled(np.vstack(scores))) <= 0.8 * known_truth.CLIMATOL).all()


def test_most_steps_of_a_fifth_are_found_in_irish_gauges(networks):
    gauges = known_truth.real_gauges(networks / "ireland")
    south_west = (gauges.latitude < 52.6) & (gauges.longitude < -8)
    gauges = known_truth.Gauges(*(column[south_west] for column in gauges))
    results, _ = known_truth.planted_steps(gauges, gauges.breaks(gauges.values), seed=0, share=0.3)
    errors = results[results[:, 0] >= 0.2, 1]
    assert len(errors) > 20
    assert np.isfinite(errors).mean() >= 0.85
    assert np.nanmedian(np.abs(errors)) < 3
