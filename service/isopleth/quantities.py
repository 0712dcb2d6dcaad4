"""What must be declared about a variable, an element and a product. ``elements.py`` holds the declarations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Quantity = Literal["value", "sea-level", "per-day", "departure", "difference", "percentile", "spi", "spei"]
"""An element as reported, reduced to sea level, divided by the days, against its normal, or among other years.

A total's ``departure`` is a percentage, and its ``difference`` is in its own unit. A mean's departure is a difference.
The last two are the standardised indices of drought.
"""
Palette = Literal["wet", "warm", "sunny", "purple-orange", "dry-to-wet", "cold-to-warm", "dull-to-sunny", "drought"]
"""The colours of a map. The last four diverge from the normal."""
McLainPreset = Literal["rainfall", "rainfall-percent", "temperature", "sunshine"]
"""A row of table 1 in Hamilton, Lennon and O'Donnell (1987)."""


class Limits(NamedTuple):
    """The least and the most that a value can be."""

    lowest: float
    highest: float


@dataclass(frozen=True)
class DayStatistic:
    """How a month's figure is made from the days of another variable: as their extreme, or as a count."""

    source: str
    rule: Literal["highest", "lowest", "days at or above", "days below"]
    threshold: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Variable:
    """A quantity that the archive keeps.

    A total adds up over time, cannot be negative, and is compared with its normal as a ratio. Anything else is a
    mean, and is compared by difference. The limits lie beyond the world records, so they catch wrong units and stray
    codes, not extremes. ``headings`` are what files call it beside its name, in lower case without punctuation.
    """

    name: str
    unit: str
    is_total: bool
    monthly_limits: Limits
    daily_limits: Limits
    headings: tuple[str, ...] = ()
    statistic: DayStatistic | None = None

    @property
    def decimals(self) -> int:
        """How many decimals a reader is shown. Ties are decided on those."""
        return 0 if self.is_total else 1


@dataclass(frozen=True, kw_only=True)
class Wording:
    """How a bulletin speaks of an element.

    ``heading`` names it in tables, and ``subject`` opens its sentence. ``high`` and ``low`` are its superlatives. They
    stand before the month, as in "the wettest March", unless they are plain: "the highest for any March".
    """

    heading: str
    subject: str
    high: str
    low: str
    is_plain: bool = False
    scarce: str = "slight"
    """What a place or a month is called where a total's normal is too small for a percentage."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Element(Variable):
    """A variable that is also checked, modelled, analysed and mapped."""

    wording: Wording
    least_gross_error: float
    """Quality control never rejects a value that is this close to what it expects."""
    lapse_rate_per_km: float | None
    """How much it falls with height, unless the settings give another rate. None if it is not reduced for height."""
    mclain_preset: McLainPreset
    mclain_departure_preset: McLainPreset
    legend_margin: float
    """How far a month's map reaches beyond the normals: as a share of them for a total, and else in its unit."""
    reach_km: float
    """How far its departures from normal stay alike. Land with too few reports within this is beyond the network."""
    least_normal: float = 0.0
    """The monthly normal under which a percentage of a total says nothing. For rainfall, a setting overrules it."""
    largest_shower: float = 0.0
    """What one station may get while all around it get next to nothing. Quality control keeps such a report."""
    is_skewed: bool = False
    """Whether large values are rare, so that the classes of its maps should widen as it grows."""
    is_limited_by_daylight: bool = False
    has_county_indices: bool = False
    """Whether every silent station is estimated, from its county's share of the year and percentage of normal."""
    midpoint_of: tuple[str, ...] = ()
    """The elements whose average stands in for this one where it is not reported."""
    never_below: tuple[str, ...] = ()
    """Elements that this one cannot lie below. Its analysis is held above the first of them that has reports."""
    never_above: tuple[str, ...] = ()
    """As ``never_below``, for the other side."""


@dataclass(frozen=True)
class Breaks:
    """Where a map's classes divide: for up to two months, and for longer periods, which stray less from normal."""

    short: Sequence[float]
    long: Sequence[float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Product:
    """One quantity of one element: a grid and its map.

    The fields that begin with ``cf_`` are for NetCDF. A departure needs ``breaks``, and the classes of any other
    product come from the region's normals. ``class_names`` are for classes that have customary names, the lowest first.
    An index of drought covers so many ``months``, which end with the last of its edition.
    """

    name: str
    element: Element
    quantity: Quantity
    title: str
    unit: str
    decimals: int
    palette: Palette
    cf_unit: str
    cf_standard_name: str | None
    cf_mean_of: str | None = None
    breaks: Breaks | None = None
    class_names: tuple[str, ...] = ()
    months: int = 0

    def __post_init__(self) -> None:
        if self.is_relative and self.breaks is None:
            raise TypeError(f"{self.name} is a departure from normal, so its declaration needs breaks.")

    @property
    def is_relative(self) -> bool:
        """Whether it sets the period against the normal years."""
        return self.quantity in ("departure", "difference", "percentile") or self.is_drought_index

    @property
    def is_drought_index(self) -> bool:
        """Whether it is a standardised index, which is made from the stations' records and not by the home's method."""
        return self.quantity in ("spi", "spei")

    @property
    def is_percentage(self) -> bool:
        """Whether it is a total as a percentage of its normal."""
        return self.quantity == "departure" and self.element.is_total

    @property
    def usual_value(self) -> float:
        """What a relative product is in a period that is just as usual."""
        if self.quantity == "percentile":
            return 50
        return 100 if self.is_percentage else 0
