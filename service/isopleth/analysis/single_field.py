"""One field analysed by itself, with no archive: its gross-error check, its analysis, and the papers' scores."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from isopleth.arrays import Bools, Floats, Ints
from isopleth.methods.base import Prediction
from isopleth.methods.synoptic.space import Space, as_lonlat, merge_coincident
from isopleth.methods.synoptic.surface import Derivatives, Scheme, differences

_NEIGHBOURS = 8
# How far outside its neighbours' range a gross error lies: in usual scatters, and in widths of that range.
_GROSS_SCATTERS = 8.0
_GROSS_WIDTHS = 1.5
# Turns the median absolute deviation of normal errors into their standard deviation.
_MAD_TO_DEVIATION = 1.4826
_FOLDS = 10


@dataclass(frozen=True)
class FirstGuess:
    """A field, such as a forecast, that the reports are to correct.

    ``at`` reads it at longitudes and latitudes, giving NaN beyond its edge. ``cell_km`` is the size of its cells.
    """

    at: Callable[[Floats], Floats]
    cell_km: float


@dataclass(frozen=True, eq=False)
class Reports:
    """The stations' values of one field at one time, and the first guess if there is one.

    ``positions`` are longitudes and latitudes, and perhaps a third dimension in km.
    """

    positions: Floats
    values: Floats
    guess: FirstGuess | None = None

    @property
    def departures(self) -> Floats:
        """Each value less the first guess there or, with no first guess, less the mean of them all."""
        return self.values - (self.guess.at(self.positions[:, :2]) if self.guess else self.values.mean())

    def __getitem__(self, rows: Bools | Ints) -> "Reports":
        return Reports(self.positions[rows], self.values[rows], self.guess)


class Analysis:
    """The field that a scheme makes of some reports: the first guess, plus the ``surface`` of their departures."""

    def __init__(self, scheme: Scheme, reports: Reports) -> None:
        self._guess = reports.guess
        self._mean = float(reports.values.mean())
        self.surface = scheme.fit(reports.positions, reports.departures, geographic=True, first_guess=0)

    def at(self, positions: Floats) -> Prediction:
        """Read the field's values at some positions. An error, where the scheme has one, is that against a report."""
        found = self.surface.predict(positions)
        fitted = self.surface.parameters
        rmse = None if found.rmse is None else np.sqrt(found.rmse**2 + fitted["noise"] * fitted["variance"])
        guessed = self._guess.at(positions[:, :2]) if self._guess else self._mean
        return Prediction(found.value + guessed, rmse)

    def derivatives(self, positions: Floats) -> Derivatives:
        """Read the field's gradient and Laplacian at some positions, the first guess's own included."""
        found = self.surface.derivatives(positions)
        guess = self._guess
        if guess is None:
            return found
        space = Space(positions[:1, :2], geographic=True)
        guessed = differences(space, lambda at: guess.at(as_lonlat(at)), space.embed(positions[:, :2]), guess.cell_km)
        return Derivatives(found.gradient + guessed.gradient, found.laplacian + guessed.laplacian)


def gross_errors(reports: Reports) -> dict[int, float]:
    """Find the rows to leave out, each with what its neighbours expected of it.

    A departure is gross if it lies far outside the range of its neighbours': by more than that range is wide, and by
    eight times the usual scatter. Near the eye of a storm the neighbours' range is wide, so a true extreme stays.
    """
    departures = reports.departures
    points = Space(reports.positions[:, :2], geographic=True).stations
    kept = np.arange(len(departures))
    found: dict[int, float] = {}
    while len(kept) > _NEIGHBOURS:
        # A repeated report must not vouch for itself.
        spots, at_spots = merge_coincident(points[kept], departures[kept])
        if len(spots) <= _NEIGHBOURS:
            break
        _, nearest = KDTree(spots).query(points[kept], _NEIGHBOURS + 1)
        around = at_spots[nearest[:, 1:]]
        expected = np.median(around, axis=1)
        low = around.min(axis=1)
        high = around.max(axis=1)
        deviation = _MAD_TO_DEVIATION * np.median(np.abs(departures[kept] - expected))
        scatter = max(deviation, 0.1 * np.median(high - low), 1e-6)
        outside = np.maximum(low - departures[kept], departures[kept] - high)
        is_gross = (outside > _GROSS_SCATTERS * scatter) & (outside > _GROSS_WIDTHS * (high - low))
        if not is_gross.any():
            break
        guesses = reports.values[kept] - departures[kept] + expected
        found |= dict(zip(kept[is_gross].tolist(), guesses[is_gross].tolist(), strict=True))
        kept = kept[~is_gross]
    return found


def folds(reports: Reports) -> list[Bools]:
    """Split the reports for cross-validation, as a mask for each fold. A single position gives no folds.

    Reports from one position go together, or each would give the other away.
    """
    spots, spot = np.unique(reports.positions[:, :2], axis=0, return_inverse=True)
    fold = np.random.default_rng(0).permutation(len(spots))[spot.ravel()] % _FOLDS
    return [fold == number for number in range(fold.max() + 1)] if fold.any() else []


def withheld(scheme: Scheme, reports: Reports) -> Floats:
    """Estimate each station by an analysis without its fold. Automatic settings are chosen afresh each time."""
    found = np.full(len(reports.values), np.nan)
    for out in folds(reports):
        found[out] = Analysis(scheme, reports[~out]).at(reports.positions[out]).value
    return found


def scores(reports: Reports, found: Floats) -> dict[str, float]:
    """Score the values ``found`` at the stations against their reports, as the papers do.

    ``nrms`` is the rms over the variance (Sinha et al. 2002). ``skill`` is the percentage of the first guess's mean
    square error that is gone (Narkhedkar and Sinha 2008, equation 16).
    """
    square = float(np.mean((found - reports.values) ** 2))
    variance = float(reports.values.var())
    with np.errstate(all="ignore"):
        covariance = np.mean((found - found.mean()) * (reports.values - reports.values.mean()))
        return {
            "rms": square**0.5,
            "nrms": float(np.divide(square**0.5, variance)),
            "correlation": float(covariance / np.sqrt(found.var() * variance)),
            "skill": float(100 * (1 - square / np.mean(reports.departures**2))),
        }
