"""What runs inside a Dask worker.

A task here is a thread of a process that is not ours, and Dask cannot stop a running task. It does
tell its plugins once no client wants the task, be it that the job was cancelled or that its server
died. Each task has a `_Watcher` thread, which turns that news, an overrun or too much memory into
a stop.

Segments and backtest windows are spread from inside a solve, which cannot be handed back to the
server as a `Split`. So `_Spreader` submits them from the task itself.
"""

import asyncio
import contextlib
import ctypes
import functools
import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import distributed
from threadpoolctl import threadpool_limits

from service.execution import tasks
from service.execution.protocol import (
    SECONDS_BETWEEN_PROGRESS,
    SECONDS_TO_STOP,
    Task,
    overran,
)
from service.host.machine import WORTH_GIVING_BACK, give_memory_back, resident_bytes
from service.limits import Limits
from service.translation.context import Context, no_such_dataset, out_of_memory
from solver_core.options import Progress

_SECONDS_OF_PATIENCE = 0.3
"""How long a task has to stop by itself before it is interrupted. An interruption keeps the worker
warm, so this can be shorter than the local pool's wait before a kill."""

_unwanted: set[Any] = set()
"""The keys of the tasks that run on here although they were cancelled."""
_working: set["_Watcher"] = set()
"""One for each of our tasks that runs in this process."""


class Plugin(distributed.WorkerPlugin):
    """Prepares each Dask worker, present or future, and follows what becomes of its tasks."""

    name = "markov-dro"
    idempotent = True

    async def setup(self, worker: distributed.Worker) -> None:
        await asyncio.to_thread(tasks.warm_up)
        threadpool_limits(1, user_api="blas")

    def transition(self, key: Any, start: str, finish: str, **_: Any) -> None:
        if start in ("executing", "long-running") and finish in ("released", "cancelled"):
            _unwanted.add(key)
        elif finish in ("waiting", "forgotten"):  # wanted again, or over
            _unwanted.discard(key)


@dataclass(frozen=True)
class Address:
    """Where the server listens for news of a task: its start, its progress, or that it is stuck."""

    topic: str
    key: str


@dataclass(frozen=True, repr=False)
class Order:
    """A task, with what a machine that cannot see the server's database or settings needs."""

    task: Task[Any]
    limits: Limits
    overrun_seconds: float
    datasets: dict[str, bytes | None]
    """The stored form of the datasets asked for so far; None for one that does not exist."""
    address: Address
    priority: int


class DatasetNeeded(BaseException):
    """Ends an attempt, so that the server can send the task again with this dataset."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key


class _Interrupt(BaseException):
    """Raised in a task's thread from outside."""


class _Watcher:
    """Stops the current task once it is unwanted, overdue or too large.

    It asks, through `stopping`; after `patience` seconds it interrupts. A task that is stuck in
    compiled code is reported to the server, which answers for it and withdraws it. Only then does
    the process exit, or Dask would run the task again; and only if that takes no other task along.
    """

    def __init__(self, limits: Limits, patience: float, address: Address) -> None:
        self._worker = distributed.get_worker()
        self.key = self._worker.get_current_task()
        self.limits = limits
        self.address = address
        self.deadline = math.inf
        self.stopping = False
        self.computes = True
        """False for a task that has handed its parts to others."""
        self._too_large = False
        self._patience = patience
        self._thread_id = ctypes.c_ulong(threading.get_ident())
        self._over = threading.Event()
        self._interrupting = threading.Lock()

    def run(self, function: Callable[[], Any]) -> Any:
        """Call the function. Exceptions are returned, since Dask would log their messages."""
        before = resident_bytes()
        _working.add(self)
        try:
            outcome = self._run_watched(function)
        finally:
            _working.discard(self)
        if self._too_large or resident_bytes() > before + WORTH_GIVING_BACK:
            give_memory_back()
        return out_of_memory(self.limits) if self._too_large else outcome

    def tell(self, **news: Any) -> None:
        """Send word to the server."""
        self._worker.log_event(self.address.topic, {"key": self.address.key, **news})

    def _run_watched(self, function: Callable[[], Any]) -> Any:
        threading.Thread(target=self._watch, daemon=True).start()
        try:
            try:
                return function()
            finally:
                with self._interrupting:  # no interruption may land after the task
                    self._over.set()
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(self._thread_id, None)
        except _Interrupt:
            self._over.set()
            return overran()
        except (Exception, DatasetNeeded) as error:
            return error

    def _watch(self) -> None:
        while not self.stopping:
            if self._over.wait(0.05):
                return
            self._too_large = self._holds_too_much()
            overdue = time.monotonic() > self.deadline
            self.stopping = self.key in _unwanted or overdue or self._too_large
        self._over.wait(0 if self._too_large else self._patience)
        with self._interrupting:
            if not self._over.is_set():
                interrupt = ctypes.py_object(_Interrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(self._thread_id, interrupt)
        if self._over.wait(SECONDS_TO_STOP):
            return
        if self.key not in _unwanted:
            self.tell(stuck="memory" if self._too_large else "time")
        while not self._over.wait(0.05):
            if self._worker.nanny and all(other.key in _unwanted for other in _working.copy()):
                os._exit(1)  # the nanny starts a new worker

    def _holds_too_much(self) -> bool:
        """Threads share their memory, so the process may hold the limit once for each task."""
        others = sum(other.computes for other in _working.copy() if other is not self)
        return resident_bytes() > self.limits.max_worker_memory_bytes * (1 + others)


def carry_out(order: Order) -> Any:
    """Run a task. Returns what `Task.attempt` does, or a `DatasetNeeded`."""
    watcher = _Watcher(order.limits, _SECONDS_OF_PATIENCE, order.address)
    next_progress = 0.0

    def monitor(progress: Progress) -> bool:
        nonlocal next_progress
        if (now := time.monotonic()) >= next_progress:
            next_progress = now + SECONDS_BETWEEN_PROGRESS
            numbers = (progress.best_value, progress.fraction)  # events cannot hold NumPy's floats
            watcher.tell(
                progress=[progress.stage, *(n if n is None else float(n) for n in numbers)]
            )
        return watcher.stopping

    def allow(seconds: float) -> None:
        watcher.deadline = time.monotonic() + seconds + order.overrun_seconds

    def stored(key: str) -> bytes:
        if key not in order.datasets:
            raise DatasetNeeded(key)
        if (content := order.datasets[key]) is None:
            raise no_such_dataset()
        return content

    watcher.tell(progress=None)
    context = Context(
        limits=order.limits,
        monitor=monitor,
        parallel_map=_Spreader(watcher, order.priority + 1),
        allow=allow,
    )
    return watcher.run(lambda: order.task.attempt(context.reading(stored)))


@dataclass
class _Spreader:
    """A `ParallelMap` over the cluster. The task that uses it gives up its thread for good."""

    watcher: _Watcher
    priority: int
    client: Any = None

    def __call__(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        if self.client is None:
            self.client = distributed.get_client()
            distributed.secede()
            self.watcher.computes = False
        calls = [functools.partial(function, item) for item in items]
        run = functools.partial(_run_part, self.watcher.limits, self.watcher.address)
        futures = self.client.map(run, calls, pure=False, priority=self.priority)
        try:
            for future in futures:
                yield self._result(future)
        finally:
            for future in futures:
                future.release()

    def _result(self, future: Any) -> Any:
        while not future.done():
            if self.watcher.stopping:
                raise _Interrupt
            with contextlib.suppress(TimeoutError):
                distributed.wait(future, timeout=0.05)
        if isinstance(outcome := future.result(), Exception):
            raise outcome
        return outcome


def _run_part(limits: Limits, address: Address, call: Callable[[], Any]) -> Any:
    return _Watcher(limits, 0, address).run(call)  # it has no monitor through which to be asked
