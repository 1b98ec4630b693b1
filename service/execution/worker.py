"""A local solver process. It warms up, then runs one task at a time until its server goes."""

import contextlib
import functools
import gc
import logging
import socket
import sys
import threading
import time
from typing import Any

from service.execution import wire
from service.execution.board import Board
from service.execution.process import Setup
from service.execution.protocol import SECONDS_BETWEEN_PROGRESS, Task
from service.host.log_format import configure_logging, describe, log
from service.host.machine import (
    WORTH_GIVING_BACK,
    give_memory_back,
    loading_for_good,
    resident_bytes,
    usable_cores,
)
from service.storage.database import connect
from service.storage.datasets import DatasetStore
from service.translation.context import Context
from solver_core.options import Progress

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""At Python's 700, a large answer is walked over and over as it grows. More would let cycles that
hold arrays linger. benchmarks/heavy_requests.py shows both."""


class _Worker:
    def __init__(self, channel: socket.socket, setup: Setup) -> None:
        settings = setup.settings
        self._channel, self._row = channel, setup.row
        self._limits, self._cores = settings.limits, usable_cores()
        self._board = Board(setup.board_descriptor, settings.workers + 1)
        self._engine = connect(settings.database, settings.storage_timeout_seconds)
        self._sending = threading.Lock()  # a solve's threads may report progress
        if setup.warm_up is not None:
            self._board.first_alone(setup.warm_up)
        gc.freeze()  # or every full collection stalls a call to walk what has been loaded
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        self._tidy_size = resident_bytes()

    def send(self, message: Any) -> None:
        with self._sending:
            for piece in wire.encode(message):
                self._channel.sendall(piece)

    def run(self, task: Task[Any], wants_progress: bool) -> None:
        """Send the task's progress, if that is wanted, and then its outcome."""
        self._board.started[self._row] = True
        self._next_progress = 0.0 if wants_progress else float("inf")
        datasets = DatasetStore(self._engine, task.owner)
        context = Context(
            limits=self._limits,
            monitor=self._monitor,
            threads=functools.partial(self._board.threads, self._row, self._cores),
            allow=self._allow,
        )
        fetch = functools.partial(datasets.content, as_of=task.as_of)
        self.send(task.attempt(context.reading(fetch)))

    def tidy(self) -> None:
        """Give back what a large task has freed, once nothing refers to it."""
        if resident_bytes() > self._tidy_size + WORTH_GIVING_BACK:
            give_memory_back()
            self._tidy_size = resident_bytes()

    def _allow(self, seconds: float) -> None:
        self._board.deadline[self._row] = time.monotonic() + seconds

    def _monitor(self, progress: Progress) -> bool:
        if (now := time.monotonic()) >= self._next_progress:
            self._next_progress = now + SECONDS_BETWEEN_PROGRESS
            self.send(progress)
        return bool(self._board.stop[self._row])


def main(descriptor: int) -> None:
    """Serve the socket open as `descriptor`."""
    with (
        socket.socket(fileno=descriptor) as channel,
        channel.makefile("rb") as stream,
        contextlib.suppress(EOFError, ConnectionError),
    ):
        with loading_for_good():  # unpickling the warm-up imports every operation
            setup: Setup = wire.read(stream)
        configure_logging("error")
        worker = _Worker(channel, setup)
        worker.send("ready")
        # From here on, the message of a fatal error (a panic in Polars, say) may quote the data.
        sys.excepthook = lambda _, error, __: log("worker failed", logging.ERROR, **describe(error))
        while True:
            worker.run(*wire.read(stream))
            worker.tidy()
