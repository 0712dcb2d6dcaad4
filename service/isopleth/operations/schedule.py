"""When each month is due, and whether enough of its reports are in."""

from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import numpy as np

from isopleth.derived.snapshot import Snapshot
from isopleth.elements import PRODUCTS
from isopleth.home.settings import Settings
from isopleth.periods import Period, month_number, parse_period


def due_at(settings: Settings, month: Period, stage: str) -> datetime:
    """A time that the clocks repeat counts the first time. One that they skip comes an hour later."""
    schedule = settings.schedule
    day = month.following().first.replace(day=schedule.final_day if stage == "final" else schedule.provisional_day)
    return datetime.combine(day, time.fromisoformat(schedule.time), ZoneInfo(schedule.time_zone)).astimezone(UTC)


def stages_reached(settings: Settings, now: datetime) -> dict[Period, str]:
    """The latest stage that has fallen due, for every month from the home's first."""
    reached = {}
    for number in range(parse_period(settings.publishing.first_month).number, month_number(now.date()) + 1):
        month = Period.numbered("month", number)
        for stage in ("provisional", "final"):
            if due_at(settings, month, stage) <= now:
                reached[month] = stage
    return reached


def next_due(settings: Settings, now: datetime) -> tuple[datetime, Period, str]:
    first = max(parse_period(settings.publishing.first_month).number, month_number(now.date()) - 2)
    months = [Period.numbered("month", number) for number in range(first, first + 4)]
    times = [(due_at(settings, month, stage), month, stage) for month in months for stage in ("provisional", "final")]
    return next(entry for entry in times if entry[0] > now)


def coverage(snapshot: Snapshot, month: Period) -> float:
    """The month's reports as a share of the usual: those of open stations that mostly reported in the year before.

    With no such year, every open station is expected to report something.
    """
    stations = snapshot.stations(month)
    is_expected = stations.is_open & (stations.kind == "reporting")
    reports, usual, has_reported = 0, 0, np.zeros(len(stations), bool)
    for element in {PRODUCTS[name].element for name in snapshot.home.settings.publishing.products}:
        present = np.isfinite(snapshot.history(element, "month", range(month.number - 12, month.number + 1)).values)
        before = present[:, :-1].sum(axis=1)
        regulars = int((is_expected & (before > before.max(initial=0) / 2)).sum())
        reports, usual = reports + min(int(present[:, -1].sum()), regulars), usual + regulars
        has_reported |= present[:, -1]
    return reports / usual if usual else min(int(has_reported.sum()) / max(int(is_expected.sum()), 1), 1)
