"""What an operation may use besides its request."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NoReturn

from service.datasets import Dataset, DatasetKey
from service.errors import Problem
from service.limits import Limits
from service.stored import open_dataset
from solver_core.options import ParallelMap, Progress


def no_such_dataset() -> Problem:
    """The answer for a dataset that is unknown, deleted or another key's."""
    return Problem(404, "There is no such dataset. Upload a purchase log with POST /v1/datasets.")


def internal_error() -> Problem:
    """The answer for a fault in our own code."""
    return Problem(500, "The service failed on this request. Its log has the place.")


def out_of_memory(limits: Limits) -> Problem:
    """The answer for work that passed the memory limit, or found no more to be had."""
    remedy = limits.memory_remedy("Send a smaller problem")
    return Problem.at((), f"This ran out of memory and was stopped: {remedy}")


def _without_datasets(key: object) -> NoReturn:
    raise no_such_dataset()


@dataclass(frozen=True, kw_only=True)
class Context:
    """Given by whoever runs the operation. The defaults suit a test or the command line.

    `monitor`, `threads` and `parallel_map` go to the solver as the options of the same names.
    """

    limits: Limits = field(default_factory=Limits)
    load_dataset: Callable[[DatasetKey], Dataset] = _without_datasets
    """For an unknown id, raises a 404 `Problem` with no pointer: the caller knows its place."""
    load_stored: Callable[[str], bytes] = _without_datasets
    """The same for an upload's stored bytes, which a store review divides by category itself."""
    spent: Callable[[], float] = lambda: 0.0
    """The seconds of the time limit that have gone, as on reading the request."""
    allow: Callable[[float], None] = lambda seconds: None
    """Tells a worker how much longer the work may take. Well past that, it is stopped by force."""
    monitor: Callable[[Progress], bool | None] | None = None
    threads: int | Callable[[], int] = 1
    parallel_map: ParallelMap | None = None

    def reading(self, fetch: Callable[[str], bytes]) -> "Context":
        """The same with these datasets. Each is fetched once, so all that one piece of work reads
        of it is of one moment, whatever files are added meanwhile."""
        stored = cache(fetch)
        opened = cache(lambda key: open_dataset(stored(key.id), key.category, key.by, key.stores))
        return replace(self, load_stored=stored, load_dataset=opened)
