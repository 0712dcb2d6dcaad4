"""The results of quality control. A period is stored again only when its result differs from the last."""

import math
from collections.abc import Sequence

from sqlalchemy import Connection, insert, select

from isopleth.archive import tables
from isopleth.archive.bulk import copy_rows
from isopleth.archive.connection import lock_until_commit
from isopleth.archive.registers import station_numbers
from isopleth.climate.quality import Check
from isopleth.fingerprints import fingerprint

_check = tables.quality_check


def save_check(
    connection: Connection, element: str, check: Check, stations: Sequence[str], model: int, as_of: int
) -> None:
    period, tested = check.period, [stations[row] for row in check.rows.tolist()]
    key = fingerprint(model, tested, check.value, check.ruled, check.verdict.tolist())
    lock_until_commit(connection, f"check {element} {period}")
    latest = select(_check).filter_by(element=element, period=str(period)).order_by(_check.c.id.desc()).limit(1)
    stored = connection.execute(latest).one_or_none()
    if stored and (stored.fingerprint == key or (stored.last_change, stored.model_id) > (as_of, model)):
        return
    header = insert(_check).values(
        element=element,
        period=str(period),
        first_day=period.first,
        last_day=period.last,
        model_id=model,
        last_change=as_of,
        fingerprint=key,
    )
    number, numbers = connection.execute(header.returning(_check.c.id)).scalar_one(), station_numbers(connection)
    figures = [
        [None if math.isnan(figure) else figure for figure in column.tolist()]
        for column in (check.value, check.estimate, check.rmse, check.statistic)
    ]
    rows = zip(tested, *figures, check.verdict.tolist(), check.ruled.tolist(), strict=True)
    copy_rows(connection, tables.flag, ((number, numbers[station], *rest) for station, *rest in rows))
