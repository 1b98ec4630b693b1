"""The parts of a running server, and the order in which they start and stop."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path

from sqlalchemy import Engine

from service.execution.pool import LocalPool
from service.execution.protocol import Executor
from service.execution.runner import JobRunner
from service.execution.tasks import warm_up
from service.settings import ServiceSettings
from service.storage.queue import JobQueue

SECONDS_TO_HURRY = 4
"""After the drain, how long a call has to give its best so far. Then it gets a 503: an upload, say,
has no best so far. `service.server` adds this up to the grace that the manual promises."""


class Runtime:
    """What the routes work with."""

    def __init__(self, settings: ServiceSettings, engine: Engine, scratch: Path) -> None:
        self.settings = settings
        self.limits = settings.limits
        self.engine = engine
        self.scratch = scratch
        self.pool = LocalPool(settings, settings.workers, warm_up)
        self.checker = LocalPool(settings, 0)
        """Checks large jobs at submission while all workers are busy, so that none has to wait."""
        self.cluster = None
        if settings.dask_scheduler is not None:
            from service.execution.cluster import DaskCluster  # Dask is an extra

            self.cluster = DaskCluster(settings, engine, self.pool)
        self.executor: Executor = self.cluster or self.pool
        self.queue = JobQueue(
            engine,
            lease=settings.job_lease_seconds,
            tries=settings.job_tries,
            retention=settings.job_retention_seconds,
        )
        self.runner = JobRunner(self.queue, self.executor, settings)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Keep the workers and the job runner going."""
        cluster = contextlib.nullcontext() if self.cluster is None else self.cluster.running()
        async with self.pool.running(), self.checker.running(), cluster, self.runner.running():
            yield

    def drain(self) -> None:
        """Start no more jobs, and give direct calls a while to finish."""
        self.runner.stop_claiming()
        asyncio.get_running_loop().call_later(self.settings.drain_seconds, self._hurry)

    def _hurry(self) -> None:
        self.pool.hurry()
        asyncio.get_running_loop().call_later(
            SECONDS_TO_HURRY, self.pool.turn_away, "The service is shutting down. Retry shortly."
        )
        if self.cluster is not None:
            self.cluster.hurry()
