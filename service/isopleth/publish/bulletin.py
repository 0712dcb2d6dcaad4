"""What a bulletin says, as plain text. The page and the PDF both set this, so they cannot disagree."""

from collections.abc import Mapping
from typing import Any

from isopleth.editions import Comment, Difference, Edition
from isopleth.language.dates import day_title, month_name, time_of_year
from isopleth.language.languages import current
from isopleth.language.messages import Term, gettext, own_term, term
from isopleth.periods import Period
from isopleth.publish import wording
from isopleth.publish.area_table import area_table, area_tables
from isopleth.publish.context import Context
from isopleth.publish.data_notes import data_notes
from isopleth.publish.findings import Findings, findings_of
from isopleth.publish.station_tables import extremes, records
from isopleth.publish.summary import summary_of
from isopleth.quantities import Element
from isopleth.region.region import Region
from isopleth.seasons import SeasonNames, temperate_seasons


def compose(
    region: Region, edition: Edition, contexts: Mapping[Element, Context], difference: Difference | None
) -> dict[str, Any]:
    """Write out, in the current language, the values that the bulletin's templates are given.

    docs/publishing.md lists them.
    """
    findings = findings_of(region, edition, contexts)
    return {
        "language": current().code,
        "direction": current().direction,
        "publisher": wording.publisher(edition),
        "title": wording.place_and_time(region.name, edition),
        "summary": summary(region, edition, findings),
        "areas": area_table(region, findings),
        "area_tables": area_tables(region, findings),
        "extremes": extremes(findings),
        "records": records(findings, _such_a_period(region, edition)),
        "notes": data_notes(region, edition, findings, difference),
        "credits": [own_term("credit", credit) for credit in edition.settings["credits"]],
        "software": gettext("Made with Isopleth {version}.", version=edition.software_version),
    }


def summary(region: Region, edition: Edition, findings: list[Findings]) -> list[str]:
    """Write the bulletin's opening paragraphs, one for each element."""
    such = _such_a_period(region, edition)
    return [paragraph for each in findings if (paragraph := summary_of(each, edition.period, such))]


def comment_for(edition: Edition, comments: Mapping[str, Comment]) -> dict[str, Any] | None:
    """Pick the climatologist's comment in the current language or, failing that, in the first that has one."""
    written = {code: comment for code, comment in comments.items() if comment.paragraphs}
    comment = next((written[code] for code in (current().code, *edition.languages, *written) if code in written), None)
    if comment is None:
        return None
    note = ""
    if comment.edition < edition.number:
        note = gettext("This was written for edition {number}. Figures may have changed since.", number=comment.edition)
    heading = gettext("The climatologist’s comment")
    return {"heading": heading, "language": comment.language, "paragraphs": list(comment.paragraphs), "note": note}


def signature(edition: Edition) -> dict[str, str]:
    """Give the values that tell a draft from its published edition. Nothing else may differ between the two."""
    imprint = _imprint(edition)
    if edition.draft:
        warning = gettext("This draft has not been approved. Do not publish or quote it.")
        imprint = gettext("Draft {number}. {edition}", number=edition.draft, edition=imprint)
        return {"edition": imprint, "draft": warning, "approved_by": ""}
    if edition.approved_by:
        imprint = gettext("{edition}. Approved by {name}", edition=imprint, name=edition.approved_by)
    return {"edition": imprint, "draft": "", "approved_by": edition.approved_by or ""}


def _imprint(edition: Edition) -> str:
    values = {"number": edition.number, "date": day_title(edition.made_at.date())}
    if edition.stage == "provisional":
        return gettext("Provisional edition {number}, made on {date}", **values)
    if edition.stage == "final":
        return gettext("Final edition {number}, made on {date}", **values)
    return gettext("Edition {number}, made on {date}", **values)


def _such_a_period(region: Region, edition: Edition) -> Term:
    """Name the time of year, for sentences such as "the wettest March".

    A standard season takes the name that it has in the region's hemisphere, and none in the tropics.
    """
    period = edition.period
    if period.kind != "season":
        return time_of_year(period)
    own_name = own_term("season", edition.season_name)
    # The words around a name must agree with it, and its gender cannot be guessed.
    if own_name and (own_name.gender or not _has_genders()):
        return own_name
    if usual_name := SeasonNames(temperate_seasons(region.mean_latitude)).name_of(period.season):
        return term("season", usual_name)
    months = {"first_month": month_name(period.first.month), "last_month": month_name(period.last.month)}
    return term("time of year", "{first_month} to {last_month} season", **months)


def _has_genders() -> bool:
    return time_of_year(Period.years(2000, 2000)).gender is not None
