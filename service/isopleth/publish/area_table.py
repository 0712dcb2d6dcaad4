"""The bulletin's table of areas: each element's mean, error, departure and rank in the region and in its parts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from isopleth.areas import WHOLE_REGION
from isopleth.climate.ranks import Rank
from isopleth.editions import AreaMean, ProductGrid
from isopleth.language.grammar import listed
from isopleth.language.messages import gettext
from isopleth.language.sorting import alphabetical
from isopleth.publish import wording
from isopleth.publish.context import FEWEST_YEARS_RANKED, Context
from isopleth.publish.findings import Findings
from isopleth.quantities import Product
from isopleth.region.region import Region

_MOST_ELEMENTS_ABREAST = 3  # as many as fit across an A4 page
_NO_PERCENTAGE = "–"


class _Column(NamedTuple):
    heading: str
    cells: list[str]


def area_tables(region: Region, findings: Sequence[Findings]) -> list[dict[str, Any]]:
    """Set out every county, in as many tables as it takes for each to fit across a page."""
    return [area_table(region, some) for some in abreast(findings)]


def area_table(region: Region, findings: Sequence[Findings]) -> dict[str, Any]:
    """Set out every county in one table."""
    counties = {county.id: wording.area_name(region, county.id) for county in region.counties}
    return table_of(region, in_alphabetical_order(counties), findings)


def abreast(findings: Sequence[Findings]) -> list[Sequence[Findings]]:
    """Share the elements evenly among as many tables as it takes for each to fit across a page."""
    if not findings:  # an edition may have nothing but indices of drought
        return []
    tables = math.ceil(len(findings) / _MOST_ELEMENTS_ABREAST)
    each = math.ceil(len(findings) / tables)
    return [findings[start : start + each] for start in range(0, len(findings), each)]


def in_alphabetical_order(names: Mapping[int, str]) -> dict[int, str]:
    """Sort areas' names, which are by id, for readers of the current language."""
    return dict(sorted(names.items(), key=lambda area: alphabetical(area[1])))


def table_of(region: Region, names: Mapping[int, str], findings: Sequence[Findings]) -> dict[str, Any]:
    """Set some elements side by side, each as a group of columns. The whole region comes first, and then ``names``."""
    labels = {WHOLE_REGION: wording.area_name(region, WHOLE_REGION), **names}
    areas = list(labels)
    groups, columns = [], []
    for each in findings:
        if own := _columns(areas, each):
            groups.append({"title": each.qualified(wording.heading(each.element)), "span": len(own)})
            columns += own
    rows = list(zip(labels.values(), *(column.cells for column in columns), strict=True))
    headings = [column.heading for column in columns]
    return {"groups": groups, "headings": headings, "rows": rows, "note": _note(areas, findings, columns)}


def _note(areas: Sequence[int], findings: Sequence[Findings], columns: Sequence[_Column]) -> str:
    sentences = [gettext("Means over the grid.")]
    if any(column.heading == "±" for column in columns):
        sentences.append(gettext("± is their expected error."))
    cells = [cell for column in columns for cell in column.cells]
    if _NO_PERCENTAGE in cells:
        sentences.append(gettext("– stands where the normal is too small for a percentage."))
    if any(cell.startswith("(") for cell in cells):
        sentences.append(gettext("Figures in brackets are only a guide, as much of the area is far from any report."))
    ranked = [each for each in findings if each.context.printed_ranks]
    if ranked:
        sentences.append(gettext("Rank 1 is {firsts}, and = marks a tie.", firsts=_firsts(ranked)))
    if any("/" in cell for cell in cells):
        sentences.append(gettext("After / comes the number of years that are compared."))
    if reasons := _why_unranked(areas, ranked):
        sentences.append(gettext("There is no rank {reasons}.", reasons=listed(reasons, "or")))
    return " ".join(sentences)


def _why_unranked(areas: Sequence[int], findings: Sequence[Findings]) -> list[str]:
    ranks = [each.context.ranks.get(area) for each in findings for area in areas]
    known = [rank for rank in ranks if rank]
    too_few = gettext("where there are under {years} years", years=FEWEST_YEARS_RANKED)
    applies = {
        gettext("where the years cannot be told apart"): any(not rank.is_clear for rank in known),
        gettext("where the area was not measured"): None in ranks,
        too_few: any(rank.count < FEWEST_YEARS_RANKED for rank in known),
    }
    return [reason for reason, is_so in applies.items() if is_so]


def _firsts(findings: Sequence[Findings]) -> str:
    """Name the elements unless they count the same years, so that no count seems to be another element's."""
    if len({each.context.common_count for each in findings}) == 1:
        return listed(list(dict.fromkeys(map(_first, findings))), "or")
    return listed(
        [
            gettext("{first} for {element:lower}", first=_first(each), element=wording.heading(each.element))
            for each in findings
        ]
    )


def _first(findings: Findings) -> str:
    if count := findings.context.common_count:
        return gettext("the {superlative} of {years}", superlative=findings.superlative, years=count)
    return gettext("the {superlative}", superlative=findings.superlative)


def _columns(areas: Sequence[int], findings: Findings) -> list[_Column]:
    columns = []
    if grid := findings.main or findings.grid("sea-level"):
        columns.append(_Column(_unit_heading(grid.product), _figures(grid, areas)))
        if grid.areas[WHOLE_REGION].rmse is not None:
            columns.append(_Column("±", [_error(grid.product, grid.areas[area]) for area in areas]))
    departure = findings.grid("departure")
    difference = findings.grid("difference")
    if difference and (departure is None or any(mean.value is None for mean in departure.areas.values())):
        columns.append(_Column(gettext("from normal"), _figures(difference, areas)))
    if departure:
        heading = gettext("% of normal") if departure.product.is_percentage else gettext("from normal")
        columns.append(_Column(heading, _figures(departure, areas)))
    context = findings.context
    if context.printed_ranks:
        places = [_place(context.rank(area), context) for area in areas]
        columns.append(_Column(gettext("rank, {superlative}", superlative=findings.superlative), places))
    return columns


def _unit_heading(product: Product) -> str:
    if product.quantity == "sea-level":
        return gettext("{unit} at sea level", unit=wording.unit(product))
    return gettext("h/day") if product.unit == "hours a day" else wording.unit(product)


def _figures(grid: ProductGrid, areas: Sequence[int]) -> list[str]:
    return [_figure(grid.product, grid.areas[area]) for area in areas]


def _figure(product: Product, mean: AreaMean) -> str:
    if mean.value is None:
        return _NO_PERCENTAGE
    figure = wording.figure(product, mean.value)
    return figure if mean.is_measured else f"({figure})"


def _error(product: Product, mean: AreaMean) -> str:
    return "" if mean.rmse is None else wording.error(product, mean.rmse)


def _place(rank: Rank | None, context: Context) -> str:
    if rank is None:
        return ""
    place = rank.highest if context.counts_from_top else rank.lowest
    among = str(place) if context.common_count else f"{place}/{rank.count}"
    return f"={among}" if rank.is_joint else among
