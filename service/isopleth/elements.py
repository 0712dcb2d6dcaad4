"""The climate elements, and the map products made from them."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Element:
    """A quantity that stations report.

    A total adds up over time, cannot be negative, and is compared with its normal as a ratio; a mean is
    compared by difference. The ``limits`` of a month's value and of a day's lie beyond the world records, so
    they catch wrong units and stray codes, not extremes. Quality control never rejects a value that is within
    ``least_gross_error`` of what it expects.
    """

    name: str
    unit: str
    is_total: bool
    monthly_limits: tuple[float, float]
    daily_limits: tuple[float, float]
    least_gross_error: float

    @property
    def decimals(self) -> int:
        """Those that a reader is shown, and that decide ties."""
        return 0 if self.is_total else 1


RAINFALL = Element("rainfall", "mm", True, (0, 9400), (0, 1900), 15)
TEMPERATURE = Element("temperature", "°C", False, (-80, 46), (-92, 52), 1.5)
SUNSHINE = Element("sunshine", "h", True, (0, 744), (0, 24), 10)
PRESSURE = Element("pressure", "hPa", False, (900, 1085), (860, 1095), 2)
ELEMENTS = {element.name: element for element in (RAINFALL, TEMPERATURE, SUNSHINE, PRESSURE)}

VARIABLES = ELEMENTS | {
    variable.name: variable
    for variable in (
        replace(TEMPERATURE, name="temperature-max", monthly_limits=(-80, 55), daily_limits=(-90, 60)),
        replace(TEMPERATURE, name="temperature-min", monthly_limits=(-85, 45), daily_limits=(-95, 48)),
        replace(TEMPERATURE, name="temperature-highest", monthly_limits=(-90, 60), daily_limits=(-90, 60)),
        replace(TEMPERATURE, name="temperature-lowest", monthly_limits=(-95, 48), daily_limits=(-95, 48)),
        replace(RAINFALL, name="rainfall-highest", monthly_limits=RAINFALL.daily_limits),
        *(Element(name, "days", True, (0, 31), (0, 1), 0) for name in ("rain-days", "wet-days", "frost-days")),
    )
}
"""All that the archive keeps. Beyond the elements, none is mapped. For a month, ``max`` and ``min`` are means of the
days' extremes, and ``highest`` and ``lowest`` the month's own."""

Quantity = Literal["value", "sea-level", "per-day", "departure"]
"""An element as reported, reduced to sea level, divided by the days, or against its normal."""


@dataclass(frozen=True)
class Product:
    """One quantity of one element: a grid and its map. The ``cf_`` fields are for NetCDF."""

    name: str
    element: Element
    quantity: Quantity
    title: str
    unit: str
    decimals: int
    cf_unit: str
    cf_standard_name: str | None = None


PRODUCTS = {
    product.name: product
    for product in (
        Product("rainfall", RAINFALL, "value", "Rainfall", "mm", 0, "mm", "lwe_thickness_of_precipitation_amount"),
        Product("rainfall-percent", RAINFALL, "departure", "Rainfall, percent of normal", "%", 0, "percent"),
        Product("temperature", TEMPERATURE, "value", "Mean temperature", "°C", 1, "degC", "air_temperature"),
        Product("temperature-sea-level", TEMPERATURE, "sea-level", "Mean temperature at sea level", "°C", 1, "degC"),
        Product(
            "temperature-anomaly",
            TEMPERATURE,
            "departure",
            "Temperature, difference from normal",
            "°C",
            1,
            "K",
            "air_temperature_anomaly",
        ),
        Product("sunshine", SUNSHINE, "per-day", "Mean daily sunshine", "hours a day", 1, "hour day-1"),
        Product("sunshine-percent", SUNSHINE, "departure", "Sunshine, percent of normal", "%", 0, "percent"),
        Product(
            "pressure", PRESSURE, "value", "Mean sea-level pressure", "hPa", 1, "hPa", "air_pressure_at_mean_sea_level"
        ),
    )
}
