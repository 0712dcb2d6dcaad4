"""Points and counties as plain arrays, which is all that the numerics need to know of geography."""

from dataclasses import dataclass

from isopleth.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Places:
    """``lonlat`` in degrees and ``plane`` in km, both shaped (n, 2); ``elevation`` in metres, NaN if unknown."""

    lonlat: Floats
    plane: Floats
    elevation: Floats

    @property
    def latitude(self) -> Floats:
        return self.lonlat[:, 1]

    def __len__(self) -> int:
        return len(self.plane)

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Places":
        return Places(self.lonlat[chosen], self.plane[chosen], self.elevation[chosen])


@dataclass(frozen=True, eq=False)
class CountyLayout:
    """The counties' centres in km, and a square matrix of which share a border."""

    names: tuple[str, ...]
    centres: Floats
    adjoins: Bools
