"""The bulletin's notes on its data: how each element was analysed, what is lacking or in doubt, and what changed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from isopleth.analysis.averages import Areas
from isopleth.areas import WHOLE_REGION
from isopleth.editions import Difference, Edition, leading_indices
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.language.grammar import capitalised, listed
from isopleth.language.messages import LOWER, gettext, ngettext, own_term, term
from isopleth.language.numbers import number, percentage
from isopleth.publish import wording
from isopleth.publish.drought_findings import shares_of
from isopleth.publish.findings import Findings
from isopleth.region.region import Region

_MOST_CHANGES = 8


class Paragraph(NamedTuple):
    """One note, under its heading."""

    heading: str
    text: str


def data_notes(
    region: Region, edition: Edition, findings: Sequence[Findings], difference: Difference | None
) -> list[Paragraph]:
    """Write the notes that close a bulletin. Doubts come first."""
    notes = [Paragraph(wording.heading(each.element), _about(edition, each)) for each in findings]
    if doubts := [doubt.in_words() for each in findings for doubt in each.context.doubts]:
        effect = gettext(
            "The figures that rest on these reports may be wrong, and no rank or record is claimed for them."
        )
        notes.insert(0, Paragraph(gettext("In doubt"), " ".join([*doubts, effect])))
    if edition.absent:
        notes.append(Paragraph(gettext("Not in this edition"), _absences(edition)))
    if edition.is_homogenised:
        notes.append(Paragraph(gettext("Homogenised series"), _homogenisation(edition)))
    if any(each.context.printed_ranks for each in findings):
        notes.append(Paragraph(gettext("Ranks"), _about_ranks(edition)))
    if edition.stage == "provisional":
        notes.append(Paragraph(gettext("Provisional"), gettext("Late reports may change these figures.")))
    if difference:
        notes.append(Paragraph(gettext("Changes"), _changes(region, difference)))
    return notes


def _about(edition: Edition, findings: Findings) -> str:
    """How one element was analysed, and how well."""
    first = findings.grids[0]
    context = findings.context
    said = [wording.provenance(edition, first)]
    if context.usual_reports:
        said.append(
            ngettext(
                "In the year before, {count} station reported in a usual month.",
                "In the year before, {count} stations reported in a usual month.",
                context.usual_reports,
            )
        )
    if first.details.get("verdicts"):
        said.append(wording.rejections(first) or gettext("Quality control rejected none."))
    if context.withheld_rmse is not None:
        size = wording.measure(context.withheld_rmse, findings.element.decimals + 1, findings.element)
        said.append(gettext("At stations whose report was withheld, the root-mean-square error was {size}.", size=size))
    if round(findings.share_beyond_reach, 2) > 0:
        share = percentage(findings.share_beyond_reach)
        said.append(gettext("The maps mark the land that is far from any report: {share} of it.", share=share))
    for grid in findings.grids:
        said += [wording.reference(grid), *(note.in_words() for note in grid.notes)]
    return " ".join(filter(None, dict.fromkeys(said)))


def _about_ranks(edition: Edition) -> str:
    if edition.is_homogenised:
        return gettext(
            "They compare the years in which the network reached two thirds of an area, all analysed in the same way. "
            "Years whose reports are very few or in doubt are left out. "
            "Changes at the stations themselves are corrected for where a break was found."
        )
    return gettext(
        "They compare the years in which the network reached two thirds of an area, all analysed in the same way. "
        "Years whose reports are very few or in doubt are left out. "
        "Changes at the stations themselves are not corrected for."
    )


def _homogenisation(edition: Edition) -> str:
    """Which adjustments the figures rest on, and whether they reach the period's own station values."""
    said = [
        gettext(
            "The figures rest on homogenised series: where a station’s record has a break against its neighbours, "
            "the values before it are adjusted to those after it."
        )
    ]
    adjustments = {
        element: edition.adjustments[name] for name, element in ELEMENTS.items() if name in edition.adjustments
    }
    for element, each in adjustments.items():
        said.append(
            ngettext(
                "{element} (version {version}): {tested} of {count} station tested, and {adjusted} adjusted.",
                "{element} (version {version}): {tested} of {count} stations tested, and {adjusted} adjusted.",
                each.stations,
                element=wording.heading(element),
                version=each.version,
                tested=number(each.tested, 0),
                adjusted=number(each.adjusted, 0),
            )
        )
    changed = [
        gettext(
            "{element:lower} at {stations}",
            element=wording.heading(element),
            stations=wording.stations(each.adjusted_in_period),
        )
        for element, each in adjustments.items()
        if each.adjusted_in_period
    ]
    if not changed:
        return " ".join([*said, gettext("This period’s own station values are as measured.")])
    own = gettext(
        "Some of this period’s own station values are adjusted too: {elements}. New records are as measured.",
        elements=listed(changed),
    )
    return " ".join([*said, own])


def _absences(edition: Edition) -> str:
    titles = defaultdict(list)
    for name, product in PRODUCTS.items():
        if reason := edition.absent.get(name):
            # An element without a single report is named once, and not by each of its products.
            title = wording.heading(product.element) if reason.code == "no-reports" else wording.title(product)
            titles[reason.in_words()].append(title.form(LOWER))
    # Translators: What stands between the titles of products, which have commas of their own.
    semicolon = gettext("; ")
    return " ".join(
        gettext("{products} ({reason}).", products=capitalised(semicolon.join(dict.fromkeys(lacking))), reason=reason)
        for reason, lacking in titles.items()
    )


def _changes(region: Region, difference: Difference) -> str:
    said = [gettext("This edition replaces edition {number}.", number=difference.old.number)]
    if difference.new.reason:
        said.append(gettext("The reason: {reason}.", reason=difference.new.reason.rstrip(".")))
    if news := _changed_reports(difference):
        said.append(gettext("It has {reports}.", reports=listed(news)))
    if difference.new.is_homogenised and not difference.old.is_homogenised:
        said.append(gettext("Unlike the last, this edition rests on homogenised series."))
    if difference.old.is_homogenised and not difference.new.is_homogenised:
        said.append(gettext("Unlike the last, this edition rests on series that are not homogenised."))
    changed = [name for name, change in difference.settings.items() if name != "homogenised" and None not in change]
    if settings := [term("setting", name.replace("_", " ")) for name in changed]:
        said.append(gettext("The {settings} changed.", settings=listed(settings[:_MOST_CHANGES])))
    whole = own_term("name", region.name) or gettext("the whole region")
    if moved := _moved_means(difference):
        said.append(gettext("Over {region}, that takes {changes}.", region=whole, changes=listed(moved)))
    else:
        said.append(gettext("The means for {region} stand.", region=whole))
    return " ".join([*said, *_moved_drought(region, difference)])


def _moved_drought(region: Region, difference: Difference) -> list[str]:
    """Say how the shares have changed that the section on drought leads with."""
    leading = leading_indices(difference.new.grids)
    areas = Areas(region.cells, region.cell_weights, {WHOLE_REGION: region.area_cells[WHOLE_REGION]})
    said = []
    for old, new in difference.grids:
        if new in leading:
            before, after = (percentage(shares_of(grid, region, areas)[WHOLE_REGION].in_drought) for grid in (old, new))
            if before != after:
                said.append(
                    gettext(
                        "By {index}, the share of the land in drought is now {after}, and was given as {before}.",
                        index=wording.title(new.product),
                        before=before,
                        after=after,
                    )
                )
    return said


def _changed_reports(difference: Difference) -> list[str]:
    late = sum(value.before is None for value in difference.observations)
    withdrawn = sum(value.after is None for value in difference.observations)
    revised = len(difference.observations) - late - withdrawn
    counted = [
        (late, ngettext("{count} late report", "{count} late reports", late)),
        (revised, ngettext("{count} revised value", "{count} revised values", revised)),
        (withdrawn, ngettext("{count} withdrawn value", "{count} withdrawn values", withdrawn)),
    ]
    return [words for count, words in counted if count]


def _moved_means(difference: Difference) -> list[str]:
    moved = []
    for old, new in difference.grids:
        if old.areas and new.areas and new.product.name in ELEMENTS:
            before = wording.with_unit(old.product, old.areas[WHOLE_REGION].value or 0)
            after = wording.with_unit(new.product, new.areas[WHOLE_REGION].value or 0)
            if before != after:
                title = wording.title(new.product)
                moved.append(
                    gettext("{product:lower} from {before} to {after}", product=title, before=before, after=after)
                )
    return moved
