"""The bulletin's opening sentences: each element over the whole region, claiming no more than the data allow."""

from typing import Literal, NamedTuple

from isopleth.areas import WHOLE_REGION
from isopleth.climate.ranks import Rank
from isopleth.editions import ProductGrid
from isopleth.language.grammar import ordinal
from isopleth.language.messages import Term, gettext, ngettext, term, translatable
from isopleth.language.numbers import percentage
from isopleth.periods import Period
from isopleth.publish import wording
from isopleth.publish.findings import Findings

_Relation = Literal["percent", "above", "below", "equal"]


class _Statement(NamedTuple):
    """One thing said in two ways: of a region that the network measures, and of one that it does not."""

    measured: str
    estimated: str


# Translators: These open the bulletin. They have no full stop, as a rank may follow them.
_FIGURE_ALONE = _Statement(translatable("{subject} was {figure}"), translatable("{subject} is estimated at {figure}"))
_FIGURE_AND_NORMAL: dict[_Relation, _Statement] = {
    "percent": _Statement(
        translatable("{subject} was {figure}, {size} of the {normal}"),
        translatable("{subject} is estimated at {figure}, {size} of the {normal}"),
    ),
    "above": _Statement(
        translatable("{subject} was {figure}, {size} above the {normal}"),
        translatable("{subject} is estimated at {figure}, {size} above the {normal}"),
    ),
    "below": _Statement(
        translatable("{subject} was {figure}, {size} below the {normal}"),
        translatable("{subject} is estimated at {figure}, {size} below the {normal}"),
    ),
    "equal": _Statement(
        translatable("{subject} was {figure}, equal to the {normal}"),
        translatable("{subject} is estimated at {figure}, equal to the {normal}"),
    ),
}
_NORMAL_ALONE: dict[_Relation, _Statement] = {
    "percent": _Statement(
        translatable("{subject} was {size} of the {normal}"),
        translatable("{subject} is estimated at {size} of the {normal}"),
    ),
    "above": _Statement(
        translatable("{subject} was {size} above the {normal}"),
        translatable("{subject} is estimated at {size} above the {normal}"),
    ),
    "below": _Statement(
        translatable("{subject} was {size} below the {normal}"),
        translatable("{subject} is estimated at {size} below the {normal}"),
    ),
    "equal": _Statement(
        translatable("{subject} was equal to the {normal}"),
        translatable("{subject} is estimated as equal to the {normal}"),
    ),
}


class _Standing(NamedTuple):
    """One place in a ranking, said as in "the wettest March" and, for plain superlatives, "the highest for any"."""

    of_period: str
    plain: str


_FIRST = _Standing(
    translatable("{statement}, the {superlative} {period} in {record}."),
    translatable("{statement}, the {superlative} for any {period} in {record}."),
)
_NARROWLY_FIRST = _Standing(
    translatable("{statement}, the {superlative} {period} in {record}, though too close to {rival} to be sure."),
    translatable(
        "{statement}, the {superlative} for any {period} in {record}, though too close to {rival} to be sure."
    ),
)
_JOINTLY_FIRST = _Standing(
    translatable("{statement}, the joint {superlative} {period} in {record}."),
    translatable("{statement}, the joint {superlative} for any {period} in {record}."),
)
_LATER = _Standing(
    translatable("{statement}, the {ordinal} {superlative} {period} in {record}."),
    translatable("{statement}, the {ordinal} {superlative} for any {period} in {record}."),
)
_JOINTLY_LATER = _Standing(
    translatable("{statement}, the joint {ordinal} {superlative} {period} in {record}."),
    translatable("{statement}, the joint {ordinal} {superlative} for any {period} in {record}."),
)


class _Comparison(NamedTuple):
    relation: _Relation
    size: str
    normal: Term


def summary_of(findings: Findings, period: Period, such: Term) -> str:
    """Say how one element stood. ``such`` names the period's time of year, as in ``March`` or ``winter``."""
    is_measured = findings.grids[0].areas[WHOLE_REGION].is_measured
    statement = _statement(findings, is_measured)
    if not statement:
        return ""
    if rank := findings.context.rank():
        sentences = [_with_standing(statement, findings, rank, such)]
    else:
        sentences = [gettext("{statement}.", statement=statement)]
    if not is_measured:
        share = percentage(findings.share_beyond_reach)
        sentences.append(gettext("That is only a guide, as {share} of the land is far from any report.", share=share))
    if remark := _on_small_normal(findings, period, such):
        sentences.append(remark)
    if findings.context.doubts:
        sentences.append(gettext("These figures are in doubt: see the notes on the data."))
    return " ".join(sentences)


def _statement(findings: Findings, is_measured: bool) -> str:
    """Give the region's figure and compare it with the normal, as far as the edition has either."""
    values: dict[str, object] = {"subject": term("subject", findings.element.wording.subject)}
    main = findings.main
    if main and (mean := main.areas[WHOLE_REGION].value) is not None:
        values["figure"] = wording.with_unit(main.product, mean)
    if comparison := _against_normal(findings):
        statements = _FIGURE_AND_NORMAL if "figure" in values else _NORMAL_ALONE
        statement = statements[comparison.relation]
        values |= {"size": comparison.size, "normal": comparison.normal}
    elif "figure" in values:
        statement = _FIGURE_ALONE
    else:
        return ""
    return gettext(statement.measured if is_measured else statement.estimated, **values)


def _against_normal(findings: Findings) -> _Comparison | None:
    """A percentage if there is one, and else a difference."""
    for grid in filter(None, [findings.grid("departure"), findings.grid("difference")]):
        mean = grid.areas[WHOLE_REGION].value
        if mean is not None and grid.normal:
            return _compared(grid, mean, grid.normal.in_words())
    return None


def _compared(grid: ProductGrid, mean: float, normal: Term) -> _Comparison:
    size = wording.with_unit(grid.product, abs(mean)).lstrip("+")
    if grid.product.is_percentage:
        return _Comparison("percent", size, normal)
    if round(mean, grid.product.decimals) == 0:
        return _Comparison("equal", size, normal)
    return _Comparison("above" if mean > 0 else "below", size, normal)


def _on_small_normal(findings: Findings, period: Period, such: Term) -> str:
    """Say why there is no percentage, if the normal is too small for one."""
    grid = findings.grid("departure")
    whole = grid.areas[WHOLE_REGION] if grid else None
    if whole is None or whole.value is not None or whole.normal is None:
        return ""
    element = findings.element
    values = {"scarce": wording.scarce(element), "amount": wording.measure(whole.normal, element.decimals, element)}
    if period.kind == "month":
        return gettext("{month} is normally {scarce}, with {amount}.", month=such, **values)
    return gettext("The {period} is normally {scarce}, with {amount}.", period=such, **values)


def _with_standing(statement: str, findings: Findings, rank: Rank, such: Term) -> str:
    place = rank.highest if findings.context.counts_from_top else rank.lowest
    if rank.is_joint:
        standing = _JOINTLY_FIRST if place == 1 else _JOINTLY_LATER
    elif place == 1:
        standing = _NARROWLY_FIRST if rank.rival else _FIRST
    else:
        standing = _LATER
    record = ngettext(
        "{count} year of record ({first_year}–{last_year})",
        "{count} years of record ({first_year}–{last_year})",
        rank.count,
        first_year=rank.first,
        last_year=rank.last,
    )
    return gettext(
        standing.plain if findings.element.wording.is_plain else standing.of_period,
        statement=statement,
        ordinal=ordinal(place),
        superlative=findings.superlative,
        period=such,
        record=record,
        rival=rank.rival,
    )
