"""What a run produces: all that is needed to draw its maps and bulletin, then or later."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from isopleth.arrays import Floats
from isopleth.elements import Product
from isopleth.fingerprints import fingerprint
from isopleth.periods import Period


@dataclass(frozen=True)
class AreaMean:
    value: float
    rmse: float | None


@dataclass(frozen=True, eq=False)
class ProductGrid:
    """Rasters on the region's grid, NaN off the land.

    ``details`` says how it was made; docs/archive.md lists its keys. ``areas`` has the whole region, then each county.
    """

    product: Product
    value: Floats
    rmse: Floats | None
    details: dict[str, Any]
    areas: Sequence[AreaMean] = ()


@dataclass(frozen=True, eq=False)
class Edition:
    """A period's products as they were made at one time.

    By product name, ``absent`` says why one that was wanted could not be made, and ``inputs`` has a fingerprint of
    all that went into the attempt. ``stage`` is ``provisional`` or ``final`` for one that the schedule asked for.
    """

    period: Period
    number: int
    method: str
    grids: list[ProductGrid]
    absent: dict[str, str]
    inputs: dict[str, str]
    settings: dict[str, Any]
    software_version: str
    last_change: int
    made_at: datetime
    reason: str | None = None
    stage: str | None = None

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.inputs)


@dataclass(frozen=True)
class ChangedValue:
    """``before`` is None for a late report. ``flag`` may be an operator's ruling."""

    station: str
    element: str
    period: str
    before: float | None
    after: float
    flag: str | None
    reason: str | None


@dataclass(frozen=True, eq=False)
class Difference:
    """What changed from one edition to another. ``settings`` has each old and new value, the method's among them."""

    old: Edition
    new: Edition
    observations: Sequence[ChangedValue]

    @property
    def settings(self) -> dict[str, tuple[Any, Any]]:
        old, new = (
            {"method": edition.method, **edition.settings}
            | {f"{grid.product.element.name} model": grid.details.get("model") for grid in edition.grids}
            for edition in (self.old, self.new)
        )
        return {name: (old[name], new[name]) for name in new if name in old and old[name] != new[name]}

    @property
    def grids(self) -> list[tuple[ProductGrid, ProductGrid]]:
        """The old and new grid of each product that differs."""
        old = {grid.product: grid for grid in self.old.grids}
        pairs = [(old[grid.product], grid) for grid in self.new.grids if grid.product in old]
        return [pair for pair in pairs if not np.array_equal(pair[0].value, pair[1].value, equal_nan=True)]
