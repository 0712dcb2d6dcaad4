"""When each month, season and year is due, and whether enough of its reports are in."""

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
    """The time at which the provisional or final editions are due of a month, and of the seasons that end with it."""

    time: datetime
    periods: list[Period]
    stage: str

    def __str__(self) -> str:
        return f"the {self.stage} edition of {' and '.join(map(str, self.periods))}, at {self.time:%Y-%m-%dT%H:%MZ}"


def due_with(settings: Settings, month: Period) -> list[Period]:
    """List what the schedule publishes when a month is over: the month, and the chosen seasons that end with it."""
    ending = [season for season in settings.seasons_due if season.last_month == month.last.month]
    return [month, *(Period.of_season(season, month.last.year) for season in ending)]


def due_at(settings: Settings, period: Period, stage: str) -> datetime:
    """Find when a period's provisional or final edition is due, in UTC. That is in the month after its last.

    A time that the clocks repeat counts the first time. One that they skip comes an hour later.
    """
    schedule = settings.schedule
    day = period.following().first.replace(day=schedule.final_day if stage == "final" else schedule.provisional_day)
    return datetime.combine(day, time.fromisoformat(schedule.time), ZoneInfo(schedule.time_zone)).astimezone(UTC)


def stages_reached(settings: Settings, now: datetime) -> dict[Period, str]:
    """Find the latest stage that has fallen due, for every scheduled period that ends from the home's first month."""
    reached: dict[Period, str] = {}
    for number in range(parse_period(settings.publishing.first_month).number, month_number(now.date()) + 1):
        month = Period.numbered("month", number)
        for stage in _STAGES:
            if due_at(settings, month, stage) <= now:
                reached |= dict.fromkeys(due_with(settings, month), stage)
    return reached


def next_due(settings: Settings, now: datetime) -> Deadline:
    """Find the first deadline that is still to come."""
    first = max(parse_period(settings.publishing.first_month).number, month_number(now.date()) - 2)
    months = [Period.numbered("month", number) for number in range(first, first + 4)]
    deadlines = [
        Deadline(due_at(settings, month, stage), due_with(settings, month), stage)
        for month in months
        for stage in _STAGES
    ]
    return next(deadline for deadline in deadlines if deadline.time > now)


def coverage(snapshot: Snapshot, period: Period) -> float:
    """Measure a period's reports as a share of the usual number, from 0 to 1. A season has that of its worst month.

    The usual reports are those of open stations that mostly reported in the year before. With no such year, every
    open station is expected to report something.
    """
    return min(_coverage_of_month(snapshot, month) for month in period.parts)


def shortfall(snapshot: Snapshot, period: Period) -> str | None:
    """Say how far a period is from having enough reports, naming a season's worst month. None if it has enough."""
    needed = snapshot.home.settings.schedule.coverage
    share, month = min((_coverage_of_month(snapshot, month), month) for month in period.parts)
    if share and share >= needed:
        return None
    which = "" if month == period else f" for {month}"
    return f"{share:.0%} of the usual reports{which} are in, and {needed:.0%} are needed."


def _coverage_of_month(snapshot: Snapshot, month: Period) -> float:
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
