"""The stations as they stood at one time, and their series."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from isopleth.arrays import Bools, Floats, Ints
from isopleth.places import Places
from isopleth.records import REJECTED, Site


@dataclass(frozen=True, eq=False)
class Stations:
    """The network at one time, as parallel arrays with an entry for every station of the archive, open or not."""

    ids: Sequence[str]
    names: Sequence[str]
    places: Places
    county: Ints
    kind: NDArray[np.str_]
    is_open: Bools

    @cached_property
    def index(self) -> dict[str, int]:
        """Each station's row in the arrays, by its id."""
        return {station: row for row, station in enumerate(self.ids)}

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Series:
    """Every station's monthly values, shaped (stations, years, 12) and NaN where missing.

    ``flags`` and ``rulings`` have the same shape, and hold positions in ``FLAGS`` and ``RULINGS``.
    """

    first_year: int
    values: Floats
    flags: Ints | int = 0
    rulings: Ints | int = 0

    @property
    def last_year(self) -> int:
        """The last year that the series reaches."""
        return self.first_year + self.values.shape[1] - 1

    def between(self, first_year: int, last_year: int) -> Floats:
        """Pick the values of those of these years that the series reaches."""
        start = max(first_year - self.first_year, 0)
        stop = max(last_year - self.first_year + 1, 0)
        return self.values[:, start:stop]

    def without_rejected(self) -> "Series":
        """Put NaN in place of the values that an operator rejected."""
        return replace(self, values=np.where(self.rulings == REJECTED, np.nan, self.values))

    def as_history(self) -> "History":
        """Lay the values out month after month, without their flags and rulings."""
        by_time = self.values.reshape(len(self.values), self.values.shape[1] * 12)
        return History(by_time, np.arange(by_time.shape[1]) + 12 * self.first_year)


@dataclass(frozen=True, eq=False)
class History:
    """Every station's values over a run of months or days, shaped (stations, times).

    ``times`` are consecutive month numbers or, for days, ordinals. ``flags`` and ``rulings`` are as in ``Series``.
    """

    values: Floats
    times: Ints
    flags: Ints | int = 0
    rulings: Ints | int = 0

    @property
    def unrejected(self) -> Floats:
        """The values, with NaN for those that an operator rejected."""
        return np.where(self.rulings == REJECTED, np.nan, self.values)


def site_histories(sites: Iterable[Site]) -> dict[str, list[Site]]:
    """Group sites by station, the earliest first, with the stations in order of id."""
    histories = defaultdict(list)
    for site in sorted(sites, key=lambda site: (site.station, site.opened or date.min)):
        histories[site.station].append(site)
    return dict(histories)


def site_on(history: Sequence[Site], day: date) -> Site:
    """Find the site in use on a day. Reports from outside every site's dates belong to the nearest in time."""
    if len(history) == 1:
        return history[0]
    return min(history, key=lambda site: max((site.opened or date.min) - day, day - (site.closed or date.max)))
