"""The standardised indices of drought at stations: SPI of rainfall, and SPEI of rainfall less evapotranspiration.

An index is the standard normal quantile of a sum over some months, under a distribution that is fitted to the same
months of the calibration years. Monthly values are shaped (stations, years, 12), with NaN where there is none.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, gammainc, ndtri

from isopleth.arrays import Bools, Floats, Ints

# Thirty are advised. Half of that lets in records with gaps and young networks, at the price of less sure tails.
FEWEST_YEARS = 15
ADVISED_YEARS = 30
SPI_LIMIT = 6.0
SPEI_LIMIT = 3.09
"""One chance in a thousand. SPEI's distribution is bounded, and its index runs to infinity at the bound."""
# With this share of rainless years, the driest possible total would have an index of only -0.43.
_MOST_RAINLESS = 1 / 3
_TRACE_MM = 0.05
_LEAST_SPREAD = 1e-9


class Fit(IntEnum):
    """Whether a station has a distribution for a calendar month and, if not, why."""

    FITTED = 0
    SHORT = 1
    RAINLESS = 2
    UNVARYING = 3


@dataclass(frozen=True, eq=False)
class StationIndex:
    """One index at every station. ``values`` are shaped (stations, years, 12), and lie within ``limit`` of zero.

    ``fit`` holds a ``Fit`` for each station and calendar month, and ``years`` counts the calibration years behind it.
    """

    values: Floats
    fit: Ints
    years: Ints
    limit: float


def running_sums(monthly: Floats, months: int) -> Floats:
    """Sum each month with those before it. A sum that lacks any of its months is NaN."""
    stations, years, _ = monthly.shape
    padded = np.pad(monthly.reshape(stations, 12 * years), [(0, 0), (months - 1, 0)], constant_values=np.nan)
    return sliding_window_view(padded, months, axis=1).sum(axis=2).reshape(monthly.shape)


def spi(rainfall: Floats, months: int, calibration: slice, dry_below_mm: float) -> StationIndex:
    """Work out the Standardised Precipitation Index over so many months. ``calibration`` picks the years to fit.

    With ``q`` the share of rainless years, and a gamma distribution fitted to the rest by Thom's approximation::

        SPI = normal_quantile(q + (1 - q) * gamma_cdf(total))

    A total under a trace counts as a trace, so that the first rainless month on record has a finite index.
    """
    totals = running_sums(rainfall, months)
    sample = totals[:, calibration]
    years = np.isfinite(sample).sum(axis=1)
    wet = np.where(sample > 0, sample, np.nan)
    mean = _mean(wet)
    spread = np.log(mean) - _mean(np.log(wet))
    fit = _verdicts(years, _is_rainless(sample, dry_below_mm), spread)
    spread = np.where(fit == Fit.FITTED, spread, np.nan)
    shape = (1 + np.sqrt(1 + 4 * spread / 3)) / (4 * spread)
    rainless = _share_rainless(sample)[:, None]
    below = gammainc(shape[:, None], np.maximum(totals, _TRACE_MM) * (shape / mean)[:, None])
    values = ndtri(rainless + (1 - rainless) * below)
    return StationIndex(np.clip(values, -SPI_LIMIT, SPI_LIMIT), fit, years, SPI_LIMIT)


def spei(rainfall: Floats, pet: Floats, months: int, calibration: slice, dry_below_mm: float) -> StationIndex:
    """Work out the Standardised Precipitation-Evapotranspiration Index. ``pet`` is in mm, like the rainfall.

    A generalised logistic distribution is fitted to the sums of rainfall less PET, by unbiased L-moments::

        SPEI = normal_quantile(1 / (1 + (1 - k (balance - location) / scale) ^ (1 / k)))

    A balance beyond the distribution's bound gets the limit on that side.
    """
    balances = running_sums(rainfall - pet, months)
    sample = balances[:, calibration]
    years = np.isfinite(sample).sum(axis=1)
    mean, spread, third = _l_moments(sample)
    is_rainless = _is_rainless(running_sums(rainfall, months)[:, calibration], dry_below_mm)
    # If all years but one are alike, the skewness is at its bound, and the distribution has no width.
    fit = _verdicts(years, is_rainless, spread - np.abs(third))
    shape = -third / np.where(fit == Fit.FITTED, spread, np.nan)
    shape = np.where(np.abs(shape) < 1e-6, 1e-6, shape)  # the equations have only a limit at zero
    scale = spread * np.sinc(shape)
    location = mean - (scale - spread) / shape
    room = 1 - (shape / scale)[:, None] * (balances - location[:, None])
    with np.errstate(divide="ignore"):
        values = ndtri(expit(-np.log(np.maximum(room, 0)) / shape[:, None]))
    return StationIndex(np.clip(values, -SPEI_LIMIT, SPEI_LIMIT), fit, years, SPEI_LIMIT)


def calibration_means(monthly: Floats, calibration: slice) -> Floats:
    """Average each calendar month over the calibration years that have it, shaped (stations, 12)."""
    return _mean(monthly[:, calibration])


def has_enough_years(monthly: Floats, calibration: slice) -> Bools:
    """Tell which stations have enough of the calibration years in every calendar month."""
    return (np.isfinite(monthly[:, calibration]).sum(axis=1) >= FEWEST_YEARS).all(axis=1)


def _verdicts(years: Ints, is_rainless: Bools, spread: Floats) -> Ints:
    lacks = [years < FEWEST_YEARS, is_rainless, ~(spread > _LEAST_SPREAD)]
    return np.select(lacks, [Fit.SHORT, Fit.RAINLESS, Fit.UNVARYING], Fit.FITTED)


def _is_rainless(totals: Floats, dry_below_mm: float) -> Bools:
    """Tell where the months normally bring next to nothing, or often nothing at all."""
    return (_mean(totals) < dry_below_mm) | (_share_rainless(totals) >= _MOST_RAINLESS)


def _share_rainless(totals: Floats) -> Floats:
    return _mean(np.where(np.isnan(totals), np.nan, totals == 0))


def _mean(sample: Floats) -> Floats:
    """Average over the years. Unlike NumPy's own, it gives NaN without a warning where there are none."""
    count = np.isfinite(sample).sum(axis=1)
    return np.nansum(sample, axis=1) / np.where(count > 0, count, np.nan)


def _l_moments(sample: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the first three L-moments over the years, from the unbiased probability-weighted moments."""
    ordered = np.sort(sample, axis=1)  # NaN sorts last
    count = np.maximum(np.isfinite(sample).sum(axis=1, keepdims=True), 3)
    place = np.arange(sample.shape[1])[:, None]
    b0 = _mean(ordered)
    b1 = _mean(ordered * place / (count - 1))
    b2 = _mean(ordered * place * (place - 1) / ((count - 1) * (count - 2)))
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0
