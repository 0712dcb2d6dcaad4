"""What a run produces: all that is needed to draw its maps and bulletin, then or later."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import Any

import numpy as np

from isopleth.arrays import Floats
from isopleth.elements import Product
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
    all that went into the attempt.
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

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.inputs)


def fingerprint(*parts: object) -> str:
    """A digest of arrays and of anything that has a stable text form."""
    digest = sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            # Rounded, because the last bits of a result differ between machines.
            digest.update(np.nan_to_num(np.round(part.astype(float), 6) + 0.0, nan=-1e30).tobytes())
        else:
            digest.update(json.dumps(part, sort_keys=True, default=str).encode())
        digest.update(b"\0")
    return digest.hexdigest()
