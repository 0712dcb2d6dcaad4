"""Refusing a file that is far out of scale with the archive, as one in the wrong unit is."""

from dataclasses import replace

import numpy as np

from isopleth.archive import observations
from isopleth.arrays import Floats, Ints
from isopleth.climate.network import History
from isopleth.climate.plausibility import suspicions_of_scale
from isopleth.climate.short_history import suspicion_of_unit
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import ELEMENTS
from isopleth.errors import InputError
from isopleth.notes import Note
from isopleth.periods import Kind
from isopleth.quantities import Element
from isopleth.readers.observations.calendar import days_in, months_and_days
from isopleth.readers.table import Table
from isopleth.readers.values import VARIABLE_NAMES
from isopleth.records import NO_RULING

# A long file is judged by a sample of its months, and is refused if this share of them is suspected. A few wrong
# months in it are left for the worker to hold.
_MOST_MONTHS_TESTED = 24
_SHARE_OF_A_LONG_FILE = 0.25
_FEWEST_DAYS_FOR_A_MONTH = 25


def refuse_if_out_of_scale(snapshot: Snapshot, table: Table, kind: Kind, records: np.ndarray, ids: list[str]) -> None:
    """Hold a table's new values against what their stations have reported before, element by element."""
    for element in ELEMENTS.values():
        if not snapshot.holds(element):
            continue
        ours = records[(records["element"] == VARIABLE_NAMES.index(element.name)) & (records["ruling"] == NO_RULING)]
        if len(ours) and (suspicion := _suspicion(snapshot, element, kind, ours, ids)):
            raise InputError(
                f"{table.path} is far out of scale with the archive. {suspicion}\nNothing was stored. If the file has "
                f"another unit, give --unit {element.name}=UNIT. If its values are true, add --accept-unusual."
            )


def _suspicion(snapshot: Snapshot, element: Element, kind: Kind, records: np.ndarray, ids: list[str]) -> Note | None:
    present, rows = np.unique(records["station"], return_inverse=True)
    stations = [ids[row] for row in present.tolist()]
    months = months_and_days(records["time"])[0] if kind == "day" else records["time"]
    delivery = _sample_of_months(element, kind, records["value"], rows, months)
    with snapshot.connect() as connection:
        series = observations.load_series(connection, element.name, stations, snapshot.as_of)
    history = series.without_rejected().as_history()
    # What a file replaces is no witness against it, or a wrong unit could never be mended.
    history = replace(history, values=np.where(np.isin(history.times, months), np.nan, history.values))
    in_archive = {station: row for row, station in enumerate(snapshot.station_ids)}
    normals = snapshot.imported_normals(element)[[in_archive[station] for station in stations], :12]
    tested = suspicions_of_scale(element, delivery, history, normals)
    if not tested:
        latitudes = np.array([snapshot.histories[station][-1].latitude for station in stations])
        return suspicion_of_unit(element, delivery, history, latitudes)
    suspected = [suspicion for suspicion in tested.values() if suspicion]
    is_sample = not np.isin(months, delivery.times).all()
    is_enough = len(suspected) >= (_SHARE_OF_A_LONG_FILE * len(tested) if is_sample else 1)
    return suspected[-1] if suspected and is_enough else None


def _sample_of_months(element: Element, kind: Kind, reported: Floats, rows: Ints, months: Ints) -> History:
    """Lay values out by station and month, for as many months as are tested."""
    every = np.unique(months)
    chosen = every[np.unique(np.linspace(0, len(every) - 1, _MOST_MONTHS_TESTED).round().astype(int))]
    is_chosen = np.isin(months, chosen)
    where = rows[is_chosen], np.searchsorted(chosen, months[is_chosen])
    sums, counts = np.zeros((2, rows.max() + 1, len(chosen)))
    np.add.at(sums, where, reported[is_chosen])
    np.add.at(counts, where, 1)
    values = sums / np.where(counts >= (_FEWEST_DAYS_FOR_A_MONTH if kind == "day" else 1), counts, np.nan)
    if kind == "day" and element.is_total:
        values = np.where(counts == days_in(chosen), sums, values * days_in(chosen)).round(2)
    return History(values, chosen)
