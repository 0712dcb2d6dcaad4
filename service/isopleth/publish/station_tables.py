"""The bulletin's tables of stations: the period's extremes, and the records that it broke."""

from collections.abc import Mapping, Sequence
from typing import Any

from isopleth.editions import ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.language.messages import Term, gettext, ngettext, pgettext, term
from isopleth.publish import wording
from isopleth.publish.context import EARLIER_YEARS_FOR_A_RECORD, NewRecord
from isopleth.publish.findings import Findings
from isopleth.quantities import Element

_MOST_RECORDS = 12


def extremes(findings: Sequence[Findings]) -> list[list[str]]:
    """Give a row for each product, with its highest and its lowest station."""
    return [_extremes_row(each, grid) for each in findings for grid in each.grids if _has_extremes(grid)]


def records(findings: Sequence[Findings], such: Term) -> dict[str, Any]:
    """List each element's longest new records, so that one element cannot crowd out the others."""
    with_records = [each for each in findings if each.context.records]
    if not with_records:
        return {"rows": [], "note": ""}
    rows = []
    for each in with_records:
        longest = sorted(each.context.records, key=lambda record: -record.years)[: _MOST_RECORDS // len(with_records)]
        rows += [_record_row(each.element, record) for record in longest]
    total = sum(len(each.context.records) for each in with_records)
    sentences = [
        ngettext(
            "{count} new record for any {period}, at stations with {years} earlier years or more.",
            "{count} new records for any {period}, at stations with {years} earlier years or more.",
            total,
            period=such,
            years=EARLIER_YEARS_FOR_A_RECORD,
        )
    ]
    if total > len(rows):
        sentences.append(gettext("Those of the longest series are shown."))
    return {"rows": rows, "note": " ".join(sentences)}


def _has_extremes(grid: ProductGrid) -> bool:
    return bool(grid.details["highest"]) and grid.product.quantity not in ("sea-level", "percentile")


def _extremes_row(findings: Findings, grid: ProductGrid) -> list[str]:
    row = [findings.qualified(wording.title(grid.product))]
    for station in (grid.details["highest"], grid.details["lowest"]):
        row += [wording.with_unit(grid.product, station["value"]), _holder(station)]
    return row


def _holder(extreme: Mapping[str, Any]) -> str:
    """Name the station that has an extreme. Earlier releases stored neither its ties nor its verdict."""
    name: str = extreme["name"]
    if extreme.get("suspect"):
        name = gettext("{station} (suspect report)", station=name)
    if ties := extreme.get("ties"):
        return ngettext("{station} and {count} other", "{station} and {count} others", ties, station=name)
    return name


def _record_row(element: Element, record: NewRecord) -> list[str]:
    words = element.wording
    superlative = term("superlative", words.high if record.value > record.previous else words.low)
    if words.is_plain:
        # By the product's title, as a "lowest minimum temperature" would be read as the coldest night.
        title = wording.title(PRODUCTS[element.name])
        kind = pgettext("a kind of record", "{superlative} {product:lower}", superlative=superlative, product=title)
    else:
        kind = pgettext("a kind of record", "{superlative}", superlative=superlative)
    now = wording.measure(record.value, 1, element)
    before = gettext("{value} in {year}", value=wording.measure(record.previous, 1, element), year=record.previous_year)
    return [record.station, kind, now, before, str(record.years)]
