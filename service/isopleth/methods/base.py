"""What every method shares: the shape of its answer, and the checks on its input."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from isopleth.arrays import Floats
from isopleth.errors import InputError


@dataclass(frozen=True)
class Prediction:
    """Values at the places asked for, and their expected error where the method has one."""

    value: Floats
    rmse: Floats | None = None

    def rescaled(self, *, factor: Floats | float = 1.0, offset: Floats | float = 0.0) -> "Prediction":
        """Convert to ``factor * value + offset``, with the error to match."""
        rmse = None if self.rmse is None else np.abs(factor) * self.rmse
        return Prediction(factor * self.value + offset, rmse)


def checked_points(points: ArrayLike) -> Floats:
    """Turn a caller's positions into an array shaped (n, 2), refusing other shapes and any that is not finite."""
    array = np.asarray(points, dtype=float)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"Positions have shape {array.shape}, but need shape (n, 2): a row of x and y for each.")
    if not np.isfinite(array).all():
        raise InputError("Some positions are NaN or infinite. Leave those points out.")
    return array


def checked_stations(points: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """The positions and values of the stations that have a value. NaN marks one that has none."""
    positions = checked_points(points)
    reports = np.asarray(values, dtype=float)
    if reports.shape != (len(positions),):
        raise InputError(f"There are {len(positions)} positions, but values of shape {reports.shape}. Give one each.")
    known = np.isfinite(reports)
    if not known.any():
        raise InputError("No station has a value. At least one is needed.")
    return positions[known], reports[known]
