"""The pool of warm local worker processes.

The standard process pool cannot stop one running task, and breaks for all when one worker dies.
Here each worker has its own socket and its own coroutine, which feeds it and replaces it when it
ends. Everything runs on the event loop, so the pool's state needs no lock.

Who gets a free worker. Tasks wait in one line, and the first that may run takes it:

- A direct call always may.
- A job may take any warm worker but the last, so that jobs never hold up a call.
- A part (see `stages`) may take the last too, because parts are short and a call gets the next
  worker that comes free. Where they are not short, one spare worker is started. Jobs and parts
  together never hold more than `width` workers, so the spare is left to calls.

How work is stopped. The server first sets the worker's flag on the `Board`, and the solver returns
its best so far. A worker that goes on regardless, or that holds too much memory, is killed. Only
its own task fails.
"""

import asyncio
import contextlib
import contextvars
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Any

from service.errors import Problem
from service.execution.board import Board, board_file
from service.execution.process import Setup, WorkerProcess
from service.execution.protocol import (
    SECONDS_TO_STOP,
    OnProgress,
    Result,
    Task,
    UnavailableError,
    Whole,
    WorkerDiedError,
    overran,
    settle,
)
from service.host import metrics
from service.host.log_format import log
from service.host.machine import resident_bytes
from service.limits import IDLE_WORKER_BYTES
from service.settings import ServiceSettings
from service.translation.context import out_of_memory
from solver_core.options import Progress

_SECONDS_BETWEEN_LOOKS = 0.05
"""At the busy workers' memory and deadlines. A worker can pass the memory limit by what it fills in
this time (the peaks in benchmarks/heavy_requests.py); looking oftener costs the event loop."""
_LOOKS_BETWEEN_RENEWALS = 100
"""Five seconds, which leaves an idle worker the time to give its memory back by itself."""
_STARTS_BEFORE_GIVING_UP = 3
"""Failed starts in a row after which callers get a 503, in place of waiting for ever."""
_SECONDS_BEHIND_PARTS = 0.5
"""A direct call that has waited so long behind parts starts the spare worker. Starting it sooner
would spend a few processor seconds, and its memory for good, where parts are all short."""


@dataclass(eq=False)
class _Ticket:
    """A task in the pool: a part if it has `whole`, a job if it has `on_progress`, or a call."""

    task: Task[Any]
    on_progress: OnProgress | None
    outcome: asyncio.Future[Any]
    whole: Whole | None
    since: float = field(default_factory=time.monotonic)
    """When it began to wait, or to run."""
    row: int | None = None
    """Its worker's row on the board, while it runs."""
    kill_at: float = math.inf
    """When its worker is to be killed, if it was abandoned; minus infinity once that is done."""

    @property
    def is_direct(self) -> bool:
        """Whether somebody waits for it."""
        return self.on_progress is None if self.whole is None else not self.whole.is_job

    @property
    def is_call(self) -> bool:
        """Whether it is a direct call itself, and no part of one."""
        return self.whole is None and self.on_progress is None

    def finish(self, outcome: Any) -> None:
        if not self.outcome.done():
            self.outcome.set_result(outcome)


class LocalPool:
    """An `Executor` with `size` workers, each of which calls `warm_up` before it takes a task.

    A pool of size 0 starts one worker on first use.
    """

    handover_seconds = 0.001

    def __init__(
        self, settings: ServiceSettings, size: int, warm_up: Callable[[], None] | None = None
    ) -> None:
        self._settings, self._limits, self._warm_up = settings, settings.limits, warm_up
        self.size = size
        self.job_slots = max(1, settings.workers - 1)
        self.width = settings.workers
        self._warm: dict[int, WorkerProcess] = {}  # workers are known by their rows on the board
        self._idle: list[int] = []
        self._running: dict[int, _Ticket] = {}
        self._waiting: deque[_Ticket] = deque()
        self._keepers: list[asyncio.Task[None]] = []
        self._hurried = False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Keep the workers alive. Tasks may be handed in before they are warm."""
        with board_file() as self._board_file:
            self._board = Board(self._board_file.fileno(), self.width + 1)  # one for the spare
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
        calls = {ticket.whole or ticket for ticket in self._waiting if ticket.is_direct}
        return len(calls - {ticket.whole for ticket in self._running.values()})

    def check_room(self) -> None:
        """Refuse a direct call if too many wait already."""
        if (waiting := self.waiting) >= self._settings.max_waiting_calls:
            raise Problem(
                429, f"Calls waiting for a worker: {waiting:,}. Retry shortly, or submit a job."
            )

    async def call(self, task: Task[Result]) -> Result:
        self.check_room()
        return await self.run(task)

    async def run_job(self, task: Task[Result], on_progress: OnProgress) -> Result:
        if self.size == 1:  # a lone worker cannot both run a job and be kept for direct calls
            self._grow()
        return await self.run(task, on_progress)

    async def run_part(self, task: Task[Result], whole: Whole) -> Result:
        return await self.run(task, whole=whole)

    def hurry(self) -> None:
        """Have every direct call, now and from now on, return its best so far."""
        self._hurried = True
        for row, ticket in self._running.items():
            self._board.stop[row] |= ticket.is_direct

    def turn_away(self, reason: str) -> None:
        """Tell everyone who waits for a task that it cannot be run."""
        for ticket in [*self._waiting, *self._running.values()]:
            ticket.finish(UnavailableError(reason))
            self._abandon(ticket)

    async def run(
        self, task: Task[Result], on_progress: OnProgress | None = None, whole: Whole | None = None
    ) -> Result:
        """Put a task in line, however many wait, and give its result."""
        if self.size == 0:
            self._grow()
        ticket = _Ticket(task, on_progress, asyncio.get_running_loop().create_future(), whole)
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
            self._running[row], ticket.since = ticket, time.monotonic()
            self._board.reset(row, busy=True)
            self._board.stop[row] = self._hurried and ticket.is_direct
            self._warm[row].send((ticket.task, ticket.on_progress is not None))

    def _next_ticket(self) -> _Ticket | None:
        """The first in line that may run. One part of a direct call always may, as a call does."""
        others = [ticket for ticket in self._running.values() if not ticket.is_call]
        jobs = sum(ticket.whole is None for ticket in others)
        wholes = {ticket.whole for ticket in others}
        for ticket in self._waiting:
            if ticket.is_call or (ticket.is_direct and ticket.whole not in wholes):
                return ticket
            if len(others) < self.width and (ticket.whole or jobs < len(self._warm) - 1):
                return ticket
        return None

    def _release(self, row: int) -> _Ticket:
        ticket = self._running.pop(row)
        ticket.row = None
        self._board.reset(row, busy=False)
        return ticket

    def _grow(self) -> None:
        self._add_worker(self.size)
        self.size += 1

    def _add_worker(self, row: int) -> None:
        keeper = asyncio.create_task(self._keep_worker(row), context=contextvars.Context())
        self._keepers.append(keeper)

    async def _keep_worker(self, row: int) -> None:
        """Start a process for this row, and another whenever it ends."""
        setup = Setup(row, self._board_file.fileno(), self._settings, self._warm_up)
        failed_starts = 0
        while True:
            try:
                was_warm = await self._serve(row, await WorkerProcess.start(setup))
            except OSError as error:
                log("worker could not start", logging.ERROR, reason=error.strerror)
                was_warm = False
            metrics.WORKER_RESTARTS.inc()
            failed_starts = 0 if was_warm else failed_starts + 1
            if failed_starts >= _STARTS_BEFORE_GIVING_UP:
                if not self._warm:
                    self.turn_away("No solver process can start. The service's log has the cause.")
                await asyncio.sleep(min(failed_starts, 30))

    async def _serve(self, row: int, process: WorkerProcess) -> bool:
        """Feed one process until it ends. Returns whether it ever became warm."""
        try:
            with contextlib.suppress(EOFError, OSError):
                await process.receive()  # its first word says that it is warm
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
        if ticket.kill_at == -math.inf:  # the answer came just as the worker was being killed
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
            if self.size == self.width and self._parts_hold_up_a_call():
                self._grow()
            if look % _LOOKS_BETWEEN_RENEWALS == 0:
                self._renew_bloated()

    def _parts_hold_up_a_call(self) -> bool:
        before = time.monotonic() - _SECONDS_BEHIND_PARTS
        return any(
            ticket.whole is not None and ticket.since < before for ticket in self._running.values()
        ) and any(ticket.is_call and ticket.since < before for ticket in self._waiting)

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
