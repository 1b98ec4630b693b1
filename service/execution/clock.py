"""A worker's account of one request's time limit.

The limit is kept in two ways. The solver asks `spent`, and stops by itself with its best so far.
In case it does not, the `backstop` is told the seconds that remain, and whoever watches the worker
stops it by force once they are well past. Both must leave out the same waits, so both are kept
here.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator


class Clock:
    """Counts the seconds of work, starting from those that earlier stages have `spent`."""

    def __init__(self, backstop: Callable[[float], None], spent: float, limit: float) -> None:
        self._backstop = backstop
        self._zero = time.monotonic() - spent
        self.allow(max(0.0, limit - spent))
        self.limit = limit

    def spent(self) -> float:
        """The seconds that have gone, in earlier stages too."""
        return time.monotonic() - self._zero

    def allow(self, seconds: float) -> None:
        """Set the limit to so many seconds from now."""
        self.limit = self.spent() + seconds
        self._backstop(seconds)

    @contextlib.contextmanager
    def stopped(self) -> Iterator[None]:
        """Charge nothing for a wait. The backstop is off, so the wait needs its own deadline."""
        spent = self.spent()
        self._backstop(math.inf)
        try:
            yield
        finally:
            self._zero = time.monotonic() - spent
            self._backstop(max(0.0, self.limit - spent))
