"""Points and counties as plain arrays, which is all that the numerics need to know of geography."""

from dataclasses import dataclass

from isopleth.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Places:
    """A set of points, such as stations or grid cells, from which indexing picks some.

    ``lonlat`` is in degrees and ``plane`` in km, both shaped (n, 2). ``elevation`` is in metres, NaN if unknown.
    """

    lonlat: Floats
    plane: Floats
    elevation: Floats

    @property
    def latitude(self) -> Floats:
        """Each point's latitude, in degrees north."""
        return self.lonlat[:, 1]

    def __len__(self) -> int:
        return len(self.plane)

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Places":
        return Places(self.lonlat[chosen], self.plane[chosen], self.elevation[chosen])


@dataclass(frozen=True, eq=False)
class CountyLayout:
    """How the counties lie: their centres in km, and a square matrix of which share a border."""

    names: tuple[str, ...]
    centres: Floats
    adjoins: Bools
