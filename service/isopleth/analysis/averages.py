"""Means over counties and over boxes, with errors that allow for the correlation between their points."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from isopleth.areas import WHOLE_REGION
from isopleth.arrays import Floats, Ints
from isopleth.methods.kriging.covariance import Sites
from isopleth.methods.kriging.solver import Kriging
from isopleth.places import Places

T = TypeVar("T")
_SAMPLE_OF_COUNTY, _SAMPLE_OF_REGION = 80, 600


@dataclass(frozen=True, eq=False)
class Boxes:
    """``points`` holds ``size`` points for each box in turn."""

    points: Places
    size: int

    @property
    def sample(self) -> slice:
        return slice(None)

    def means(self, values: Floats) -> Floats:
        return values.reshape(-1, self.size).mean(axis=1)

    def variances(self, kriging: Kriging, sites: Sites) -> Floats:
        """The error variance of each mean. ``sites`` are those of ``points[sample]``."""
        return kriging.box_variance(sites.reshape(-1, self.size, sites.shape[1]))


@dataclass(frozen=True, eq=False)
class Areas:
    """Areas to take means over. ``points`` are the grid's cells, and ``weights`` their sizes.

    ``cells`` says which points belong to each area, by its id. Arrays of results are in that order.
    """

    points: Places
    weights: Floats
    cells: Mapping[int, Ints]

    def by_id(self, results: Iterable[T]) -> dict[int, T]:
        """Name each of the areas' results by its area's id."""
        return dict(zip(self.cells, results, strict=True))

    @cached_property
    def sample(self) -> Ints:
        return np.concatenate(self._samples)

    def means(self, values: Floats) -> Floats:
        return self._shares @ values

    def variances(self, kriging: Kriging, sites: Sites) -> Floats:
        """The error variance of each mean, from a sample of its cells. ``sites`` are those of ``points[sample]``."""
        within = np.split(np.arange(len(sites)), np.cumsum([len(rows) for rows in self._samples])[:-1])
        return kriging.area_variances(sites, within, np.array([len(cells) for cells in self._members]))

    @cached_property
    def _shares(self) -> sparse.csr_array:
        shares = np.concatenate([self.weights[cells] / self.weights[cells].sum() for cells in self._members])
        starts = np.cumsum([0, *map(len, self._members)])
        return sparse.csr_array((shares, np.concatenate(self._members), starts), (len(self._members), len(self.points)))

    @cached_property
    def _members(self) -> list[Ints]:
        return list(self.cells.values())

    @cached_property
    def _samples(self) -> list[Ints]:
        # At random, as pairs of evenly spaced cells would never be close together.
        random = np.random.default_rng(0)
        sizes = [_SAMPLE_OF_REGION if area == WHOLE_REGION else _SAMPLE_OF_COUNTY for area in self.cells]
        return [random.permutation(cells)[:size] for cells, size in zip(self._members, sizes, strict=True)]


Support = Boxes | Areas
