"""The parts of a region that means are taken over."""

from dataclasses import dataclass

WHOLE_REGION = -1
"""The id of the area that covers all the others."""
COUNTIES = "counties"
"""The name of the set of areas that every home has."""
# Outlines from two sources never share a coast exactly, so a little less than all of an area counts as all of it.
_SHARE_TAKEN_AS_WHOLE = 0.95


@dataclass(frozen=True)
class Area:
    """The whole region, a county, or an area of an imported set. Whatever is stored about it names it by ``id``."""

    id: int
    name: str


@dataclass(frozen=True)
class Extent:
    """How large an area is, and how much of it the region's grid can speak for.

    ``share_inside`` is the share that lies in the region, and ``cells`` counts the cells that its means are over.
    One that ``is_under_one_cell`` has only the value of the cell at which it lies.
    """

    km2: float
    share_inside: float
    cells: int
    is_under_one_cell: bool

    @property
    def is_outside(self) -> bool:
        """Whether the region has none of it, so that it has no figures."""
        return self.cells == 0

    @property
    def is_partly_outside(self) -> bool:
        """Whether so much of it is outside that a reader must be told that its figures are for a part."""
        return not self.is_outside and self.share_inside < _SHARE_TAKEN_AS_WHOLE
