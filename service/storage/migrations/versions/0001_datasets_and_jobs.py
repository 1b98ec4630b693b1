"""The first schema: datasets and jobs."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "datasets",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Index("datasets_by_owner", "owner", "created_at"),
    )
    op.create_table(
        "dataset_parts",
        sa.Column("dataset_id", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], ondelete="CASCADE"),
    )
    required = {
        sa.Text: ("owner", "operation", "state"),
        sa.Double: ("created_at", "queued_at"),
        sa.Integer: ("attempts", "worker_deaths", "server_deaths"),
    }
    optional = {
        sa.Text: ("request_id", "idempotency_key", "fingerprint", "lease"),
        sa.Double: ("started_at", "finished_at", "expires_at", "lease_until"),
        sa.JSON: ("progress", "error"),
    }
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, primary_key=True),
        *(sa.Column(name, kind, nullable=False) for kind in required for name in required[kind]),
        *(sa.Column(name, kind) for kind in optional for name in optional[kind]),
        sa.Index("jobs_by_owner", "owner", "created_at"),
        sa.Index("jobs_by_state", "state", "owner", "queued_at"),
        sa.Index("jobs_by_start", "owner", "started_at"),
        sa.Index("jobs_by_expiry", "expires_at"),
        sa.Index("jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
    )
    op.create_table(
        "job_parts",
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
    )
