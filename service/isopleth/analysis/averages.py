"""Means over areas and over boxes, with errors that allow for the correlation between their points."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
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
_CELLS_PER_SAMPLED = 10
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
    are themselves a sample of the cells, ``sizes`` are the numbers of cells that the areas really have. Areas may
    overlap unless the whole region is among them. ``given_picks`` fix the samples of some: see ``sampled_like``.
    """

    points: Places
    weights: Floats
    cells: Mapping[int, Ints]
    sizes: Ints | None = None
    given_picks: Mapping[int, Ints] = field(default_factory=dict)

    def by_id(self, results: Iterable[T]) -> dict[int, T]:
        """Name each of the areas' results by its area's id."""
        return dict(zip(self.cells, results, strict=True))

    @cached_property
    def sample(self) -> Ints:
        """Which of the points the errors are worked out from: some of each area in turn."""
        return np.concatenate(self._samples)

    def means(self, values: Floats) -> Floats:
        """Average the values at the points over each area, weighting them by the size of their cells."""
        return self.shares @ values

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
            return replace(self, sizes=sizes, given_picks={})
        counties = {area: cells for area, cells in self.cells.items() if area != WHOLE_REGION}
        chosen = []
        weights = []
        for cells in counties.values():
            count = min(max(most * len(cells) // len(self.points), _FEWEST_OF_COUNTY), len(cells))
            rows = cells[((np.arange(count) + 0.5) * len(cells) / count).astype(int)]
            chosen.append(rows)
            weights.append(self.weights[rows] * self.weights[cells].sum() / self.weights[rows].sum())
        if WHOLE_REGION not in self.cells:  # a cell that several areas have chosen is then read only once
            used = np.unique(np.concatenate(chosen))
            within = {area: np.searchsorted(used, rows) for area, rows in zip(counties, chosen, strict=True)}
            return Areas(self.points[used], self.weights[used], within, sizes)
        points = np.arange(sum(map(len, chosen)))
        members = dict(zip(counties, np.split(points, np.cumsum(list(map(len, chosen)))[:-1]), strict=True))
        by_area = {area: members.get(area, points) for area in self.cells}
        return Areas(self.points[np.concatenate(chosen)], np.concatenate(weights), by_area, sizes)

    def sampled_like(self, others: "Areas") -> "Areas":
        """Let any area that has the very cells of one of the ``others`` take its errors from the same sample of them.

        A sample is random, and without this the same land would have two slightly different errors.
        """
        theirs = zip(others._members, others._picks, strict=True)
        picks = {others._digest(cells): picked for cells, picked in theirs}
        places = {area: self._digest(cells) for area, cells in self.cells.items()}
        return replace(self, given_picks={area: picks[own] for area, own in places.items() if own in picks})

    def _digest(self, cells: Ints) -> bytes:
        return sha256(self.points.plane[cells].tobytes()).digest()

    @cached_property
    def shares(self) -> sparse.csr_array:
        """A matrix with a row for each area, which holds each cell's share of that area."""
        shares = np.concatenate([self.weights[cells] / self.weights[cells].sum() for cells in self._members])
        starts = np.cumsum([0, *map(len, self._members)])
        return sparse.csr_array((shares, np.concatenate(self._members), starts), (len(self._members), len(self.points)))

    @cached_property
    def _members(self) -> list[Ints]:
        return list(self.cells.values())

    @cached_property
    def _samples(self) -> list[Ints]:
        return [cells[picked] for cells, picked in zip(self._members, self._picks, strict=True)]

    @cached_property
    def _picks(self) -> list[Ints]:
        """Which of each area's own cells are in its sample."""
        # At random, as pairs of evenly spaced cells would never be close together.
        random = np.random.default_rng(0)
        drawn = {area: random.permutation(len(cells))[: self._sample_size(area)] for area, cells in self.cells.items()}
        return list({**drawn, **self.given_picks}.values())

    def _sample_size(self, area: int) -> int:
        if WHOLE_REGION in self.cells:
            size = _SAMPLE_OF_REGION if area == WHOLE_REGION else _SAMPLE_OF_COUNTY
        else:  # a province or a river's basin can be most of the region
            size = min(max(len(self.cells[area]) // _CELLS_PER_SAMPLED, _SAMPLE_OF_COUNTY), _SAMPLE_OF_REGION)
        return size if self.sizes is None else size // _ROUGHER


Support = Boxes | Areas
"""What a mean is taken over."""
