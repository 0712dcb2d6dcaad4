"""Reading records beside the adjustments that were last stored. Nothing here waits for a search."""

import numpy as np

from isopleth.analysis.adjusted_records import AdjustedRecord
from isopleth.archive.homogenisation import Version, load_homogenisation, load_versions
from isopleth.archive.observations import load_series
from isopleth.arrays import Bools
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.climate.network import Series
from isopleth.derived.adjustments import adjustments_of, site_changes
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.quantities import Element


def last_version(derived: Derived, element: Element) -> Version | None:
    """Find the version that is up to date, or else the one that saw most of the archive. None if there is none."""
    item, snapshot = adjustments_of(element), derived.snapshot
    with snapshot.connect() as connection:
        versions = load_versions(connection, element.name)
    if not versions:
        return None
    fingerprint = derived.fingerprint(item)
    usable = [each for each in versions if each.fingerprint == fingerprint or each.last_change <= snapshot.as_of]
    return max(usable, key=lambda each: (each.fingerprint == fingerprint, each.last_change, each.number), default=None)


def stored_for(snapshot: Snapshot, version: Version, stations: list[str]) -> Homogenisation:
    """Read what a version found at some stations."""
    with snapshot.connect() as connection:
        return load_homogenisation(connection, version.number, stations)


def own_series(snapshot: Snapshot, element: Element, station: str) -> Series:
    """Read one station's monthly values, without those that an operator rejected."""
    with snapshot.connect() as connection:
        return load_series(connection, element.name, [station], snapshot.as_of).without_rejected()


def adjusted_record(snapshot: Snapshot, element: Element, station: str, found: Homogenisation) -> AdjustedRecord:
    """Set a station's record beside what was found in it. ``found`` has this station alone."""
    own_row = snapshot.station_ids.index(station)
    moves = [time for row, time in site_changes(snapshot) if row == own_row]
    return AdjustedRecord.of(own_series(snapshot, element, station), found, moves)


def has_record(snapshot: Snapshot, element: Element, found: Homogenisation) -> Bools:
    """Mark the stations that have any value, though it be later than the years that were searched."""
    later = snapshot.series(element, first_year=found.last_year + 1)
    return (found.months_reported > 0) | np.isfinite(later.values).any(axis=(1, 2))
