"""The pool of warm local worker processes.

The standard process pool cannot stop one running task and breaks for all when one worker dies.
Here each worker has its own socket, served by the event loop with no thread in between.
"""

import asyncio
import contextlib
import contextvars
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from service import metrics
from service.errors import Problem
from service.execution.board import Board, board_file
from service.execution.process import Setup, WorkerProcess
from service.execution.protocol import (
    SECONDS_TO_STOP,
    OnProgress,
    Result,
    Task,
    UnavailableError,
    WorkerDiedError,
    overran,
    settle,
)
from service.limits import IDLE_WORKER_BYTES
from service.log_format import log
from service.machine import resident_bytes, usable_cores
from service.settings import ServiceSettings
from service.translation.context import out_of_memory
from solver_core.options import Progress

_SECONDS_BETWEEN_LOOKS = 0.05
_LOOKS_BETWEEN_RENEWALS = 100


@dataclass(eq=False)
class _Ticket:
    """A task in the pool. It is a job if it has `on_progress`."""

    task: Task[Any]
    on_progress: OnProgress | None
    outcome: asyncio.Future[Any]
    row: int | None = None
    kill_at: float = math.inf

    def finish(self, outcome: Any) -> None:
        if not self.outcome.done():
            self.outcome.set_result(outcome)


class LocalPool:
    """An `Executor`. Jobs may take every warm worker but one, which is kept for direct calls.

    A pool that `solves` nothing loads no kernels, and starts its one process on first use.
    """

    def __init__(self, settings: ServiceSettings, *, solves: bool = True) -> None:
        self._settings = settings
        self._limits = settings.limits
        self._solves = solves
        self.size = settings.workers if solves else 0
        self.job_slots = max(1, settings.workers - 1)
        self._warm: dict[int, WorkerProcess] = {}
        self._idle: list[int] = []
        self._running: dict[int, _Ticket] = {}
        self._waiting: deque[_Ticket] = deque()
        self._keepers: list[asyncio.Task[None]] = []
        self._hurried = False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Keep the workers alive. Tasks may be handed in before they are warm."""
        with board_file() as self._board_file:
            self._board = Board(self._board_file.fileno(), self.job_slots + 1)
            self._keepers.append(asyncio.create_task(self._enforce_limits()))
            for row in range(self.size):
                self._add_worker(row)
            try:
                yield
            finally:
                for keeper in self._keepers:
                    keeper.cancel()
                await asyncio.wait(self._keepers)

    @property
    def ready(self) -> bool:
        return bool(self._warm)

    @property
    def counts(self) -> dict[str, int]:
        """Workers by state."""
        starting = self.size - len(self._warm)
        return {"idle": len(self._idle), "busy": len(self._running), "starting": starting}

    @property
    def waiting(self) -> int:
        """Direct calls that have no worker yet."""
        return sum(ticket.on_progress is None for ticket in self._waiting)

    def check_room(self) -> None:
        """Refuse a direct call if too many wait already."""
        if (waiting := self.waiting) >= self._settings.max_waiting_calls:
            raise Problem(
                429, f"Calls waiting for a worker: {waiting:,}. Retry shortly, or submit a job."
            )

    async def call(self, task: Task[Result]) -> Result:
        self.check_room()
        return await self.run(task)

    async def run(self, task: Task[Result]) -> Result:
        """`call`, however many wait."""
        if self.size == 0:
            self.size = 1
            self._add_worker(0)
        return await self._run(task, None)

    async def run_job(self, task: Task[Result], on_progress: OnProgress) -> Result:
        if self.size == 1:  # a lone worker cannot both run a job and be kept for direct calls
            self.size = 2
            self._add_worker(1)
        return await self._run(task, on_progress)

    def hurry(self) -> None:
        """Have every direct call, now and from now on, return its best so far."""
        self._hurried = True
        for row, ticket in self._running.items():
            self._board.stop[row] |= ticket.on_progress is None

    def turn_away(self, reason: str) -> None:
        """Tell everyone who waits for a task that it cannot be run."""
        for ticket in [*self._waiting, *self._running.values()]:
            ticket.finish(UnavailableError(reason))
            self._abandon(ticket)

    async def _run(self, task: Task[Result], on_progress: OnProgress | None) -> Result:
        ticket = _Ticket(task, on_progress, asyncio.get_running_loop().create_future())
        self._waiting.append(ticket)
        self._dispatch()
        try:
            outcome: Result = await ticket.outcome
        except asyncio.CancelledError:
            self._abandon(ticket)
            raise
        if isinstance(outcome, WorkerDiedError):
            raise outcome
        return settle(outcome)

    def _abandon(self, ticket: _Ticket) -> None:
        if ticket.row is not None:
            self._board.stop[ticket.row] = True
            ticket.kill_at = time.monotonic() + SECONDS_TO_STOP
        elif ticket in self._waiting:
            self._waiting.remove(ticket)

    def _dispatch(self) -> None:
        while self._idle and (ticket := self._next_ticket()) is not None:
            self._waiting.remove(ticket)
            row = ticket.row = self._idle.pop()  # the latest to finish has the warmest caches
            self._running[row] = ticket
            self._board.reset(row, busy=True)
            is_job = ticket.on_progress is not None
            self._board.stop[row] = self._hurried and not is_job
            self._warm[row].send((ticket.task, is_job))

    def _next_ticket(self) -> _Ticket | None:
        jobs = sum(ticket.on_progress is not None for ticket in self._running.values())
        for ticket in self._waiting:
            if ticket.on_progress is None or jobs < len(self._warm) - 1:
                return ticket
        return None

    def _release(self, row: int) -> _Ticket:
        ticket = self._running.pop(row)
        ticket.row = None
        self._board.reset(row, busy=False)
        return ticket

    def _add_worker(self, row: int) -> None:
        keeper = asyncio.create_task(self._keep_worker(row), context=contextvars.Context())
        self._keepers.append(keeper)

    async def _keep_worker(self, row: int) -> None:
        """Start a process for this row, and another whenever it ends."""
        setup = Setup(
            row=row,
            board_descriptor=self._board_file.fileno(),
            board_rows=self.job_slots + 1,
            solves=self._solves,
            cores=usable_cores(),
            limits=self._limits,
            database=self._settings.database,
        )
        failed_starts = 0
        while True:
            try:
                was_warm = await self._serve(row, await WorkerProcess.start(setup))
            except OSError as error:
                log("worker could not start", logging.ERROR, reason=error.strerror)
                was_warm = False
            metrics.WORKER_RESTARTS.inc()
            failed_starts = 0 if was_warm else failed_starts + 1
            if failed_starts >= 3:
                if not self._warm:
                    self.turn_away("No solver process can start. The service's log has the cause.")
                await asyncio.sleep(min(failed_starts, 30))

    async def _serve(self, row: int, process: WorkerProcess) -> bool:
        """Feed one process until it ends. Returns whether it ever became warm."""
        try:
            with contextlib.suppress(EOFError, OSError):
                await process.receive()
                self._warm[row] = process
                log("worker ready", pid=process.pid)
                while True:
                    self._idle.append(row)
                    self._dispatch()
                    await self._collect(row, process)
        finally:
            was_warm = self._warm.pop(row, None) is not None
            if row in self._idle:
                self._idle.remove(row)
            fate = await process.close()
            if row in self._running:
                self._recover(row, fate)
        log("worker ended", logging.WARNING, pid=process.pid, reason=fate)
        return was_warm

    async def _collect(self, row: int, process: WorkerProcess) -> None:
        while isinstance(message := await process.receive(), Progress):
            if (on_progress := self._running[row].on_progress) is not None:
                on_progress(message)
        ticket = self._release(row)
        ticket.finish(message)
        if ticket.kill_at == -math.inf:  # the answer crossed with the kill
            raise EOFError

    def _recover(self, row: int, fate: str) -> None:
        """Deal with the task of a dead worker. One that it never took goes to another."""
        started = self._board.started[row]
        ticket = self._release(row)
        if started or ticket.outcome.done():
            ticket.finish(WorkerDiedError(f"The solver process {fate}."))
        else:
            self._waiting.appendleft(ticket)
        self._dispatch()

    async def _enforce_limits(self) -> None:
        for look in itertools.count(1):
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            self._kill_offenders()
            if look % _LOOKS_BETWEEN_RENEWALS == 0:
                self._renew_bloated()

    def _kill_offenders(self) -> None:
        """The backstop: kill a worker that holds too much, or goes on when it should have stopped.

        Resident memory is watched, since a limit on address space would count what threads and
        allocators only reserve, and would end compiled code with no word of the cause.
        """
        now = time.monotonic()
        for row, ticket in self._running.items():
            if row not in self._warm:
                continue
            overdue = self._board.deadline[row] + self._settings.overrun_seconds
            if resident_bytes(self._warm[row].pid) > self._limits.max_worker_memory_bytes:
                ticket.finish(out_of_memory(self._limits))
            elif now > min(ticket.kill_at, overdue):
                ticket.finish(overran())
            else:
                continue
            ticket.kill_at = -math.inf
            self._warm[row].kill()

    def _renew_bloated(self) -> None:
        """Replace an idle worker whose leftovers would take half the room of its next request."""
        most = (IDLE_WORKER_BYTES + self._limits.max_worker_memory_bytes) / 2
        for row in self._idle:
            if resident_bytes(self._warm[row].pid) > most:
                self._idle.remove(row)
                return self._warm[row].kill()
