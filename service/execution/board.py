"""Memory that the server and its local workers share, with one row for each worker.

A solver asks thousands of times a second whether it should stop, and the server must be able to see
the deadline of a worker that no longer answers. Messages would serve neither. The rows need no
lock: a field is at most one aligned word, and the server clears a row only between two tasks.
"""

import fcntl
import mmap
import os
import tempfile
from collections.abc import Callable
from typing import IO

import numpy as np

_ROW = np.dtype(
    [
        ("deadline", np.float64),  # on the monotonic clock; set by the worker
        ("busy", np.bool_),  # set by the server when it hands over a task
        ("started", np.bool_),  # set by the worker when it has the task
        ("stop", np.bool_),  # set by the server to ask for the best so far
        ("wants_threads", np.bool_),  # set by the worker when a solve could use more cores
    ],
    align=True,
)


def board_file() -> IO[bytes]:
    """A file to map. It is in memory if possible: on a full disk, writing to a map is fatal."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("markov-dro-board"), "r+b")
    return tempfile.TemporaryFile()


class Board:
    """One row a worker, in the file open as `descriptor`."""

    def __init__(self, descriptor: int, rows: int) -> None:
        size = rows * _ROW.itemsize + 1  # the last byte says whether the kernels are cached
        os.ftruncate(descriptor, size)
        self._descriptor = descriptor
        self._memory = mmap.mmap(descriptor, size)
        self._rows = np.frombuffer(self._memory, dtype=_ROW, count=rows)
        self.deadline = self._rows["deadline"]
        self.busy = self._rows["busy"]
        self.started = self._rows["started"]
        self.stop = self._rows["stop"]
        self._wants_threads = self._rows["wants_threads"]

    def first_alone(self, warm_up: Callable[[], None]) -> None:
        """Let one worker compile the kernels. The others then load them from the cache at once."""
        fcntl.lockf(self._descriptor, fcntl.LOCK_EX)
        if first := not self._memory[-1]:
            warm_up()
            self._memory[-1] = 1
        fcntl.lockf(self._descriptor, fcntl.LOCK_UN)
        if not first:
            warm_up()

    def reset(self, row: int, *, busy: bool) -> None:
        """Clear a row before or after a task."""
        self._rows[row] = (np.inf, busy, False, False, False)

    def threads(self, row: int, cores: int) -> int:
        """A worker's own core, and an equal share of the idle ones among those that ask."""
        self._wants_threads[row] = True
        idle = max(0, cores - int(np.count_nonzero(self.busy)))
        return 1 + idle // int(np.count_nonzero(self._wants_threads))
