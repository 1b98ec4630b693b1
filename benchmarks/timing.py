"""Timing shared by the solver benchmarks."""

import statistics
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def median_seconds(
    run: Callable[[], Result], repeats: int, clock: Callable[[], float] = time.process_time
) -> tuple[float, Result]:
    """The median time of a call, by default in processor seconds, and its last result."""
    times = []
    for _ in range(repeats):
        began = clock()
        result = run()
        times.append(clock() - began)
    return statistics.median(times), result
