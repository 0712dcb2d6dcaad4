"""The tables of derived data, and their ledger."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    Double,
    Index,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    false,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from isopleth.archive.tables.columns import (
    id_column,
    key,
    link,
    metadata,
    now,
    period_columns,
    required,
)

# The ledger of derived data: what has been built, from which inputs, and its id in its own table.
derivation = Table(
    "derivation",
    metadata,
    id_column(),
    required("kind", Text),
    required("element", Text),
    required("period", Text),
    required("fingerprint", Text),
    required("inputs", JSONB),
    Column("result", Integer),
    required("last_change", BigInteger),
    now("built_at"),
    UniqueConstraint("kind", "element", "period", "fingerprint"),
)

climatology = Table(
    "climatology",
    metadata,
    id_column(),
    required("element", Text),
    required("fingerprint", Text),
    Column("first_year", SmallInteger),
    Column("last_year", SmallInteger),
    now("computed_at"),
)

normal = Table(
    "normal",
    metadata,
    link("climatology", primary_key=True),
    link("station", primary_key=True),
    required("value", ARRAY(Double)),
    required("years", ARRAY(SmallInteger)),
    required("basis", ARRAY(Text)),
    CheckConstraint(
        "cardinality(value) = 13 AND cardinality(years) = 13 AND cardinality(basis) = 13", name="has_months_and_year"
    ),
)

county_index = Table(
    "county_index",
    metadata,
    link("climatology", primary_key=True),
    link("county", primary_key=True),
    required("value", ARRAY(Double)),
    required("basis", ARRAY(Text)),
    CheckConstraint("cardinality(value) = 12 AND cardinality(basis) = 12", name="has_every_month"),
)

model = Table(
    "model",
    metadata,
    id_column(),
    required("element", Text),
    required("fingerprint", Text),
    required("last_change", BigInteger),
    required("reason", JSONB),
    required("parameters", LargeBinary),
    now("fitted_at"),
)

quality_check = Table(
    "quality_check",
    metadata,
    id_column(),
    required("element", Text),
    *period_columns(),
    link("model"),
    required("last_change", BigInteger),
    required("fingerprint", Text),
    now("checked_at"),
    Index("quality_check_by_period", "period", "element"),
)

flag = Table(
    "flag",
    metadata,
    link("quality_check", primary_key=True),
    link("station", primary_key=True),
    required("value", Double),
    Column("estimate", Double),
    Column("rmse", Double),
    Column("statistic", Double),
    required("verdict", Text),
    required("ruled", Boolean),
    CheckConstraint("verdict IN ('passed', 'suspect', 'rejected', 'untested')", name="verdict_is_known"),
)


def _area_series(name: str, *keys: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        *keys,
        key("element", Text),
        key("month", Date),
        link("model"),
        required("last_change", BigInteger),
        required("reports", Integer),
        required("value", ARRAY(Double)),  # only of the areas that the network measured
        required("area_ids", ARRAY(Integer)),
        Column("rmse", ARRAY(Double)),
        required("is_of_all_cells", Boolean, server_default=false()),
        CheckConstraint("cardinality(area_ids) = cardinality(value)", name="has_value_for_each_area"),
    )


area_series = _area_series("area_series")
area_set_series = _area_series("area_set_series", key("area_set", Text))

# The means of each period's latest grids over an imported set. The counties' are part of the edition, in area_mean.
area_set_mean = Table(
    "area_set_mean",
    metadata,
    key("area_set", Text),
    key("element", Text),
    key("period", Text),
    key("product", Text),
    required("edition", Integer),
    required("method", Text),
    required("area_ids", ARRAY(Integer)),
    *(required(figure, ARRAY(Double)) for figure in ("value", "rmse", "normal", "within_reach")),
)

legend = Table("legend", metadata, key("product", Text), key("kind", Text), required("breaks", ARRAY(Double)))

sieved_history = Table(
    "sieved_history",
    metadata,
    id_column(),
    required("element", Text),
    required("stations", ARRAY(Text)),
    required("months", ARRAY(Integer)),
    required("months_in_doubt", ARRAY(Integer)),
)

# One version of an element's adjustments.
homogenisation = Table(
    "homogenisation",
    metadata,
    id_column(),
    required("element", Text),
    required("method", Text),
    required("first_year", SmallInteger),
    required("last_year", SmallInteger),
    required("fingerprint", Text),
    required("last_change", BigInteger),
    required("reason", JSONB),
    now("made_at"),
)

tested_record = Table(
    "tested_record",
    metadata,
    link("homogenisation", primary_key=True),
    link("station", primary_key=True),
    required("months_reported", Integer),
    required("months_tested", Integer),
    required("neighbours", Integer),
    required("differences", ARRAY(Double)),
)

adjustment = Table(
    "adjustment",
    metadata,
    link("homogenisation", primary_key=True),
    link("station", primary_key=True),
    key("month", Date),
    *(required(figure, Double) for figure in ("step", "low", "high")),
    required("by_month", ARRAY(Double)),
    required("statistic", Double),
    required("p_value", Double),
    required("basis", Text),
    CheckConstraint("cardinality(by_month) = 12", name="has_every_month"),
)
