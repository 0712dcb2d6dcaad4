"""What a bulletin says, as plain text. The page and the PDF both set this, so they cannot disagree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from isopleth.analysis.averages import Areas
from isopleth.climate.ranks import Rank
from isopleth.editions import AreaMean, Difference, Edition, ProductGrid
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.periods import Period
from isopleth.publish import wording
from isopleth.region.region import Region

FEWEST_YEARS_RANKED = 10
# How each element's sentence opens, its departure, and its words for high and low.
_TERMS = {
    "rainfall": ("Rainfall", "rainfall-percent", "wettest", "driest"),
    "temperature": ("The mean temperature", "temperature-anomaly", "warmest", "coldest"),
    "sunshine": ("Sunshine", "sunshine-percent", "sunniest", "dullest"),
    "pressure": ("The mean sea-level pressure", "", "highest", "lowest"),
}
_TROPICS = 23.4
_MOST_RECORDS, _MOST_CHANGES = 12, 8
_ABOUT_RANKS = (
    "They compare every year in the archive that has enough stations, all analysed by MISH in the same way. "
    "Changes at the stations themselves are not corrected for."
)


@dataclass(frozen=True)
class NewRecord:
    station: str
    value: float
    previous: float
    previous_year: int
    years: int


@dataclass(frozen=True)
class Context:
    """What the archive adds to one element's grids. ``ranks`` has the whole region, and then each county."""

    ranks: Sequence[Rank | None] = ()
    series: Mapping[Period, float] = field(default_factory=dict)
    records: Sequence[NewRecord] = ()
    usual_reports: int = 0
    withheld_rmse: float | None = None


def compose(
    region: Region, edition: Edition, contexts: Mapping[str, Context], difference: Difference | None
) -> dict[str, Any]:
    """docs/publishing.md lists the keys, for those who change the templates."""
    grids = {grid.product.name: grid for grid in edition.grids}
    means = {name: grid.areas or _area_means(region, grid) for name, grid in grids.items()}
    such = _such_a_period(region, edition.period)
    stage = f"{edition.stage.capitalize()} edition" if edition.stage else "Edition"
    return {
        "publisher": edition.settings.get("publisher", ""),
        "title": wording.place_and_time(region.name, edition),
        "edition": f"{stage} {edition.number}, made on {Period.numbered('day', edition.made_at.toordinal()).title}",
        "summary": [s for name in ELEMENTS if (s := _sentence(name, such, grids, means, contexts))],
        "areas": _area_table(region, grids, means, contexts),
        "extremes": _extremes(edition),
        "records": _records(contexts, such),
        "notes": [
            *_data_notes(edition, contexts),
            *([("Changes", _changes(region, difference))] if difference else []),
        ],
        "credits": edition.settings["credits"],
        "software": f"Made with Isopleth {edition.software_version}.",
    }


def _such_a_period(region: Region, period: Period) -> str:
    """A season takes the name that it has in the region's hemisphere, and none in the tropics."""
    if period.kind != "season":
        return wording.time_of_year(period)
    latitude = float(region.cells.latitude.mean())
    if abs(latitude) < _TROPICS:
        return f"{wording.time_of_year(period)} season"
    return ("winter", "spring", "summer", "autumn")[(period.last.month // 3 + 2 * (latitude < 0)) % 4]


def _area_means(region: Region, grid: ProductGrid) -> list[AreaMean]:
    means = Areas(region.cells, region.cell_weights, region.county_cells).means(grid.value[region.land])
    return [AreaMean(mean, None) for mean in means.tolist()]


def _rank(contexts: Mapping[str, Context], element: str, area: int) -> Rank | None:
    ranks = contexts[element].ranks if element in contexts else ()
    return rank if ranks and (rank := ranks[area]) and rank.count >= FEWEST_YEARS_RANKED else None


def _counts_from_top(whole: Rank) -> bool:
    """The region's nearer end sets the direction, in the text and for every row of the table."""
    return whole.highest <= whole.lowest


def _sentence(
    element: str,
    such: str,
    grids: Mapping[str, ProductGrid],
    means: Mapping[str, Sequence[AreaMean]],
    contexts: Mapping[str, Context],
) -> str:
    opening, departure, high, low = _TERMS[element]
    parts = [wording.with_unit(PRODUCTS[element], means[element][0].value)] if element in grids else []
    if departure in grids:
        parts.append(_against_normal(grids[departure], means[departure][0].value))
    if not parts:
        return ""
    if rank := _rank(contexts, element, 0):
        place, word = (rank.highest, high) if _counts_from_top(rank) else (rank.lowest, low)
        order = " ".join(filter(None, ["joint" * rank.is_joint, wording.ordinal(place) * (place > 1), word]))
        subject = "for any " * (element == "pressure") + such
        parts.append(f"the {order} {subject} in {rank.count} years of record ({rank.first}–{rank.last})")
    return f"{opening} was {', '.join(parts)}."


def _against_normal(grid: ProductGrid, mean: float) -> str:
    product, normal = grid.product, grid.details["normal"]
    if product.element.is_total:
        return f"{wording.with_unit(product, mean)} of the {normal}"
    if round(mean, product.decimals) == 0:
        return f"equal to the {normal}"
    return f"{wording.with_unit(product, abs(mean)).lstrip('+')} {'above' if mean > 0 else 'below'} the {normal}"


def _area_table(
    region: Region,
    grids: Mapping[str, ProductGrid],
    means: Mapping[str, Sequence[AreaMean]],
    contexts: Mapping[str, Context],
) -> dict[str, Any]:
    groups, headings, notes = [], [], []
    columns: list[list[str]] = []
    for element, (_, departure, high, low) in _TERMS.items():
        before, product = len(columns), element if element in grids else f"{element}-sea-level"
        if product in grids:
            headings.append(
                PRODUCTS[product].unit.replace("hours a day", "h/day") + " at sea level" * (product != element)
            )
            columns.append([wording.figure(PRODUCTS[product], mean.value) for mean in means[product]])
            if means[product][0].rmse is not None:
                headings.append("±")
                columns.append([wording.error(PRODUCTS[product], mean.rmse or 0) for mean in means[product]])
        if departure in grids:
            headings.append("% of normal" if ELEMENTS[element].is_total else "from normal")
            columns.append([wording.figure(PRODUCTS[departure], mean.value) for mean in means[departure]])
        if len(columns) > before and (whole := _rank(contexts, element, 0)):
            ranks = [_rank(contexts, element, area) for area in range(len(region.area_names))]
            from_top = _counts_from_top(whole)
            headings.append(f"rank, {high if from_top else low}")
            columns.append([f"{'=' * r.is_joint}{r.highest if from_top else r.lowest}" if r else "" for r in ranks])
            notes.append(f"the {high if from_top else low} of {whole.count}")
        if len(columns) > before:
            groups.append({"title": element.capitalize(), "span": len(columns) - before})
    note = "Means over the grid." + " ± is their expected error." * ("±" in headings)
    note += f" Rank 1 is {wording.listed(notes, 'or')}, and = marks a tie." if notes else ""
    return {
        "groups": groups,
        "headings": headings,
        "rows": list(zip(region.area_names, *columns, strict=True)),
        "note": note,
    }


def _extremes(edition: Edition) -> list[list[str]]:
    return [
        [
            grid.product.title,
            *(
                text
                for end in ("highest", "lowest")
                for text in (wording.with_unit(grid.product, grid.details[end]["value"]), grid.details[end]["name"])
            ),
        ]
        for grid in edition.grids
        if grid.details["highest"] and grid.product.quantity != "sea-level"
    ]


def _records(contexts: Mapping[str, Context], such: str) -> dict[str, Any]:
    """Each element's longest records, so that one element cannot crowd out the others."""
    rows, share = [], _MOST_RECORDS // max(sum(bool(context.records) for context in contexts.values()), 1)
    for element, context in contexts.items():
        for record in sorted(context.records, key=lambda record: -record.years)[:share]:
            word, unit = _TERMS[element][2 if record.value > record.previous else 3], ELEMENTS[element].unit
            now, before = (
                f"{wording.number(value, 1)}\N{NO-BREAK SPACE}{unit}" for value in (record.value, record.previous)
            )
            rows.append(
                [
                    record.station,
                    word + " pressure" * (element == "pressure"),
                    now,
                    f"{before} in {record.previous_year}",
                    str(record.years),
                ]
            )
    total = sum(len(context.records) for context in contexts.values())
    note = f"{wording.counted(total, 'new record')} for any {such},"
    note += " at stations with 20 earlier years or more."
    note += " Those of the longest series are shown." if total > len(rows) else ""
    return {"rows": rows, "note": note if total else ""}


def _data_notes(edition: Edition, contexts: Mapping[str, Context]) -> list[tuple[str, str]]:
    notes, firsts = [], {grid.product.element: grid for grid in reversed(edition.grids)}
    for element, grid in reversed(firsts.items()):
        context, ours = (
            contexts.get(element.name, Context()),
            [g for g in edition.grids if g.product.element is element],
        )
        said = [wording.provenance(edition, grid)]
        if context.usual_reports:
            said.append(f"In the year before, {context.usual_reports:,} stations reported in a usual month.")
        said.append(
            wording.rejections(grid) or ("Quality control rejected none." if grid.details.get("verdicts") else "")
        )
        if context.withheld_rmse is not None:
            size = (
                f"{wording.number(context.withheld_rmse, 1 if element.is_total else 2)}\N{NO-BREAK SPACE}{element.unit}"
            )
            said.append(f"At stations whose report was withheld, the root-mean-square error was {size}.")
        said += [text for g in ours for text in (wording.reference(g), *g.details["notes"])]
        notes.append((element.name.capitalize(), " ".join(filter(None, dict.fromkeys(said)))))
    absent: dict[str, list[str]] = {}
    for name, product in PRODUCTS.items():
        if name in edition.absent:
            absent.setdefault(edition.absent[name], []).append(product.title.lower())
    if absent:
        notes.append(
            (
                "Not in this edition",
                " ".join(f"{'; '.join(titles).capitalize()} ({reason})." for reason, titles in absent.items()),
            )
        )
    if any(_rank(contexts, element, 0) for element in contexts):
        notes.append(("Ranks", _ABOUT_RANKS))
    if edition.stage == "provisional":
        notes.append(("Provisional", "Late reports may change these figures."))
    return notes


def _changes(region: Region, difference: Difference) -> str:
    said = [f"This edition replaces edition {difference.old.number}."]
    if difference.new.reason:
        said.append(f"The reason: {difference.new.reason.rstrip('.')}.")
    late = sum(value.before is None for value in difference.observations)
    revised = len(difference.observations) - late
    if news := [
        wording.counted(count, noun) for count, noun in ((late, "late report"), (revised, "revised value")) if count
    ]:
        said.append(f"It has {wording.listed(news)}.")
    if settings := [name.replace("_", " ") for name in difference.settings]:
        said.append(f"The {wording.listed(settings[:_MOST_CHANGES])} changed.")
    whole, moved = region.name or "the whole region", []
    for old, new in difference.grids:
        if old.areas and new.areas and new.product.name in ELEMENTS:
            before, after = (wording.with_unit(grid.product, grid.areas[0].value) for grid in (old, new))
            moved += [f"{new.product.title.lower()} from {before} to {after}"] * (before != after)
    said.append(f"Over {whole}, that takes {wording.listed(moved)}." if moved else f"The means for {whole} stand.")
    return " ".join(said)
