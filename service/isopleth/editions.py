"""What a run produces: all that is needed to draw its maps and bulletin, then or later."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from isopleth.arrays import Bools, Floats
from isopleth.fingerprints import fingerprint
from isopleth.notes import Note
from isopleth.periods import Period
from isopleth.quantities import Product
from isopleth.seasons import SEASON_NAME

LEAST_SHARE_MEASURED = 2 / 3
_LEADING_INDICES = (("spi-3", "spei-3", "spi-1"), ("spi-12", "spei-12", "spi-6"))


def complete_settings(recorded: Mapping[str, Any]) -> dict[str, Any]:
    """Complete an edition's settings. One that is older than the setting ``homogenised`` was made without it."""
    return {"homogenised": False, **recorded}


class Adjusted(NamedTuple):
    """The adjustments of one element that a grid rests on. It is stored as a dictionary.

    Of the ``stations`` that have a history, some were ``tested``, and some of those ``adjusted`` for a break.
    ``adjusted_in_period`` counts those whose reports in the grid's own period were adjusted.
    """

    version: int
    stations: int
    tested: int
    adjusted: int
    adjusted_in_period: int


@dataclass(frozen=True)
class AreaMean:
    """A product's figure for one area, with its expected error if the method gives one.

    There is no ``value`` for a percentile, or for a percentage where the area is normally dry. ``normal`` is what a
    total is compared with. ``within_reach`` is the share of the area that the network reaches, if that was recorded.
    """

    value: float | None
    rmse: float | None
    normal: float | None = None
    within_reach: float | None = None

    @property
    def is_measured(self) -> bool:
        """Whether the network reaches enough of the area for the figure to be ranked."""
        return self.within_reach is None or self.within_reach >= LEAST_SHARE_MEASURED


class StationValue(NamedTuple):
    """A figure to write on a map. It is stored as a list, in this order."""

    longitude: float
    latitude: float
    value: float
    is_estimate: bool


@dataclass(frozen=True, eq=False)
class ProductGrid:
    """One product of an edition, as rasters on the region's grid with NaN off the land.

    ``details`` says how it was made, and docs/archive.md lists its keys. ``areas`` has the means by area id. A
    percentage is NaN on land too, where that is normally dry. ``beyond_reach`` marks the land that is too far from
    the reports, and is None if there is none. An index of drought is NaN on that land, and has no ``areas``.
    """

    product: Product
    value: Floats
    rmse: Floats | None
    details: dict[str, Any]
    areas: Mapping[int, AreaMean] = field(default_factory=dict)
    beyond_reach: Bools | None = None

    def beyond_reach_on(self, land: Bools) -> Floats:
        """Give a raster that is 1 on land beyond the network's reach, 0 on other land, and NaN off it."""
        return np.where(land, False if self.beyond_reach is None else self.beyond_reach, np.nan)

    @property
    def notes(self) -> list[Note]:
        """What the method had to say about this grid."""
        return [Note.from_json(stored) for stored in self.details["notes"]]

    @property
    def station_values(self) -> list[StationValue]:
        """The figures to write on its map. There are none unless the settings asked for them."""
        return [StationValue(*stored) for stored in self.details.get("stations", ())]

    @property
    def adjustments(self) -> dict[str, Adjusted]:
        """The adjustments that it rests on, by element. There are none unless its series were homogenised."""
        return {element: Adjusted(**stored) for element, stored in self.details.get("adjustments", {}).items()}

    @property
    def adjustments_version(self) -> int | None:
        """The version of its own element's adjustments, if its series were homogenised."""
        own = self.adjustments.get(self.product.element.name)
        return own.version if own else None

    @property
    def normal(self) -> Note | None:
        """What a departure is measured against. None for any other product."""
        return Note.from_json(self.details["normal"]) if self.details["normal"] else None


def leading_indices(grids: Sequence[ProductGrid]) -> list[ProductGrid]:
    """Pick the indices by which a bulletin tells of drought: the first at hand for the short term, and for the long."""
    by_name = {grid.product.name: grid for grid in grids}
    at_hand = ([by_name[name] for name in names if name in by_name] for names in _LEADING_INDICES)
    return [candidates[0] for candidates in at_hand if candidates]


@dataclass(frozen=True)
class Comment:
    """A climatologist's own paragraphs in one language, and the ``edition`` that they were written for."""

    language: str
    paragraphs: Sequence[str]
    edition: int
    change: int


@dataclass(frozen=True, eq=False)
class Edition:
    """A period's products as they were made at one time.

    By product name, ``absent`` says why one that was wanted could not be made, and ``inputs`` has a fingerprint of
    all that went into the attempt. ``stage`` is ``provisional`` or ``final`` for one that the schedule asked for.
    ``draft`` is its number among the period's drafts, if it is only that. One that was analysed afresh for a reader,
    and is not stored, has the ``number`` 0.
    """

    period: Period
    number: int
    method: str
    grids: list[ProductGrid]
    absent: dict[str, Note]
    inputs: dict[str, str]
    settings: dict[str, Any]
    software_version: str
    last_change: int
    made_at: datetime
    reason: str | None = None
    stage: str | None = None
    draft: int | None = None
    approved_by: str | None = None

    @property
    def season_name(self) -> str:
        """The name that the settings gave its season when it was made. The text is empty if there was none."""
        return self.settings.get(SEASON_NAME, "")

    @property
    def languages(self) -> list[str]:
        """The codes of the languages that it is published in, the main one first."""
        return self.settings.get("languages", ["en"])

    @property
    def is_homogenised(self) -> bool:
        """Whether it rests on series that were adjusted for their breaks."""
        return bool(self.settings.get("homogenised"))

    @property
    def adjustments(self) -> dict[str, Adjusted]:
        """The adjustments that any of its grids rest on, by element."""
        return {element: adjusted for grid in self.grids for element, adjusted in grid.adjustments.items()}

    @property
    def title(self) -> str:
        """Its period as a reader would say it, with its season's name."""
        return self.period.titled(self.season_name)

    @property
    def element_grids(self) -> list[ProductGrid]:
        """The grids that describe the period's own weather, which are all but the indices of drought."""
        return [grid for grid in self.grids if not grid.product.is_drought_index]

    @property
    def drought_grids(self) -> list[ProductGrid]:
        """The grids of the indices of drought."""
        return [grid for grid in self.grids if grid.product.is_drought_index]

    @property
    def fingerprint(self) -> str:
        """A digest of the inputs of all its products."""
        return fingerprint(self.inputs)


@dataclass(frozen=True)
class ChangedValue:
    """An observation that differs between two editions.

    ``before`` is None for a late report, and ``after`` for one that was withdrawn. ``flag`` may be a ruling.
    """

    station: str
    element: str
    period: str
    before: float | None
    after: float | None
    flag: str | None
    reason: str | None


class Change(NamedTuple):
    """A setting's value in two editions."""

    before: Any
    after: Any


@dataclass(frozen=True, eq=False)
class Difference:
    """What changed from one edition to another."""

    old: Edition
    new: Edition
    observations: Sequence[ChangedValue]

    @property
    def settings(self) -> dict[str, Change]:
        """Each setting that differs, by name. The method, and the versions of models and adjustments, count too."""
        old, new = _choices(self.old), _choices(self.new)
        return {name: Change(old[name], new[name]) for name in new if name in old and old[name] != new[name]}

    @property
    def grids(self) -> list[tuple[ProductGrid, ProductGrid]]:
        """The old and new grid of each product that differs."""
        old = {grid.product: grid for grid in self.old.grids}
        pairs = [(old[grid.product], grid) for grid in self.new.grids if grid.product in old]
        return [(was, now) for was, now in pairs if not np.array_equal(was.value, now.value, equal_nan=True)]


def _choices(edition: Edition) -> dict[str, Any]:
    models = {f"{grid.product.element.name} model": grid.details.get("model") for grid in edition.grids}
    versions = dict.fromkeys(grid.product.element.name for grid in edition.grids)
    versions |= {element: each.version for element, each in edition.adjustments.items()}
    adjustments = {f"{element} adjustments": version for element, version in versions.items()}
    return {"method": edition.method, **complete_settings(edition.settings), **models, **adjustments}
