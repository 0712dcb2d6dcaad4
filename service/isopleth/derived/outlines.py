"""Cheap summaries of the observations and the sites, from which inputs are read without reading any values."""

from collections.abc import Mapping, Sequence
from datetime import date
from hashlib import blake2b

import numpy as np

from isopleth.archive.batches import Batch
from isopleth.arrays import Bools, Ints
from isopleth.periods import Period
from isopleth.records import Site

_NEVER, _FOR_EVER = date.min.toordinal(), date.max.toordinal()


class Outline:
    """When and where one variable's monthly or daily values have changed. Times are month numbers or ordinals."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        self._batches = batches
        runs = [
            (run.start, run.stop, number, batch.change) for number, batch in enumerate(batches) for run in batch.runs
        ]
        self._starts, self._stops, self._owners, self._changes = np.array(runs, int).reshape(-1, 4).T
        self._stations: dict[bytes, Ints] = {}

    def last_change(self, times: range) -> int:
        """Find the last change that touched any of these times. It is 0 if none has."""
        return int(self._changes[self._overlap(times)].max(initial=0))

    def stations(self, times: range) -> Ints:
        """List the numbers of the stations that may have a value at these times."""
        owners = np.unique(self._owners[self._overlap(times)])
        key = owners.tobytes()
        if key not in self._stations:
            lists = [self._batches[owner].stations for owner in owners.tolist()]
            self._stations[key] = np.unique(np.concatenate([np.empty(0, int), *lists]))
        return self._stations[key]

    def times(self) -> Ints:
        """List every time that has been touched, in order."""
        runs = {run for batch in self._batches for run in batch.runs}
        is_touched = np.zeros(self._stops.max(initial=0), bool)
        for run in runs:
            is_touched[run.start : run.stop] = True
        return np.flatnonzero(is_touched)

    def times_last_withdrawn(self) -> Ints:
        """List the times whose last batch withdrew values, in order. Any other that was touched has a value still."""
        if not any(batch.withdraws for batch in self._batches):
            return np.empty(0, int)
        was_withdrawn = np.zeros(self._stops.max(), bool)
        for batch in self._batches:
            for run in batch.runs:
                was_withdrawn[run.start : run.stop] = batch.withdraws
        return np.flatnonzero(was_withdrawn)

    def _overlap(self, times: range) -> Bools:
        return (self._starts < times.stop) & (self._stops > times.start)


class SiteDigests:
    """Digests of some stations as they stood in a period. They take microseconds, as there are thousands of periods."""

    def __init__(self, histories: Mapping[str, Sequence[Site]], numbers: Mapping[str, int]) -> None:
        sites = [site for history in histories.values() for site in history]
        self._station = np.array([numbers[site.station] for site in sites], int)
        self._opened = np.array([site.opened.toordinal() if site.opened else _NEVER for site in sites], int)
        self._closed = np.array([site.closed.toordinal() if site.closed else _FOR_EVER for site in sites], int)
        self._position = _hashes([(s.station, s.latitude, s.longitude, s.elevation_m, s.county, s.kind) for s in sites])
        self._name = _hashes([site.name for site in sites])
        self._slots = max(numbers.values(), default=0) + 1
        # As in `site_on`, a site serves until half-way to the next.
        self._serves_after = np.zeros(len(sites), int)
        self._serves_until = np.full(len(sites), _FOR_EVER)
        moved = np.flatnonzero(self._station[:-1] == self._station[1:])
        half_way = (self._closed[moved] + self._opened[moved + 1]) // 2
        self._serves_until[moved] = half_way
        self._serves_after[moved + 1] = half_way

    def positions(self, stations: Ints, period: Period) -> str:
        """Digest where these stations stood, in which county, and of what kind they were."""
        return _digest(self._position[self._serving(stations, period)])

    def descriptions(self, stations: Ints, period: Period) -> str:
        """Digest all that ``positions`` does, and also the stations' names and whether they were open."""
        serving = self._serving(stations, period)
        in_use = (self._opened <= period.last.toordinal()) & (self._closed >= period.first.toordinal())
        is_open = self._marked(self._station[in_use])
        return _digest(self._position[serving], self._name[serving], is_open[serving])

    def moves(self, stations: Ints) -> str:
        """Digest each site of those of these stations that have had several, and when it served."""
        has_moved = (self._serves_after > 0) | (self._serves_until < _FOR_EVER)
        sites = self._marked(stations) & has_moved
        return _digest(self._position[sites], self._serves_until[sites])

    def _serving(self, stations: Ints, period: Period) -> Bools:
        day = period.middle.toordinal()
        return self._marked(stations) & (self._serves_after < day) & (day <= self._serves_until)

    def _marked(self, stations: Ints) -> Bools:
        """Which sites belong to these stations."""
        is_marked = np.zeros(self._slots, bool)
        is_marked[stations] = True
        return is_marked[self._station]


def _hashes(facts: Sequence[object]) -> np.ndarray:
    return np.frombuffer(b"".join(blake2b(ascii(fact).encode(), digest_size=8).digest() for fact in facts), "<u8")


def _digest(*arrays: np.ndarray) -> str:
    return blake2b(b"".join(array.tobytes() for array in arrays), digest_size=8).hexdigest()
