"""A history laid out by calendar month, so that each of its months can quickly be set against the other years."""

from functools import cached_property

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.network import History


class OtherYears:
    """The values of one calendar month through the years. Each question names a ``month`` that is to be left out."""

    def __init__(self, history: History, calendar_month: int) -> None:
        self._history = history
        self._columns = np.flatnonzero(history.times % 12 == calendar_month)
        self._months = history.times[self._columns]

    def values(self, rows: Ints, month: int) -> Floats:
        """Read some stations' values in the other years, shaped (stations, years)."""
        return self._values[rows][:, self._months != month]

    def medians(self, rows: Ints, month: int, fewest: int) -> Floats:
        """Give some stations' medians over the other years. One with under ``fewest`` of those has NaN."""
        if len(self._months) < fewest:
            return np.full(len(rows), np.nan)
        (own,) = np.nonzero(self._months == month)
        left_out = self._values[rows, own[0]] if len(own) else np.full(len(rows), np.nan)
        count = self._counts[rows] - np.isfinite(left_out)

        def in_order(place: Ints) -> Floats:
            value = self._ordered[rows, place]
            return np.where(value >= left_out, self._ordered[rows, place + 1], value)

        return np.where(count >= fewest, (in_order((count - 1) // 2) + in_order(count // 2)) / 2, np.nan)

    @cached_property
    def _values(self) -> Floats:
        return self._history.values.take(self._columns, axis=1)

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self._values, axis=1)  # NaN sorts last

    @cached_property
    def _counts(self) -> Ints:
        return np.isfinite(self._values).sum(axis=1)


def by_calendar_month(history: History) -> list[OtherYears]:
    """Lay out a history of months, from January to December."""
    return [OtherYears(history, calendar_month) for calendar_month in range(12)]


def row_medians(rows: Floats) -> Floats:
    """Give each row's median, or NaN if it has no number. This is many times quicker than ``nanmedian``."""
    if not rows.size:
        return np.full(len(rows), np.nan)
    ordered = np.sort(rows, axis=1)
    count = np.isfinite(rows).sum(axis=1)
    each = np.arange(len(rows))
    return (ordered[each, (count - 1) // 2] + ordered[each, count // 2]) / 2
