"""Running tasks on Dask distributed: the server's half. `cluster_worker` is the other.

Dask places the tasks, and runs one again if its worker dies. Three things are added here:

- A direct call must not wait behind jobs, and Dask keeps no worker free. So a call that does not
  start at once is withdrawn and run in the local pool.
- Dask's workers may not see the database. A task that needs a dataset ends with `DatasetNeeded`,
  and is sent again with it. Operations load their data before they solve, so little is done twice.
- A worker reports a task's start, its progress and that it is stuck as events on a topic of this
  server's own.
"""

import asyncio
import contextlib
import logging
import time
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import distributed
from sqlalchemy import Engine

from service.errors import Problem
from service.execution.cluster_worker import Address, DatasetNeeded, Order, Plugin, carry_out
from service.execution.pool import LocalPool
from service.execution.protocol import (
    Crash,
    OnProgress,
    Result,
    Task,
    UnavailableError,
    Whole,
    WorkerDiedError,
    held_up_by,
    overran,
    settle,
)
from service.host.log_format import describe, log
from service.settings import ServiceSettings
from service.storage.datasets import DatasetStore
from service.storage.faults import storage_fault
from service.translation.context import out_of_memory
from solver_core.options import Progress

_Listener: TypeAlias = Callable[[Progress | None], None]
"""Is called with None when a task starts, and then with its progress."""

_JOB_PRIORITY, _CALL_PRIORITY = 0, 10
_SECONDS_TO_START = 0.5
"""A direct call that no Dask thread has taken by then runs locally. It is 25 handovers, so an idle
cluster is hardly ever passed over, and it is the most that a full one adds to a call."""
_SECONDS_TO_AVOID = 5.0
"""For so long after that, other direct calls do not try the cluster, and are spared that wait."""
_DIED = (
    "The Dask worker died, which often means that memory ran out: `dask worker --memory-limit` "
    "should be half as much again as MARKOV_DRO_MAX_WORKER_MEMORY_BYTES."
)


@dataclass(frozen=True)
class _Submitted:
    listener: _Listener
    stuck: asyncio.Future[Problem]


class DaskCluster:
    """An `Executor`. Dask places the tasks; a direct call runs locally if Dask is full or away."""

    handover_seconds = 0.02  # as benchmarks/split_work.py --dask finds it

    def __init__(self, settings: ServiceSettings, engine: Engine, pool: LocalPool) -> None:
        self._settings = settings
        self._limits = settings.limits
        self._engine = engine
        self._pool = pool
        self._client: Any = None
        self._topic = f"markov-dro-{uuid.uuid4().hex}"
        self._submitted: dict[str, _Submitted] = {}
        self._avoid_until = 0.0
        self._lost: asyncio.Future[None]
        self.job_slots = 0

    @property
    def ready(self) -> bool:
        return self.job_slots > 0

    @property
    def width(self) -> int:
        return self.job_slots or self._pool.width

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Stay connected, however often the scheduler comes and goes."""
        keeper = asyncio.create_task(self._stay_connected())
        try:
            yield
        finally:
            keeper.cancel()
            await asyncio.wait([keeper])

    def hurry(self) -> None:
        """Leave the cluster. Direct calls move to the local pool, which answers at once by now."""
        self._disconnect()

    async def call(self, task: Task[Result]) -> Result:
        return await self._run_soon(task, self._pool.call)

    async def run_part(self, task: Task[Result], whole: Whole) -> Result:
        if whole.is_job:
            return await self._run(task, _JOB_PRIORITY, lambda _: None)
        return await self._run_soon(task, partial(self._pool.run_part, whole=whole))

    async def _run_soon(
        self, task: Task[Result], locally: Callable[[Task[Result]], Awaitable[Result]]
    ) -> Result:
        """On the cluster if it has a thread that takes the task at once, and otherwise here."""
        if len(self._submitted) < self.job_slots and time.monotonic() >= self._avoid_until:
            try:
                async with asyncio.timeout(_SECONDS_TO_START) as waiting:

                    def started(_: Progress | None) -> None:
                        if not waiting.expired():
                            waiting.reschedule(None)

                    return await self._run(task, _CALL_PRIORITY, started)
            except (TimeoutError, UnavailableError):
                self._avoid_until = time.monotonic() + _SECONDS_TO_AVOID
        return await locally(task)

    async def run_job(self, task: Task[Result], on_progress: OnProgress) -> Result:
        def listener(progress: Progress | None) -> None:
            if progress is not None:
                on_progress(progress)

        return await self._run(task, _JOB_PRIORITY, listener)

    async def _run(self, task: Task[Result], priority: int, listener: _Listener) -> Result:
        datasets: dict[str, bytes | None] = {}
        overrun = self._settings.overrun_seconds
        while True:
            address = Address(self._topic, f"markov_dro-{uuid.uuid4().hex}")
            order = Order(task, self._limits, overrun, dict(datasets), address, priority)
            outcome: Result = await self._submit(order, listener)
            if not isinstance(outcome, DatasetNeeded):
                return settle(outcome)
            listener(None)
            datasets[outcome.key] = await self._dataset(task, outcome.key)

    async def _dataset(self, task: Task[Any], key: str) -> bytes | None:
        try:
            return await asyncio.to_thread(
                DatasetStore(self._engine, task.owner).content, key, task.as_of
            )
        except Problem:  # the operation says where the unknown id stood
            return None
        except Exception as error:
            if (fault := storage_fault(error)) is None:
                raise
            raise held_up_by(fault) from None

    async def _submit(self, order: Order, listener: _Listener) -> Any:
        client, key = self._client, order.address.key
        if client is None or client.status != "running":
            self._disconnect()
            raise _unreachable()
        future = client.submit(carry_out, order, key=key, priority=order.priority)
        stuck: asyncio.Future[Problem] = asyncio.get_running_loop().create_future()
        self._submitted[key] = _Submitted(listener, stuck)
        result = asyncio.ensure_future(future)
        try:
            await asyncio.wait([result, stuck, self._lost], return_when=asyncio.FIRST_COMPLETED)
            if stuck.done():
                return stuck.result()
            if not result.done() or future.cancelled():
                raise _unreachable()
            return result.result()
        except distributed.KilledWorker as error:  # Dask has tried it on other workers already
            raise WorkerDiedError(_DIED, error.allowed_failures + 1) from None
        except (UnavailableError, OSError):
            raise _unreachable() from None
        except Exception as error:  # such as a worker with another version of this package
            return Crash(describe(error))
        finally:
            del self._submitted[key]
            if not result.cancel() and not result.cancelled():
                result.exception()  # or asyncio logs it as never retrieved
            future.release()

    def _on_event(self, event: tuple[float, dict[str, Any]]) -> None:
        _, news = event
        if (task := self._submitted.get(news["key"])) is None or task.stuck.done():
            return
        if cause := news.get("stuck"):
            task.stuck.set_result(out_of_memory(self._limits) if cause == "memory" else overran())
        else:
            task.listener(None if news["progress"] is None else Progress(*news["progress"]))

    def _disconnect(self) -> None:
        if self._client is not None:
            self._lost.set_result(None)
        self._client, self.job_slots = None, 0

    async def _stay_connected(self) -> None:
        """Keep a client, and count the cluster's threads. An outage is logged only once."""
        complained = False
        while True:
            client = distributed.Client(
                self._settings.dask_scheduler, asynchronous=True, set_as_default=False, timeout=5
            )
            try:
                await client
                await client.register_plugin(Plugin())
                client.subscribe_topic(self._topic, self._on_event)
                self._client, self._lost = client, asyncio.get_running_loop().create_future()
                log("dask connected")
                complained = False
                while self._client is client and client.status == "running":
                    threads = await asyncio.wait_for(client.nthreads(), 30)
                    self.job_slots = sum(threads.values()) if self._client is client else 0
                    await asyncio.wait([self._lost], timeout=0.5)
            except Exception as error:
                if not complained:
                    log("dask unreachable", logging.ERROR, **describe(error))
                complained = True
            finally:
                self._disconnect()
                with contextlib.suppress(Exception):
                    await client.close(timeout=2)
            await asyncio.sleep(1)


def _unreachable() -> UnavailableError:
    return UnavailableError("The Dask cluster cannot be reached. Retry shortly.")
