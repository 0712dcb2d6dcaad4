"""The figures behind the charts of breaks, on steps that can be worked out by hand."""

import numpy as np
from pytest import approx

from isopleth.analysis.adjusted_records import AdjustedRecord, effect_on_mean
from isopleth.climate.homogenisation.results import Break, Homogenisation
from isopleth.climate.network import Series


def with_steps(steps, stations, *, is_total):
    """Ten years from 2000, in which the first station has these steps."""
    breaks = [Break(0, 12 * year, size, size, size, (size,) * 12, 9, 0, basis) for year, size, basis in steps]
    months = np.full(stations, 120)
    return Homogenisation(is_total, 2000, breaks, np.ones((stations, 10)), np.full(stations, 5), months, months)


def test_a_record_is_brought_to_its_latest_segment_but_not_over_a_rejected_break():
    found = with_steps([(2002, 2, "found"), (2004, 3, "rejected"), (2006, 1.25, "added")], 1, is_total=True)
    values = np.full((1, 10, 12), 10.0)
    values[0, 8, 3] = np.nan
    record = AdjustedRecord.of(Series(2000, values), found, [])
    np.testing.assert_allclose(record.adjusted, [300, 300, 150, 150, 150, 150, 120, 120, np.nan, 120])
    np.testing.assert_allclose(record.levels, [(2000, 2002, -60), (2002, 2006, -20), (2006, 2010, 0)])
    assert record.rejected == [12 * 2004]


def test_the_effect_on_the_mean_counts_every_station_that_reported():
    values = np.full((4, 10, 12), 10.0)
    values[2:, 0] = np.nan
    values[:, 9] = np.nan
    effect = effect_on_mean(with_steps([(2005, 1, "found")], 4, is_total=False), Series(2000, values))
    assert effect.years.tolist() == list(range(2000, 2009))
    assert effect.means == approx([0.5, 0.25, 0.25, 0.25, 0.25, 0, 0, 0, 0])
    assert effect.per_decade == approx(10 * -(4 * 0.5 + 6 * 0.25) / 60)  # the sums of xy and of x² about 2004
    in_percent = effect_on_mean(with_steps([(2005, 1.2, "found")], 4, is_total=True), Series(2000, values))
    assert in_percent.means[:6] == approx([10, 5, 5, 5, 5, 0])


def test_one_long_record_does_not_stand_for_the_network():
    values = np.full((10, 10, 12), 10.0)
    values[1:, :6] = np.nan
    effect = effect_on_mean(with_steps([(2005, 1, "found")], 10, is_total=False), Series(2000, values))
    assert (effect.years[0], effect.per_decade) == (2006, approx(0))
