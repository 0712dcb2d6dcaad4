"""Loading files into the archive: all of them, or nothing."""

import getpass
import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from isopleth.archive import changes, observations
from isopleth.archive.registers import INDICES, NORMALS, SITES, Record, Register, add_stations, station_numbers
from isopleth.errors import quoted
from isopleth.home.home import Home
from isopleth.readers.normals import read_dummies, read_indices, read_normals
from isopleth.readers.observations import describe, read_observations
from isopleth.readers.stations import read_sites
from isopleth.readers.table import ReadOptions, Table, open_table
from isopleth.records import ACCEPTED, REJECTED, Site

if TYPE_CHECKING:
    from sqlalchemy import Connection

_TO_REVISE = "To change what is stored, add --revise --reason TEXT."


@dataclass(frozen=True)
class ImportOptions:
    """``revision_reason`` allows stored values to change, and is kept with the change."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    dry_run: bool = False
    skip_bad_rows: bool = False
    revision_reason: str | None = None
    author: str | None = None


@dataclass
class Tally:
    """What became of one file's records."""

    new: int = 0
    revised: int = 0
    unchanged: int = 0
    skipped: int = 0

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {what}" for what, count in vars(self).items() if count or what == "new")


def import_files(
    home: Home,
    subject: str,
    paths: Sequence[Path],
    options: ImportOptions,
    before_commit: Callable[[], None] = lambda: None,
) -> list[Tally]:
    """Import files of stations, observations, normals, indices or dummies, in one transaction."""
    tallies = []
    with home.engine.connect() as connection:
        changes.begin_changing(connection)
        for path in home.progress.track(paths, f"Importing {subject}"):
            with open_table(path, options.reading) as table:
                job = _FileImport(home, connection, subject, table, options)
                _SUBJECTS[subject](job)
                job.settle_problems()
                tallies.append(job.tally)
        before_commit()
        if not options.dry_run:
            connection.commit()
    return tallies


def subject_of(path: Path, options: ReadOptions) -> str:
    """What a file holds, going by its columns."""
    with open_table(path, options) as table:
        if "annual_normal" in table:
            return "dummies"
        if "year" in table or "date" in table:
            return "observations"
        return "stations" if "latitude" in table else "normals" if "station_id" in table else "indices"


class _FileImport:
    def __init__(
        self, home: Home, connection: "Connection", subject: str, table: Table, options: ImportOptions
    ) -> None:
        self.home, self.connection, self.subject, self.table, self.options = home, connection, subject, table, options
        self.tally, self.revise = Tally(), options.revision_reason is not None
        self.as_of = changes.last_change(connection)

    def stations(self) -> None:
        self._merge_sites(read_sites(self.table, self.home.region))

    def normals(self) -> None:
        self._merge(NORMALS, read_normals(self.table, station_numbers(self.connection)))

    def indices(self) -> None:
        self._merge(INDICES, read_indices(self.table, self.home.region.county_names))

    def dummies(self) -> None:
        sites, normals = read_dummies(self.table, self.home.region, station_numbers(self.connection))
        refused = self._merge_sites(sites)
        self._merge(NORMALS, [normal for normal in normals if normal.station not in refused])

    def observations(self) -> None:
        stations = list(station_numbers(self.connection))
        kind, records = read_observations(self.table, stations, datetime.now(UTC).date())
        records, cadence = self._from_real_stations(records, stations), observations.CADENCES[kind]
        self._refuse_unless_skipping()
        stored, flags, revisions = observations.stored_values(self.connection, cadence, records, stations, self.as_of)
        is_new = revisions == 0
        differs = ~is_new & (stored != records["value"])
        if self.revise:  # a file without flags repeats flagged values harmlessly, unless it is meant to correct them
            is_ruled = np.isin(flags, (ACCEPTED, REJECTED)) & ~np.isin(records["flag"], (ACCEPTED, REJECTED))
            differs |= ~is_new & ~is_ruled & (flags != records["flag"])
        self.tally.new, self.tally.unchanged = int(is_new.sum()), int((~is_new & ~differs).sum())
        if self.revise:
            self.tally.revised = int(differs.sum())
        else:
            faults = (
                (int(record["line"]), f"{describe(record, kind, stations)}, but the archive has {old:g}. {_TO_REVISE}")
                for record, old in zip(records[differs], stored[differs], strict=True)
            )
            self.table.problems.add_many(int(differs.sum()), faults)
            self._refuse_unless_skipping()
        if (wanted := is_new | (differs & self.revise)).any():
            observations.append(
                self.connection, cadence, records[wanted], revisions[wanted] + 1, stations, self._change
            )

    def settle_problems(self) -> None:
        self._refuse_unless_skipping()
        if unknown := self.table.unknown_headings():
            self.table.warn(f"{self.table.path}: these columns were not read: {', '.join(map(quoted, unknown))}.")
        if self.tally == Tally() and not self.table.problems.count:
            self.table.warn(f"{self.table.path} has a header, but no values.")
        if problems := self.table.problems.count:
            self.tally.skipped = problems
            self.table.warn(f"Skipped:\n{self.table.problems.describe()}")

    def _refuse_unless_skipping(self) -> None:
        if not self.options.skip_bad_rows:
            self.table.problems.refuse_if_any(
                "Nothing was stored. Mend the file, or add --skip-bad-rows to take the rest."
            )

    @cached_property
    def _change(self) -> int:
        """Recorded only when there is something to store, so that a repeated import leaves no trace."""
        return changes.record_change(self.connection, file_source(self.subject, self.table.path, self.options))

    def _from_real_stations(self, records: np.ndarray, stations: list[str]) -> np.ndarray:
        dummies = {site.station for site in SITES.load(self.connection, self.as_of).values() if site.kind == "dummy"}
        invented = np.array([station in dummies for station in stations], bool)[records["station"]]
        message = "station {} is a dummy, which cannot have observations. Remove the row, or correct its id."
        faults = ((int(row["line"]), message.format(quoted(stations[row["station"]]))) for row in records[invented])
        self.table.problems.add_many(int(invented.sum()), faults)
        return records[~invented] if invented.any() else records

    def _merge_sites(self, sites: list[Site]) -> set[str]:
        """Returns the stations that were refused."""
        add_stations(self.connection, [site.station for site in sites])
        if heightless := [site.station for site in sites if site.elevation_m is None]:
            instead = "the terrain's is used" if self.home.region.terrain else "with no terrain, sea level is assumed"
            examples = ", ".join(map(quoted, heightless[:5])) + (" and others" if len(heightless) > 5 else "")
            self.table.warn(f"{self.table.path}: no height is given for {examples}; {instead}.")
        return {site.station for site in self._merge(SITES, sites)}

    def _merge(self, register: Register[Record], incoming: list[Record]) -> list[Record]:
        """Store what is new, and what differs if revising. Returns the records that were refused."""
        stored = defaultdict(list)
        for row, record in register.load(self.connection, self.as_of).items():
            stored[register.key(record)].append((row, record))
        added, retired, refused = [], set(), []
        for record in incoming:
            rivals = {row: rival for row, rival in stored[register.key(record)] if register.clash(record, rival)}
            if record in rivals.values():
                self.tally.unchanged += 1
            elif rivals and not self.revise:
                self.table.problems.add(
                    record.line, f"{_difference(record, next(iter(rivals.values())))}. {_TO_REVISE}"
                )
                refused.append(record)
            else:
                added.append(record)
                retired |= set(rivals)
                self.tally.revised += bool(rivals)
                self.tally.new += not rivals
        if added:
            register.store(self.connection, self._change, added, sorted(retired))
        return refused


_SUBJECTS: dict[str, Callable[[_FileImport], None]] = {
    "stations": _FileImport.stations,
    "observations": _FileImport.observations,
    "normals": _FileImport.normals,
    "indices": _FileImport.indices,
    "dummies": _FileImport.dummies,
}


def file_source(subject: str, path: Path, options: ImportOptions) -> changes.Source:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    name = path.name.encode(errors="replace").decode()
    return changes.Source(subject, name, digest, options.author or current_user(), options.revision_reason)


def current_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def _difference(record: Record, stored: Record) -> str:
    def shown(value: object) -> str:
        return "empty" if value in (None, ()) else quoted(str(value))

    pairs = {part.name: (getattr(record, part.name), getattr(stored, part.name)) for part in fields(record)}
    name, (ours, theirs) = next((name, pair) for name, pair in pairs.items() if pair[0] != pair[1])
    owner = getattr(record, "station", None) or getattr(record, "county", "")
    return f"{name} for {quoted(owner)} is {shown(ours)}, but the archive has {shown(theirs)}"
