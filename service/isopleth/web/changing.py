"""The changes that operators make through the pages and the API."""

from pydantic import BaseModel, Field

from isopleth.archive.break_rulings import Action
from isopleth.archive.queue import enqueue
from isopleth.elements import ELEMENTS
from isopleth.errors import InputError, one_of
from isopleth.home.home import Home
from isopleth.ingest.break_rulings import rule_on_break
from isopleth.ingest.clearances import let_through
from isopleth.ingest.corrections import correct_observation, withdraw_observation
from isopleth.ingest.withdrawals import withdraw_import
from isopleth.production.comparison import find_latest
from isopleth.vocabulary import METHODS

_RULINGS = {"value": "", "accept": "accepted", "reject": "rejected", "withdraw": "withdrawn"}


class Correction(BaseModel):
    """A new value for one observation, a ruling on it, or its withdrawal."""

    station: str = Field(pattern=r"^[^\x00]+$")
    period: str
    element: str
    reason: str = Field(max_length=500)
    action: str = Field("value", description="value, accept, reject or withdraw")
    value: float | None = None


class Clearance(BaseModel):
    """A ruling that one element's reports for a month in doubt are right."""

    period: str
    element: str
    reason: str = Field(max_length=500)
    seen: int | None = Field(None, description="The last change that you saw. It is refused if the month has a later.")


class BreakRuling(BaseModel):
    """A ruling that adds, moves or rejects a break in one station's series, or undoes an earlier ruling."""

    station: str = Field(pattern=r"^[^\x00]+$")
    element: str
    action: Action
    month: str = Field(description="The first month after the break, such as 1987-05.")
    to: str = Field("", description="For a move, the right month.")
    reason: str = Field(max_length=500)
    seen: int | None = Field(None, description="The last change that you saw. A later ruling on the series refuses it.")


class Withdrawal(BaseModel):
    """The undoing of one import."""

    change: int = Field(description="The import's number, from /api/query/imports.")
    reason: str = Field(max_length=500)
    dry_run: bool = False


class Rerun(BaseModel):
    """A request for another edition of a period."""

    period: str
    reason: str = Field(max_length=500)
    method: str = ""


def correct(home: Home, operator: str, change: Correction) -> str:
    """Store a correction, and say what came of it."""
    period = home.period(change.period)
    ruling = _RULINGS[one_of(change.action, _RULINGS, "action")]
    if period.kind not in ("day", "month") or (not ruling and change.value is None):
        raise InputError("A correction is of one month or one day, and needs the right value.")
    element = ELEMENTS[one_of(change.element, ELEMENTS, "element")]
    if change.action == "withdraw":
        return withdraw_observation(home, change.station, period, element, checked_reason(change.reason), operator)
    value = None if ruling else change.value
    return correct_observation(
        home, change.station, period, element, value, ruling, checked_reason(change.reason), operator
    )


def withdraw(home: Home, operator: str, wanted: Withdrawal) -> list[str]:
    """Withdraw an import, and give the report."""
    return withdraw_import(home, wanted.change, checked_reason(wanted.reason), operator, dry_run=wanted.dry_run)


def clear(home: Home, operator: str, ruling: Clearance) -> str:
    """Let a month through, and say what came of it."""
    element = ELEMENTS[one_of(ruling.element, ELEMENTS, "element")]
    return let_through(
        home, home.period(ruling.period), element, checked_reason(ruling.reason), operator, seen=ruling.seen
    )


def rule(home: Home, operator: str, ruling: BreakRuling) -> str:
    """Store a ruling on a break, and say what came of it."""
    return rule_on_break(
        home,
        ruling.action,
        ruling.station,
        ELEMENTS[one_of(ruling.element, ELEMENTS, "element")],
        home.period(ruling.month),
        checked_reason(ruling.reason),
        operator,
        to=home.period(ruling.to) if ruling.to.strip() else None,
        seen=ruling.seen,
    )


def ask_for_rerun(home: Home, operator: str, request: Rerun) -> int | None:
    """Queue a rerun for the worker, and give the job's number."""
    period = home.period(request.period)
    method = one_of(request.method, METHODS, "method") if request.method else None
    find_latest(home, period)  # refuses a period that has never been run
    with home.engine.begin() as connection:
        return enqueue(connection, period, method=method, reason=checked_reason(request.reason), author=operator)


def checked_reason(text: str) -> str:
    """Tidy the reason for a change, and refuse an empty one."""
    reason = " ".join(text.split())
    if not reason or not reason.isprintable():
        raise InputError("Every change needs a reason, in plain text. Say why.")
    return reason
