"""The observations that changed between two editions."""

from sqlalchemy import Connection, text

from isopleth.archive.cadences import DAILY, MONTHLY
from isopleth.editions import ChangedValue
from isopleth.periods import Period


def changed_values(connection: Connection, period: Period, since: int, until: int) -> list[ChangedValue]:
    """List the period's observations that came, were revised or were withdrawn between two changes."""
    cadence = DAILY if period.kind == "day" else MONTHLY
    time = cadence.kind
    query = text(f"""
        SELECT DISTINCT ON (code, element, {time})
            code, element, to_char({time}, :form) AS period, value, coalesce(ruling, flag) AS flag, reason, (
                SELECT value FROM {cadence.table.name} old
                WHERE (old.station_id, old.element, old.{time}) = (new.station_id, new.element, new.{time})
                  AND old.change_id <= :since
                ORDER BY revision DESC LIMIT 1
            ) AS before
        FROM {cadence.table.name} new JOIN station ON station.id = station_id JOIN change ON change.id = change_id
        WHERE change_id > :since AND change_id <= :until AND {time} BETWEEN :first AND :last
        ORDER BY code, element, {time}, revision DESC
    """)
    form = "YYYY-MM-DD" if cadence is DAILY else "YYYY-MM"
    terms = {"since": since, "until": until, "first": period.first, "last": period.last, "form": form}
    return [
        ChangedValue(row.code, row.element, row.period, row.before, row.value, row.flag, row.reason)
        for row in connection.execute(query, terms)
        if row.before is not None or row.value is not None
    ]
