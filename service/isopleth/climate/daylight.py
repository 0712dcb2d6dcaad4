"""The most sunshine that a place can have."""

import numpy as np

from isopleth.arrays import Floats
from isopleth.periods import Period


def daylight_hours(latitude: Floats, period: Period) -> Floats:
    """Sum the hours with the sun's centre above a flat horizon over a period (one year, for a long-term mean)."""
    first = period.first.timetuple().tm_yday
    day = first + np.arange(365 if period.kind == "mean" else period.days)
    declination = 0.409 * np.sin(2 * np.pi * day / 365 - 1.39)  # in radians; 0.409 is the tilt of the Earth's axis
    # A table by latitude costs the same for a million cells as for one.
    table = np.linspace(-90, 90, 1801)
    sunset_angle = np.arccos(np.clip(-np.outer(np.tan(np.radians(table)), np.tan(declination)), -1, 1))
    return np.interp(latitude, table, (24 / np.pi * sunset_angle).sum(axis=1))
