"""The tables as they are today. Every change here needs a migration.

Times are seconds since 1970 by the database's clock, so that replicas need not agree on the time.
Large values have tables of their own, because SQLite rewrites a whole row on every update.
"""

from sqlalchemy import (
    JSON,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()

datasets = Table(
    "datasets",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("summary", Text, nullable=False),
    Column("changed_at", Double),  # when files were last added
    Index("datasets_by_owner", "owner", "created_at"),
)

dataset_parts = Table(
    "dataset_parts",
    metadata,
    Column("dataset_id", Text, ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("operation", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("request_id", Text),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("created_at", Double, nullable=False),
    Column("queued_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("expires_at", Double),
    Column("attempts", Integer, nullable=False),
    Column("worker_deaths", Integer, nullable=False),
    Column("server_deaths", Integer, nullable=False),
    Column("lease", Text),
    Column("lease_until", Double),
    Column("progress", JSON(none_as_null=True)),
    Column("error", JSON(none_as_null=True)),
    Index("jobs_by_owner", "owner", "created_at"),
    Index("jobs_by_state", "state", "owner", "queued_at"),
    Index("jobs_by_start", "owner", "started_at"),
    Index("jobs_by_expiry", "expires_at"),
    Index("jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
)

job_parts = Table(
    "job_parts",
    metadata,
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("kind", Text, primary_key=True),  # "request" or "result"
    Column("position", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

plans = Table(
    "plans",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("summary", Text, nullable=False),
    Index("plans_by_owner", "owner", "created_at"),
)

plan_parts = Table(
    "plan_parts",
    metadata,
    Column("plan_id", Text, ForeignKey("plans.id", ondelete="CASCADE"), primary_key=True),
    Column("kind", Text, primary_key=True),  # request, result or basis
    Column("position", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
