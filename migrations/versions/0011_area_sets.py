"""Imported sets of areas, with their series and the means of published grids over them."""

from alembic import op

revision = "0011"
down_revision = "0010"

_TABLES = """
CREATE TABLE area_set (
    change_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    CONSTRAINT area_set_key PRIMARY KEY (change_id),
    CONSTRAINT area_set_change_id_exists FOREIGN KEY (change_id) REFERENCES change (id)
);
CREATE TRIGGER area_set_is_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON area_set
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_rewrite();

CREATE TABLE area_outline (
    change_id INTEGER NOT NULL,
    area_id INTEGER NOT NULL,
    outline BYTEA NOT NULL,
    inside BYTEA NOT NULL,
    km2 DOUBLE PRECISION NOT NULL,
    share_inside DOUBLE PRECISION NOT NULL,
    cells INTEGER NOT NULL,
    is_under_one_cell BOOLEAN NOT NULL,
    CONSTRAINT area_outline_key PRIMARY KEY (change_id, area_id),
    CONSTRAINT area_outline_change_id_exists FOREIGN KEY (change_id) REFERENCES area_set (change_id),
    CONSTRAINT area_outline_area_id_exists FOREIGN KEY (area_id) REFERENCES area (id)
);
CREATE TRIGGER area_outline_is_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON area_outline
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_rewrite();

ALTER TABLE area_series ADD COLUMN is_of_all_cells BOOLEAN DEFAULT false NOT NULL;

CREATE TABLE area_set_series (
    area_set TEXT NOT NULL,
    element TEXT NOT NULL,
    month DATE NOT NULL,
    model_id INTEGER NOT NULL,
    last_change BIGINT NOT NULL,
    reports INTEGER NOT NULL,
    value DOUBLE PRECISION[] NOT NULL,
    area_ids INTEGER[] NOT NULL,
    rmse DOUBLE PRECISION[],
    is_of_all_cells BOOLEAN DEFAULT false NOT NULL,
    CONSTRAINT area_set_series_key PRIMARY KEY (area_set, element, month),
    CONSTRAINT area_set_series_model_id_exists FOREIGN KEY (model_id) REFERENCES model (id),
    CONSTRAINT area_set_series_has_value_for_each_area CHECK (cardinality(area_ids) = cardinality(value))
);

CREATE TABLE area_set_mean (
    area_set TEXT NOT NULL,
    element TEXT NOT NULL,
    period TEXT NOT NULL,
    product TEXT NOT NULL,
    edition INTEGER NOT NULL,
    method TEXT NOT NULL,
    area_ids INTEGER[] NOT NULL,
    value DOUBLE PRECISION[] NOT NULL,
    rmse DOUBLE PRECISION[] NOT NULL,
    normal DOUBLE PRECISION[] NOT NULL,
    within_reach DOUBLE PRECISION[] NOT NULL,
    CONSTRAINT area_set_mean_key PRIMARY KEY (area_set, element, period, product)
);

CREATE VIEW area_set_values AS
SELECT in_force.name AS area_set, area.name AS area, element, month, mean AS value, area.id AS area_id, share_inside
FROM (
    SELECT name, max(change_id) AS change_id FROM area_set
    WHERE change_id NOT IN (SELECT undone_id FROM withdrawal) GROUP BY name
) in_force
JOIN area_set_series series ON series.area_set = in_force.name
CROSS JOIN unnest(series.value, series.area_ids) means (mean, area_id)
JOIN area_outline ON area_outline.change_id = in_force.change_id AND area_outline.area_id = means.area_id
JOIN area ON area.id = means.area_id;
"""

# A run of a month, a season or a year entered its months in the series, as of the last change that it saw.
_MARK_MONTHS_THAT_WERE_RUN = """
UPDATE area_series SET is_of_all_cells = true FROM run
WHERE run.status = 'done' AND run.last_change = area_series.last_change AND run.inputs ? area_series.element
    AND area_series.month BETWEEN run.first_day AND run.last_day AND run.last_day - run.first_day BETWEEN 27 AND 366
"""


def upgrade() -> None:
    """Add the tables of sets, and note which months of the counties' series came from runs. No value changes."""
    op.execute(_TABLES)
    op.execute(_MARK_MONTHS_THAT_WERE_RUN)


def downgrade() -> None:
    """Go back to revision 0010, without the imported sets. Their imports stay in the list of changes."""
    op.execute("""
        DROP VIEW area_set_values;
        DROP TABLE area_set_mean, area_set_series, area_outline, area_set;
        DELETE FROM derivation WHERE starts_with(kind, 'area series of ') OR starts_with(kind, 'area means of ');
        ALTER TABLE area DISABLE TRIGGER USER;
        DELETE FROM area WHERE area_set NOT IN ('region', 'counties');
        ALTER TABLE area ENABLE TRIGGER USER;
        ALTER TABLE area_series DROP COLUMN is_of_all_cells
    """)
