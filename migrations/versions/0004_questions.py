"""The coverage of months made from days, the series of area means, and views for people who prefer SQL."""

from alembic import op

revision = "0004"
down_revision = "0003"

_TABLES = """
ALTER TABLE observation ADD COLUMN days SMALLINT;

CREATE TABLE area_series (
    element TEXT NOT NULL,
    month DATE NOT NULL,
    model_id INTEGER NOT NULL,
    last_change BIGINT NOT NULL,
    reports INTEGER NOT NULL,
    value DOUBLE PRECISION[] NOT NULL,
    CONSTRAINT area_series_key PRIMARY KEY (element, month),
    CONSTRAINT area_series_model_id_exists FOREIGN KEY(model_id) REFERENCES model (id)
);
"""

_VIEWS = """
CREATE VIEW sites AS
SELECT code AS station_id, site.name, latitude, longitude, elevation_m, county.name AS county, kind, opened, closed
FROM site JOIN station ON station.id = site.station_id JOIN county ON county.id = county_id
WHERE retired_by IS NULL;

CREATE VIEW monthly_values AS
SELECT DISTINCT ON (code, element, month) code AS station_id, element, month, value, flag, days
FROM observation JOIN station ON station.id = observation.station_id
ORDER BY code, element, month, revision DESC;

CREATE VIEW daily_values AS
SELECT DISTINCT ON (code, element, day) code AS station_id, element, day, value, flag
FROM daily_observation JOIN station ON station.id = daily_observation.station_id
ORDER BY code, element, day, revision DESC;

CREATE VIEW revisions AS
SELECT code AS station_id, element, month, revision, value, flag, recorded_at, author, reason, source, line
FROM observation JOIN station ON station.id = observation.station_id JOIN change ON change.id = change_id;

CREATE VIEW area_values AS
SELECT county.name AS county, element, month, mean AS value
FROM area_series CROSS JOIN unnest(area_series.value) WITH ORDINALITY means (mean, position)
LEFT JOIN county ON county.id = position - 2;
"""


def upgrade() -> None:
    op.execute(_TABLES)
    op.execute(_VIEWS)


def downgrade() -> None:
    op.execute("""
        DROP VIEW area_values, revisions, daily_values, monthly_values, sites;
        DROP TABLE area_series;
        ALTER TABLE observation DROP COLUMN days
    """)
