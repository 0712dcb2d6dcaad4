"""Drafts that wait for approval, the name of an edition's approver, and climatologists' comments."""

from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    """Add the tables of drafts and comments, and let a run end in a draft."""
    op.execute("""
        CREATE TABLE draft (
            period TEXT NOT NULL,
            number INTEGER NOT NULL,
            edition INTEGER NOT NULL,
            run_id INTEGER NOT NULL,
            request JSONB NOT NULL,
            inputs JSONB NOT NULL,
            look TEXT NOT NULL,
            content TEXT NOT NULL,
            made_at TIMESTAMP WITH TIME ZONE DEFAULT now() NOT NULL,
            status TEXT DEFAULT 'waiting' NOT NULL,
            settled_by TEXT,
            CONSTRAINT draft_key PRIMARY KEY (period, number),
            CONSTRAINT draft_status_is_known CHECK (status IN ('waiting', 'approved', 'replaced', 'discarded')),
            CONSTRAINT draft_run_id_exists FOREIGN KEY (run_id) REFERENCES run (id)
        );
        CREATE UNIQUE INDEX draft_waits_alone ON draft (period) WHERE status = 'waiting';
        CREATE TABLE comment (
            change_id INTEGER NOT NULL,
            period TEXT NOT NULL,
            language TEXT NOT NULL,
            edition INTEGER NOT NULL,
            paragraphs TEXT[] NOT NULL,
            CONSTRAINT comment_key PRIMARY KEY (change_id),
            CONSTRAINT comment_change_id_exists FOREIGN KEY (change_id) REFERENCES change (id)
        );
        CREATE TRIGGER comment_is_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON comment
            FOR EACH STATEMENT EXECUTE FUNCTION refuse_rewrite();
        ALTER TABLE run ADD COLUMN approved_by TEXT, DROP CONSTRAINT run_status_is_known,
            ADD CONSTRAINT run_status_is_known CHECK (status IN ('queued', 'running', 'done', 'failed', 'draft'))
    """)


def downgrade() -> None:
    """Go back to the revision before, in which a run that ended in a draft counts as failed."""
    op.execute("""
        DROP TABLE draft, comment;
        UPDATE run SET status = 'failed', error = 'It made only a draft.' WHERE status = 'draft';
        ALTER TABLE run DROP COLUMN approved_by, DROP CONSTRAINT run_status_is_known,
            ADD CONSTRAINT run_status_is_known CHECK (status IN ('queued', 'running', 'done', 'failed'))
    """)
