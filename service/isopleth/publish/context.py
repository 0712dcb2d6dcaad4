"""What a bulletin says beyond its edition's own grids, and the rules for when it says it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from isopleth.areas import WHOLE_REGION, Area, Extent
from isopleth.climate.ranks import Rank
from isopleth.editions import AreaMean
from isopleth.notes import Note
from isopleth.periods import Period

FEWEST_YEARS_RANKED = 10
EARLIER_YEARS_FOR_A_RECORD = 20


@dataclass(frozen=True)
class NewRecord:
    """A station's highest or lowest for this time of year, in a record of so many ``years``."""

    station: str
    value: float
    previous: float
    previous_year: int
    years: int


@dataclass(frozen=True)
class SetFigures:
    """One element over an imported set of areas. ``means`` are by product and then, as ``ranks`` are, by area id."""

    name: str
    extents: Mapping[Area, Extent]
    means: Mapping[str, Mapping[int, AreaMean]]
    ranks: Mapping[int, Rank | None]


@dataclass(frozen=True)
class Context:
    """What the archive adds to one element's grids. ``ranks`` are by area id, and ``series`` is the whole region's."""

    ranks: Mapping[int, Rank | None] = field(default_factory=dict)
    series: Mapping[Period, float] = field(default_factory=dict)
    records: Sequence[NewRecord] = ()
    usual_reports: int = 0
    withheld_rmse: float | None = None
    doubts: Sequence[Note] = ()
    sets: Sequence[SetFigures] = ()

    def rank(self, area: int = WHOLE_REGION) -> Rank | None:
        """Give an area's rank, if it is clear, and among enough years to print."""
        rank = self.ranks.get(area)
        return rank if rank and rank.is_clear and rank.count >= FEWEST_YEARS_RANKED else None

    @cached_property
    def common_count(self) -> int | None:
        """The number of years that the printed ranks are among, if that is the same for all of them."""
        counts = {rank.count for rank in self.printed_ranks}
        return counts.pop() if len(counts) == 1 else None

    @cached_property
    def printed_ranks(self) -> list[Rank]:
        """All the ranks that may be printed."""
        return [rank for area in self.ranks if (rank := self.rank(area))]

    @cached_property
    def counts_from_top(self) -> bool:
        """Whether ranks count from the highest. The region's nearer end decides or, without a rank, its counties'."""
        ranks = [whole] if (whole := self.rank()) else self.printed_ranks
        return sum(rank.highest for rank in ranks) <= sum(rank.lowest for rank in ranks)
