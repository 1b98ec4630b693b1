"""The jobs table as one caller sees it."""

from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Engine, func, select
from sqlalchemy.exc import IntegrityError

from service.errors import Problem
from service.host.log_format import request_id
from service.schemas.jobs import Job, JobState
from service.storage import rows
from service.storage.queue import ending
from service.storage.tables import job_parts, jobs
from service.storage.writing import delete, writing

_TIMES = ("created_at", "started_at", "finished_at", "expires_at")


class JobStore:
    """One owner's jobs. Any other id, or an expired one, raises a 404 `Problem`."""

    def __init__(self, engine: Engine, owner: str, *, most_queued: int, retention: float) -> None:
        self._engine = engine
        self._owner = owner
        self._most_queued = most_queued
        self._retention = retention
        unexpired = jobs.c.expires_at.is_(None) | (jobs.c.expires_at >= rows.Now())
        self._visible = (jobs.c.owner == owner) & unexpired

    def check_room(self, idempotency_key: str | None) -> None:
        """Refuse a new job if the queue is full. A repeated one needs no room."""
        with self._engine.connect() as connection:
            if self._with_key(connection, idempotency_key) is None:
                self._check_queue(connection, self._most_queued - 1)

    def add(
        self, operation: str, body: bytes, idempotency_key: str | None, fingerprint: str | None
    ) -> Job:
        """Store a job durably, or find the one that was stored under this key."""
        insert = jobs.insert().values(
            id=rows.new_id(),
            owner=self._owner,
            operation=operation,
            state="queued",
            request_id=request_id.get(),
            idempotency_key=idempotency_key,
            fingerprint=fingerprint,
            created_at=rows.Now(),
            queued_at=rows.Now(),
            attempts=0,
            worker_deaths=0,
            server_deaths=0,
        )
        try:
            with writing(self._engine, len(body)) as connection:
                if idempotency_key is not None:  # an expired job may not have been swept yet
                    same = (jobs.c.owner == self._owner, jobs.c.idempotency_key == idempotency_key)
                    expired = jobs.update().where(*same, jobs.c.expires_at < rows.Now())
                    connection.execute(expired.values(idempotency_key=None))
                job = _job(connection.execute(insert.returning(jobs)).one())
                self._check_queue(connection, self._most_queued)
                rows.write_parts(connection, job_parts, body, job_id=job.id, kind="request")
        except (IntegrityError, OSError) as error:  # the key is taken, or the disk is full
            with self._engine.connect() as connection:
                earlier = self._with_key(connection, idempotency_key)
            if earlier is None and isinstance(error, OSError):
                raise
            return _repeated(earlier, fingerprint)
        return job

    def get(self, job_id: str) -> Job:
        """Look one up."""
        with self._engine.connect() as connection:
            row = connection.execute(select(jobs).where(self._own(job_id))).first()
        if row is None:
            raise _no_such_job()
        return _job(row)

    def content(self, job: Job, kind: Literal["request", "result"]) -> bytes:
        """The body that was posted, or the answer of a job that succeeded."""
        with self._engine.connect() as connection:
            content = rows.read_parts(connection, job_parts, job_id=job.id, kind=kind)
        if content is None:
            raise _no_such_job()
        return content

    def page(self, state: JobState | None, limit: int, cursor: str | None) -> rows.Page[Job]:
        """List them, newest first."""
        wanted = self._visible if state is None else self._visible & (jobs.c.state == state)
        with self._engine.connect() as connection:
            return rows.read_page(connection, jobs, wanted, _job, limit, cursor)

    def cancel(self, job_id: str) -> Job:
        """End a job that has not ended, and return it as it then stands."""
        update = jobs.update().where(self._own(job_id), jobs.c.state.in_(["queued", "running"]))
        with writing(self._engine) as connection:
            connection.execute(update.values(ending("cancelled", self._retention)))
        return self.get(job_id)

    def delete(self, job_id: str) -> None:
        """Remove a job, with its request and result."""
        if not delete(self._engine, jobs.delete().where(self._own(job_id))):
            raise _no_such_job()

    def _own(self, job_id: str) -> ColumnElement[bool]:
        return rows.has_id(jobs, job_id) & self._visible

    def _with_key(self, connection: Connection, idempotency_key: str | None) -> Any:
        if idempotency_key is None:
            return None
        query = select(jobs).where(self._visible, jobs.c.idempotency_key == idempotency_key)
        return connection.execute(query).first()

    def _check_queue(self, connection: Connection, most: int) -> None:
        waiting = select(func.count()).where(jobs.c.state == "queued", jobs.c.owner == self._owner)
        if connection.execute(waiting).scalar_one() > most:
            raise Problem(
                429,
                f"The queue is full: it holds {self._most_queued:,} of your jobs. "
                "Retry when some have run, or cancel some.",
            )


def _repeated(row: Any, fingerprint: str | None) -> Job:
    """The job that was stored under an Idempotency-Key, if it was for the same request."""
    if row is None:
        raise Problem(409, "The job with this Idempotency-Key has just gone. Send it again.")
    if row.fingerprint != fingerprint:
        raise Problem.at(
            (), "This Idempotency-Key was used for a different request. Use a new key."
        )
    return _job(row)


def _no_such_job() -> Problem:
    return Problem(404, "There is no such job. It may have expired or been deleted.")


def _job(row: Any) -> Job:
    stored = row._mapping
    fields = {name: stored[name] for name in Job.model_fields}
    times = {name: rows.as_datetime(stored[name]) for name in _TIMES if stored[name] is not None}
    return Job.model_validate(fields | times)
