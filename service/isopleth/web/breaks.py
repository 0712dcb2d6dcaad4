"""The section on breaks of a station's page, and the route by which an operator rules on them."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Form
from fastapi.responses import RedirectResponse, Response

from isopleth.analysis.adjusted_records import WhyUntested, why_untested
from isopleth.archive.break_rulings import Action
from isopleth.archive.homogenisation import Version
from isopleth.derived.adjusted_records import adjusted_record
from isopleth.derived.adjustments import adjustments_of
from isopleth.derived.break_rulings import breaks_of
from isopleth.periods import Period
from isopleth.quantities import Element
from isopleth.web import changing
from isopleth.web.asking import Row, everything
from isopleth.web.break_charts import Timeline, timelines
from isopleth.web.guard import FormOperator, Text
from isopleth.web.pages import link
from isopleth.web.service import TheService, WebService

router = APIRouter(include_in_schema=False)


@dataclass(frozen=True)
class Section:
    """What a station's page says of its breaks.

    ``steps`` are those of the ``version``, which may be stale. The forms offer the ``months`` of the breaks and the
    ``ruled_months`` as they stand after the change ``seen``.
    """

    version: Version
    why_untested: WhyUntested | None
    neighbours: int
    series: Timeline | None
    differences: Timeline | None
    steps: list[Row]
    rulings: list[Row]
    months: list[str]
    ruled_months: list[str]
    seen: int


def breaks_section(service: WebService, station: str, element: Element) -> Section | None:
    """Gather the section from what is stored. None if the element has not been homogenised."""
    derived = service.derived()
    snapshot = derived.snapshot
    station = snapshot.aliases.get(station, station)
    breaks = breaks_of(derived, element, station)
    if breaks is None:
        return None
    derived.require_stored([adjustments_of(element)])  # so that the page tells if they are stale
    found = breaks.found
    series, differences = timelines(adjusted_record(snapshot, element, station, found))
    return Section(
        version=breaks.version,
        why_untested=why_untested(found, 0),
        neighbours=int(found.neighbours[0]),
        series=series,
        differences=differences,
        steps=[vars(step) | {"period": _named(step.time)} for step in found.steps if step.basis != "not significant"],
        rulings=everything(service, "break-rulings", station=[station], element=element.name),
        months=[_named(month) for month in breaks.months],
        ruled_months=[_named(month) for month in sorted(breaks.standing)],
        seen=snapshot.as_of,
    )


@router.post("/break-rulings")
def rule(
    service: TheService,
    operator: FormOperator,
    station: Text,
    element: Text,
    action: Annotated[Action, Form()],
    month: Text,
    reason: Text,
    to: Text = "",
    seen: Annotated[int | None, Form()] = None,
) -> Response:
    """Take a form that adds, moves or rejects a break, or undoes a ruling."""
    ruling = changing.BreakRuling(
        station=station, element=element, action=action, month=month, to=to, reason=reason, seen=seen
    )
    changing.rule(service.home, operator, ruling)
    return RedirectResponse(link("/station", station=station, element=element) + "#rulings", 303)


def _named(month: int) -> str:
    return str(Period.numbered("month", month))
