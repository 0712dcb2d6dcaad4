"""What has changed in the archive since an edition was made."""

from sqlalchemy import ColumnElement, Connection, literal_column, text

from isopleth.archive.observations import DAILY, MONTHLY
from isopleth.editions import ChangedValue
from isopleth.periods import Period

# The changes are gathered once for all runs. A product's name begins with its element's.
_IS_STALE = """
run.id IN (
    WITH latest AS MATERIALIZED (
        SELECT DISTINCT ON (period) * FROM run WHERE status = 'done' ORDER BY period, edition DESC
    ), changed AS MATERIALIZED (
        SELECT element, month AS day, false AS is_daily, max(change_id) AS last FROM observation
        WHERE change_id > (SELECT min(last_change) FROM latest) GROUP BY 1, 2
        UNION ALL
        SELECT element, day, true, max(change_id) FROM daily_observation
        WHERE change_id > (SELECT min(last_change) FROM latest) GROUP BY 1, 2
    )
    SELECT id FROM latest WHERE EXISTS (
        SELECT FROM changed, jsonb_object_keys(latest.inputs || latest.absent) product
        WHERE last > latest.last_change AND day BETWEEN first_day AND last_day AND is_daily = (first_day = last_day)
          AND starts_with(product, element)
    ) OR EXISTS (SELECT FROM background WHERE period = latest.period AND change_id > latest.last_change)
)
"""


def is_stale() -> ColumnElement[bool]:
    """Of a row of ``run``: it is its period's latest edition, and its reports or background have changed since."""
    return literal_column(f"({_IS_STALE})")


def changed_values(connection: Connection, period: Period, since: int, until: int) -> list[ChangedValue]:
    """The period's observations that came or were revised between two changes."""
    cadence = DAILY if period.kind == "day" else MONTHLY
    query = text(f"""
        SELECT DISTINCT ON (code, element, {cadence.kind}) code, element, {cadence.kind} AS time, value, flag, reason, (
            SELECT value FROM {cadence.table.name} old
            WHERE (old.station_id, old.element, old.{cadence.kind}) = (new.station_id, new.element, new.{cadence.kind})
              AND old.change_id <= :since
            ORDER BY revision DESC LIMIT 1
        ) AS before
        FROM {cadence.table.name} new JOIN station ON station.id = station_id JOIN change ON change.id = change_id
        WHERE change_id > :since AND change_id <= :until AND {cadence.kind} BETWEEN :first AND :last
        ORDER BY code, element, {cadence.kind}, revision DESC
    """)
    rows = connection.execute(query, {"since": since, "until": until, "first": period.first, "last": period.last})
    length = 10 if period.kind == "day" else 7
    return [
        ChangedValue(row.code, row.element, row.time.isoformat()[:length], row.before, row.value, row.flag, row.reason)
        for row in rows
    ]
