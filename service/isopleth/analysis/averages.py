"""Means over counties and over boxes, with errors that allow for the correlation between their points."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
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
# How many cells the error of an area's mean is worked out from.
_SAMPLE_OF_COUNTY = 80
_SAMPLE_OF_REGION = 600
_ROUGHER = 4
_FEWEST_OF_COUNTY = 40


@dataclass(frozen=True, eq=False)
class Boxes:
    """Boxes to take means over. ``points`` holds ``size`` points for each box in turn."""

    points: Places
    size: int

    @property
    def sample(self) -> slice:
        """Which of the points the errors are worked out from: all of them."""
        return slice(None)

    def means(self, values: Floats) -> Floats:
        """Average the values at the points over each box."""
        return values.reshape(-1, self.size).mean(axis=1)

    def variances(self, kriging: Kriging, sites: Sites) -> Floats:
        """Work out the error variance of each mean. ``sites`` are those of ``points[sample]``."""
        return kriging.box_variance(sites.reshape(-1, self.size, sites.shape[1]))


@dataclass(frozen=True, eq=False)
class Areas:
    """Areas to take means over. ``points`` are the grid's cells, and ``weights`` their sizes.

    ``cells`` says which points belong to each area, by its id. Arrays of results are in that order. If the points
    are themselves a sample of the cells, ``sizes`` are the numbers of cells that the areas really have.
    """

    points: Places
    weights: Floats
    cells: Mapping[int, Ints]
    sizes: Ints | None = None

    def by_id(self, results: Iterable[T]) -> dict[int, T]:
        """Name each of the areas' results by its area's id."""
        return dict(zip(self.cells, results, strict=True))

    @cached_property
    def sample(self) -> Ints:
        """Which of the points the errors are worked out from: some of each area in turn."""
        return np.concatenate(self._samples)

    def means(self, values: Floats) -> Floats:
        """Average the values at the points over each area, weighting them by the size of their cells."""
        return self._shares @ values

    def variances(self, kriging: Kriging, sites: Sites) -> Floats:
        """Estimate the error variance of each mean from a sample of its cells.

        ``sites`` are those of ``points[sample]``.
        """
        ends = np.cumsum([len(rows) for rows in self._samples])
        within = np.split(np.arange(len(sites)), ends[:-1])
        sizes = np.array([len(cells) for cells in self._members]) if self.sizes is None else self.sizes
        return kriging.area_variances(sites, within, sizes)

    def thinned(self, most: int) -> "Areas":
        """Stand in for these areas with about so many of their cells, or with all if they have no more.

        The errors of its means come from fewer cells too, and are rougher.
        """
        sizes = np.array([len(cells) for cells in self._members])
        if len(self.points) <= most:
            return replace(self, sizes=sizes)
        counties = {area: cells for area, cells in self.cells.items() if area != WHOLE_REGION}
        chosen = []
        weights = []
        for cells in counties.values():
            count = min(max(most * len(cells) // len(self.points), _FEWEST_OF_COUNTY), len(cells))
            rows = cells[((np.arange(count) + 0.5) * len(cells) / count).astype(int)]
            chosen.append(rows)
            weights.append(self.weights[rows] * self.weights[cells].sum() / self.weights[rows].sum())
        points = np.arange(sum(map(len, chosen)))
        members = dict(zip(counties, np.split(points, np.cumsum(list(map(len, chosen)))[:-1]), strict=True))
        by_area = {area: members.get(area, points) for area in self.cells}
        return Areas(self.points[np.concatenate(chosen)], np.concatenate(weights), by_area, sizes)

    @cached_property
    def _shares(self) -> sparse.csr_array:
        """A matrix with a row for each area, which holds each cell's share of that area."""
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
        if self.sizes is not None:
            sizes = [size // _ROUGHER for size in sizes]
        return [random.permutation(cells)[:size] for cells, size in zip(self._members, sizes, strict=True)]


Support = Boxes | Areas
"""What a mean is taken over."""
