"""Jobs that are held because a month's reports are in doubt, and the clearances that let such months through."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    """Add the table of clearances, and let a job be held."""
    op.execute("""
        CREATE TABLE clearance (
            element TEXT NOT NULL,
            month DATE NOT NULL,
            change_id INTEGER NOT NULL,
            suspicion JSONB NOT NULL,
            CONSTRAINT clearance_key PRIMARY KEY (element, month, change_id),
            CONSTRAINT clearance_change_id_exists FOREIGN KEY (change_id) REFERENCES change (id)
        );
        CREATE TRIGGER clearance_is_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON clearance
            FOR EACH STATEMENT EXECUTE FUNCTION refuse_rewrite();
        ALTER TABLE job DROP CONSTRAINT job_status_is_known,
            ADD CONSTRAINT job_status_is_known CHECK (status IN ('queued', 'running', 'done', 'failed', 'held'))
    """)


def downgrade() -> None:
    """Go back to revision 0008, in which a held job counts as failed."""
    op.execute("""
        UPDATE job SET status = 'failed' WHERE status = 'held';
        ALTER TABLE job DROP CONSTRAINT job_status_is_known,
            ADD CONSTRAINT job_status_is_known CHECK (status IN ('queued', 'running', 'done', 'failed'));
        DROP TABLE clearance
    """)
