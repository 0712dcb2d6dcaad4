"""The tables of the service's own work: its queue, its runs, and the editions and drafts that they make."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from isopleth.archive.tables.columns import id_column, key, link, metadata, now, period_columns, required

token = Table(
    "token",
    metadata,
    id_column(),
    required("operator", Text),
    required("sha256", Text, unique=True),
    now("created_at"),
    Column("revoked_at", DateTime(timezone=True)),
)

job = Table(
    "job",
    metadata,
    id_column(),
    *period_columns(),
    Column("stage", Text),
    Column("method", Text),
    Column("reason", Text),
    Column("author", Text),
    required("options", JSONB),
    required("status", Text, server_default="queued"),
    required("attempts", Integer, server_default="0"),
    now("queued_at"),
    now("not_before"),
    Column("worker", Text),
    Column("last_change", BigInteger),
    Column("edition", Integer),
    Column("error", Text),
    Column("resolved_at", DateTime(timezone=True)),  # since when its failure needs no attention
    CheckConstraint("status IN ('queued', 'running', 'done', 'failed', 'held')", name="status_is_known"),
    UniqueConstraint("period", "stage"),
)

notice = Table(
    "notice",
    metadata,
    id_column(),
    required("key", Text),
    required("channel", Text),
    required("message", JSONB),
    required("attempts", Integer, server_default="0"),
    now("not_before"),
    Column("sent_at", DateTime(timezone=True)),
    UniqueConstraint("key", "channel"),
)

worker = Table("worker", metadata, key("name", Text), required("seen_at", DateTime(timezone=True)))

run = Table(
    "run",
    metadata,
    id_column(),
    *period_columns(),
    required("method", Text),
    required("status", Text),
    Column("edition", Integer),
    Column("reason", Text),
    required("software_version", Text),
    required("settings", JSONB),
    required("last_change", BigInteger),
    Column("inputs", JSONB),
    Column("absent", JSONB),
    Column("error", Text),
    now("started_at"),
    Column("finished_at", DateTime(timezone=True)),
    Column("stage", Text),
    Column("author", Text),
    Column("job_id", Integer, ForeignKey("job.id")),
    Column("options", JSONB),
    Column("resolved_at", DateTime(timezone=True)),  # since when its failure needs no attention
    Column("approved_by", Text),
    CheckConstraint("status IN ('queued', 'running', 'done', 'failed', 'draft')", name="status_is_known"),
    CheckConstraint("(status = 'done') = (edition IS NOT NULL)", name="has_edition_when_done"),
    UniqueConstraint("period", "edition"),
)

run_step = Table(
    "run_step",
    metadata,
    link("run", primary_key=True),
    key("position", SmallInteger),
    required("name", Text),
    required("started_at", DateTime(timezone=True)),
    Column("seconds", Double),
    required("outcome", Text),
    CheckConstraint("outcome IN ('running', 'done', 'failed')", name="outcome_is_known"),
)

grid = Table(
    "grid",
    metadata,
    link("run", primary_key=True),
    key("product", Text),
    required("details", JSONB),
    required("value", LargeBinary),
    Column("rmse", LargeBinary),
    Column("beyond_reach", LargeBinary),
)

area_mean = Table(
    "area_mean",
    metadata,
    link("run", primary_key=True),
    key("product", Text),
    link("area", primary_key=True),
    Column("value", Double),
    Column("rmse", Double),
    Column("normal", Double),
    Column("within_reach", Double),
)

estimate = Table(
    "estimate",
    metadata,
    link("run", primary_key=True),
    key("element", Text),
    link("station", primary_key=True),
    required("value", Double),
    required("normal", Double),
    required("kind", Text),
    Column("departure", Double),
    required("rule", Text),
    required("sources", ARRAY(Text)),
    required("used", Boolean),
    CheckConstraint("kind IN ('closed', 'external', 'dummy', 'non-reporting')", name="kind_is_known"),
)

# A bulletin that waits for approval. Its grids are not stored, so that no reader can come upon them.
draft = Table(
    "draft",
    metadata,
    key("period", Text),
    key("number", Integer),
    required("edition", Integer),
    link("run"),
    required("request", JSONB),
    required("inputs", JSONB),
    required("look", Text),
    required("content", Text),
    now("made_at"),
    required("status", Text, server_default="waiting"),
    Column("settled_by", Text),
    CheckConstraint("status IN ('waiting', 'approved', 'replaced', 'discarded')", name="status_is_known"),
    Index("draft_waits_alone", "period", unique=True, postgresql_where=text("status = 'waiting'")),
)
