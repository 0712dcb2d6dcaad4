"""The versions of each element's adjustments. Every one is kept, since editions name them."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import ARRAY, Connection, Text, any_, insert, literal, select

from isopleth.archive import tables
from isopleth.archive.bulk import copy_rows
from isopleth.archive.registers import station_numbers
from isopleth.climate.homogenisation.results import METHOD, VERSION, Break, Homogenisation
from isopleth.elements import ELEMENTS
from isopleth.notes import Note
from isopleth.periods import month_number, month_start


class Version(NamedTuple):
    """One stored version: how it was made, and why. It saw the archive as it stood after ``last_change``."""

    number: int
    element: str
    made_at: datetime
    method: str
    first_year: int
    last_year: int
    last_change: int
    fingerprint: str
    reasons: list[Note]


def save_homogenisation(
    connection: Connection,
    element: str,
    found: Homogenisation,
    stations: Sequence[str],
    *,
    fingerprint: str,
    last_change: int,
    reasons: Sequence[Note],
) -> int:
    """Store one element's adjustments, which have a row for each of ``stations``. Returns their version."""
    header = insert(tables.homogenisation).values(
        element=element,
        method=f"{METHOD}, version {VERSION}",
        first_year=found.first_year,
        last_year=found.last_year,
        fingerprint=fingerprint,
        last_change=last_change,
        reason=[reason.as_json() for reason in reasons],
    )
    version: int = connection.execute(header.returning(tables.homogenisation.c.id)).scalar_one()
    numbers = station_numbers(connection)
    columns = found.months_reported, found.months_tested, found.neighbours, found.differences
    records = (
        (version, numbers[stations[row]], *(column[row].tolist() for column in columns))
        for row in np.flatnonzero(found.months_reported).tolist()
    )
    copy_rows(connection, tables.tested_record, records)
    adjustments = (
        (version, numbers[stations[step.station]], month_start(step.time), *_figures(step)) for step in found.steps
    )
    copy_rows(connection, tables.adjustment, adjustments)
    return version


def load_homogenisation(connection: Connection, version: int, stations: Sequence[str]) -> Homogenisation:
    """Read the adjustments that have this version, with a row for each of ``stations``."""
    header = connection.execute(select(tables.homogenisation).filter_by(id=version)).one()
    rows = {station: row for row, station in enumerate(stations)}
    code = tables.station.c.code
    is_wanted = code == any_(literal(list(stations), ARRAY(Text)))
    differences = np.full((len(stations), header.last_year + 1 - header.first_year), np.nan)
    months_reported, months_tested, neighbours = np.zeros((3, len(stations)), int)
    records = select(code, tables.tested_record).join(tables.tested_record).filter_by(homogenisation_id=version)
    for record in connection.execute(records.where(is_wanted)):
        row = rows[record.code]
        differences[row] = record.differences
        months_reported[row] = record.months_reported
        months_tested[row] = record.months_tested
        neighbours[row] = record.neighbours
    steps = []
    adjustments = select(code, tables.adjustment).join(tables.adjustment).filter_by(homogenisation_id=version)
    for step in connection.execute(adjustments.where(is_wanted)):
        size = step.step, step.low, step.high, tuple(step.by_month)
        steps.append(Break(rows[step.code], month_number(step.month), *size, step.statistic, step.p_value, step.basis))
    steps.sort(key=lambda step: (step.station, step.time))
    is_total = ELEMENTS[header.element].is_total
    return Homogenisation(
        is_total, header.first_year, steps, differences, neighbours, months_reported, months_tested, version
    )


def load_versions(connection: Connection, element: str) -> list[Version]:
    """List an element's versions, in the order in which they were made."""
    query = select(tables.homogenisation).filter_by(element=element).order_by(tables.homogenisation.c.id)
    return [
        Version(
            number=row.id,
            element=row.element,
            made_at=row.made_at,
            method=row.method,
            first_year=row.first_year,
            last_year=row.last_year,
            last_change=row.last_change,
            fingerprint=row.fingerprint,
            reasons=[Note.from_json(reason) for reason in row.reason],
        )
        for row in connection.execute(query)
    ]


def homogenised_elements(connection: Connection) -> set[str]:
    """Name the elements that have ever been homogenised."""
    return set(connection.scalars(select(tables.homogenisation.c.element).distinct()))


def _figures(step: Break) -> tuple[object, ...]:
    return step.step, step.low, step.high, list(step.by_month), step.statistic, step.p_value, step.basis
