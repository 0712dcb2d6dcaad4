"""Putting observations into the archive, and keeping the monthly values that follow from daily ones up to date."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from isopleth.archive import observations
from isopleth.archive.observations import DAILY, MONTHLY
from isopleth.arrays import Bools
from isopleth.climate.months import monthly_values
from isopleth.elements import VARIABLES
from isopleth.periods import Period, month_end, month_start
from isopleth.records import ACCEPTED, FLAGS, OBSERVATION, REJECTED

if TYPE_CHECKING:
    from sqlalchemy import Connection

_PROVISIONAL = [number for number, flag in enumerate(FLAGS) if "provisional" in flag]
_DAYS_AT_ONCE = 2_000_000


def compare(records: np.ndarray, held: np.ndarray, *, revising: bool) -> tuple[Bools, Bools]:
    """Which records would replace a stored value of right, and which only as a revision.

    A provisional value gives way to a later one, and a value made from days to a published one, but never the reverse.
    """
    exists, other_value = held["revision"] > 0, held["value"] != records["value"]
    is_ruled = np.isin(held["flag"], (ACCEPTED, REJECTED)) & ~np.isin(records["flag"], (ACCEPTED, REJECTED))
    other_flag = (held["flag"] != records["flag"]) & ~is_ruled
    was_provisional = np.isin(held["flag"], _PROVISIONAL)
    gives_way = ((held["days"] > 0) & (records["days"] == 0) & (other_value | ~is_ruled)) | (
        was_provisional & (other_value | other_flag)
    )
    # A file without flags repeats flagged values harmlessly, unless it is meant to correct them.
    differs = (
        exists & ~gives_way & (other_value | (other_flag & revising)) & ((records["days"] == 0) | (held["days"] > 0))
    )
    return exists & gives_way, differs


def derive_months(connection: "Connection", daily: np.ndarray, stations: Sequence[str], change: int) -> int:
    """Work out again every month that these daily records touch. Returns how many monthly values were stored."""
    stored = 0
    for number in np.unique(daily["element"]).tolist():
        ours = daily[daily["element"] == number]
        first, last = (
            Period.numbered("day", int(day)).months[0] for day in (ours["time"].min(), ours["time"].max() + 1)
        )
        days = range(month_start(first).toordinal() - 1, month_end(last).toordinal() + 1)
        touched = np.unique(ours["station"])
        for rows in np.array_split(touched, min(len(touched) * len(days) // _DAYS_AT_ONCE + 1, len(touched))):
            name, ids = list(VARIABLES)[number], [stations[row] for row in rows]
            history = observations.load_history(connection, DAILY, name, ids, change, days)
            for monthly in monthly_values(name, history, range(first, last + 1)):
                row, column = np.nonzero(np.isfinite(monthly.values) | (monthly.days > 0))
                records = np.zeros(len(row), OBSERVATION)
                records["station"], records["time"] = rows[row], first + column
                records["element"] = list(VARIABLES).index(monthly.variable)
                for field, table in (("value", monthly.values), ("flag", monthly.flags), ("days", monthly.days)):
                    records[field] = table[row, column]
                stored += _store_derived(connection, records, stations, change)
    return stored


def _store_derived(connection: "Connection", records: np.ndarray, stations: Sequence[str], change: int) -> int:
    held = observations.stored_values(connection, MONTHLY, records, stations, change)
    # Nothing is ever deleted, so a month that has lost a day it needs is rejected.
    has_lapsed = np.isnan(records["value"]) & (held["days"] > 0)
    records["value"][has_lapsed], records["flag"][has_lapsed] = held["value"][has_lapsed], REJECTED
    is_news = (held["value"] != records["value"]) | (held["days"] != records["days"])
    wanted = np.isfinite(records["value"]) & ((held["revision"] == 0) | ((held["days"] > 0) & is_news))
    if wanted.any():
        observations.append(connection, MONTHLY, records[wanted], held["revision"][wanted] + 1, stations, change)
    return int(wanted.sum())
