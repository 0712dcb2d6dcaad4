"""The bulletin's table of areas: each element's mean, error, departure and rank in the region and its counties."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from isopleth.areas import WHOLE_REGION
from isopleth.climate.ranks import Rank
from isopleth.editions import ProductGrid
from isopleth.publish import wording
from isopleth.publish.findings import Findings
from isopleth.region.region import Region

_MOST_ELEMENTS_ABREAST = 4  # as many as fit across an A4 page


class _Column(NamedTuple):
    heading: str
    cells: list[str]


def area_tables(region: Region, findings: Sequence[Findings]) -> list[dict[str, Any]]:
    """Share the elements evenly among as many tables as it takes for each to fit a page."""
    tables = math.ceil(len(findings) / _MOST_ELEMENTS_ABREAST)
    abreast = math.ceil(len(findings) / tables)
    return [area_table(region, findings[start : start + abreast]) for start in range(0, len(findings), abreast)]


def area_table(region: Region, findings: Sequence[Findings]) -> dict[str, Any]:
    """Set some elements side by side, each as a group of columns."""
    groups = []
    columns = []
    firsts = []
    for each in findings:
        own = _columns(list(region.area_names), each)
        groups.append({"title": each.element.wording.heading, "span": len(own)})
        columns += own
        if whole := each.context.rank():
            firsts.append(f"the {each.superlative} of {whole.count}")
    headings = [column.heading for column in columns]
    sentences = ["Means over the grid."]
    if "±" in headings:
        sentences.append("± is their expected error.")
    if firsts:
        sentences.append(f"Rank 1 is {wording.listed(list(dict.fromkeys(firsts)), 'or')}, and = marks a tie.")
    rows = list(zip(region.area_names.values(), *(column.cells for column in columns), strict=True))
    return {"groups": groups, "headings": headings, "rows": rows, "note": " ".join(sentences)}


def _columns(areas: Sequence[int], findings: Findings) -> list[_Column]:
    columns = []
    if grid := findings.main or findings.grid("sea-level"):
        unit = grid.product.unit.replace("hours a day", "h/day")
        columns.append(_Column(unit if grid is findings.main else f"{unit} at sea level", _figures(grid, areas)))
        if grid.areas[WHOLE_REGION].rmse is not None:
            columns.append(_Column("±", [wording.error(grid.product, grid.areas[area].rmse or 0) for area in areas]))
    if grid := findings.grid("departure"):
        columns.append(_Column("% of normal" if grid.product.is_percentage else "from normal", _figures(grid, areas)))
    context = findings.context
    if context.rank():
        places = [_place(context.rank(area), from_top=context.counts_from_top) for area in areas]
        columns.append(_Column(f"rank, {findings.superlative}", places))
    return columns


def _figures(grid: ProductGrid, areas: Sequence[int]) -> list[str]:
    return [wording.figure(grid.product, grid.areas[area].value) for area in areas]


def _place(rank: Rank | None, *, from_top: bool) -> str:
    if rank is None:
        return ""
    place = rank.highest if from_top else rank.lowest
    return f"={place}" if rank.is_joint else str(place)
