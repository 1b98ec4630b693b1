"""The jobs table as the runners see it: a queue with leases.

A lease is a random token in the job's row, with a time at which it lapses. A runner claims a job
under a new lease, and renews it as it works. If the runner dies the lease lapses, and any other
puts the job back in the queue.

Every write after the claim names the lease in its WHERE clause. So a runner whose job was cancelled
or taken over can change nothing, and a job has one result however often it has run. The claim is
likewise an UPDATE of a row that is still queued, which only one of two runners can win.
"""

import math
import time
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, func, select

from service.errors import Problem
from service.schemas.problem import ProblemDetails
from service.storage import rows
from service.storage.tables import job_parts, jobs
from service.storage.writing import delete, writing
from solver_core.options import Progress

_SERVER_DEATHS_A_TRY = 5
"""A server's death is seldom the fault of its job, but one that is must not go on for ever."""
_JOBS_A_DELETION, _SECONDS_A_SWEEP = 10, 0.5
"""Expired jobs go a few at a time. One statement for a large backlog could outlast the deadline on
storage and so never succeed, and a long sweep would let this runner's leases lapse."""
_NO_LEASE = {"lease": None, "lease_until": None}


@dataclass(frozen=True)
class Claim:
    """The right to run a job."""

    id: str
    lease: str
    owner: str
    operation: str
    request_id: str | None
    worker_deaths: int


def ending(state: str, retention: float) -> dict[str, Any]:
    """The values of a job that ends now."""
    now = rows.Now()
    return {"state": state, "finished_at": now, "expires_at": now + retention, **_NO_LEASE}


def end_all_leases(engine: Engine) -> None:
    """Let every lease lapse now. This is for a starting server that knows that it is alone."""
    with writing(engine) as connection:
        connection.execute(jobs.update().where(jobs.c.state == "running").values(lease_until=0))


class JobQueue:
    """All owners' jobs."""

    def __init__(self, engine: Engine, *, lease: float, tries: int, retention: float) -> None:
        self._engine = engine
        self._lease = lease
        self._tries = tries
        self._retention = retention

    def claim(self) -> Claim | None:
        """Take the oldest waiting job of the owner who has gone longest without a start."""
        queued = jobs.c.state == "queued"
        other = jobs.alias()
        last_served = (
            select(func.max(other.c.started_at)).where(other.c.owner == jobs.c.owner)
        ).scalar_subquery()
        next_owner = select(jobs.c.owner).where(queued).group_by(jobs.c.owner)
        next_owner = next_owner.order_by(func.coalesce(last_served, 0)).limit(1)
        if not self._any(queued):
            return None
        with writing(self._engine) as connection:
            while (owner := connection.scalar(next_owner)) is not None:
                oldest = select(jobs.c.id).where(queued, jobs.c.owner == owner)
                job_id = connection.scalar(oldest.order_by(jobs.c.queued_at).limit(1))
                take = jobs.update().where(jobs.c.id == job_id, queued)
                take = take.values(
                    state="running",
                    lease=rows.new_id(),
                    lease_until=rows.Now() + self._lease,
                    started_at=rows.Now(),
                    attempts=jobs.c.attempts + 1,
                ).returning(*(jobs.c[name] for name in Claim.__annotations__))
                if (row := connection.execute(take).first()) is not None:
                    return Claim(*row)
        return None

    def request(self, claim: Claim) -> bytes:
        """The job's body; empty if it has just been deleted."""
        with self._engine.connect() as connection:
            return rows.read_parts(connection, job_parts, job_id=claim.id, kind="request") or b""

    def renew(self, runs: Sequence[tuple[Claim, Progress | None]]) -> set[str]:
        """Extend leases and save progress. Returns the leases that are still held."""
        with writing(self._engine) as connection:
            return {
                claim.lease
                for claim, progress in runs
                if _write(
                    connection,
                    claim,
                    lease_until=rows.Now() + self._lease,
                    progress=_as_json(progress),
                )
            }

    def succeed(self, claim: Claim, result: bytes, progress: Progress | None) -> None:
        """Store the result."""
        done = Progress("finished", None if progress is None else progress.best_value, 1.0)
        values = ending("succeeded", self._retention)
        with writing(self._engine, len(result)) as connection:
            if _write(connection, claim, progress=_as_json(done), **values):
                rows.write_parts(connection, job_parts, result, job_id=claim.id, kind="result")

    def fail(self, claim: Claim, problem: Problem) -> None:
        """Store the reason why there is no result."""
        with writing(self._engine) as connection:
            _write(connection, claim, **self._failure(problem))

    def release(self, claim: Claim) -> None:
        """Hand a job back. It keeps its place in the queue."""
        with writing(self._engine) as connection:
            _write(connection, claim, state="queued", progress=None, **_NO_LEASE)

    def retry(self, claim: Claim, reason: str, deaths: int) -> None:
        """Send a job whose worker died to the back of the queue, unless its tries are spent."""
        deaths += claim.worker_deaths
        if deaths >= self._tries:
            detail = f"The job was given up after its worker died {deaths} times. {reason}"
            values = self._failure(Problem(500, detail))
        else:
            values = _back_of_queue()
        with writing(self._engine) as connection:
            _write(connection, claim, worker_deaths=deaths, **values)

    def recover(self, own_leases: Collection[str] = ()) -> None:
        """Take back the jobs of dead servers. A runner knows that it is not dead itself."""
        lapsed = (jobs.c.state == "running") & (jobs.c.lease_until < rows.Now())
        orphaned = lapsed & jobs.c.lease.not_in(own_leases)
        if not self._any(orphaned):
            return
        most = self._tries * _SERVER_DEATHS_A_TRY
        deaths = jobs.c.server_deaths + 1
        detail = f"The job was given up after the server that ran it died {most} times."
        update = jobs.update().where(orphaned).values(server_deaths=deaths)
        failure = self._failure(Problem(500, detail))
        with writing(self._engine) as connection:
            connection.execute(update.where(deaths >= most).values(failure))
            connection.execute(update.values(_back_of_queue()))

    def sweep(self) -> None:
        """Delete expired jobs. A large backlog is left to later sweeps."""
        expired, end = jobs.c.expires_at < rows.Now(), time.monotonic() + _SECONDS_A_SWEEP
        some = select(jobs.c.id).where(expired).limit(_JOBS_A_DELETION).correlate(None)
        while self._any(expired):
            delete(self._engine, jobs.delete().where(jobs.c.id.in_(some)))
            if time.monotonic() >= end:
                return

    def counts(self) -> dict[str, int]:
        """Jobs by state."""
        with self._engine.connect() as connection:
            query = select(jobs.c.state, func.count()).group_by(jobs.c.state)
            return dict(connection.execute(query).all())

    def _any(self, condition: ColumnElement[bool]) -> bool:
        """Look before writing, so that an idle server takes no write lock."""
        with self._engine.connect() as connection:
            return connection.scalar(select(jobs.c.id).where(condition).limit(1)) is not None

    def _failure(self, problem: Problem) -> dict[str, Any]:
        error = ProblemDetails.of(problem).model_dump()
        return {"error": error, **ending("failed", self._retention)}


def _back_of_queue() -> dict[str, Any]:
    return {"state": "queued", "queued_at": rows.Now(), "progress": None, **_NO_LEASE}


def _write(connection: Connection, claim: Claim, **values: Any) -> bool:
    held = (jobs.c.id == claim.id) & (jobs.c.lease == claim.lease)
    return connection.execute(jobs.update().where(held).values(values)).rowcount == 1


def _as_json(progress: Progress | None) -> dict[str, Any] | None:
    if progress is None:
        return None
    numbers = {"best_value": progress.best_value, "fraction": progress.fraction}
    return asdict(progress) | {
        name: float(value) if value is not None and math.isfinite(value) else None
        for name, value in numbers.items()
    }
