"""Numbers and phrases as readers see them, the same on a map as in the bulletin."""

import math
from collections.abc import Sequence

from isopleth.editions import Edition, ProductGrid
from isopleth.periods import MONTH_NAMES, Period
from isopleth.quantities import Product
from isopleth.vocabulary import METHODS

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")


def number(value: float, decimals: int, *, signed: bool = False) -> str:
    """With a true minus sign, and no sign on a value that rounds to zero."""
    digits = f"{abs(value):,.{decimals}f}" if abs(value) >= 10_000 else f"{abs(value):.{decimals}f}"
    if not digits.strip("0."):
        return digits
    return f"−{digits}" if value < 0 else f"+{digits}" if signed else digits


def figure(product: Product, value: float) -> str:
    return number(value, product.decimals, signed=product.quantity == "departure" and not product.element.is_total)


def with_unit(product: Product, value: float) -> str:
    return figure(product, value) + ("%" if product.unit == "%" else f"\N{NO-BREAK SPACE}{product.unit}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def error(product: Product, value: float) -> str:
    """Rounded up, so that it never reads as none."""
    return number(math.ceil(value * 10**product.decimals - 1e-6) / 10**product.decimals, product.decimals)


def ordinal(place: int) -> str:
    if place <= len(_ORDINALS):
        return _ORDINALS[place - 1]
    return f"{place}{'th' if 10 < place % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(place % 10, 'th')}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def credit_line(credits: Sequence[str]) -> str:
    return " ".join(credit.rstrip(".") + "." for credit in credits)


def rejections(grid: ProductGrid) -> str:
    rejected = grid.details.get("rejected", [])
    if not rejected:
        return ""
    names = list(dict.fromkeys(report["name"] for report in rejected))
    where = f", from {listed(names)}" if len(names) <= 5 else ""
    return f"Quality control left out {counted(len(rejected), 'report')}{where}."


def time_of_year(period: Period) -> str:
    """``March``, ``June to August`` or ``year``."""
    if period.kind == "season":
        return f"{MONTH_NAMES[period.first.month - 1]} to {MONTH_NAMES[period.last.month - 1]}"
    return MONTH_NAMES[period.first.month - 1] if period.kind == "month" else "year"


def kind_of(periods: Sequence[Period]) -> str:
    is_yearly = len({period.last.month for period in periods}) == 1
    return f"each {time_of_year(periods[0])}" if is_yearly else f"by {periods[0].kind}"


def place_and_time(region_name: str, edition: Edition) -> str:
    return f"{region_name}, {edition.period.title}" if region_name else edition.period.title


def reference(grid: ProductGrid) -> str:
    """What the values are measured against or reduced by, if anything."""
    if grid.normal:
        return f"Compared with the {grid.normal}."
    if grid.details["lapse_rate_per_km"] is not None:
        return f"Reduced to sea level at {grid.details['lapse_rate_per_km']:g} °C per km."
    return ""


def provenance(edition: Edition, grid: ProductGrid) -> str:
    estimates = sum(grid.details["estimates"].values())
    inputs = [
        counted(grid.details["reports"], "station report"),
        *([counted(estimates, "estimate")] if estimates else []),
    ]
    return f"Analysed by {METHODS[edition.method]} from {listed(inputs)}."
