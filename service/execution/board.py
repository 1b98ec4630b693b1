"""Memory that the server and its local workers share, so that a glance replaces a message."""

import mmap
import os

import numpy as np

_ROW = np.dtype(
    [
        ("deadline", np.float64),  # on the monotonic clock; set by the worker
        ("busy", np.bool_),  # set by the server when it hands over a task
        ("started", np.bool_),  # set by the worker when it has the task
        ("stop", np.bool_),  # set by the server to ask for the best so far
        ("wants_threads", np.bool_),
    ],
    align=True,
)


class Board:
    """One row a worker, in the file open as `descriptor`."""

    def __init__(self, descriptor: int, rows: int) -> None:
        os.ftruncate(descriptor, rows * _ROW.itemsize)
        self._rows = np.frombuffer(mmap.mmap(descriptor, rows * _ROW.itemsize), dtype=_ROW)
        self.deadline = self._rows["deadline"]
        self.busy = self._rows["busy"]
        self.started = self._rows["started"]
        self.stop = self._rows["stop"]
        self._wants_threads = self._rows["wants_threads"]

    def reset(self, row: int, *, busy: bool) -> None:
        """Clear a row before or after a task."""
        self._rows[row] = (np.inf, busy, False, False, False)

    def threads(self, row: int, cores: int) -> int:
        """A worker's own core, and an equal share of the idle ones among those that ask."""
        self._wants_threads[row] = True
        idle = max(0, cores - int(np.count_nonzero(self.busy)))
        return 1 + idle // int(np.count_nonzero(self._wants_threads))
