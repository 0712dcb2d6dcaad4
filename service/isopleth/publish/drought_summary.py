"""The bulletin's sentences on one index of drought: how much land, where, since when, and whether it is growing."""

from collections.abc import Sequence

from isopleth.analysis.drought_extent import WIDESPREAD, Course, Shares, side_in_drought
from isopleth.language.dates import period_title
from isopleth.language.grammar import listed
from isopleth.language.messages import Term, gettext, ngettext, translatable
from isopleth.language.numbers import percentage, whole_number
from isopleth.periods import Period
from isopleth.publish import wording
from isopleth.publish.drought_findings import DroughtFindings, shows
from isopleth.region.region import Region

NOTES_ON_LAND = ("index-land-rainless", "index-land-unreached")
_MOST_NAMED = 4
_LEAST_CHANGE = 0.05  # as a share of the land
_LEAST_FOLLOWED = 0.02  # The course of drought is followed at a sample of cells, which says little of less land.
_SIDES = {
    "north": translatable("Most of it lies in the north."),
    "south": translatable("Most of it lies in the south."),
    "east": translatable("Most of it lies in the east."),
    "west": translatable("Most of it lies in the west."),
}


def drought_paragraph(findings: DroughtFindings, region: Region, period: Period) -> str:
    """Tell of drought by one index, as it stood in a period's last month."""
    last_month = period.months[-1]
    before = _month(period.number - 1)
    course = findings.course
    said = [_extent(findings, _month(last_month))]
    if shows(findings.whole.in_drought):
        said += [_severity(findings), _side(findings, region), *_where(findings)]
        if findings.whole.in_drought >= _LEAST_FOLLOWED:
            said += _duration(course, findings.whole, last_month)
        said.append(_change(course, findings.whole, before))
        newly_unknown = course.unknown_shares[-1] - course.unknown_shares[-1 - len(period.months)]
        if abs(newly_unknown) >= _LEAST_CHANGE and course.entered is not None:
            said.append(gettext("That comparison covers only the land that had an index in both months."))
        if course.deepened >= _LEAST_CHANGE:
            said.append(gettext("Where there was drought already, it has deepened."))
        elif course.deepened <= -_LEAST_CHANGE:
            said.append(gettext("Where there was drought already, it has eased."))
        said.append(_peak(course, findings.whole.in_drought, last_month))
    elif course.left and shows(course.left):
        share = percentage(min(course.left, findings.whole.with_index))
        said.append(gettext("Since {month}, {share} of the land has come out of drought.", month=before, share=share))
    return " ".join(filter(None, [*said, *_land_without_index(findings)]))


def headline(indices: Sequence[DroughtFindings], period: Period) -> str:
    """Give the sentences that follow the bulletin's summary, by the index that has most land in drought.

    The text is empty unless drought is widespread.
    """
    widest = max(indices, key=lambda findings: findings.whole.in_drought)
    if widest.whole.in_drought < WIDESPREAD:
        return ""
    said = [_extent(widest, _month(period.months[-1])), _severity(widest), *_where(widest)[-1:]]
    if shows(without := 1 - widest.whole.with_index):
        said.append(gettext("There is no index for {share} of the land.", share=percentage(without)))
    return " ".join(filter(None, said))


def brief_paragraph(findings: DroughtFindings, period: Period) -> str:
    """Say only how much land an index puts in drought."""
    said = [_extent(findings, _month(period.months[-1])), _severity(findings), *_land_without_index(findings)]
    return " ".join(filter(None, said))


def _land_without_index(findings: DroughtFindings) -> list[Term]:
    return [note.in_words() for note in findings.grid.notes if note.code in NOTES_ON_LAND]


def _month(number: int) -> Term:
    return period_title(Period.numbered("month", number))


def _extent(findings: DroughtFindings, month: Term) -> str:
    whole = findings.whole
    # Translators: {index} is a map's title, such as "SPI over 3 months".
    values = {"index": wording.title(findings.grid.product), "month": month}
    if shows(whole.in_drought):
        share = percentage(whole.in_drought)
        return gettext("By {index}, {share} of the land was in drought in {month}.", share=share, **values)
    if whole.in_drought > 0:
        share = percentage(0.01)
        return gettext("By {index}, less than {share} of the land was in drought in {month}.", share=share, **values)
    if shows(1 - whole.with_index):
        return gettext("By {index}, there was no drought in {month} on the land that has an index.", **values)
    return gettext("By {index}, there was no drought in {month}.", **values)


def _severity(findings: DroughtFindings) -> str:
    share = findings.whole.in_severe_drought
    if not shows(share):
        return ""
    return gettext("The drought was severe or extreme on {share} of the land.", share=percentage(share))


def _side(findings: DroughtFindings, region: Region) -> str:
    side = side_in_drought(findings.grid.value[region.land], region.cells.plane, region.cell_weights)
    return gettext(_SIDES[side]) if side else ""


def _where(findings: DroughtFindings) -> list[str]:
    """Names stand after a colon, where they need no article or preposition in any language."""
    affected = findings.affected()
    if len(findings.parts) < 2 or not affected:
        return []
    said = []
    if mostly := sum(findings.shares[area].in_drought >= 0.5 for area in affected):
        said.append(
            ngettext(
                "In {count} area out of {total}, it covered at least half of the land.",
                "In {count} areas out of {total}, it covered at least half of the land.",
                mostly,
                total=whole_number(len(findings.parts)),
            )
        )
    named, others = affected[:_MOST_NAMED], affected[_MOST_NAMED:]
    names = listed([findings.names[area] for area in named])
    if others and findings.severity(others[0]) == findings.severity(named[-1]):
        return [*said, gettext("Among the worst affected areas: {names}.", names=names)]
    return [*said, ngettext("Worst affected area: {names}.", "Worst affected areas: {names}.", len(named), names=names)]


def _duration(course: Course, whole: Shares, last_month: int) -> list[str]:
    """A drought that moves about lasts longer in the region than at most of its places, so both are told."""
    said = []
    if course.months_lasted:
        said.append(
            ngettext(
                "On half of the land in drought, it has lasted at least {count} month, since {month}.",
                "On half of the land in drought, it has lasted at least {count} months, since {month}.",
                course.months_lasted,
                month=_month(last_month + 1 - course.months_lasted),
            )
        )
    if course.months_widespread > course.months_lasted and whole.in_drought >= WIDESPREAD:
        said.append(
            gettext(
                "At least {share} of the land has been in drought in every month since {month}.",
                share=percentage(WIDESPREAD),
                month=_month(last_month + 1 - course.months_widespread),
            )
        )
    return said


def _peak(course: Course, in_drought: float, last_month: int) -> str:
    """Recall the widest drought of the years that are charted, if it was clearly wider than this one."""
    earlier = [sum(shares) for shares in course.dry_shares[:-1]]
    widest = max(earlier)
    if widest < in_drought + _LEAST_CHANGE:
        return ""
    first_month = last_month - len(earlier)
    return gettext(
        "The widest drought since {first_month} was in {month}, on {share} of the land.",
        first_month=_month(first_month),
        month=_month(first_month + earlier.index(widest)),
        share=percentage(widest),
    )


def _change(course: Course, whole: Shares, before: Term) -> str:
    if course.entered is None or course.left is None:
        return gettext(
            "Whether it is growing cannot be told, as too little land also had an index in {month}.", month=before
        )
    # These are from a sample of cells, and must not contradict the share of all cells that has just been given.
    entered = min(course.entered, whole.in_drought)
    left = min(course.left, whole.with_index - whole.in_drought)
    values = {"month": before, "entered": percentage(entered), "left": percentage(left)}
    if entered - left >= _LEAST_CHANGE:
        return gettext(
            "It is growing: since {month}, {entered} of the land has gone into drought and {left} has come out.",
            **values,
        )
    if left - entered >= _LEAST_CHANGE:
        return gettext(
            "It is shrinking: since {month}, {left} of the land has come out of drought and {entered} has gone in.",
            **values,
        )
    return gettext("Its extent has changed little since {month}.", month=before)
