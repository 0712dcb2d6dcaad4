"""What the schemes share: how they are fitted, and how their fields are read and differentiated."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isopleth.arrays import Floats
from isopleth.errors import InputError
from isopleth.methods.base import Prediction
from isopleth.methods.synoptic.space import Space
from isopleth.parallel import map_blocks

MAX_STATIONS = 12_000
_PAIRS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Derivatives:
    """A field's slope and curvature at some points.

    ``gradient`` is shaped (n, 2), to the east and the north. Lengths are in km, or in the unit of the positions.
    """

    gradient: Floats
    laplacian: Floats


class Surface:
    """A fitted field. ``parameters`` has the settings that were used, those chosen from the data included."""

    parameters: dict[str, Any]

    def __init__(self, space: Space, first_guess: float) -> None:
        self._space = space
        self._first_guess = first_guess

    def predict(self, points: ArrayLike) -> Prediction:
        """The values at some positions, which are given as the stations' were."""
        return Prediction(self._first_guess + self._departures(self._space.embed(points)))

    def derivatives(self, points: ArrayLike) -> Derivatives:
        """The gradient and the Laplacian at some positions, by central differences over a fifth of the spacing."""
        return differences(self._space, self._departures, self._space.embed(points), self._space.spacing / 5)

    def _departures(self, embedded: Floats) -> Floats:
        raise NotImplementedError

    def _in_blocks(self, work: Callable[[Floats], Floats], embedded: Floats) -> Floats:
        """Do work that pairs every station with every place, on as many places at once as memory allows."""
        size = _PAIRS_AT_ONCE // len(self._space.stations) + 1
        if not len(embedded):
            return np.empty(0)
        return np.concatenate(map_blocks(lambda rows: work(embedded[rows]), len(embedded), size))


class Scheme:
    """A scheme's settings, which ``fit`` applies to stations. Each scheme is a dataclass that supplies ``_fit``."""

    def fit(
        self, points: ArrayLike, values: ArrayLike, *, geographic: bool = False, first_guess: float | None = None
    ) -> Surface:
        """Take the stations: positions shaped (n, 2), and n values with NaN for none.

        With ``geographic``, positions are longitudes and latitudes, and lengths are in km. The first guess is the
        values' mean unless given. To use a field as first guess, pass the departures from it, and ``first_guess=0``.
        """
        positions = np.asarray(points, dtype=float)
        reports = np.asarray(values, dtype=float)
        if positions.ndim != 2 or reports.shape != positions.shape[:1]:
            raise InputError(
                f"Positions have shape {positions.shape} and values {reports.shape}. Give (n, 2) and (n,)."
            )
        known = np.isfinite(reports)
        if not 0 < known.sum() <= MAX_STATIONS:
            raise InputError(f"{known.sum():,} stations have a value. A scheme takes from 1 to {MAX_STATIONS:,}.")
        guess = float(reports[known].mean()) if first_guess is None else first_guess
        return self._fit(Space(positions[known], geographic), reports[known] - guess, guess)

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> Surface:
        raise NotImplementedError

    def _require_numbers(self, *may_be_zero: str) -> None:
        """Every setting that is declared a float is a finite number above zero, or None where that is allowed."""
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            must_be_number = field.type is float or (field.type == float | None and value is not None)
            if not must_be_number:
                continue
            is_number = isinstance(value, Real) and math.isfinite(value)
            if not is_number or value < 0 or (value == 0 and field.name not in may_be_zero):
                least = "zero or more" if field.name in may_be_zero else "above zero"
                raise InputError(f"{field.name} cannot be {value!r}. Give a number, {least}.")


def differences(space: Space, field: Callable[[Floats], Floats], embedded: Floats, step: float) -> Derivatives:
    """Differentiate any field at embedded points, by central differences over ``step``.

    They are taken along great circles through each point, so that the sphere needs no extra term.
    """
    centre = field(embedded)
    sides = []
    for axis in space.directions(embedded):
        ahead = field(space.moved(embedded, step * axis))
        behind = field(space.moved(embedded, -step * axis))
        sides.append([ahead, behind])
    gradient = np.column_stack([(ahead - behind) / (2 * step) for ahead, behind in sides])
    return Derivatives(gradient, (np.sum(sides, axis=(0, 1)) - 4 * centre) / step**2)
