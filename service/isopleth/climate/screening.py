"""A sieve for gross errors in the whole history, so that they reach neither the normals nor the model.

It must work before either exists, so it rests on medians alone. It is cautious: what it lets through is too small to
move a normal much, and each month still gets the sharper test of ``quality`` before it is analysed.
"""

from itertools import pairwise

import numpy as np

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.departures import SMALLEST_NORMAL
from isopleth.climate.neighbours import nearest
from isopleth.climate.network import Series
from isopleth.quantities import Element
from isopleth.records import ACCEPTED, REJECTED

_NEIGHBOURS = 7
_FEWEST_NEIGHBOURS = 3
_GROSS_DEVIATIONS = 7.0
_LEAST_FACTOR = 2.0  # by which a total must be off to be a gross error
_FEWEST_YEARS = 5  # for a median of one calendar month
_MAD_TO_DEVIATION = 1.4826


def screened(element: Element, series: Series, plane: Floats) -> Series:
    """Clear a series of the values that an operator rejected, or that the neighbours flatly contradict."""
    values = np.where(series.rulings == REJECTED, np.nan, series.values)
    year, month, station = np.nonzero(np.isfinite(values).transpose(1, 2, 0))
    if len(station):
        gross = _is_gross(element, values[station, year, month], station, year * 12 + month, plane)
        gross &= np.broadcast_to(series.rulings, values.shape)[station, year, month] != ACCEPTED
        values[station[gross], year[gross], month[gross]] = np.nan
    return Series(series.first_year, values, series.flags, series.rulings)


def _is_gross(element: Element, reports: Floats, station: Ints, time: Ints, plane: Floats) -> Bools:
    """Mark the gross errors among reports that are in order of time.

    Each is split, by medians taken in turn, into what is typical of its station and the weather around it.
    """
    # On square roots, a total's scatter hardly depends on its size, and ratios remain ratios.
    values = np.sqrt(reports) if element.is_total else reports
    remove = np.divide if element.is_total else np.subtract
    restore = np.multiply if element.is_total else np.add

    def floored(numbers: Floats) -> Floats:
        return np.maximum(numbers, SMALLEST_NORMAL / 10) if element.is_total else numbers

    around, count = _neighbours(time, plane[station])
    station_month = station * 12 + time % 12
    has_long_record = np.bincount(station_month)[station_month] >= _FEWEST_YEARS
    weather = _medians(time, values)
    for _ in range(2):
        own = remove(values, floored(weather))
        typical = floored(np.where(has_long_record, _medians(station_month, own), _medians(station, own)))
        nearby = np.append(remove(values, typical), np.nan)[around]  # the padding of -1 picks the NaN
        weather = np.where(count > 0, _row_medians(nearby, count), weather)
    expected = restore(weather, typical)
    misfit = np.abs(values - expected)
    usual_misfit = np.maximum(_medians(station, misfit), _medians(time, misfit))
    nearby_scatter = _row_medians(np.abs(nearby - weather[:, None]), count)
    if element.is_total:
        nearby_scatter = nearby_scatter * typical
    limit = _GROSS_DEVIATIONS * _MAD_TO_DEVIATION * np.hypot(usual_misfit, nearby_scatter)
    gross = (count >= _FEWEST_NEIGHBOURS) & (misfit > limit)
    return gross & is_far_off(element, reports, expected**2 if element.is_total else expected)


def is_far_off(element: Element, values: Floats, expected: Floats) -> Bools:
    """Tell which differences are of a size that a slip would cause, however sure the statistics are of them."""
    far = np.abs(values - expected) > element.least_gross_error
    if element.is_total:
        return far & (np.maximum(values, expected) > _LEAST_FACTOR * np.minimum(values, expected))
    return far


def _neighbours(time: Ints, plane: Floats) -> tuple[Ints, Ints]:
    """The other reports of the same month nearest to each report, padded with -1, and how many there are."""
    around = np.full((len(time), _NEIGHBOURS), -1, np.int32)
    positions = plane[:0]
    for start, stop in pairwise(np.flatnonzero(np.diff(time, prepend=-1, append=-1))):
        if not np.array_equal(plane[start:stop], positions):  # often the same stations report as the month before
            positions = plane[start:stop]
            index, _weights = nearest(positions, positions, _NEIGHBOURS + 1)
            # Where stations share a position, the first found need not be the station itself.
            others = np.where(index[:, 1:] == np.arange(stop - start)[:, None], index[:, :1], index[:, 1:])
        around[start:stop, : others.shape[1]] = start + others
    return around, (around >= 0).sum(axis=1)


def _medians(group: Ints, values: Floats) -> Floats:
    """For each value, the median of its group."""
    by_value = values.argsort()
    by_group_and_value = by_value[group[by_value].argsort(kind="stable")]
    ordered = values[by_group_and_value]
    counts = np.bincount(group)
    start = (counts.cumsum() - counts)[group]
    size = counts[group]
    return (ordered[start + (size - 1) // 2] + ordered[start + size // 2]) / 2


def _row_medians(rows: Floats, count: Ints) -> Floats:
    """The median of each row, which has ``count`` numbers and is otherwise NaN."""
    ordered = np.sort(rows, axis=1)  # NaN sorts last
    each = np.arange(len(rows))
    return (ordered[each, (count - 1) // 2] + ordered[each, count // 2]) / 2
