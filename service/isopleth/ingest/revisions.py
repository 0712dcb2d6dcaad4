"""Deciding what incoming observations do to those that are stored."""

from typing import NamedTuple

import numpy as np

from isopleth.arrays import Bools
from isopleth.records import FLAGS, NO_RULING

_PROVISIONAL = [number for number, flag in enumerate(FLAGS) if "provisional" in flag]


class Effects(NamedTuple):
    """Which records are new, which replace a stored value as of right, and which could do so only as a revision."""

    is_new: Bools
    replaces: Bools
    differs: Bools


def effects(records: np.ndarray, held: np.ndarray, *, revising: bool) -> Effects:
    """Hold ``OBSERVATION`` records against what is stored under their keys.

    A provisional value gives way to a later one. So does a derived value to one of a better origin, but never the
    reverse. A file without flags or rulings repeats a flagged value harmlessly, unless it is meant to revise it.
    """
    exists = np.isfinite(held["value"])
    has_other_value = held["value"] != records["value"]
    has_other_flag = held["flag"] != records["flag"]
    has_other_ruling = held["ruling"] != records["ruling"]
    was_provisional = np.isin(held["flag"], _PROVISIONAL)
    gives_way = (records["origin"] < held["origin"]) | (was_provisional & (has_other_value | has_other_flag))
    differs = has_other_value | has_other_flag | has_other_ruling if revising else has_other_value
    return Effects(~exists, exists & gives_way, exists & ~gives_way & differs & (records["origin"] == held["origin"]))


def carry_over_rulings(records: np.ndarray, held: np.ndarray) -> None:
    """Complete records that repeat a stored value. A ruling and a flag are two facts, and neither undoes the other."""
    has_same_value = held["value"] == records["value"]
    brings_only_ruling = has_same_value & (records["ruling"] != NO_RULING) & (records["flag"] == 0)
    records["flag"][brings_only_ruling] = held["flag"][brings_only_ruling]
    brings_no_ruling = has_same_value & (records["ruling"] == NO_RULING)
    records["ruling"][brings_no_ruling] = held["ruling"][brings_no_ruling]
