"""Figures and phrases as readers see them, the same on a map as in the bulletin, in the current language."""

import math
from collections.abc import Sequence

from isopleth.areas import WHOLE_REGION
from isopleth.editions import Edition, ProductGrid
from isopleth.language.dates import period_title, time_of_year
from isopleth.language.grammar import capitalised, listed
from isopleth.language.messages import Term, gettext, ngettext, own_term, term
from isopleth.language.numbers import number, short_number, with_percent_sign
from isopleth.periods import Period
from isopleth.quantities import Element, Product
from isopleth.region.region import Region
from isopleth.vocabulary import METHODS

_MOST_STATIONS_NAMED = 5


def title(product: Product) -> Term:
    """Give a product's title."""
    return term("product", product.title)


def heading(element: Element) -> Term:
    """Name an element as a table's heading does."""
    return term("heading", element.wording.heading)


def unit(of: Product | Element) -> Term:
    """Give the unit of a product or an element."""
    return term("unit", of.unit)


def scarce(element: Element) -> Term:
    """Give the word for a place or a month that normally has next to none of an element, such as ``dry``."""
    return term("scarce", element.wording.scarce)


def figure(product: Product, value: float) -> str:
    """Write a product's value without its unit. A difference from normal always has its sign."""
    return number(value, product.decimals, signed=product.is_relative and product.usual_value == 0)


def with_unit(product: Product, value: float) -> str:
    """Write a product's value with its unit, so that a line cannot break between them."""
    if product.unit == "%":
        return with_percent_sign(figure(product, value))
    if product.quantity == "percentile":
        return figure(product, value)
    return f"{figure(product, value)}\N{NO-BREAK SPACE}{unit(product)}"


def measure(value: float, decimals: int, element: Element) -> str:
    """Write an element's value with its unit."""
    return f"{number(value, decimals)}\N{NO-BREAK SPACE}{unit(element)}"


def stations(count: int) -> str:
    """Write a number of stations, such as ``1 station`` or ``1,200 stations``."""
    return ngettext("{count} station", "{count} stations", count)


def error(product: Product, value: float) -> str:
    """Write the expected error of a product's value. It is rounded up, so that it never reads as none."""
    scale = 10**product.decimals
    return number(math.ceil(value * scale - 1e-6) / scale, product.decimals)


def in_doubt(title: str) -> str:
    """Mark a title as that of figures which rest on a month in doubt."""
    return gettext("{title} (in doubt)", title=title)


def credit_line(credits: Sequence[str]) -> str:
    """Join the data credits into one line, each as a sentence."""
    return " ".join(own_term("credit", credit).rstrip(".") + "." for credit in credits)


def publisher(edition: Edition) -> str:
    """Name the service that publishes an edition. The text is empty if the settings name none."""
    return own_term("name", edition.settings.get("publisher", ""))


def area_name(region: Region, area: int) -> str:
    """Name one of a region's areas, or the whole of it."""
    if area == WHOLE_REGION and not region.name:
        return gettext("Whole region")
    return own_term("name", region.area_names[area])


def rejections(grid: ProductGrid) -> str:
    """Say how many reports quality control left out and, if the stations are few, whose. Empty if it left none out."""
    rejected = grid.details.get("rejected", [])
    if not rejected:
        return ""
    names = list(dict.fromkeys(report["name"] for report in rejected))
    if len(names) > _MOST_STATIONS_NAMED:
        return ngettext(
            "Quality control left out {count} report.", "Quality control left out {count} reports.", len(rejected)
        )
    return ngettext(
        "Quality control left out {count} report, from {stations}.",
        "Quality control left out {count} reports, from {stations}.",
        len(rejected),
        stations=listed(names),
    )


def kind_of(periods: Sequence[Period], season_name: str = "") -> str:
    """Say what a series steps through, for a title: ``each March`` if it has one value a year, or else ``by month``."""
    if len({period.last.month for period in periods}) > 1:
        steps = {"day": gettext("by day"), "month": gettext("by month"), "season": gettext("by season")}
        return steps[periods[0].kind]
    if periods[0].kind in ("year", "mean"):
        return gettext("each year")
    return gettext("each {period}", period=own_term("season", season_name) or time_of_year(periods[0]))


def period_of(edition: Edition) -> Term:
    """Name an edition's period, with its season's name."""
    return period_title(edition.period, edition.season_name)


def place_and_time(region_name: str, edition: Edition) -> str:
    """Name an edition's region and period, for a title."""
    period = period_of(edition)
    if region_name:
        return gettext("{region}, {period}", region=own_term("name", region_name), period=period)
    return capitalised(period)


def reference(grid: ProductGrid) -> str:
    """Say what a grid's values are measured against or reduced by. Empty if they are neither."""
    if grid.product.is_drought_index:
        first_year, last_year = grid.details["parameters"]["calibration"]
        return gettext("Calibrated on {first_year}–{last_year}.", first_year=first_year, last_year=last_year)
    if grid.normal:
        return gettext("Compared with the {normal}.", normal=grid.normal.in_words())
    if grid.details["lapse_rate_per_km"] is not None:
        rate = short_number(grid.details["lapse_rate_per_km"])
        return gettext("Reduced to sea level at {rate} °C per km.", rate=rate)
    return ""


def provenance(edition: Edition, grid: ProductGrid) -> str:
    """Say by which method a grid was analysed, and from how many reports and estimates."""
    is_kriged = grid.product.quantity == "percentile" or grid.product.is_drought_index
    method = term("method", "kriging") if is_kriged else term("method", METHODS[edition.method])
    reports = ngettext("{count} station report", "{count} station reports", grid.details["reports"])
    if estimated := sum(grid.details["estimates"].values()):
        estimates = ngettext("{count} estimate", "{count} estimates", estimated)
        return gettext(
            "Analysed by {method} from {reports} and {estimates}.", method=method, reports=reports, estimates=estimates
        )
    return gettext("Analysed by {method} from {reports}.", method=method, reports=reports)


def source(edition: Edition, grid: ProductGrid) -> str:
    """Give the ``provenance`` for a map or a file, which travels without the bulletin's notes on its data."""
    said = [provenance(edition, grid)]
    if grid.adjustments_version is not None:
        said.append(gettext("Homogenised series, version {version}.", version=grid.adjustments_version))
    if not edition.number:
        said.append(gettext("Analysed afresh, and not a published edition."))
    return " ".join(said)


def adjustments_attribute(grid: ProductGrid) -> dict[str, str]:
    """Name for programs the version of each element's adjustments, as in ``rainfall: 3``. A raw grid has none."""
    versions = ", ".join(f"{element}: {each.version}" for element, each in grid.adjustments.items())
    return {"adjustments": versions} if versions else {}
