"""Estimating the levels of all stations' segments together, after Caussinus and Mestre (2004).

Their model has one regional weather for all stations. Here each report is tied to its neighbours' instead, so a network
of any size is one sparse system. A segment's level and seasonal shape are drawn towards those of its station's others.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from isopleth.arrays import Floats, Ints
from isopleth.climate.homogenisation.comparison import Comparison, Misfit
from isopleth.climate.homogenisation.partition import SHAPES

# What is expected of each shape's variance before any break is found, as a multiple of a month's noise.
_USUAL_SHAPES = np.array([2, 0.2, 0.2, 0.03, 0.03, *[0.01] * 7])
_NOISIEST_RATIO = 0.12  # where rain is patchy, the gauges' breaks are no larger for that
_WILDEST_SHAPES = 2 * _USUAL_SHAPES * _NOISIEST_RATIO**2
_BREAKS_TO_TRUST = 3
_DAMPING = 1e-4  # the ties fix no level that all stations share
_LARGEST_MOVE = 1.0  # of a logarithm in one step


@dataclass(frozen=True, eq=False)
class Segments:
    """Every station's segments in order, with their ``levels`` by calendar month. ``of_report`` gives each report's."""

    cuts: Sequence[Ints]
    station: Ints
    of_report: Ints
    calendar_month: Ints
    levels: Floats

    @cached_property
    def cells(self) -> Ints:
        """Each report's place in the flattened levels."""
        return self.of_report * 12 + self.calendar_month

    @cached_property
    def at_reports(self) -> Floats:
        """Each report's level."""
        return self.levels.ravel()[self.cells]

    @cached_property
    def cycles(self) -> Floats:
        """The mean of each station's segments, by calendar month."""
        cycles: Floats = _averaging(self.station) @ self.levels
        return cycles

    @cached_property
    def followed(self) -> Ints:
        """The segments that end in a break."""
        return np.flatnonzero(np.diff(self.station) == 0)

    def sums(self, figures: Floats) -> Floats:
        """Sum a figure of each report by segment and calendar month."""
        return np.bincount(self.cells, figures, self.levels.size).reshape(-1, 12).astype(float)


def uncut(comparison: Comparison, cycles: Floats) -> Segments:
    """Give each station one segment, with these levels."""
    cuts = [np.empty(0, int)] * len(cycles)
    return Segments(cuts, np.arange(len(cycles)), comparison.station, comparison.calendar_month, cycles)


def recut(comparison: Comparison, segments: Segments, cuts: Sequence[Ints]) -> Segments:
    """Cut the records anew. Each segment starts from the levels that its reports had."""
    is_first = np.zeros(len(comparison.value), bool)
    for record, own in zip(comparison.records, cuts, strict=True):
        is_first[record.start + np.append(0, own)] = True
    station = comparison.station[is_first]
    cut = Segments(cuts, station, np.cumsum(is_first) - 1, comparison.calendar_month, segments.cycles[station])
    counts = cut.sums(np.ones(len(is_first)))
    return replace(cut, levels=np.where(counts > 0, cut.sums(segments.at_reports) / np.maximum(counts, 1), cut.levels))


def refitted(comparison: Comparison, segments: Segments, shape_variances: Floats, iterations: int) -> Segments:
    """Solve for all the levels, in at most so many iterations. For totals this is one step of Newton's method."""
    misfit = comparison.misfit(segments.at_reports)
    ties = ties_between(comparison, segments)
    own = ties.sum(axis=1)
    prior = _prior(segments.station, shape_variances)
    within_stations = prior + sparse.diags_array(own + _DAMPING * (own + own.mean() / 100))
    gradient = segments.sums(misfit.weights * misfit.residuals).ravel() - prior @ segments.levels.ravel()
    preconditioner = LinearOperator(prior.shape, solver(within_stations), dtype=float)
    move, _ = cg(within_stations - ties, gradient, M=preconditioner, rtol=1e-4, maxiter=iterations)
    if comparison.is_total:
        move = move.clip(-_LARGEST_MOVE, _LARGEST_MOVE)
    return replace(segments, levels=segments.levels + move.reshape(-1, 12))


def shape_variances(comparison: Comparison, segments: Segments, misfit: Misfit) -> Floats:
    """Learn from the network's breaks how much segments differ: in level, and in each harmonic of the year."""
    noise = 1 / np.median(misfit.weights[misfit.weights > 0])
    usual = _USUAL_SHAPES * (min(noise, _NOISIEST_RATIO**2) if comparison.is_total else noise)
    weights = segments.sums(misfit.weights)
    is_known = weights > 0
    errors = np.where(is_known, 1 / np.where(is_known, weights, 1), 0)
    unshrunk = segments.levels + errors * segments.sums(misfit.weights * misfit.residuals)
    before, after = segments.followed, segments.followed + 1
    squares = ((unshrunk[after] - unshrunk[before]) @ SHAPES / 12) ** 2
    noises = (errors[after] + errors[before]) @ SHAPES**2 / 144
    variances = usual
    for _ in range(5):  # the method of moments, in which the well-measured breaks count most
        trust = (2 * variances / (2 * variances + noises)) ** 2
        found = (trust * (squares - noises) / 2).sum(axis=0)
        variances = np.maximum((found + _BREAKS_TO_TRUST * usual) / (trust.sum(axis=0) + _BREAKS_TO_TRUST), usual / 20)
    if comparison.is_total:  # spells of bad readings would teach it that any shape is likely
        variances[1:] = np.minimum(variances, _WILDEST_SHAPES)[1:]
    return variances


def solver(matrix: sparse.sparray) -> Callable[[Floats], Floats]:
    """Factorise a matrix that is symmetric and positive definite, and so needs no pivoting."""
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    solve: Callable[[Floats], Floats] = factors.solve
    return solve


def ties_between(comparison: Comparison, segments: Segments) -> sparse.csr_array:
    """Sum the ties between reports into ties between the levels."""
    count = len(segments.cells)

    def spreading(figures: Floats) -> sparse.csr_array:
        entries = comparison.is_sound * figures, segments.cells, np.arange(count + 1)
        return sparse.csr_array(entries, shape=(count, segments.levels.size))

    amounts = comparison.weather(segments.at_reports) if comparison.is_total else np.ones(count)
    one_way = spreading(amounts).T.tocsr() @ comparison.ties @ spreading(np.ones(count))
    return (one_way + one_way.T) / 2


def _prior(station: Ints, shape_variances: Floats) -> sparse.csr_array:
    """The precision with which the levels are held to their stations' means."""
    about_means = sparse.eye_array(len(station)) - _averaging(station)[station]
    about_means.eliminate_zeros()
    return sparse.kron(about_means, (SHAPES / shape_variances) @ SHAPES.T / 144, format="csr")


def _averaging(station: Ints) -> sparse.csr_array:
    """The matrix that takes the mean of each station's segments."""
    return sparse.csr_array((1 / np.bincount(station)[station], (station, np.arange(len(station)))))
