"""Takes stored jobs from the database and sees them through."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy.exc import SQLAlchemyError

from service import metrics
from service.errors import Problem
from service.execution import tasks
from service.execution.protocol import Executor, Task, UnavailableError, WorkerDiedError
from service.log_format import describe, log, request_id
from service.storage.queue import Claim, JobQueue
from solver_core.options import Progress

_SECONDS_BETWEEN_ROUNDS = 0.4
_SECONDS_BETWEEN_SWEEPS = 2.0


@dataclass(eq=False)
class _Run:
    claim: Claim
    progress: Progress | None = None
    solving: bool = True
    work: asyncio.Task[None] = field(init=False)

    def note(self, progress: Progress) -> None:
        self.progress = progress


class JobRunner:
    """Every replica has one. They share nothing but the database."""

    def __init__(self, queue: JobQueue, executor: Executor) -> None:
        self._queue = queue
        self._executor = executor
        self._runs: dict[str, _Run] = {}
        self._wake = asyncio.Event()
        self._claiming = True
        self._closing = False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run jobs. On leaving, unfinished ones go back to the queue with no try counted."""
        rounds = asyncio.create_task(self._make_rounds())
        try:
            yield
        finally:
            self._claiming, self._closing = False, True
            self.wake()
            await rounds
            runs = list(self._runs.values())
            unfinished = [run for run in runs if run.solving]
            for run in unfinished:
                run.work.cancel()
            await asyncio.gather(*(run.work for run in runs), return_exceptions=True)
            with contextlib.suppress(SQLAlchemyError):  # then the leases lapse instead
                for run in unfinished:
                    await asyncio.to_thread(self._queue.release, run.claim)

    def wake(self) -> None:
        """Look at the database now: a job was added, cancelled or deleted."""
        self._wake.set()

    def stop_claiming(self) -> None:
        """Start no more jobs."""
        self._claiming = False

    async def _make_rounds(self) -> None:
        next_sweep, failing = 0.0, False
        while not self._closing:
            self._wake.clear()
            try:
                await self._renew_leases()
                if time.monotonic() >= next_sweep:
                    await asyncio.to_thread(self._queue.sweep)
                    next_sweep = time.monotonic() + _SECONDS_BETWEEN_SWEEPS
                await self._fill_slots()
                failing = False
            except Exception as error:
                if not failing:
                    log("job queue unreachable", logging.ERROR, **describe(error))
                failing = True
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), _SECONDS_BETWEEN_ROUNDS)

    async def _renew_leases(self) -> None:
        """Save progress, and stop the jobs that were cancelled, deleted or taken over."""
        if runs := list(self._runs.values()):
            held = await asyncio.to_thread(
                self._queue.renew, [(run.claim, run.progress) for run in runs]
            )
            for run in runs:
                if run.solving and run.claim.lease not in held:
                    run.work.cancel()

    async def _fill_slots(self) -> None:
        while self._claiming and self._executor.ready:
            if len(self._runs) >= self._executor.job_slots:
                return
            claim = await asyncio.to_thread(self._queue.claim)
            if claim is None:
                return
            self._start(_Run(claim))

    def _start(self, run: _Run) -> None:
        def forget(_: asyncio.Task[None]) -> None:
            del self._runs[run.claim.lease]
            self.wake()

        self._runs[run.claim.lease] = run
        run.work = asyncio.create_task(self._see_through(run))
        run.work.add_done_callback(forget)

    async def _see_through(self, run: _Run) -> None:
        claim = run.claim
        request_id.set(claim.request_id)
        log("job started", job_id=claim.id, operation=claim.operation)
        outcome = "stopped"
        try:
            outcome = await self._attempt(run)
        except Exception as error:  # the lease lapses, and the job runs again
            log("job run lost", logging.ERROR, job_id=claim.id, **describe(error))
            outcome = "lost"
        finally:
            log("job run ended", job_id=claim.id, operation=claim.operation, outcome=outcome)
            metrics.JOB_RUNS.labels(claim.operation, outcome).inc()

    async def _attempt(self, run: _Run) -> str:
        claim, queue = run.claim, self._queue
        body = await asyncio.to_thread(queue.request, claim)
        task = Task(tasks.answer, (claim.operation, body), claim.owner)
        try:
            result = await self._executor.run_job(task, run.note)
        except Problem as problem:
            outcome, store = "failed", partial(queue.fail, claim, problem)
        except WorkerDiedError as error:
            outcome, store = "worker_died", partial(queue.retry, claim, str(error), error.deaths)
        except UnavailableError:
            outcome, store = "released", partial(queue.release, claim)
        else:
            outcome, store = "succeeded", partial(queue.succeed, claim, result, run.progress)
        run.solving = False
        await asyncio.to_thread(store)
        return outcome
