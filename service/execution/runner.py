"""Takes stored jobs from the database and sees them through.

The runner goes in rounds. In each it renews the leases of its running jobs and saves their
progress, takes back the jobs of dead servers, and claims as many new ones as the executor has room
for. `service.storage.queue` explains leases. A job whose lease cannot be renewed has been
cancelled, deleted or taken over, and is stopped; replicas need no other way to talk.

An accepted job is never lost, because its row changes only once its outcome is known. If storage
fails, the outcome waits in memory and storing is tried again. If the server dies, the lease lapses
and the job runs again.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from service.errors import Problem
from service.execution import tasks
from service.execution.protocol import Executor, Task, UnavailableError, WorkerDiedError
from service.execution.stages import see_through
from service.host import metrics
from service.host.log_format import describe, log, request_id
from service.limits import MIB
from service.settings import PREFIX, ServiceSettings
from service.storage.faults import StorageFault, storage_fault
from service.storage.queue import Claim, JobQueue
from solver_core.options import Progress

Value = TypeVar("Value")

_SECONDS_BETWEEN_ROUNDS = 0.4
"""How soon a cancellation through another replica is noticed, against queries by an idle server.
With `SECONDS_TO_STOP` it must stay under the two seconds that test_postgresql.py allows."""
_SECONDS_BETWEEN_SWEEPS = 2.0
"""For expired jobs and lapsed leases. It adds to the time before a dead server's job runs again."""
_LONGEST_PAUSE = 2.0
"""Between two tries at storing, and so the most that a result waits after storage is back."""
_MOST_UNSTORED_RUNS, _MOST_UNSTORED_BYTES = 32, 256 * MIB
"""While so many outcomes wait in memory for storage, no more jobs start."""


@dataclass(eq=False)
class _Run:
    claim: Claim
    progress: Progress | None = None
    solving: bool = True
    """False once there is an outcome, which shutting down then stores and does not throw away."""
    result_bytes: int = 0
    fault: StorageFault | None = None
    """The fault of storage that it is waiting out, if any."""
    work: asyncio.Task[None] = field(init=False)

    def note(self, progress: Progress) -> None:
        self.progress = progress

    @property
    def shown_progress(self) -> Progress | None:
        if self.fault is None:
            return self.progress
        return replace(self.progress or Progress(""), stage=f"waiting: {self.fault.value}")


class JobRunner:
    """Every replica has one. They share nothing but the database."""

    def __init__(self, queue: JobQueue, executor: Executor, settings: ServiceSettings) -> None:
        self._queue = queue
        self._executor = executor
        self._settings = settings
        self._runs: dict[str, _Run] = {}
        self._wake = asyncio.Event()
        self._claiming = True
        self._closing = False
        self._failing: dict[str, StorageFault | None] = {}
        self._last_fault = -math.inf

    @property
    def fault(self) -> StorageFault | None:
        """What keeps even small jobs from starting or ending. Readiness reports it."""
        waiting = [run.fault for run in self._runs.values() if run.result_bytes <= MIB]
        return next(filter(None, [self._failing.get("claiming"), *waiting]), None)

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
            with contextlib.suppress(Exception):  # then the leases lapse instead
                for run in unfinished:
                    await asyncio.to_thread(self._queue.release, run.claim)

    def wake(self) -> None:
        """Look at the database now: a job was added, cancelled or deleted."""
        self._wake.set()

    def stop_claiming(self) -> None:
        """Start no more jobs."""
        self._claiming = False

    async def _make_rounds(self) -> None:
        next_sweep = 0.0
        while not self._closing:
            self._wake.clear()
            await self._step("renewing", self._renew_leases)
            if time.monotonic() >= next_sweep:
                await self._step("recovering", self._recover)
                await self._step("sweeping", partial(asyncio.to_thread, self._queue.sweep))
                next_sweep = time.monotonic() + _SECONDS_BETWEEN_SWEEPS
            await self._step("claiming", self._fill_slots)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), _SECONDS_BETWEEN_ROUNDS)

    async def _step(self, name: str, step: Callable[[], Awaitable[None]]) -> None:
        """One part of a round. If it fails, the other parts still have their turn."""
        try:
            await step()
        except Exception as error:
            fault = storage_fault(error)
            if name not in self._failing:
                reason = None if fault is None else fault.value
                log("job queue failing", logging.ERROR, step=name, reason=reason, **describe(error))
            self._failing[name] = fault
            if name in ("renewing", "claiming"):
                self._last_fault = time.monotonic()
        else:
            self._failing.pop(name, None)

    async def _renew_leases(self) -> None:
        """Save progress, and stop the jobs that were cancelled, deleted or taken over."""
        if runs := list(self._runs.values()):
            held = await asyncio.to_thread(
                self._queue.renew, [(run.claim, run.shown_progress) for run in runs]
            )
            for run in runs:
                if (run.solving or run.fault is not None) and run.claim.lease not in held:
                    run.work.cancel()

    async def _recover(self) -> None:
        """In an outage every lease lapses, so afterwards living replicas get time to renew."""
        if time.monotonic() > self._last_fault + self._settings.job_lease_seconds:
            await asyncio.to_thread(self._queue.recover, list(self._runs))

    async def _fill_slots(self) -> None:
        while self._claiming and self._executor.ready and self._has_room():
            claim = await asyncio.to_thread(self._queue.claim)
            if claim is None:
                return
            self._start(_Run(claim))

    def _has_room(self) -> bool:
        """A run that only waits for storage gives up its slot, so small jobs pass a large one."""
        unstored = [run for run in self._runs.values() if not run.solving and run.fault is not None]
        return (
            len(self._runs) - len(unstored) < self._executor.job_slots
            and len(unstored) < _MOST_UNSTORED_RUNS
            and sum(run.result_bytes for run in unstored) < _MOST_UNSTORED_BYTES
        )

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
        """Run the job and store what came of it. Returns the outcome's name in logs and metrics."""
        claim, queue = run.claim, self._queue
        body = await self._persist(run, partial(queue.request, claim))
        task = Task(tasks.answer, (claim.operation, body), claim.owner)
        try:
            result = await see_through(self._executor, self._settings, task, run.note)
        except Problem as problem:
            outcome, store = "failed", partial(queue.fail, claim, problem)
        except WorkerDiedError as error:
            outcome, store = "worker_died", partial(queue.retry, claim, str(error), error.deaths)
        except UnavailableError:
            await asyncio.sleep(1)  # or the job would come straight back to the same fault
            outcome, store = "released", partial(queue.release, claim)
        else:
            del task, body  # storing may take minutes, and the request may be large
            return await self._store_result(run, result)
        run.solving = False
        await self._persist(run, store)
        return outcome

    async def _store_result(self, run: _Run, result: bytes) -> str:
        """A result that finds no room for `job_store_seconds` is replaced by a small error."""
        run.solving, run.result_bytes = False, len(result)
        patience = self._settings.job_store_seconds
        began = None

        def store() -> str:
            nonlocal began
            try:
                self._queue.succeed(run.claim, result, run.progress)
            except Exception as error:
                if (fault := storage_fault(error)) is None or not fault.lacks_room:
                    raise
                began = began or time.monotonic()
                if time.monotonic() < began + patience:
                    raise
                detail = (
                    f"The job was solved, but its result of {len(result):,} bytes could not be "
                    f"stored in {patience:g} s ({PREFIX}JOB_STORE_SECONDS), because {fault.value}. "
                    "Delete jobs or datasets, or make room on the disk, and submit it again."
                )
                self._queue.fail(run.claim, Problem(507, detail))
                return "failed"
            return "succeeded"

        return await self._persist(run, store)

    async def _persist(self, run: _Run, action: Callable[[], Value]) -> Value:
        """Repeat a call to storage for as long as storage is at fault, or until the server ends."""
        pause = 0.1
        while True:
            try:
                value = await asyncio.to_thread(action)
            except Exception as error:
                if (fault := storage_fault(error)) is None or self._closing:
                    raise
                if fault is not run.fault:
                    log("job waits", logging.WARNING, job_id=run.claim.id, reason=fault.value)
                run.fault = fault
            else:
                run.fault = None
                return value
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
