"""Room for what is normally dry, and for land beyond the network's reach. No stored value changes."""

from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    """Let an area and an estimate be without a percentage, and record how far the network reached."""
    op.execute("""
        ALTER TABLE grid ADD COLUMN beyond_reach BYTEA;
        ALTER TABLE area_mean ALTER COLUMN value DROP NOT NULL,
            ADD COLUMN normal DOUBLE PRECISION, ADD COLUMN within_reach DOUBLE PRECISION;
        ALTER TABLE area_mean ALTER COLUMN value TYPE DOUBLE PRECISION USING nullif(value, 'NaN');
        ALTER TABLE estimate ALTER COLUMN departure DROP NOT NULL;
        ALTER TABLE estimate ALTER COLUMN departure TYPE DOUBLE PRECISION USING nullif(departure, 'NaN');
        ALTER TABLE area_series ADD COLUMN rmse DOUBLE PRECISION[]
    """)


def downgrade() -> None:
    """Go back to revision 0007, in which a missing percentage is NaN."""
    op.execute("""
        ALTER TABLE area_series DROP COLUMN rmse;
        ALTER TABLE estimate ALTER COLUMN departure TYPE DOUBLE PRECISION USING coalesce(departure, 'NaN');
        ALTER TABLE estimate ALTER COLUMN departure SET NOT NULL;
        ALTER TABLE area_mean ALTER COLUMN value TYPE DOUBLE PRECISION USING coalesce(value, 'NaN');
        ALTER TABLE area_mean ALTER COLUMN value SET NOT NULL, DROP COLUMN normal, DROP COLUMN within_reach;
        ALTER TABLE grid DROP COLUMN beyond_reach
    """)
