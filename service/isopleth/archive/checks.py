"""The results of quality control. Each check is kept, so that the verdicts can be read as of any time."""

import math
from collections.abc import Sequence

from sqlalchemy import Connection, insert, select

from isopleth.archive import tables
from isopleth.archive.bulk import copy_rows
from isopleth.archive.registers import station_numbers
from isopleth.archive.runs import period_columns
from isopleth.climate.quality import Check


def save_check(
    connection: Connection,
    element: str,
    check: Check,
    stations: Sequence[str],
    *,
    model: int,
    last_change: int,
    fingerprint: str,
) -> int:
    """Store a check and a flag for each report that it tested. Returns the check's id."""
    header = insert(tables.quality_check).values(
        element=element,
        model_id=model,
        last_change=last_change,
        fingerprint=fingerprint,
        **period_columns(check.period),
    )
    number = connection.execute(header.returning(tables.quality_check.c.id)).scalar_one()
    numbers = station_numbers(connection)
    tested = [numbers[stations[row]] for row in check.rows.tolist()]
    figures = [
        [None if math.isnan(figure) else figure for figure in column.tolist()]
        for column in (check.value, check.estimate, check.rmse, check.statistic)
    ]
    rows = zip(tested, *figures, check.verdict.tolist(), check.ruled.tolist(), strict=True)
    copy_rows(connection, tables.flag, ((number, *row) for row in rows))
    return number


def rejected_stations(connection: Connection, check: int) -> list[str]:
    """List the stations whose reports the check with this id rejected."""
    rejected = select(tables.station.c.code).join(tables.flag).filter_by(quality_check_id=check, verdict="rejected")
    return list(connection.scalars(rejected))
