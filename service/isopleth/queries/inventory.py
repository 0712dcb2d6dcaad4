"""Questions about how complete the records are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from isopleth.answers import Answer
from isopleth.archive import observations
from isopleth.archive.cadences import MONTHLY
from isopleth.arrays import Bools
from isopleth.climate.network import History
from isopleth.elements import ELEMENTS
from isopleth.periods import Period, month_number
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.stations import selected_stations


class Presence(NamedTuple):
    """Which months one station's record of one element has, counting from the month numbered ``first``."""

    station: str
    element: str
    first: int
    is_present: Bools

    @property
    def gaps(self) -> list[range]:
        """The numbers of the months in each run of missing ones."""
        edges = self.first + np.flatnonzero(np.diff(~self.is_present, prepend=False, append=False))
        return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def inventory(enquiry: Enquiry) -> Answer:
    """Give each record's span and completeness."""
    rows = []
    for record in presence(enquiry):
        lengths = [len(gap) for gap in record.gaps]
        span = _named(record.first), _named(record.first + len(record.is_present) - 1)
        share = 100 * float(record.is_present.mean())
        counts = int(record.is_present.sum()), sum(lengths), share, len(lengths), max(lengths, default=0)
        rows.append((record.station, record.element, *span, *counts))
    return Answer(
        ["station_id", "element", "first", "last", "months", "missing", "percent", "gaps", "longest_gap"], rows
    )


def gaps(enquiry: Enquiry) -> Answer:
    """List each run of missing months."""
    rows = [
        (record.station, record.element, _named(gap[0]), _named(gap[-1]), len(gap))
        for record in presence(enquiry)
        for gap in record.gaps
    ]
    return Answer(["station_id", "element", "first", "last", "months"], rows)


def presence(enquiry: Enquiry) -> list[Presence]:
    """Find which months each record has: over the selected period, or else over its own span."""
    selection = enquiry.selection
    ids = [row.station_id for row in selected_stations(enquiry.snapshot, replace(selection, periods=()))]
    found = []
    for element in [selection.element] if selection.element else ELEMENTS:
        history = _history(enquiry, element, ids)
        for station, is_present in zip(ids, np.isfinite(history.values), strict=True):
            held = np.flatnonzero(is_present)
            if len(held):
                span = slice(0, len(is_present)) if selection.periods else slice(held[0], held[-1] + 1)
                found.append(Presence(station, element, int(history.times[span.start]), is_present[span]))
    return sorted(found, key=lambda record: record.station)


def _history(enquiry: Enquiry, element: str, ids: Sequence[str]) -> History:
    selection, as_of = enquiry.selection, enquiry.snapshot.as_of
    with enquiry.snapshot.connect() as connection:
        if not selection.periods:
            return observations.load_series(connection, element, ids, as_of).as_history()
        months = range(month_number(selection.first), month_number(selection.last) + 1)
        return observations.load_history(connection, MONTHLY, element, ids, as_of, months)


def _named(month: int) -> str:
    return str(Period.numbered("month", month))
