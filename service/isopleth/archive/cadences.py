"""Months and days: the two tables of observations, and how each counts time."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Table

from isopleth.archive import tables
from isopleth.arrays import Ints
from isopleth.periods import Kind

EPOCH = np.datetime64("2000-01-01")
"""PostgreSQL counts days from here."""


@dataclass(frozen=True)
class Cadence:
    """A table of observations. ``kind`` is also its date column, and ``at_1970`` is the number of January 1970."""

    table: Table
    kind: Kind
    unit: str
    at_1970: int

    def to_days(self, times: Ints) -> Ints:
        """Turn month numbers or ordinals into PostgreSQL's days."""
        return ((times - self.at_1970).astype(self.unit).astype("datetime64[D]") - EPOCH).astype(np.int32)

    def from_days(self, days: Ints) -> Ints:
        """Turn PostgreSQL's days into month numbers or ordinals."""
        return (EPOCH + days.astype(np.int64)).astype(self.unit).astype(np.int64) + self.at_1970


MONTHLY = Cadence(tables.observation, "month", "datetime64[M]", 1970 * 12)
DAILY = Cadence(tables.daily_observation, "day", "datetime64[D]", date(1970, 1, 1).toordinal())
CADENCES = {cadence.kind: cadence for cadence in (MONTHLY, DAILY)}
