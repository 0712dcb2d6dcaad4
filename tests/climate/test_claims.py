"""The rules for what may be claimed: ranks, percentiles and the reach of a network."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from isopleth.analysis.percentiles import station_percentiles
from isopleth.climate.ranks import ranked
from isopleth.climate.reach import folds_by_site, is_within_reach, sites_of
from isopleth.periods import Period


def marches(values):
    return {Period.month(1991 + number, 3): value for number, value in enumerate(values)}


@given(st.lists(st.floats(0, 300), min_size=1, max_size=40))
def test_ranks_are_in_the_order_of_the_printed_values(values):
    ranks = list(ranked(marches(values), 0).values())
    for value, rank in zip(values, ranks, strict=True):
        assert rank.highest == 1 + sum(round(other) > round(value) for other in values)
        assert rank.lowest == 1 + sum(round(other) < round(value) for other in values)
        assert rank.is_joint == (sum(round(other) == round(value) for other in values) > 1)


def test_no_rank_is_clear_among_years_within_one_anothers_errors():
    values = marches([*range(100, 120), 200])
    sure, unsure = (ranked(values, 0, dict.fromkeys(values, error)) for error in (0.5, 8))
    assert all(rank.is_clear for rank in sure.values())
    assert [rank.is_clear for rank in unsure.values()] == [False] * 20 + [True]


def test_a_narrow_record_names_its_rival():
    values = marches([*range(10, 110, 10), 150, 152])
    record = ranked(values, 0, dict.fromkeys(values, 3))[Period.month(2002, 3)]
    assert (record.highest, record.is_clear, record.rival) == (1, True, 2001)


def test_in_a_dry_month_only_the_wet_years_have_a_rank():
    ranks = ranked(marches([0, 1, 2, 3, 4, 5, 6, 7, 30, 60]), 0, dry_below=10).values()
    assert [rank.highest for rank in ranks if rank.is_clear] == [2, 1]


def test_percentiles_share_ties_and_need_enough_years():
    others = np.array([[0.0] * 9, [0.0] * 9, np.arange(10, 100, 10), np.arange(10, 100, 10), [5.0] + [np.nan] * 8])
    found = station_percentiles(np.array([0.2, 8, 0, 50, 9]), others, decimals=0, fewest_years=5)
    assert found == approx([50, 95, 5, 50, np.nan], nan_ok=True)


def test_a_lone_station_reaches_a_third_as_far_as_three_and_its_twins_add_nothing():
    places = np.array([[45.0, 0], [55, 0], [140, 0], [200, 0]])
    assert is_within_reach(np.array([[0.0, 0]]), places, 150).tolist() == [True, False, False, False]
    twins = np.array([[0.0, 0], [0, 0.05], [0.05, 0]])
    assert is_within_reach(twins, places, 150).tolist() == [True, False, False, False]
    three = np.array([[0.0, 0], [0, 30], [0, -30]])
    assert is_within_reach(three, places, 150).tolist() == [True, True, True, False]


def test_stations_at_one_site_fall_into_one_fold():
    lattice = 30 * np.stack(np.meshgrid(np.arange(6.0), np.arange(6.0)), -1).reshape(-1, 2)
    stations = np.vstack([lattice, lattice + 0.8])
    assert len(set(sites_of(stations))) == 36
    folds = folds_by_site(stations, np.arange(72) < 36, 5)
    assert sorted(np.concatenate(folds)) == list(range(72))
    assert all(set(fold[fold < 36] + 36) == set(fold[fold >= 36]) for fold in folds)
