"""Setting each report against its neighbours', and measuring the noise in that.

A report's *level* is what its station usually has in that calendar month and segment: for a total, the logarithm of
that. What is left of the report is weather, which it should share with its neighbours.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import median_filter

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.runs import LONGEST_RUN

_MEDIAN_OF_CHI_SQUARE = 0.455
_LARGEST_SQUARE = 12  # of a residual in standard deviations, where the noise is measured
_MONTHS_TO_TRUST = 40
_OUTLIER_DEVIATIONS = 4.5
_MONTHS_OF_RUNNING_MEDIAN = 11
_YEARS_TO_TRUST = 60
_TINY = 1e-12


class Misfit(NamedTuple):
    """How far each report's level would have to move to agree with the neighbours, and the weight of that."""

    residuals: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Comparison:
    """The reports that are tested, in order of station and time, with their ``ties`` to one another.

    Stations are numbered without gaps. A report that is not ``is_sound`` is left out of every comparison. No
    residual is taken to vary by less than ``least_variance``.
    """

    is_total: bool
    station: Ints
    time: Ints
    value: Floats
    ties: sparse.csr_array
    is_sound: Bools
    least_variance: float = 0.0

    @cached_property
    def records(self) -> list[slice]:
        """Where each station's reports lie."""
        ends = np.cumsum(np.bincount(self.station)).tolist()
        return [slice(start, end) for start, end in zip([0, *ends[:-1]], ends, strict=True)]

    @cached_property
    def calendar_month(self) -> Ints:
        """Each report's month of the year, from 0."""
        return self.time % 12

    @cached_property
    def neighbours(self) -> Ints:
        """How many others each report is tied to."""
        return np.diff(self.ties.indptr)

    def weather(self, levels: Floats) -> Floats:
        """Take the levels out of the reports. A total's weather is a ratio."""
        return self.value * np.exp(-levels) if self.is_total else self.value - levels

    def around(self, figures: Floats | float) -> Floats:
        """Sum a figure over each sound report's sound neighbours, weighted by the ties."""
        sums: Floats = self.is_sound * (self.ties @ (self.is_sound * figures))
        return sums

    def misfit(self, levels: Floats) -> Misfit:
        """Compare each report with its neighbours.

        A total counts by how much fell there and around. So a rainless month says nothing, and the misfit of a whole
        segment is nought when its sum agrees with its neighbours'.
        """
        weather = self.weather(levels)
        own, theirs = self._tie_sums * weather, self.around(weather)
        weights = (own + theirs) / 2 if self.is_total else self._tie_sums
        return Misfit((own - theirs) / np.maximum(weights, _TINY), weights)

    def variances(self, misfit: Misfit) -> Floats:
        """Give the variance at unit weight of each report's station and calendar month."""
        counts = misfit.weights > 0
        squares = misfit.weights * (misfit.residuals**2 + self.least_variance)
        medians = [np.median(squares[own][counts[own]]) if counts[own].any() else 0 for own in self.records]
        limits = _LARGEST_SQUARE * np.array(medians) / _MEDIAN_OF_CHI_SQUARE
        squares = np.minimum(squares, limits[self.station])
        of_station = _means(self.station, squares, counts) + _TINY
        of_month = _means(self.calendar_month, squares / of_station[self.station], counts)
        usual = of_station[self.station] * of_month[self.calendar_month] + _TINY
        group = self.station * 12 + self.calendar_month
        sums, numbers = np.bincount(group, squares)[group], np.bincount(group, counts)[group]
        return (sums + _MONTHS_TO_TRUST * usual) / (numbers + _MONTHS_TO_TRUST)

    def persistence(self, residuals: Floats, precisions: Floats) -> Floats:
        """Find by what factor each station's long means vary more than they would if its months were independent.

        It is read from the change between one year's mean and the next, which a missed break hardly affects.
        """
        is_first = (np.diff(self.station, prepend=-1) != 0) | (np.diff(self.time // 12, prepend=-1) != 0)
        year = np.cumsum(is_first) - 1
        weights = np.bincount(year, precisions)
        is_used = weights > 0
        means = np.bincount(year, precisions * residuals)[is_used] / weights[is_used]
        station, variances = self.station[is_first][is_used], 1 / weights[is_used]
        is_pair = np.diff(station) == 0
        if not is_pair.any():
            return np.ones(len(self.records))
        squares = (np.diff(means) ** 2 / (variances[1:] + variances[:-1]))[is_pair]
        squares = np.minimum(squares, _LARGEST_SQUARE * np.median(squares) / _MEDIAN_OF_CHI_SQUARE)
        sums = np.bincount(station[1:][is_pair], squares, len(self.records))
        pairs = np.bincount(station[1:][is_pair], minlength=len(self.records))
        return np.maximum((sums + _YEARS_TO_TRUST * squares.mean()) / (pairs + _YEARS_TO_TRUST), 1)

    def recalibrated(self, levels: Floats) -> "Comparison":
        """Scale the ties to the noise that is found, so that each is one over a variance."""
        scale = sparse.diags_array(self.variances(self.misfit(levels)) ** -0.5)
        return replace(self, ties=(scale @ self.ties @ scale).tocsr())

    def without_outliers(self, levels: Floats) -> "Comparison":
        """Judge afresh which reports are sound. An outlier stands out from its neighbours and its own months around."""
        comparison = replace(self, is_sound=~self._is_stuck())
        if self.is_total:
            comparison = replace(comparison, is_sound=comparison.is_sound & ~comparison._is_idle(levels))
        for _ in range(2):  # one outlier can hide another beside it
            misfit = comparison.misfit(levels)
            lasting = median_filter(misfit.residuals, _MONTHS_OF_RUNNING_MEDIAN)
            deviations = np.abs(misfit.residuals - lasting) * np.sqrt(misfit.weights / comparison.variances(misfit))
            is_outlier = deviations > _OUTLIER_DEVIATIONS
            suspects = np.flatnonzero(is_outlier)
            if len(suspects):  # an outlier makes its neighbours look odd too, though less so
                theirs = self.ties[suspects]
                is_outlier[suspects] = deviations[suspects] >= np.maximum.reduceat(
                    deviations[theirs.indices], theirs.indptr[:-1]
                )
            comparison = replace(comparison, is_sound=comparison.is_sound & ~is_outlier)
        return comparison

    @cached_property
    def _tie_sums(self) -> Floats:
        return self.around(1.0)

    def _is_stuck(self) -> Bools:
        """Mark long runs of one value. A total's zeros may be true."""
        goes_on = (np.diff(self.value) == 0) & (np.diff(self.station) == 0)
        run = np.append(0, np.cumsum(~goes_on))
        is_stuck: Bools = np.bincount(run)[run] >= LONGEST_RUN
        return is_stuck & (self.value != 0) if self.is_total else is_stuck

    def _is_idle(self, levels: Floats) -> Bools:
        """Mark runs of zeros while the neighbours had half their usual or more. No ratio mends an unread gauge."""
        is_zero = self.value == 0
        is_in_run = is_zero & (np.roll(is_zero, 1) | np.roll(is_zero, -1))
        return is_in_run & (self.around(self.weather(levels)) >= self._tie_sums / 2)


def _means(group: Ints, values: Floats, counts: Bools) -> Floats:
    return np.bincount(group, values) / np.maximum(np.bincount(group, counts), 1)
