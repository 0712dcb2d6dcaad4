"""When each month is due, and whether enough of its reports are in."""

from datetime import UTC, datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from isopleth.derived.snapshot import Snapshot
from isopleth.elements import PRODUCTS
from isopleth.home.settings import Settings
from isopleth.periods import Period, month_number, parse_period

_STAGES = ("provisional", "final")


class Deadline(NamedTuple):
    """The time at which a month's provisional or final edition is due."""

    time: datetime
    month: Period
    stage: str


def due_at(settings: Settings, month: Period, stage: str) -> datetime:
    """Find when a month's provisional or final edition is due, in UTC.

    A time that the clocks repeat counts the first time. One that they skip comes an hour later.
    """
    schedule = settings.schedule
    day = month.following().first.replace(day=schedule.final_day if stage == "final" else schedule.provisional_day)
    return datetime.combine(day, time.fromisoformat(schedule.time), ZoneInfo(schedule.time_zone)).astimezone(UTC)


def stages_reached(settings: Settings, now: datetime) -> dict[Period, str]:
    """Find the latest stage that has fallen due, for every month from the home's first."""
    reached = {}
    for number in range(parse_period(settings.publishing.first_month).number, month_number(now.date()) + 1):
        month = Period.numbered("month", number)
        for stage in _STAGES:
            if due_at(settings, month, stage) <= now:
                reached[month] = stage
    return reached


def next_due(settings: Settings, now: datetime) -> Deadline:
    """Find the first deadline that is still to come."""
    first = max(parse_period(settings.publishing.first_month).number, month_number(now.date()) - 2)
    months = [Period.numbered("month", number) for number in range(first, first + 4)]
    deadlines = [Deadline(due_at(settings, month, stage), month, stage) for month in months for stage in _STAGES]
    return next(deadline for deadline in deadlines if deadline.time > now)


def coverage(snapshot: Snapshot, month: Period) -> float:
    """Measure a month's reports as a share of the usual number, from 0 to 1.

    The usual reports are those of open stations that mostly reported in the year before. With no such year, every
    open station is expected to report something.
    """
    stations = snapshot.stations(month)
    is_expected = stations.is_open & (stations.kind == "reporting")
    reports = 0
    usual = 0
    has_reported = np.zeros(len(stations), bool)
    for element in {PRODUCTS[name].element for name in snapshot.home.settings.publishing.products}:
        history = snapshot.history(element, "month", range(month.number - 12, month.number + 1))
        is_present = np.isfinite(history.values)
        months_before = is_present[:, :-1].sum(axis=1)
        is_in = is_present[:, -1]
        regulars = int((is_expected & (months_before > months_before.max(initial=0) / 2)).sum())
        reports += min(int(is_in.sum()), regulars)
        usual += regulars
        has_reported |= is_in
    if usual:
        return reports / usual
    expected = max(int(is_expected.sum()), 1)
    return min(int(has_reported.sum()) / expected, 1)
