"""Each element's station normals and county indices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from isopleth.archive import climatologies
from isopleth.archive.handles import Connection
from isopleth.archive.ledger import Entry
from isopleth.arrays import Ints
from isopleth.climate import normals
from isopleth.climate.normals import Climatology
from isopleth.climate.screening import screened
from isopleth.derived import inputs
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.derivations import Build, Costly, Item, Source
from isopleth.derived.doubts import trusted_history
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import ELEMENTS
from isopleth.quantities import Element


class _Normals(Costly[Climatology]):
    name = "normals"
    activity = "Computing {element} normals"
    keeps_versions = True

    def upstream(self, snapshot: Snapshot, item: Item[Climatology]) -> list[Item[Any]]:
        return [adjuster_of(item.element)]

    def own_inputs(self, snapshot: Snapshot, item: Item[Climatology]) -> Inputs:
        return (
            inputs.version("normals", normals.VERSION)
            | inputs.setting("normal_period", snapshot.home.settings.analysis.normal_period)
            | inputs.history(snapshot, item.element, "normals", "month", _months(snapshot, item.element))
            | inputs.clearances(snapshot, item.element, _months(snapshot, item.element))
            | inputs.imported_normals(snapshot, item.element)
        )

    def kept_ready(self, snapshot: Snapshot) -> list[Item[Climatology]]:
        return [normals_of(element) for element in ELEMENTS.values() if snapshot.holds(element)]

    def compute(self, source: Source, item: Item[Climatology]) -> Climatology:
        snapshot, element = source.snapshot, item.element
        adjuster = source.get(adjuster_of(element))
        stations = adjuster.stations_of_history()
        series = adjuster.series(trusted_history(snapshot, element, snapshot.last_years(element).normals))
        return normals.compute_climatology(
            element,
            screened(element, series, stations.places.plane),
            stations,
            snapshot.home.region.layout,
            imported=snapshot.imported_normals(element),
            imported_indices=snapshot.imported_indices(element),
            wanted=snapshot.wanted_baseline,
        )

    def save(
        self, connection: Connection, source: Source, item: Item[Climatology], value: Climatology, build: Build
    ) -> int:
        return climatologies.save_climatology(
            connection, item.variable, build.fingerprint, value, source.snapshot.station_ids
        )

    def load(self, connection: Connection, snapshot: Snapshot, entries: Sequence[Entry]) -> list[Climatology]:
        return [
            climatologies.load_climatology(connection, entry.result or 0, snapshot.station_ids) for entry in entries
        ]


NORMALS = _Normals()


def normals_of(element: Element) -> Item[Climatology]:
    """Name an element's normals."""
    return Item(NORMALS, element.name)


def stations_behind_normals(snapshot: Snapshot, element: Element) -> Ints:
    """List the archive's numbers of the stations that may have a normal."""
    observed = snapshot.outline(element, "month").stations(_months(snapshot, element))
    return np.concatenate([observed, snapshot.stations_with_imported_normals(element)])


def _months(snapshot: Snapshot, element: Element) -> range:
    return range(12 * snapshot.last_years(element).normals + 12)
