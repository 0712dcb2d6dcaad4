"""Monthly values from daily ones, by the rules of WMO-No. 1203."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.network import History
from isopleth.elements import VARIABLES
from isopleth.periods import month_start
from isopleth.records import FLAGS, REJECTED

_TOO_MANY_MISSING, _TOO_MANY_IN_A_ROW = 11, 5
RAIN_DAY_MM, WET_DAY_MM = 0.2, 1.0
_ACCUMULATED, _TRACE = FLAGS.index("accumulated"), FLAGS.index("trace")
_HANDED_UP = [FLAGS.index(flag) for flag in ("provisional", "doubtful", "accumulated", "estimated")]


@dataclass(frozen=True, eq=False)
class Monthly:
    """Shaped (stations, months). ``values`` is NaN where the rules allow none; ``days`` says how many had a value."""

    variable: str
    values: Floats
    flags: Ints
    days: Ints


def monthly_values(variable: str, history: History, months: range) -> Iterator[Monthly]:
    """All that follows from one daily variable. ``history`` runs from the eve of the first month to the last's end."""
    starts = np.array([month_start(month).toordinal() for month in range(months.start, months.stop + 1)])
    in_month = np.arange(31) < np.diff(starts)[:, None]
    columns = np.minimum(starts[:-1, None] + np.arange(31) - history.times[0], len(history.times) - 1)
    all_flags = np.broadcast_to(history.flags, history.values.shape)
    usable = np.where(all_flags == REJECTED, np.nan, history.values)
    values, flags = np.where(in_month, usable[:, columns], np.nan), np.where(in_month, all_flags[:, columns], 0)
    missing = np.isnan(values) & in_month
    days, is_whole = np.isfinite(values).sum(axis=2), missing.sum(axis=2) == 0
    flag = np.select([(flags == each).any(axis=2) for each in _HANDED_UP], _HANDED_UP, 0)

    def result(name: str, figures: Floats, allowed: Bools, flag: Ints = flag) -> Monthly:
        return Monthly(name, np.where(allowed, np.round(figures, 6), np.nan), flag, days)

    if VARIABLES[variable].is_total:
        total = np.nansum(values, axis=2)
        is_covered = is_whole | _gaps_are_covered(missing, flags, np.isfinite(usable[:, columns[:, 0] - 1]))
        is_trace = (total == 0) & (flags == _TRACE).any(axis=2)
        yield result(variable, total, is_covered, np.where(is_trace, _TRACE, flag))
        if variable == "rainfall":
            day_by_day = is_whole & ~(flags == _ACCUMULATED).any(axis=2)
            yield result("rain-days", (values >= RAIN_DAY_MM).sum(axis=2), day_by_day)
            yield result("wet-days", (values >= WET_DAY_MM).sum(axis=2), day_by_day)
            yield result("rainfall-highest", np.fmax.reduce(values, axis=2), day_by_day)
        return
    long_gap = sliding_window_view(missing, _TOO_MANY_IN_A_ROW, axis=2).sum(axis=3).max(axis=2) == _TOO_MANY_IN_A_ROW
    is_enough = (missing.sum(axis=2) < _TOO_MANY_MISSING) & ~long_gap
    yield result(variable, np.nansum(values, axis=2) / np.maximum(days, 1), is_enough)
    if variable == "temperature-max":
        yield result("temperature-highest", np.fmax.reduce(values, axis=2), is_enough)
    if variable == "temperature-min":
        yield result("temperature-lowest", np.fmin.reduce(values, axis=2), is_enough)
        yield result("frost-days", (values < 0).sum(axis=2), is_whole)


def _gaps_are_covered(missing: Bools, flags: Ints, has_day_before: Bools) -> Bools:
    """Every gap ends, within the month, at an accumulated reading, and none reaches back into the month before."""
    ends_well = np.zeros_like(missing)
    ends_well[..., :-1] = missing[..., 1:] | (flags[..., 1:] == _ACCUMULATED)
    return (ends_well | ~missing).all(axis=2) & (has_day_before | ~missing[..., 0])
