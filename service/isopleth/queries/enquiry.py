"""What the function behind a question is handed."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

from isopleth.archive.handles import Connection
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.elements import ELEMENTS
from isopleth.errors import InputError
from isopleth.home.area_sets import AreaSet, area_set
from isopleth.quantities import Element
from isopleth.selection import Selection


@dataclass(frozen=True)
class Enquiry:
    """One asking of a question: its options, and the archive as of the time that they name."""

    derived: Derived
    selection: Selection
    until_answered: ExitStack

    @property
    def snapshot(self) -> Snapshot:
        """What users had put into the archive."""
        return self.derived.snapshot

    @cached_property
    def connection(self) -> Connection:
        """A connection that stays open while the answer's rows are read."""
        return self.until_answered.enter_context(self.derived.home.engine.connect())

    @cached_property
    def area_set(self) -> AreaSet:
        """The selected set of areas, or else the counties."""
        return area_set(self.derived.home, self.selection.area_set, self.snapshot.as_of)

    @property
    def elements(self) -> list[Element]:
        """The selected element, or else all of them."""
        name = self.selection.element
        if name is None:
            return list(ELEMENTS.values())
        if name not in ELEMENTS:
            raise InputError(f"{name} is only kept, and not analysed. Choose from {', '.join(ELEMENTS)}.")
        return [ELEMENTS[name]]
