"""A figure for each calendar month, known at stations and modelled everywhere.

The twelve months are recast as an annual level, a yearly wave and the rest, and each part is kriged under a
covariance of its own. The level can then follow every hill while the shape of the year changes only slowly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.model.predictors import bounded
from isopleth.methods.kriging.covariance import Covariance, Sites
from isopleth.methods.kriging.likelihood import Sample, first_guess, fit_covariance
from isopleth.methods.kriging.solver import Kriging
from isopleth.methods.kriging.tiles import compact_groups, spaced_sample
from isopleth.methods.mclain import station_spacing

# The Fourier basis of twelve months, and which of its columns are the level, the yearly wave and the rest.
_ANGLES = np.outer(np.arange(12), np.arange(1, 6)) * np.pi / 6
_WAVES = np.sqrt(2) * np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1).reshape(12, 10)
_BASIS = np.column_stack([np.ones(12), _WAVES, (-1.0) ** np.arange(12)])
_PARTS = (slice(0, 1), slice(1, 3), slice(3, 12))
_LEVEL = 0
_GROUP_SIZE = 250
_FOLDS = 6
_OUTLIER_DEVIATIONS = 2.5  # beyond this, a station's weight in the surface fades


@dataclass(frozen=True, eq=False)
class Surface:
    """One part of the year's shape at the stations, ready to krige. ``noise`` is each station's own variance."""

    covariance: Covariance
    sites: Sites
    values: Floats
    noise: Floats

    @cached_property
    def kriging(self) -> Kriging:
        """The stations' equations, which are solved when first needed."""
        return Kriging(self.covariance, self.sites, self.noise)


@dataclass(frozen=True, eq=False)
class Seasonal:
    """Figures shaped (places, 12), and the error variance of each of the three parts."""

    monthly: Floats
    variances: Floats

    def variance(self, calendar_months: Ints) -> Floats:
        """Give the error variance of the mean over these months. Over a whole year, only the level's is left."""
        loading = _BASIS[calendar_months].mean(axis=0) ** 2
        return self.variances @ [loading[part].sum() for part in _PARTS]

    def __getitem__(self, rows: Ints) -> "Seasonal":
        return Seasonal(self.monthly[rows], self.variances[rows])


@dataclass(frozen=True, eq=False)
class SeasonalField:
    """A figure for each calendar month that can be read anywhere: the surfaces of its three parts."""

    surfaces: tuple[Surface, ...]

    def at(self, sites: Sites, *, level_only: bool = False) -> Seasonal:
        """Krige the twelve figures to some sites. With ``level_only``, each month gets the annual level, sooner.

        The variances are then not worked out.
        """
        coefficients = np.zeros((len(sites), 12))
        variances = np.zeros((len(sites), len(_PARTS)))
        for number, surface in enumerate(self.surfaces[:1] if level_only else self.surfaces):
            found, variance = surface.kriging.predict(surface.values, sites, with_variance=not level_only)
            coefficients[:, _PARTS[number]] = found
            variances[:, number] = variance + surface.covariance.nugget
            if number == _LEVEL:  # it is a predictor of the other parts
                sites = np.column_stack([sites, self.as_predictor(found[:, 0])])
        return Seasonal(coefficients @ _BASIS.T, variances)

    def as_predictor(self, level: Floats) -> Floats:
        """Standardise annual levels by those of the stations, to serve as a predictor of something else."""
        return _standardised(level, self.surfaces[_LEVEL].values)


@dataclass(frozen=True, eq=False)
class SeasonalFit:
    """A fitted field, with two estimates at each of its stations.

    ``own`` is the best figure given the station's record, and ``unseen`` the leave-one-out one: what the others expect
    there.
    """

    field: SeasonalField
    own: Seasonal
    unseen: Seasonal


def fit_seasonal(sites: Sites, monthly: Floats, years: Floats, usual_spread: float, *, thorough: bool) -> SeasonalFit:
    """Fit a field to ``monthly`` figures shaped (stations, 12), trusting each station by its ``years`` of record.

    ``usual_spread`` stands in for the variation that a tiny network hides. A ``thorough`` fit learns from more of a
    large network, and cross-validates the level's covariance in a small one.
    """
    coefficients = monthly @ _BASIS / 12
    spacing = max(station_spacing(sites[:, :2]) or 25.0, 1.0)
    groups = compact_groups(sites[:, :2], _GROUP_SIZE)
    surfaces = []
    # Stations drift, so a longer record gains less than its length would promise.
    uncertainty = 1 / np.sqrt(years)
    own, unseen = np.zeros((2, len(sites), 12))
    own_variances, unseen_variances = np.zeros((2, len(sites), len(_PARTS)))
    most_groups = 8 if thorough else 2
    for number, part in enumerate(_PARTS):
        values = coefficients[:, part]
        variance = float(values.var(axis=0).mean()) + usual_spread**2 / 10**number / len(sites) ** 2
        chosen = spaced_sample(groups, most_groups if number == _LEVEL else most_groups // 2)
        prior = first_guess(sites.shape[1] - 2, spacing, variance)
        covariance, sampling = _fit(chosen, sites, values, uncertainty, prior)
        surface, excess = _robust_surface(covariance, sites, values, sampling * uncertainty)
        surfaces.append(surface)
        unseen[:, part], unseen_variances[:, number] = _leave_one_out(surface)
        # In a small network each station has had a say in the covariance too, which flatters the fit.
        if number == _LEVEL and thorough and _FOLDS < len(sites) <= 2 * _GROUP_SIZE:
            unseen[:, part], unseen_variances[:, number] = _cross_validated(chosen, sites, values, uncertainty, prior)
        share = sampling * uncertainty / (sampling * uncertainty + unseen_variances[:, number] + excess)
        own[:, part] = values + share[:, None] * (unseen[:, part] - values)
        own_variances[:, number] = (1 - share) * sampling * uncertainty
        if number == _LEVEL:  # it is a predictor of the other parts
            sites = np.column_stack([sites, _standardised(unseen[:, 0], values)])
    return SeasonalFit(
        SeasonalField(tuple(surfaces)),
        Seasonal(own @ _BASIS.T, own_variances),
        Seasonal(unseen @ _BASIS.T, unseen_variances),
    )


def _fit(
    groups: list[Ints], sites: Sites, values: Floats, uncertainty: Floats, prior: Covariance
) -> tuple[Covariance, float]:
    samples = [Sample(sites[rows], values[rows], uncertainty[rows]) for rows in groups]
    return fit_covariance(samples, prior, sampling=1.5 * prior.nugget)


def _cross_validated(
    groups: list[Ints], sites: Sites, values: Floats, uncertainty: Floats, prior: Covariance
) -> tuple[Floats, Floats]:
    """As ``_leave_one_out``, but each station's estimate comes from a covariance fitted without its fold."""
    expected = np.zeros(values.shape)
    variances = np.zeros(len(sites))
    for fold in range(_FOLDS):
        others = [rows[rows % _FOLDS != fold] for rows in groups]
        covariance, sampling = _fit(others, sites, values, uncertainty, prior)
        surface, _ = _robust_surface(covariance, sites, values, sampling * uncertainty)
        fold_expected, fold_variances = _leave_one_out(surface)
        expected[fold::_FOLDS] = fold_expected[fold::_FOLDS]
        variances[fold::_FOLDS] = fold_variances[fold::_FOLDS]
    return expected, variances


def _leave_one_out(surface: Surface) -> tuple[Floats, Floats]:
    """What the other stations expect at each, and the error variance of that as the site's true figure."""
    kriging = surface.kriging
    return kriging.withheld(surface.values), kriging.withheld_variance - surface.noise + surface.covariance.nugget


def _robust_surface(covariance: Covariance, sites: Sites, values: Floats, sampling: Floats) -> tuple[Surface, Floats]:
    """A surface in which outliers count for less, and the variance that was added to each station to that end.

    A misplaced or badly exposed station keeps its own climate, but does not lend it to the land around.
    """
    plain = Kriging(covariance, sites, covariance.nugget + sampling)
    misfit = ((values - plain.withheld(values)) ** 2).mean(axis=1)
    excess = np.maximum(misfit / _OUTLIER_DEVIATIONS**2 - plain.withheld_variance, 0)
    return Surface(covariance, sites, values, plain.noise + excess), excess


def _standardised(level: Floats, known: Floats) -> Floats:
    return bounded((level - np.median(known)) / max(float(known.std()), 0.05))
