"""The bulletin's table of the share of each area that is in drought."""

from collections.abc import Sequence
from typing import Any

from isopleth.analysis.drought_extent import DRY_CLASSES, Shares
from isopleth.areas import WHOLE_REGION
from isopleth.language.messages import gettext, ngettext, pgettext
from isopleth.language.numbers import number, whole_number
from isopleth.publish import wording
from isopleth.publish.drought_findings import DroughtFindings, shows

_MOST_AREAS = 16


def drought_table(indices: Sequence[DroughtFindings]) -> dict[str, Any] | None:
    """Set some indices side by side, for the whole region and its worst affected areas. None if there is no drought."""
    affected = {area for each in indices for area in each.affected()}
    if not affected and not any(shows(each.whole.in_drought) for each in indices):
        return None
    parts = indices[0].parts
    ordered = sorted(
        (area for area in parts if area in affected and len(parts) > 1),
        key=lambda area: -sum(each.severity(area) for each in indices),
    )
    headings = [
        pgettext("a class of drought", "moderate"),
        pgettext("a class of drought", "severe"),
        pgettext("a class of drought", "extreme"),
        pgettext("over a share of land", "no index"),
    ]
    rows = [
        [indices[0].names[area], *(cell for each in indices for cell in _cells(each.shares[area]))]
        for area in (WHOLE_REGION, *ordered[:_MOST_AREAS])
    ]
    return {
        "title": gettext("Share of each area in drought, in percent"),
        "groups": [{"title": wording.title(each.grid.product), "span": len(headings)} for each in indices],
        "headings": headings * len(indices),
        "rows": rows,
        "note": _note(len(ordered), len(parts)),
    }


def _cells(shares: Shares) -> list[str]:
    mildest_first = reversed(shares.by_class[:DRY_CLASSES])
    return [number(100 * share, 0) for share in (*mildest_first, shares.rainless + shares.beyond_reach)]


def _note(affected: int, total: int) -> str:
    said = [gettext("The percentage of each area in each class of drought, the worst affected first.")]
    if affected > _MOST_AREAS:
        said.append(
            ngettext(
                "{count} area has some drought, and the worst {shown} are shown.",
                "{count} areas have some drought, and the worst {shown} are shown.",
                affected,
                shown=whole_number(_MOST_AREAS),
            )
        )
    elif 0 < affected < total:
        said.append(gettext("No drought was found in the other areas."))
    said.append(gettext("Land has no index if it is normally rainless, or far from any station that has one."))
    return " ".join(said)
