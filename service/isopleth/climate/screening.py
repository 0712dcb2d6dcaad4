"""A sieve for gross errors in the whole history, so that they reach neither the normals nor the model.

It must work before either exists, so it rests on medians alone. It is cautious: what it lets through is too small to
move a normal much, and each month still gets the sharper test of ``quality`` before it is analysed.

Each report is judged alone, and again with the others of its run, if its station has repeated it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.departures import SMALLEST_NORMAL
from isopleth.climate.neighbours import nearest
from isopleth.climate.network import Series
from isopleth.climate.runs import LONGEST_RUN, is_repeatable
from isopleth.quantities import Element
from isopleth.records import ACCEPTED, REJECTED

_NEIGHBOURS = 7
_FEWEST_NEIGHBOURS = 3
_GROSS_DEVIATIONS = 7.0
_LEAST_FACTOR = 2.0  # by which a total must be off to be a gross error
_FEWEST_YEARS = 5  # for a median of one calendar month
_MAD_TO_DEVIATION = 1.4826
_LEAST_DEVIATION = 1e-9  # where every station agrees exactly
_RUN_DEVIATIONS = 3.0  # two months of one run that are this far off condemn it
_LONGEST_GAP = 1  # in months, that does not end a run
_DRY_SHARE = 1 / 3  # of the least gross error. Neighbours that imply less than this are as good as rainless.


class _Expectation(NamedTuple):
    """What the neighbours imply for some reports, and by how many standard deviations each differs from that."""

    values: Floats
    deviations: Floats


def screened(element: Element, series: Series, plane: Floats) -> Series:
    """Clear a series of the values that an operator rejected, or that the neighbours flatly contradict."""
    values = np.where(series.rulings == REJECTED, np.nan, series.values)
    year, month, station = np.nonzero(np.isfinite(values).transpose(1, 2, 0))
    if len(station):
        gross = _is_gross(
            element, values[station, year, month], station, year * 12 + month, plane, usual_by_month(values)
        )
        gross &= np.broadcast_to(series.rulings, values.shape)[station, year, month] != ACCEPTED
        values[station[gross], year[gross], month[gross]] = np.nan
    return Series(series.first_year, values, series.flags, series.rulings)


def is_far_off(element: Element, values: Floats, expected: Floats) -> Bools:
    """Tell which differences are of a size that a slip would cause, however sure the statistics are of them."""
    far = np.abs(values - expected) > element.least_gross_error
    if element.is_total:
        return far & (np.maximum(values, expected) > _LEAST_FACTOR * np.minimum(values, expected))
    return far


def may_be_shower(element: Element, values: Floats, expected: Floats, wettest: Floats | float) -> Bools:
    """Tell which reports a shower could have given, where the neighbours had next to no rain.

    A shower may bring the element's ``largest_shower``, or more at a station whose ``wettest`` month usually has more.
    """
    if not element.largest_shower:
        return np.zeros(len(values), bool)
    is_dry_around = expected < _DRY_SHARE * element.least_gross_error
    return is_dry_around & (values <= np.fmax(element.largest_shower, wettest))


def _is_gross(element: Element, reports: Floats, station: Ints, time: Ints, plane: Floats, usual: Floats) -> Bools:
    """Mark the gross errors among reports that are in order of time. ``usual`` is shaped (stations, 12)."""
    expected = _expectation(element, reports, station, time, plane)
    is_far = is_far_off(element, reports, expected.values)
    is_shower = may_be_shower(element, reports, expected.values, np.fmax.reduce(usual, axis=1)[station])
    is_gross_alone = is_far & (expected.deviations > _GROSS_DEVIATIONS) & ~is_shower
    run = _run_numbers(reports, station, time)
    return is_gross_alone | _is_in_false_run(element, reports, run, expected, usual[station, time % 12])


def _is_in_false_run(element: Element, reports: Floats, run: Ints, expected: _Expectation, usual: Floats) -> Bools:
    """Mark the runs that the neighbours contradict, but for those of their zeros that may be true."""
    is_zero = is_repeatable(element, reports)
    is_usually_dry = is_zero & (usual <= element.least_gross_error)
    is_telling = is_far_off(element, reports, expected.values) & ~is_usually_dry
    strikes = np.bincount(run, is_telling & (expected.deviations > _RUN_DEVIATIONS))[run]
    is_contradicted = (strikes >= 2) & (is_telling | ~is_zero)
    is_stuck = (np.bincount(run)[run] >= LONGEST_RUN) & (_ranges(run, expected.values) > element.least_gross_error)
    return is_contradicted | (is_stuck & ~is_zero)


def _expectation(element: Element, reports: Floats, station: Ints, time: Ints, plane: Floats) -> _Expectation:
    """Set reports that are in order of time against their neighbours. One that has too few is 0 deviations off.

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
    deviation = np.maximum(_MAD_TO_DEVIATION * np.hypot(usual_misfit, nearby_scatter), _LEAST_DEVIATION)
    deviations = np.where(count >= _FEWEST_NEIGHBOURS, misfit / deviation, 0)
    return _Expectation(expected**2 if element.is_total else expected, deviations)


def usual_by_month(values: Floats) -> Floats:
    """Find each station's median for each calendar month, from values shaped (stations, years, 12)."""
    rows = values.transpose(0, 2, 1).reshape(-1, values.shape[1])
    return _row_medians(rows, np.isfinite(rows).sum(axis=1)).reshape(-1, 12)


def _run_numbers(reports: Floats, station: Ints, time: Ints) -> Ints:
    """Number reports that are in order of time, so that those of one run share a number."""
    order = station.argsort(kind="stable")
    goes_on = (np.diff(station[order]) == 0) & (np.diff(reports[order]) == 0)
    goes_on &= np.diff(time[order]) <= _LONGEST_GAP + 1
    numbers = np.zeros(len(reports), int)
    numbers[order[1:]] = np.cumsum(~goes_on)
    return numbers


def _ranges(group: Ints, values: Floats) -> Floats:
    """For each value, the highest of its group less the lowest."""
    highest = np.full(group.max() + 1, -np.inf)
    lowest = np.full(group.max() + 1, np.inf)
    np.maximum.at(highest, group, values)
    np.minimum.at(lowest, group, values)
    return (highest - lowest)[group]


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
