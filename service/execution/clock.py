"""A worker's account of one request's time limit."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator


class Clock:
    """Counts the seconds of work. `backstop` is told how many more the work may take."""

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
        """Charge nothing for a wait, which must have a deadline of its own."""
        spent = self.spent()
        self._backstop(math.inf)
        try:
            yield
        finally:
            self._zero = time.monotonic() - spent
            self._backstop(max(0.0, self.limit - spent))
