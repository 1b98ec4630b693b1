"""The clock, the stop request and the progress reports of one call."""

import math
import time
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from typing import Any, Literal, TypeAlias, TypeVar

from solver_core.errors import OutOfTimeError
from solver_core.options import Progress, Settings

Status: TypeAlias = Literal["converged", "iteration_limit", "time_limit"]

Item = TypeVar("Item")

_SECONDS_BETWEEN_REPORTS = 0.05
"""Trades how soon a stop is noticed against the time spent in the monitor."""
_SECONDS_OF_GRACE = 0.4
"""Past the limit, for the rest of a loop that is all but done. A longer one overruns more."""
_SEVERITY: tuple[Status, ...] = ("converged", "iteration_limit", "time_limit")


def worst_status(statuses: Iterable[Status]) -> Status:
    """The status of a solve made of several parts."""
    return max(statuses, key=_SEVERITY.index, default="converged")


class Control:
    """Handed down through a solve, so that every loop in it stops at the same limit.

    The outermost loop owns the progress: it calls `report`, and inner loops call `expired`.
    A pickled copy keeps the time that is left and drops the callbacks.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        now = time.monotonic()
        self._deadline = math.inf if settings.time_limit is None else now + settings.time_limit
        self._next_report = now
        self._progress = Progress("starting")

    def report(
        self, stage: str, best_value: float | None = None, fraction: float | None = None
    ) -> None:
        """Set what the monitor is told next."""
        if self.settings.monitor is not None:
            self._progress = Progress(stage, best_value, fraction)

    def expired(self) -> bool:
        """Whether to stop now and return the best so far. Once true, it stays true."""
        now = time.monotonic()
        if self.settings.monitor is not None and now >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            if self.settings.monitor(self._progress):
                self._deadline = -math.inf
        return now >= self._deadline

    def in_time(self, items: Iterable[Item]) -> Iterator[tuple[Item, bool]]:
        """Each item, and whether to work on it: yes until the loop is well past the limit.

        Time on the first item is not counted, since it may go into compiling.
        """
        late_from = math.inf
        for index, item in enumerate(items):
            if index > 0 and late_from == math.inf and self.expired():
                late_from = time.monotonic() + _SECONDS_OF_GRACE
            yield item, time.monotonic() < late_from

    def all_in_time(self, items: Iterable[Item], things: str) -> Iterator[Item]:
        """For a loop that must finish before there is any answer."""
        for item, in_time in self.in_time(items):
            if not in_time:
                raise OutOfTimeError(
                    f"The time limit came before all {things} were prepared, so there is no answer "
                    f"yet. Raise it, or use fewer {things}.",
                    "time_limit",
                )
            yield item

    def loosened(self, tolerance: float) -> "Control":
        """One that stops when this one does, for a solve that needs no more than this accuracy."""
        loose = copy(self)
        loose.settings = replace(self.settings, tolerance=max(tolerance, self.settings.tolerance))
        loose.expired = self.expired  # type: ignore[method-assign]
        return loose

    def seconds_left(self) -> float:
        """Time to the limit; infinite if there is none."""
        return max(0.0, self._deadline - time.monotonic())

    def threads(self) -> int:
        """How many threads may be used just now."""
        threads = self.settings.threads
        return max(1, threads() if callable(threads) else threads)

    def __reduce__(self) -> tuple[Any, ...]:
        left = self.seconds_left()
        portable = replace(
            self.settings,
            time_limit=left if math.isfinite(left) else None,
            monitor=None,
            threads=1,
            parallel_map=None,
        )
        return Control, (portable,)
