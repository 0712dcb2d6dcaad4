"""The bulletin's sections of areas, one for the counties and one for each other set, and the files beside them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from isopleth.areas import WHOLE_REGION, Area, Extent
from isopleth.editions import Edition
from isopleth.language.messages import gettext, ngettext, own_term
from isopleth.language.numbers import percentage
from isopleth.publish import wording
from isopleth.publish.area_table import abreast, in_alphabetical_order, table_of
from isopleth.publish.bulletin import signature
from isopleth.publish.cells import write_csv
from isopleth.publish.context import Context, SetFigures
from isopleth.publish.findings import Findings, findings_of
from isopleth.publish.notable_areas import MOST_PRINTED_WHOLE, notable_areas
from isopleth.publish.templating import render
from isopleth.quantities import Element
from isopleth.region.region import Region

_CSV_COLUMNS = (
    "area", "area_id", "period", "product", "unit", "value", "rmse", "normal", "rank", "rank_from_lowest",
    "ranked_among", "within_reach", "share_inside", "in_doubt",
)  # fmt: skip
_SMALL_MARK = "*"


@dataclass(frozen=True)
class _Section:
    """One set's areas and figures. ``stem`` begins the names of its files. The counties have no ``extents``."""

    title: str
    stem: str
    areas: Sequence[Area]
    extents: Mapping[Area, Extent]
    findings: Sequence[Findings]


def publish_areas(
    folder: Path, tag: str, home: Path, region: Region, edition: Edition, contexts: Mapping[Element, Context]
) -> list[dict[str, Any]]:
    """Write each set's whole table into an edition's folder, and give the sections for the bulletin's templates.

    Every set gets a CSV file. One that is too long to print whole gets a page too, in the current language. ``tag``
    marks that language in the names of files.
    """
    values = []
    for section in _sections(region, findings_of(region, edition, contexts)):
        table_file = folder / f"{section.stem}.csv"
        if not table_file.exists():  # it is the same in every language
            with table_file.open("w", encoding="utf-8-sig", newline="") as file:
                write_csv(file, _CSV_COLUMNS, _csv_rows(region, edition, section))
        page = f"{section.stem}{tag}.html" if len(section.areas) > MOST_PRINTED_WHOLE else None
        about = {"title": section.title, "id": section.stem, "csv": table_file.name, "page": page}
        if page:
            whole = about | {"tables": _tables(region, section, selects=False)}
            title = wording.place_and_time(region.name, edition)
            credits = wording.credit_line(edition.settings["credits"])
            text = render(
                "area_page.html", home, section=whole, title=title, tag=tag, credits=credits, **signature(edition)
            )
            (folder / page).write_text(text, encoding="utf-8")
        where = gettext("The whole table is published beside this bulletin, as {file}.", file=table_file.name)
        values.append(about | {"tables": _tables(region, section, selects=bool(page)), "where": where})
    return values


def share_in_words(share: float) -> str:
    """Write how much of an area is inside the region, so that a little never reads as none."""
    return percentage(share) if share >= 0.01 else f"<{percentage(0.01)}"


def _sections(region: Region, findings: Sequence[Findings]) -> Iterator[_Section]:
    if findings:
        yield _Section(gettext("By area"), "areas", region.counties, {}, findings)
    for by_element in zip(*(each.context.sets for each in findings), strict=True):
        name, extents = by_element[0].name, by_element[0].extents
        yield _Section(
            # Translators: {name} is the service's own name for a set of areas, such as "catchments".
            gettext("By area: {name}", name=own_term("name", name)),
            f"areas-{'-'.join(name.lower().split())}",
            [area for area, extent in extents.items() if not extent.is_outside],
            extents,
            list(map(_over_set, findings, by_element)),
        )


def _over_set(findings: Findings, figures: SetFigures) -> Findings:
    """Put a set's figures in place of the counties'. The whole region's stay."""
    grids = [
        replace(grid, areas={WHOLE_REGION: grid.areas[WHOLE_REGION], **figures.means[grid.product.name]})
        for grid in findings.grids
        if grid.product.name in figures.means
    ]
    ranks = {WHOLE_REGION: findings.context.ranks.get(WHOLE_REGION), **figures.ranks}
    return replace(findings, grids=grids, context=replace(findings.context, ranks=ranks))


def _tables(region: Region, section: _Section, *, selects: bool) -> list[dict[str, Any]]:
    names = in_alphabetical_order({area.id: _label(area, section.extents.get(area)) for area in section.areas})
    tables = []
    for findings in abreast(section.findings):
        shown, selection = notable_areas(names, findings) if selects else (list(names), "")
        table = table_of(region, {area: names[area] for area in shown}, findings)
        note = " ".join([table["note"], *_about_extents(section.extents, set(shown))])
        tables.append(table | {"note": note, "selection": selection})
    return tables


def _label(area: Area, extent: Extent | None) -> str:
    name: str = own_term("name", area.name)
    if extent and extent.is_under_one_cell:
        name += _SMALL_MARK
    if extent and extent.is_partly_outside:
        # Translators: so much of the area lies inside the region.
        return gettext("{area} ({share} inside)", area=name, share=share_in_words(extent.share_inside))
    return name


def _about_extents(extents: Mapping[Area, Extent], shown: set[int]) -> list[str]:
    printed = [extent for area, extent in extents.items() if area.id in shown]
    sentences = []
    if any(extent.is_partly_outside for extent in printed):
        sentences.append(gettext("Where only part of an area is inside the region, the figures are for that part."))
    if any(extent.is_under_one_cell for extent in printed):
        sentences.append(gettext("{mark} marks an area that is smaller than a cell of the grid.", mark=_SMALL_MARK))
    if outside := sum(extent.is_outside for extent in extents.values()):
        sentences.append(
            ngettext(
                "{count} area lies outside the region, and is left out.",
                "{count} areas lie outside the region, and are left out.",
                outside,
            )
        )
    return sentences


def _csv_rows(region: Region, edition: Edition, section: _Section) -> Iterator[Sequence[Any]]:
    """A row for each area and each product that areas have a figure of. Ranks are those that a bulletin may print."""
    shares = {area.id: extent.share_inside for area, extent in section.extents.items()}
    names = {WHOLE_REGION: region.area_names[WHOLE_REGION]}
    names |= in_alphabetical_order({area.id: area.name for area in section.areas})
    grids = [(each, grid) for each in section.findings for grid in each.grids if grid.product.quantity != "percentile"]
    for area, name in names.items():
        for findings, grid in grids:
            product, mean = grid.product, grid.areas[area]
            figures = [_rounded(figure, product.decimals + 2) for figure in (mean.value, mean.rmse, mean.normal)]
            rank = None if mean.value is None else findings.context.rank(area)
            places = (rank.highest, rank.lowest, rank.count) if rank else (None, None, None)
            caveats = _rounded(mean.within_reach, 4), shares.get(area, 1.0), bool(findings.context.doubts)
            yield name, area, str(edition.period), product.name, product.unit, *figures, *places, *caveats


def _rounded(figure: float | None, decimals: int) -> float | None:
    return None if figure is None else round(figure, decimals)
