"""The tables of what users put in: the region, stations, observations, normals and comments."""

from sqlalchemy import (
    Boolean,
    CheckConstraint,
    Column,
    Date,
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
    false,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, DATEMULTIRANGE, JSONB, ExcludeConstraint
from sqlalchemy.schema import SchemaItem

from isopleth.archive.tables.columns import IS_CURRENT, id_column, key, link, metadata, provenance, required

region = Table(
    "region",
    metadata,
    key("id", Integer),
    required("archive_id", Text),
    required("name", Text),
    required("grid", JSONB),
    Column("lakes", LargeBinary),
    Column("terrain_grid", JSONB(none_as_null=True)),
    Column("terrain", LargeBinary),
    CheckConstraint("id = 1", name="is_single"),
    CheckConstraint("(terrain IS NULL) = (terrain_grid IS NULL)", name="terrain_has_grid"),
)

area = Table(
    "area",
    metadata,
    key("id", Integer),
    required("area_set", Text),
    required("name", Text),
    UniqueConstraint("area_set", "name"),
)

county = Table(
    "county",
    metadata,
    Column("id", Integer, ForeignKey("area.id"), primary_key=True, autoincrement=False),
    required("name", Text, unique=True),
    required("outline", LargeBinary),
)

change = Table(
    "change",
    metadata,
    id_column(),
    required("recorded_at", DateTime(timezone=True), server_default=func.clock_timestamp()),
    required("subject", Text),
    required("source", Text),
    Column("sha256", Text),
    required("author", Text),
    Column("reason", Text),
)

# The undoing of one change by a later one.
withdrawal = Table(
    "withdrawal",
    metadata,
    Column("undone_id", Integer, ForeignKey("change.id"), primary_key=True, autoincrement=False),
    link("change"),
    CheckConstraint("undone_id < change_id", name="comes_later"),
)

# One import of a set of areas, which brings the whole set.
area_set = Table("area_set", metadata, link("change", primary_key=True, autoincrement=False), required("name", Text))

area_outline = Table(
    "area_outline",
    metadata,
    Column("change_id", Integer, ForeignKey("area_set.change_id"), primary_key=True),
    link("area", primary_key=True),
    required("outline", LargeBinary),
    required("inside", LargeBinary),  # the part that lies in the region
    required("km2", Double),
    required("share_inside", Double),
    required("cells", Integer),
    required("is_under_one_cell", Boolean),
)

station = Table("station", metadata, id_column(), required("code", Text, unique=True))

# A station whose record has been moved to another id.
station_join = Table(
    "station_join",
    metadata,
    Column("old_id", Integer, ForeignKey("station.id"), primary_key=True, autoincrement=False),
    link("station"),
    link("change"),
    CheckConstraint("old_id <> station_id", name="is_of_two"),
)

site = Table(
    "site",
    metadata,
    id_column(),
    link("station"),
    required("name", Text),
    required("kind", Text),
    required("latitude", Double),
    required("longitude", Double),
    Column("elevation_m", Double),
    link("county"),
    Column("opened", Date),
    Column("closed", Date),
    *provenance(),
    CheckConstraint("kind IN ('reporting', 'external', 'dummy')", name="kind_is_known"),
    CheckConstraint("latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name="is_on_earth"),
    CheckConstraint("opened <= closed", name="opens_before_closing"),
    # A range of one id stands in for `=`, which GiST lacks without an extension.
    ExcludeConstraint(
        (text("int4range(station_id, station_id, '[]')"), "&&"),
        (text("daterange(opened, closed, '[]')"), "&&"),
        where=IS_CURRENT,
        name="site_periods_do_not_overlap",
    ),
)


def _observations(name: str, time: str, *more: SchemaItem) -> Table:
    # Foreign keys are checked row by row, at several times the cost of the load itself. A trigger checks
    # station_id and change_id once per statement in their place.
    return Table(
        name,
        metadata,
        key("station_id", Integer),
        key("element", Text),
        key(time, Date),
        key("revision", SmallInteger),
        Column("value", Double),  # NULL withdraws the revision before
        Column("flag", Text),
        required("change_id", Integer),
        required("line", Integer),
        Column("ruling", Text),
        Column("made_from", Text),
        CheckConstraint("ruling IN ('accepted', 'rejected')", name="ruling_is_known"),
        CheckConstraint("value > '-Infinity' AND value < 'Infinity'", name="value_is_finite"),
        Index(f"{name}_by_change", "change_id", postgresql_using="brin"),
        *more,
    )


observation = _observations(
    "observation",
    "month",
    Column("days", SmallInteger),
    CheckConstraint("date_part('day', month::timestamp) = 1", name="month_is_first_day"),
)
daily_observation = _observations("daily_observation", "day")

# An outline of what each change added to those two, so that a question about the whole history need not read it.
batch = Table(
    "batch",
    metadata,
    id_column(),
    link("change"),
    required("element", Text),
    required("kind", Text),
    required("count", Integer),
    required("dates", DATEMULTIRANGE),
    required("station_ids", ARRAY(Integer)),
    required("withdraws", Boolean, server_default=false()),
    required("from_file", Integer, server_default="0"),  # how many of them stood on a file's lines
)

# An operator's ruling that a month in doubt is right. It holds until one of the month's values changes.
clearance = Table(
    "clearance",
    metadata,
    key("element", Text),
    key("month", Date),
    link("change", primary_key=True),
    required("suspicion", JSONB),
)

background = Table(
    "background",
    metadata,
    id_column(),
    required("element", Text),
    required("period", Text),
    required("grid", JSONB),
    required("value", LargeBinary),
    link("change"),
    UniqueConstraint("element", "period", "change_id"),
)

imported_normal = Table(
    "imported_normal",
    metadata,
    id_column(),
    link("station"),
    required("element", Text),
    required("month", SmallInteger),
    required("value", Double),
    required("reference_stations", ARRAY(Text)),
    *provenance(),
    CheckConstraint("month BETWEEN 0 AND 12", name="month_is_known"),
    Index("imported_normal_one_current", "station_id", "element", "month", unique=True, postgresql_where=IS_CURRENT),
)

imported_index = Table(
    "imported_index",
    metadata,
    id_column(),
    link("county"),
    required("month", SmallInteger),
    required("value", Double),
    *provenance(),
    CheckConstraint("month BETWEEN 1 AND 12", name="month_is_known"),
    CheckConstraint("value BETWEEN 0 AND 1", name="value_is_a_share"),
    Index("imported_index_one_current", "county_id", "month", unique=True, postgresql_where=IS_CURRENT),
)

# One with no paragraphs takes back the one before it.
comment = Table(
    "comment",
    metadata,
    link("change", primary_key=True, autoincrement=False),
    required("period", Text),
    required("language", Text),
    required("edition", Integer),
    required("paragraphs", ARRAY(Text)),
)

break_ruling = Table(
    "break_ruling",
    metadata,
    link("change", primary_key=True, autoincrement=False),
    link("station"),
    required("element", Text),
    required("action", Text),
    required("month", Date),
    Column("moved_to", Date),
    CheckConstraint("action IN ('add', 'move', 'reject', 'undo')", name="action_is_known"),
    CheckConstraint("(action = 'move') = (moved_to IS NOT NULL)", name="only_a_move_has_a_goal"),
)
