"""Reading derived data, and telling whether it is up to date. Nothing here builds or stores: ``building.py`` does."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from isopleth.archive import ledger
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.derived.derivations import Computed, Costly, Item
from isopleth.derived.inputs import (
    EARLIER_RELEASE,
    VERSIONS_THEN,
    WHY_IMPOSSIBLE,
    Inputs,
    changes_between,
    may_stand_in,
    version,
    with_added_settings,
)
from isopleth.derived.snapshot import Snapshot
from isopleth.editions import complete_settings
from isopleth.errors import NoDataError
from isopleth.fingerprints import fingerprint
from isopleth.home.settings import Settings
from isopleth.notes import Note, UnavailableError, note

T = TypeVar("T")
Loaded = dict[Item[Any], tuple[Entry | str, list[str], Any]]
"""The last version read of each costly or lasting thing: its entry or fingerprint, its rows' stations, its value."""
NO_RESULT = -1
"""The result, in the ledger, of something that its inputs did not allow to be built."""
_QUICK_VALUES_KEPT = 64


class NotBuiltError(NoDataError):
    """Derived data was read that has not been built from the inputs as they stand."""

    def __init__(self, items: Sequence[Item[Any]]) -> None:
        first = items[0]
        super().__init__(
            f"Not ready yet: the {first.variable} {first.derivation.name}. "
            "A running worker builds that within minutes, and so does `isopleth refresh`."
        )
        self.items = items


@dataclass(frozen=True)
class Finding:
    """What the ledger says of an item.

    ``reasons`` say why it is stale, and there are none if it is up to date. ``entry`` is then the one that serves.
    Otherwise it is the nearest thing that has been built, if anything has, and ``recorded`` are its inputs.
    """

    entry: Entry | None
    reasons: Sequence[Note] = ()
    recorded: Inputs | None = None


class Derived:
    """The data that is derived from one snapshot.

    Reading something costly that is stale raises ``NotBuiltError``. With ``accepts_stale``, what was last built stands
    in for it, and ``stale_read`` says why that is out of date. Reading something that the data do not allow raises
    ``UnavailableError``, and ``impossible`` holds the reasons for those that have just been tried.
    ``worked_out`` has the inputs of the entries that an earlier release left without any. Readers that follow one
    another can share ``loaded``, to save getting the same normals, models and doubts again.
    """

    def __init__(self, snapshot: Snapshot, *, accepts_stale: bool = False, loaded: Loaded | None = None) -> None:
        self.snapshot = snapshot
        self.home = snapshot.home
        self.accepts_stale = accepts_stale
        self.stale_read: dict[Item[Any], Sequence[Note]] = {}
        self.impossible: dict[Item[Any], Note] = {}
        self.worked_out: dict[Entry, Inputs] = {}
        self._loaded = {} if loaded is None else loaded
        self._costly_values: dict[Item[Any], Any] = {}
        self._quick_values: OrderedDict[Item[Any], Any] = OrderedDict()
        self._lasting_inputs: dict[Item[Any], Inputs] = {}
        self._stand_ins: dict[Item[Any], Inputs] = {}
        self._is_pinned = False
        self._earlier: Derived | None = None
        self._under_own_settings: Derived | None = None

    def inputs(self, item: Item[Any]) -> Inputs:
        """Gather all that an item is made from, through everything upstream of it."""
        if item in self._stand_ins:
            return self._stand_ins[item]
        if item in self._lasting_inputs:
            return self._lasting_inputs[item]
        found: Inputs = {}
        for source in item.derivation.upstream(self.snapshot, item):
            found |= self.inputs(source)
        found |= item.derivation.own_inputs(self.snapshot, item)
        if item.when is None:  # asked for again by every period
            self._lasting_inputs[item] = found
        return found

    def fingerprint(self, item: Item[Any]) -> str:
        """Digest an item's inputs."""
        return fingerprint(self.inputs(item))

    def findings(self, items: Iterable[Item[Any]]) -> dict[Item[Any], Finding]:
        """Ask the ledger whether each item is up to date, and if not, why."""
        wanted = {item: self.inputs(item) for item in items}
        with self.snapshot.connect() as connection:
            return self.look_up(connection, wanted)

    def look_up(self, connection: Connection, wanted: dict[Item[Any], Inputs]) -> dict[Item[Any], Finding]:
        """Hold each item's inputs against the ledger. This is the one rule for what is up to date."""
        findings = {}
        for alike in by_kind_and_element(wanted):
            periods = [item.period_name for item in alike]
            built = defaultdict(list)
            for entry in ledger.entries(connection, alike[0].derivation.name, alike[0].variable, periods):
                built[entry.period].append(entry)
            unmatched = []
            for item in alike:
                key = fingerprint(wanted[item])
                if match := next((entry for entry in built[item.period_name] if entry.fingerprint == key), None):
                    findings[item] = Finding(match)
                else:
                    unmatched.append(item)
            recorded = ledger.inputs_of(connection, [entry for item in unmatched for entry in built[item.period_name]])
            for item in unmatched:
                entries = [entry for entry in built[item.period_name] if entry in recorded]
                candidates = {entry: self._inputs_when_built(item, entry, recorded[entry]) for entry in entries}
                findings[item] = _nearest(wanted[item], candidates)
        return {item: findings[item] for item in wanted}

    def stale(self, items: Iterable[Item[Any]]) -> dict[Item[Any], Sequence[Note]]:
        """Pick the items that are not up to date, each with the reasons."""
        return {item: finding.reasons for item, finding in self.findings(items).items() if finding.reasons}

    def get(self, item: Item[T]) -> T:
        """Read one derived thing."""
        if isinstance(item.derivation, Costly):
            return self.get_all([item])[item]
        if not isinstance(item.derivation, Computed):
            raise TypeError(f"The {item} has no value to read.")
        if item.derivation.is_lasting:
            return self._lasting_value(item.derivation, item)
        value = self._quick_values.pop(item) if item in self._quick_values else item.derivation.compute(self, item)
        self._quick_values[item] = value
        if len(self._quick_values) > _QUICK_VALUES_KEPT:
            self._quick_values.popitem(last=False)
        return value

    def get_all(self, items: Sequence[Item[T]]) -> dict[Item[T], T]:
        """Read many costly things at once."""
        if lacking := [item for item in items if item not in self._costly_values]:
            self._fetch(lacking)
        return {item: self._costly_values[item] for item in items}

    def require_stored(self, items: Sequence[Item[Any]]) -> None:
        """Make sure that items are stored and up to date, before they are read from their own tables."""
        stale = self.stale(item for item in items if item not in self.impossible)
        if stale and not self.accepts_stale:
            raise NotBuiltError(list(stale))
        self.stale_read |= stale

    def has_value(self, item: Item[Any]) -> bool:
        """Whether a costly item has been loaded, built or pinned already."""
        return item in self._costly_values

    def remember(self, item: Item[T], value: T) -> None:
        """Hold a costly value that has just been worked out."""
        self._costly_values[item] = value

    def pin(self, item: Item[Any], result: int) -> None:
        """Use the stored version that has this id, whatever the inputs, as when an edition is made again."""
        entry = Entry(item.derivation.name, item.variable, item.period_name, "", result, 0)
        finding = self.findings([item])[item]
        if finding.reasons or not finding.entry or finding.entry.result != result:
            self._stand_in(item, {f"pinned:{item.variable}:{item.derivation.name}": result})
            self._is_pinned = True
        with self.snapshot.connect() as connection:
            self._load(connection, {item: entry})

    def is_shared(self, item: Item[Any]) -> bool:
        """Whether an item is what the home's own settings give, so that it may take the one place that all work reads.

        What is made under ``rerun --set`` serves that rerun alone.
        """
        if self._is_pinned:
            return False
        if self.home.own_settings is None:
            return True
        if self._under_own_settings is None:
            self._under_own_settings = Derived(Snapshot(self.home.with_own_settings(), self.snapshot.as_of))
        return self.inputs(item) == self._under_own_settings.inputs(item)

    def _lasting_value(self, derivation: Computed[T], item: Item[T]) -> T:
        now = self.fingerprint(item), self.snapshot.station_ids
        if item not in self._loaded or self._loaded[item][:2] != now:
            self._loaded[item] = *now, derivation.compute(self, item)
        value: T = self._loaded[item][2]
        return value

    def _inputs_when_built(self, item: Item[Any], entry: Entry, recorded: Inputs) -> Inputs:
        """An earlier release recorded no inputs, so they are worked out from the archive and settings of that time."""
        facts = recorded.get(EARLIER_RELEASE)
        if not isinstance(facts, dict):
            return recorded
        home = self.home.with_settings(Settings().look | complete_settings(facts["settings"]), f"the {item}")
        then = self._earlier
        if then is None or (then.snapshot.as_of, then.home.settings) != (entry.last_change, home.settings):
            then = self._earlier = Derived(Snapshot(home, entry.last_change))
        found = then.inputs(item.derivation.as_made_earlier(item, facts))
        for name, number in VERSIONS_THEN.items():
            found = found | version(name, number)
        self.worked_out[entry] = found
        return found

    def _fetch(self, items: Sequence[Item[Any]]) -> None:
        if impossible := next((item for item in items if item in self.impossible), None):
            raise UnavailableError(self.impossible[impossible])
        wanted = {item: self.inputs(item) for item in items}
        with self.home.engine.connect() as connection:
            # One view of the ledger and the values, though a worker may be replacing both.
            connection.execution_options(isolation_level="REPEATABLE READ")
            findings = self.look_up(connection, wanted)
            usable = {}
            for item, finding in findings.items():
                entry = finding.entry
                stands_in = self.accepts_stale and may_stand_in(finding.recorded or {}, wanted[item])
                if entry and entry.result != NO_RESULT and (stands_in or not finding.reasons):
                    usable[item] = entry
                elif entry and not finding.reasons:
                    raise UnavailableError(Note.from_json(ledger.inputs_of(connection, [entry])[entry][WHY_IMPOSSIBLE]))
            if len(usable) < len(items):
                raise NotBuiltError([item for item in items if item not in usable])
            self._load(connection, usable)
        for item, finding in findings.items():
            if finding.reasons:
                self.stale_read[item] = finding.reasons
                self._stand_in(item, finding.recorded or {})

    def _load(self, connection: Connection, entries: dict[Item[Any], Entry]) -> None:
        lacking = [item for item, entry in entries.items() if not self._reuse(item, entry)]
        for alike in by_kind_and_element(lacking):
            derivation = alike[0].derivation
            if not isinstance(derivation, Costly):
                raise TypeError(f"The {alike[0]} cannot be loaded.")
            values = derivation.load(connection, self.snapshot, [entries[item] for item in alike])
            for item, value in zip(alike, values, strict=True):
                self._costly_values[item] = value
                if derivation.keeps_versions:
                    self._loaded[item] = entries[item], self.snapshot.station_ids, value

    def _reuse(self, item: Item[Any], entry: Entry) -> bool:
        if item not in self._loaded:
            return False
        loaded_entry, station_ids, value = self._loaded[item]
        if loaded_entry != entry or station_ids != self.snapshot.station_ids:
            return False
        self._costly_values[item] = value
        return True

    def _stand_in(self, item: Item[Any], inputs: Inputs) -> None:
        """Whatever is made from a stand-in must record the stand-in's inputs, so that it is stale too."""
        self._stand_ins[item] = inputs
        self._lasting_inputs.clear()


class Unstored(Derived):
    """Derived data that is all worked out in memory, for a snapshot that hides some of the archive."""

    def _fetch(self, items: Sequence[Item[Any]]) -> None:
        for item in items:
            if isinstance(item.derivation, Computed):
                self.remember(item, item.derivation.compute(self, item))


def by_kind_and_element(items: Iterable[Item[T]]) -> list[list[Item[T]]]:
    """Group items that differ only in their period, in the order in which they first come."""
    groups = defaultdict(list)
    for item in items:
        groups[item.derivation.name, item.variable].append(item)
    return list(groups.values())


def _nearest(wanted: Inputs, candidates: dict[Entry, Inputs]) -> Finding:
    """An entry that has all the wanted inputs, as an edition with more products has. Failing that, the newest among
    those that may stand in, and whose settings are most like the wanted ones. Candidates come newest first.
    """
    if not candidates:
        return Finding(None, [note("never-built")])
    reasons = {entry: changes_between(recorded, wanted) for entry, recorded in candidates.items()}

    def distance(entry: Entry) -> tuple[bool, bool, bool, int]:
        recorded = with_added_settings(candidates[entry])
        other_settings = [key for key in wanted if key.startswith("setting:") and recorded.get(key) != wanted[key]]
        return (
            bool(reasons[entry]),
            not may_stand_in(recorded, wanted),
            EARLIER_RELEASE in recorded,
            len(other_settings),
        )

    entry = min(candidates, key=distance)
    return Finding(entry, reasons[entry], candidates[entry])
