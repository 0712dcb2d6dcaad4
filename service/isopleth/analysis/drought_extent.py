"""How much land an index puts in drought: by class and by area, through time, and for how long."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from isopleth.analysis.averages import Areas
from isopleth.arrays import Bools, Floats, Ints
from isopleth.elements import DROUGHT_BREAKS, DROUGHT_CLASSES

DRY_CLASSES = 3
"""The first so many classes are drought."""
WIDESPREAD = 0.1  # as a share of the land
# Two months can be compared if this much of the land that has an index in either has one in both.
_LEAST_IN_COMMON = 0.5
_MOST_OF_IT = 2 / 3


class Shares(NamedTuple):
    """The shares of an area, which add up to one: in each class, the driest first, and without an index."""

    by_class: tuple[float, ...]
    rainless: float
    beyond_reach: float

    @property
    def in_drought(self) -> float:
        """The share that is moderately dry or worse."""
        return sum(self.by_class[:DRY_CLASSES])

    @property
    def in_severe_drought(self) -> float:
        """The share that is severely dry or worse."""
        return sum(self.by_class[: DRY_CLASSES - 1])

    @property
    def with_index(self) -> float:
        """The share that has an index."""
        return sum(self.by_class)


@dataclass(frozen=True)
class Course:
    """How drought has run in the whole region up to an edition's last month. It is stored with the edition.

    ``dry_shares`` has, for each month, the shares of the land in the dry classes, and ``unknown_shares`` that without
    an index. Half of the land now in drought has been dry for ``months_lasted``. ``entered`` and ``left`` are the
    shares that have done so since the month before the edition's period, or None if the two cannot be compared.
    """

    dry_shares: list[list[float]]
    unknown_shares: list[float]
    months_lasted: int
    entered: float | None
    left: float | None
    deepened: float
    """The share of the land whose drought has moved to a drier class since then, less that where it has eased."""

    @property
    def months_widespread(self) -> int:
        """For how many months in a row drought has been widespread, wherever it lay."""
        is_widespread = np.sum(self.dry_shares, axis=1) >= WIDESPREAD
        return int(np.logical_and.accumulate(is_widespread[::-1]).sum())

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Course":
        """Read it as a grid's details keep it."""
        return cls(**stored)


def classes_of(values: Floats) -> Ints:
    """Number the class of each index from the driest, or give -1 for NaN. A value on a break is in the outer class."""
    breaks = np.array(DROUGHT_BREAKS)
    inner_dry = np.searchsorted(breaks[:DRY_CLASSES], values, side="left")
    outer_wet = np.searchsorted(breaks[DRY_CLASSES:], values, side="right")
    return np.where(np.isnan(values), -1, inner_dry + outer_wet)


def shares_by_area(areas: Areas, values: Floats, is_beyond_reach: Bools) -> dict[int, Shares]:
    """Share out each of any set of areas among the classes, by its id. The arrays have an entry for every cell."""
    classes = classes_of(values)
    kinds = [classes == number for number in range(len(DROUGHT_CLASSES))]
    kinds += [(classes < 0) & ~is_beyond_reach, (classes < 0) & is_beyond_reach]
    rows = areas.means(np.column_stack(kinds).astype(float)).tolist()
    return areas.by_id(Shares(tuple(by_class), rainless, beyond) for *by_class, rainless, beyond in rows)


def side_in_drought(values: Floats, plane: Floats, weights: Floats) -> str | None:
    """Name the third of the land that holds two thirds of the drought, if one does, such as ``north``."""
    dry = weights * (values <= DROUGHT_BREAKS[DRY_CLASSES - 1])
    if not dry.any():
        return None
    # The way in which the drought lies off centre, so that a long, thin country is not split along its length.
    east, north = np.average(plane, axis=0, weights=dry) - np.average(plane, axis=0, weights=weights)
    axis = int(abs(north) > abs(east))
    is_forward = (east, north)[axis] > 0
    order = np.argsort(-plane[:, axis] if is_forward else plane[:, axis])
    that_third = order[weights[order].cumsum() <= weights.sum() / 3]
    if dry[that_third].sum() < _MOST_OF_IT * dry.sum():
        return None
    return (("west", "east"), ("south", "north"))[axis][int(is_forward)]


def course_of(values: Floats, weights: Floats, months_in_period: int) -> Course:
    """Follow an index through time. It is shaped (places, months), and ``weights`` are the places' shares of land."""
    classes = classes_of(values)
    has_index = classes >= 0
    is_dry = has_index & (classes < DRY_CLASSES)
    dry_shares = np.column_stack([weights @ (classes == number) for number in range(DRY_CLASSES)])

    before = -1 - months_in_period
    in_both = has_index[:, -1] & has_index[:, before]
    in_either = has_index[:, -1] | has_index[:, before]
    entered = left = None
    if weights @ in_both > _LEAST_IN_COMMON * (weights @ in_either):
        entered = round(float(weights @ (in_both & is_dry[:, -1] & ~is_dry[:, before])), 3)
        left = round(float(weights @ (in_both & is_dry[:, before] & ~is_dry[:, -1])), 3)
    steps_drier = np.sign(classes[:, before] - classes[:, -1]) * (is_dry[:, -1] & is_dry[:, before])
    return Course(
        dry_shares=dry_shares.round(3).tolist(),
        unknown_shares=(weights @ ~has_index).round(3).tolist(),
        months_lasted=_months_lasted(values[is_dry[:, -1]], weights[is_dry[:, -1]]),
        entered=entered,
        left=left,
        deepened=round(float(weights @ steps_drier), 3),
    )


def _months_lasted(values: Floats, weights: Floats) -> int:
    """Count the months for which half of these places have stayed below zero. One without an index ends a spell."""
    is_unbroken = np.logical_and.accumulate(values[:, ::-1] < 0, axis=1)
    return int((weights @ is_unbroken >= weights.sum() / 2).sum()) if len(weights) else 0
