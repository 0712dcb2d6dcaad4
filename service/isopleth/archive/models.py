"""Fitted models. A model's id is its version, and old ones are kept, since editions name them."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, func, insert, select, text

from isopleth.archive import tables
from isopleth.archive.observations import Cadence
from isopleth.archive.packing import pack_record, unpack_record
from isopleth.climate.model.parameters import Model

_model = tables.model.c


@dataclass(frozen=True)
class ModelEntry:
    """``fingerprint`` is of all that the model rests on but the observations, which it saw up to ``last_change``."""

    version: int
    fingerprint: str
    last_change: int
    reason: str
    fitted_at: datetime


@dataclass(frozen=True)
class Growth:
    """How the observations have changed since a model saw ``seen`` of them.

    ``past`` counts values added or revised more than a year before the last that it saw, and ``recent`` the others.
    """

    seen: int
    past: int
    most_past_at_one_station: int
    recent: int
    years_added: float


def latest_model(connection: Connection, element: str, as_of: int) -> ModelEntry | None:
    query = select(_model.id, _model.fingerprint, _model.last_change, _model.reason, _model.fitted_at)
    query = query.where(_model.element == element, _model.last_change <= as_of)
    row = connection.execute(query.order_by(_model.last_change.desc(), _model.id.desc()).limit(1)).one_or_none()
    return ModelEntry(*row) if row else None


def newest_version(connection: Connection) -> int | None:
    return connection.execute(select(func.max(_model.id))).scalar()


def load_model(connection: Connection, version: int) -> Model:
    return unpack_record(Model, connection.execute(select(_model.parameters).filter_by(id=version)).scalar_one())


def save_model(connection: Connection, model: Model, fingerprint: str, last_change: int, reason: str) -> int:
    row = insert(tables.model).values(
        element=model.element_name,
        fingerprint=fingerprint,
        last_change=last_change,
        reason=reason,
        parameters=pack_record(model),
    )
    return connection.execute(row.returning(_model.id)).scalar_one()


def growth(connection: Connection, cadence: Cadence, element: str, since: int, as_of: int) -> Growth:
    """Only stations whose past has changed are read. The batches tell the rest."""
    query = text(f"""
        WITH batches AS (
            SELECT *, CAST(upper(dates) - interval '1 {cadence.kind}' AS date) AS last FROM batch
            WHERE element = :element AND kind = :kind AND change_id <= :as_of
        ), seen AS (
            SELECT sum(count) AS count, max(last) AS last FROM batches WHERE change_id <= :since
        ), added AS (
            SELECT sum(count) AS count, max(last) AS last FROM batches WHERE change_id > :since
        ), touched AS (
            SELECT station, min(lower(dates)) AS first FROM batches, unnest(station_ids) station
            WHERE change_id > :since AND lower(dates) < (SELECT last - 365 FROM seen) GROUP BY station
        ), past AS (
            SELECT sum(count) AS count, max(count) AS most FROM touched, LATERAL (
                SELECT count(*) FROM {cadence.table.name}
                WHERE station_id = station AND element = :element AND change_id > :since AND change_id <= :as_of
                  AND {cadence.kind} >= first AND {cadence.kind} < (SELECT last - 365 FROM seen)
            ) each
        )
        SELECT seen.count, past.count, past.most, added.count, added.last - seen.last FROM seen, added, past
    """)
    terms = {"element": element, "kind": cadence.kind, "since": since, "as_of": as_of}
    *counts, days = connection.execute(query, terms).one()
    seen, past, most, added = (int(count or 0) for count in counts)
    return Growth(seen, past, most, added - past, (days or 0) / 365)
