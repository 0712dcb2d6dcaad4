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
from isopleth.methods.kriging.tiles import compact_groups
from isopleth.methods.mclain import station_spacing

_ANGLES = np.outer(np.arange(12), np.arange(1, 6)) * np.pi / 6
_WAVES = np.sqrt(2) * np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1).reshape(12, 10)
_BASIS = np.column_stack([np.ones(12), _WAVES, (-1.0) ** np.arange(12)])
_PARTS = (slice(0, 1), slice(1, 3), slice(3, 12))
_GROUP_SIZE, _FOLDS = 250, 6
_ODD = 2.5  # standard deviations, beyond which a station's say in the surface fades


@dataclass(frozen=True, eq=False)
class Surface:
    """One part, ready to krige."""

    covariance: Covariance
    sites: Sites
    values: Floats
    noise: Floats

    @cached_property
    def kriging(self) -> Kriging:
        return Kriging(self.covariance, self.sites, self.noise)


@dataclass(frozen=True, eq=False)
class Seasonal:
    """Figures shaped (places, 12), and the error variance of each of the three parts."""

    monthly: Floats
    variances: Floats

    def variance(self, calendar_months: Ints) -> Floats:
        """Of the mean over these months. Over a whole year, only the level's error is left."""
        loading = _BASIS[calendar_months].mean(axis=0) ** 2
        return self.variances @ [loading[part].sum() for part in _PARTS]

    def __getitem__(self, rows: Ints) -> "Seasonal":
        return Seasonal(self.monthly[rows], self.variances[rows])


@dataclass(frozen=True, eq=False)
class SeasonalField:
    surfaces: tuple[Surface, ...]

    def at(self, sites: Sites, *, level_only: bool = False) -> Seasonal:
        coefficients, variances = np.zeros((len(sites), 12)), np.zeros((len(sites), len(_PARTS)))
        for number, surface in enumerate(self.surfaces[:1] if level_only else self.surfaces):
            found, variance = surface.kriging.predict(surface.values, sites, with_variance=not level_only)
            coefficients[:, _PARTS[number]], variances[:, number] = found, variance + surface.covariance.nugget
            if number == 0:
                sites = np.column_stack([sites, self.as_predictor(found[:, 0])])
        return Seasonal(coefficients @ _BASIS.T, variances)

    def as_predictor(self, level: Floats) -> Floats:
        return _standardised(level, self.surfaces[0].values)


@dataclass(frozen=True, eq=False)
class SeasonalFit:
    """At the stations: ``own`` is the best figure given their record, and ``unseen`` what the others expect there."""

    field: SeasonalField
    own: Seasonal
    unseen: Seasonal


def fit_seasonal(sites: Sites, monthly: Floats, years: Floats, usual_spread: float, *, thorough: bool) -> SeasonalFit:
    """Trust stations by their ``years``. ``usual_spread`` stands in for the variation that a tiny network hides."""
    coefficients, spacing = monthly @ _BASIS / 12, max(station_spacing(sites[:, :2]) or 25.0, 1.0)
    groups, surfaces = compact_groups(sites[:, :2], _GROUP_SIZE), []
    # Stations drift, so a longer record gains less than its length would promise.
    unsure = 1 / np.sqrt(years)
    own, unseen = np.zeros((2, len(sites), 12))
    own_variances, unseen_variances = np.zeros((2, len(sites), len(_PARTS)))
    for number, part in enumerate(_PARTS):
        values = coefficients[:, part]
        variance = float(values.var(axis=0).mean()) + usual_spread**2 / 10**number / len(sites) ** 2
        chosen = groups[:: -(-len(groups) // ((8 if thorough else 2) // (2 if number else 1)))]
        prior = first_guess(sites.shape[1] - 2, spacing, variance)
        covariance, sampling = _fit(chosen, sites, values, unsure, prior)
        surface, doubt = _robust_surface(covariance, sites, values, sampling * unsure)
        surfaces.append(surface)
        unseen[:, part], unseen_variances[:, number] = _withheld(surface)
        # In a small network each station has had a say in the covariance too, which flatters the fit.
        for fold in range(_FOLDS) if number == 0 and thorough and _FOLDS < len(sites) <= 2 * _GROUP_SIZE else ():
            refitted, noise = _fit([rows[rows % _FOLDS != fold] for rows in chosen], sites, values, unsure, prior)
            found, spread = _withheld(_robust_surface(refitted, sites, values, noise * unsure)[0])
            unseen[fold::_FOLDS, part], unseen_variances[fold::_FOLDS, number] = (
                found[fold::_FOLDS],
                spread[fold::_FOLDS],
            )
        share = sampling * unsure / (sampling * unsure + unseen_variances[:, number] + doubt)
        own[:, part] = values + share[:, None] * (unseen[:, part] - values)
        own_variances[:, number] = (1 - share) * sampling * unsure
        if number == 0:
            sites = np.column_stack([sites, _standardised(unseen[:, 0], values)])
    return SeasonalFit(
        SeasonalField(tuple(surfaces)),
        Seasonal(own @ _BASIS.T, own_variances),
        Seasonal(unseen @ _BASIS.T, unseen_variances),
    )


def _fit(
    groups: list[Ints], sites: Sites, values: Floats, unsure: Floats, prior: Covariance
) -> tuple[Covariance, float]:
    samples = [Sample(sites[rows], values[rows], unsure[rows]) for rows in groups]
    return fit_covariance(samples, prior, sampling=1.5 * prior.nugget)


def _withheld(surface: Surface) -> tuple[Floats, Floats]:
    kriging = surface.kriging
    return kriging.withheld(surface.values), kriging.withheld_variance - surface.noise + surface.covariance.nugget


def _robust_surface(covariance: Covariance, sites: Sites, values: Floats, sampling: Floats) -> tuple[Surface, Floats]:
    """A misplaced or badly exposed station keeps its own climate, but does not lend it to the land around."""
    plain = Kriging(covariance, sites, covariance.nugget + sampling)
    misfit = ((values - plain.withheld(values)) ** 2).mean(axis=1)
    doubt = np.maximum(misfit / _ODD**2 - plain.withheld_variance, 0)
    return Surface(covariance, sites, values, plain.noise + doubt), doubt


def _standardised(level: Floats, known: Floats) -> Floats:
    return bounded((level - np.median(known)) / max(float(known.std()), 0.05))
