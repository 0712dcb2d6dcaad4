"""The search itself: cutting each record and fitting all the levels, in turn, the largest breaks first."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.homogenisation import attribution, levels
from isopleth.climate.homogenisation.comparison import Comparison, Misfit
from isopleth.climate.homogenisation.levels import Segments
from isopleth.climate.homogenisation.partition import Record
from isopleth.progress import Progress

# The logarithm of the odds that a break must have in its favour, at a date that is not known beforehand.
_PENALTY = 4.5
# In a network with fewer clear breaks than this, a doubtful one is likelier to be false, and needs better odds.
_USUAL_BREAKS_A_CENTURY = 3.0
_MOST_ADDED_PENALTY = 3.5
# Each fit starts from the last, so only the final one need be exact.
_ITERATIONS_ON_THE_WAY = 40
_ITERATIONS_AT_THE_END = 200


class _Round(NamedTuple):
    """One pass over the network. Its ``caution`` multiplies the penalty."""

    caution: int
    measures_noise: bool = False
    attributes: bool = False


# A large break shows in its neighbours' differences too, so it must be adjusted before a small one is looked for.
_ROUNDS = (
    _Round(16, measures_noise=True),
    _Round(8),
    _Round(4, measures_noise=True),
    _Round(2, attributes=True),
    _Round(1, measures_noise=True, attributes=True),
    _Round(1),
)


@dataclass(frozen=True, eq=False)
class Fit:
    """The state of the search: the comparison, the segments so far, and what follows from the two."""

    comparison: Comparison
    segments: Segments

    @cached_property
    def misfit(self) -> Misfit:
        """What the segments leave unexplained."""
        return self.comparison.misfit(self.segments.at_reports)

    @cached_property
    def differences(self) -> Floats:
        """Each unadjusted report against its adjusted neighbours, about the mean of its station's segments."""
        centres = self.segments.cycles[self.comparison.station, self.comparison.calendar_month]
        return self.segments.at_reports + self.misfit.residuals - centres

    @cached_property
    def precisions(self) -> Floats:
        """What each difference is worth in a long mean: one over its variance, less for the months' persistence."""
        return self._monthly_precisions / self._persistence[self.comparison.station]

    @cached_property
    def shape_variances(self) -> Floats:
        """How much segments differ in level, and in each harmonic of the year."""
        return levels.shape_variances(self.comparison, self.segments, self.misfit)

    @cached_property
    def usual_persistence(self) -> float:
        """By what factor the months' persistence raises the variance of a long mean, at most stations."""
        return float(np.median(self._persistence))

    def record(self, reports: slice, centre: float = 0.0) -> Record:
        """Sum up a stretch of one station's differences."""
        months = self.comparison.calendar_month[reports]
        return Record.of(self.differences[reports] - centre, self.precisions[reports], months, self.shape_variances)

    def refitted(self, segments: Segments, iterations: int = _ITERATIONS_ON_THE_WAY) -> "Fit":
        """Fit the levels of these segments."""
        variances = self.shape_variances / self.usual_persistence  # the ties allow for no persistence
        return Fit(self.comparison, levels.refitted(self.comparison, segments, variances, iterations))

    @cached_property
    def _monthly_precisions(self) -> Floats:
        return self.misfit.weights / self.comparison.variances(self.misfit)

    @cached_property
    def _persistence(self) -> Floats:
        return self.comparison.persistence(self.misfit.residuals, self._monthly_precisions)


def search(
    comparison: Comparison,
    cycles: Floats,
    *,
    fixed: Sequence[Collection[int]],
    likely: Sequence[Collection[int]],
    progress: Progress,
) -> Fit:
    """Find every station's segments, from a first guess at its yearly cycle. ``fixed`` and ``likely`` are its cuts."""
    fit = _with_noise_measured(Fit(comparison, levels.uncut(comparison, cycles)))
    fit = fit.refitted(fit.segments)
    for caution, measures_noise, attributes in progress.track(_ROUNDS, "Searching for breaks"):
        if measures_noise:
            fit = _with_noise_measured(fit)
        penalty = caution * _PENALTY if caution > 1 else _last_penalty(fit)
        cuts = [
            fit.record(reports).cuts(
                penalty,
                earlier=fit.segments.cuts[station],
                fixed=fixed[station],
                likely=likely[station] if caution == 1 else (),
            )
            for station, reports in enumerate(comparison.records)
        ]
        fit = fit.refitted(levels.recut(comparison, fit.segments, cuts))
        if attributes:
            fit = _attributed(fit, fixed)
    return fit.refitted(fit.segments, _ITERATIONS_AT_THE_END)


def _last_penalty(fit: Fit) -> float:
    centuries = len(fit.comparison.value) / 1200
    rate = (len(fit.segments.followed) + 0.5) / centuries
    return _PENALTY + float(np.clip(np.log(_USUAL_BREAKS_A_CENTURY / rate), 0, _MOST_ADDED_PENALTY))


def _with_noise_measured(fit: Fit) -> Fit:
    so_far = fit.segments.at_reports
    return Fit(fit.comparison.without_outliers(so_far).recalibrated(so_far), fit.segments)


def _attributed(fit: Fit, fixed: Sequence[Collection[int]]) -> Fit:
    """Give each break to the stations that explain the network with the fewest."""
    comparison = fit.comparison
    offered = attribution.with_neighbours_cuts(comparison, fit.segments.cuts)
    segments = fit.refitted(levels.recut(comparison, fit.segments, offered)).segments
    cuts, moves = attribution.with_fewest_cuts(comparison, segments, fit.usual_persistence, fixed)
    moved = replace(segments, levels=segments.levels + moves[:, None])
    return fit.refitted(levels.recut(comparison, moved, cuts))
