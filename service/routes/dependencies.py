"""What a route knows of its caller, and how it hands work over."""

import asyncio
from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Annotated, Any, TypeAlias

from fastapi import Depends, Query, Request
from starlette.requests import ClientDisconnect

from service.execution.protocol import Result, Task
from service.execution.runtime import Runtime
from service.execution.stages import see_through
from service.storage.datasets import DatasetStore
from service.storage.jobs import JobStore
from service.storage.plans import PlanStore
from service.storage.rows import CURSOR_PATTERN
from service.translation.split import Split


class Call:
    """One request to a /v1 route. Its stores hold only what belongs to its API key."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.runtime: Runtime = request.app.state.runtime
        self._owner: str = request.scope["owner"]

    @property
    def datasets(self) -> DatasetStore:
        return DatasetStore(self.runtime.engine, self._owner)

    @property
    def plans(self) -> PlanStore:
        return PlanStore(self.runtime.engine, self._owner)

    @property
    def jobs(self) -> JobStore:
        settings = self.runtime.settings
        return JobStore(
            self.runtime.engine,
            self._owner,
            most_queued=settings.max_queued_jobs,
            retention=settings.job_retention_seconds,
        )

    def address(self, path: str) -> str:
        """Where the caller finds one of our paths, behind a proxy's prefix too."""
        return self.runtime.settings.root_path + path

    async def run(
        self,
        function: Callable[..., Result | Split[Result]],
        *arguments: Any,
        as_of: datetime | None = None,
    ) -> Result:
        """Call `function(*arguments, context)` in workers, on Dask if that is set."""
        task, runtime = Task(function, arguments, self._owner, as_of=as_of), self.runtime
        hold = self.request.scope["hold_bytes"]
        work = see_through(runtime.executor, runtime.settings, task, admit=hold)
        return await self._while_connected(work)

    async def run_locally(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """The same for work of one stage that needs this machine's files."""
        task = Task(function, arguments, self._owner)
        return await self._while_connected(self.runtime.pool.call(task))

    async def run_at_once(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """The same for work that solves nothing, and so must not wait behind a solve."""
        task, runtime = Task(function, arguments, self._owner), self.runtime
        pool = runtime.pool if runtime.pool.counts["idle"] else runtime.checker
        return await self._while_connected(pool.run(task))

    async def _while_connected(self, work: Coroutine[Any, Any, Result]) -> Result:
        """Await work, and cancel it if the client goes. The body must have been read."""

        async def watch() -> None:
            while (await self.request.receive())["type"] != "http.disconnect":
                pass
            patience.reschedule(0)  # which cancels the work, and so stops its worker

        watcher = asyncio.create_task(watch())
        try:
            async with asyncio.timeout(None) as patience:
                return await work
        except TimeoutError:
            if patience.expired():
                raise ClientDisconnect from None
            raise
        finally:
            watcher.cancel()


async def _call(request: Request) -> Call:
    """FastAPI would make a `Call` in a thread, as it runs any dependency that is not async."""
    return Call(request)


Caller: TypeAlias = Annotated[Call, Depends(_call)]
PageSize: TypeAlias = Annotated[int, Query(ge=1, le=1000, description="The most items to list.")]
Cursor: TypeAlias = Annotated[
    str | None,
    Query(pattern=CURSOR_PATTERN, description="The `next_cursor` of the page before."),
]
