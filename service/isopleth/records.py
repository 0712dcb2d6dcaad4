"""What files say about stations, observations, normals and indices, as readers yield it and the archive keeps it."""

from dataclasses import dataclass, field
from datetime import date

STATION_KINDS = ("reporting", "external", "dummy")
ANNUAL = 0
"""The month number of an annual normal."""
FLAGS = (
    "",
    "trace",
    "estimated",
    "provisional",
    "accumulated",
    "estimated provisional",
    "doubtful",
    "accepted",
    "rejected",
)
"""The last two are an operator's rulings, which overrule quality control."""
ACCEPTED, REJECTED = FLAGS.index("accepted"), FLAGS.index("rejected")
OBSERVATION = [
    ("station", "i4"),
    ("element", "i1"),
    ("time", "i4"),
    ("value", "f8"),
    ("flag", "i1"),
    ("days", "i1"),
    ("line", "i4"),
]
"""A NumPy record, as there are millions. ``station``, ``element`` and ``flag`` are positions in the list of
station ids, ``VARIABLES`` and ``FLAGS``; ``time`` is a ``month_number``, or a day's ordinal. ``days`` is
how many days a monthly value was made from, or 0 if it was published as it is."""


@dataclass(frozen=True)
class Site:
    """A station over one stretch of its history. An open end is None; ``closed`` is the last day."""

    station: str
    name: str
    latitude: float
    longitude: float
    elevation_m: float | None = None
    county: str | None = None
    kind: str = "reporting"
    opened: date | None = None
    closed: date | None = None
    line: int = field(default=0, compare=False)

    def overlaps(self, first: date | None, last: date | None) -> bool:
        return (self.opened or date.min) <= (last or date.max) and (first or date.min) <= (self.closed or date.max)


@dataclass(frozen=True)
class ImportedNormal:
    """``reference_stations`` are those whose anomaly a dummy follows, if the user has named any."""

    station: str
    element: str
    month: int
    value: float
    reference_stations: tuple[str, ...] = ()
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class ImportedIndex:
    county: str
    month: int
    value: float
    line: int = field(default=0, compare=False)
