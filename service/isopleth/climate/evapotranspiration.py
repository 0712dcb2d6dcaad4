"""Potential evapotranspiration (PET) from monthly temperatures, in mm a month.

Temperatures are in °C and shaped (stations, years, 12), and latitudes are in degrees. Every February has 28 days, so
that a leap year does not look drier than the years that it is compared with.
"""

import numpy as np

from isopleth.arrays import Floats
from isopleth.climate.daylight import daylight_hours
from isopleth.periods import Period

_MONTHS = [Period.month(2001, month) for month in range(1, 13)]
_SOLAR_CONSTANT = 118.08  # MJ per square metre in a day
_MM_PER_MJ = 0.408  # the depth of water that 1 MJ per square metre evaporates


def hargreaves(maximum: Floats, minimum: Floats, latitude: Floats) -> Floats:
    """Work out PET from the mean daily extremes: ``0.0023 Ra (T + 17.8) sqrt(Tmax - Tmin)``.

    ``Ra`` is the sunshine at the top of the atmosphere, as mm of water. There is no PET where the minimum is above the
    maximum, since one of them must be wrong.
    """
    daily_range = np.where(maximum >= minimum, maximum - minimum, np.nan)
    warmth = np.maximum((maximum + minimum) / 2 + 17.8, 0)
    radiation = np.column_stack([_extraterrestrial_radiation(latitude, month) for month in _MONTHS])
    return 0.0023 * _MM_PER_MJ * radiation[:, None] * warmth * np.sqrt(daily_range)


def thornthwaite(mean: Floats, normals: Floats, latitude: Floats) -> Floats:
    """Work out PET from the mean temperature: ``16 (10 T / I) ^ a`` in a month of 360 hours of daylight.

    The heat index ``I``, and the power ``a`` that follows from it, come from the ``normals``, shaped (stations, 12).
    Nothing evaporates in a month below freezing, or at a station where every month normally is.
    """
    heat = ((np.maximum(normals, 0) / 5) ** 1.514).sum(axis=1)[:, None, None]
    power = np.polyval([6.75e-7, -7.71e-5, 1.792e-2, 0.49239], heat)
    warmth = 10 * np.maximum(mean, 0) / np.where(heat == 0, np.inf, heat)
    daylight = np.column_stack([daylight_hours(latitude, month) for month in _MONTHS])
    return 16 * daylight[:, None] / 360 * warmth**power


def _extraterrestrial_radiation(latitude: Floats, month: Period) -> Floats:
    """Sum the sunshine on a level square metre above the atmosphere over a month, in MJ."""
    season = 2 * np.pi * (month.first.timetuple().tm_yday + np.arange(month.days)) / 365
    declination = 0.409 * np.sin(season - 1.39)
    nearness = 1 + 0.033 * np.cos(season)
    north = np.radians(latitude)[:, None]
    sunset = np.arccos(np.clip(-np.tan(north) * np.tan(declination), -1, 1))
    height = sunset * np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.sin(sunset)
    return (_SOLAR_CONSTANT / np.pi * nearness * height).sum(axis=1)
