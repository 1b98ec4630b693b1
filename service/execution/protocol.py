"""A piece of work, and what any place that runs it must offer.

A `Task` is pickled and sent to a worker, where `Task.attempt` runs it. An attempt never raises: it
returns its result or its failure as a plain value, which `settle` returns or raises in the server.
An exception's message and traceback may quote the customer's data, so this way neither reaches a
log, ours or Dask's. The failures differ in what can be done about them:

    Problem            the request's own fault, or a limit; trying again would not help
    Crash              a fault in our code; its place is logged, and the caller gets a 500
    WorkerDiedError    the process is gone; a job or a part is tried again, a few times
    UnavailableError   storage or the cluster is away; a job waits for as long as that takes
"""

import copy
import logging
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from service.errors import Problem
from service.execution.clock import Clock
from service.host.log_format import describe, log
from service.limits import Limits
from service.storage.faults import StorageFault, storage_fault
from service.translation.context import Context, internal_error, out_of_memory
from service.translation.split import Split
from solver_core.options import Progress

Result = TypeVar("Result")
OnProgress: TypeAlias = Callable[[Progress], None]

SECONDS_BETWEEN_PROGRESS = 0.2
"""A solver may report thousands of times a second. The runner saves a report only every 0.4 s."""
SECONDS_TO_STOP = 1.0
"""How long abandoned work has to stop by itself before its process is killed. Less would cost a
warm worker for every slow step of a solve; more would break the promise that cancelling takes two
seconds, to which test_pool.py holds it."""


@dataclass(frozen=True)
class Crash:
    """An exception that nobody meant to raise, reduced to what may be logged."""

    fields: dict[str, Any]


@dataclass(frozen=True, repr=False)
class Stage:
    """A `Split` as the server holds it: pickled part by part, and never opened there."""

    name: str
    span: tuple[float, float]
    names: list[str]
    parts: list[bytes]
    then: bytes
    spent: float
    """The seconds that have gone when it begins, of the `limit` for all stages."""
    limit: float


@dataclass(frozen=True, eq=False)
class Whole:
    """The call or job that a part belongs to. The parts of one share the very same object."""

    is_job: bool


@dataclass(frozen=True)
class Task(Generic[Result]):
    """The call `function(*arguments, context)`, made on behalf of the owner of an API key."""

    function: Callable[..., Result | Split[Result]]
    arguments: tuple[Any, ...] = field(repr=False)
    owner: str
    spent: float = 0.0
    """The seconds that earlier stages took."""
    limit: float | None = None
    """The seconds for all stages. The first learns it from the request."""
    as_of: datetime | None = None
    """For the report of a job: when that began. A dataset that has changed since is of no use."""

    def attempt(self, context: Context) -> Any:
        """Make the call in a worker. `settle` takes the outcome in the server.

        The clock runs from now, so reading the request counts. Loading a dataset does not.
        """
        limit = context.limits.max_time_limit if self.limit is None else self.limit
        clock = Clock(context.allow, self.spent, limit)
        uncharged = clock.stopped()
        timed = replace(
            context,
            spent=clock.spent,
            allow=clock.allow,
            load_dataset=uncharged(context.load_dataset),
            load_stored=uncharged(context.load_stored),
        )

        def call() -> Result | Stage:
            result = self.function(*self.arguments, timed)
            if not isinstance(result, Split):
                return result
            names = [part.name for part in result.parts]
            parts, then = [pickle.dumps(part) for part in result.parts], pickle.dumps(result.then)
            return Stage(result.stage, result.span, names, parts, then, clock.spent(), clock.limit)

        return outcome_of(call, context.limits)


def outcome_of(
    call: Callable[[], Result], limits: Limits
) -> "Result | Problem | Crash | UnavailableError":
    """A call's result, or its failure in a form that may leave the worker."""
    try:
        return call()
    except Problem as problem:
        return copy.copy(problem)  # without its traceback and cause, which hold the request
    except MemoryError:
        return out_of_memory(limits)
    except Exception as error:
        if (fault := storage_fault(error)) is not None:
            return held_up_by(fault)
        return Crash(describe(error))


def settle(outcome: "Result | Problem | Crash | UnavailableError") -> Result:
    """Return the result of an attempt, or raise its problem."""
    if isinstance(outcome, Crash):
        log("task crashed", logging.ERROR, **outcome.fields)
        raise internal_error()
    if isinstance(outcome, Problem | UnavailableError):
        raise copy.copy(outcome)  # or its traceback would hold it, and the request, in a cycle
    return outcome


class WorkerDiedError(Exception):
    """The process that ran a task is gone. The task may or may not be the cause."""

    def __init__(self, reason: str, deaths: int = 1) -> None:
        super().__init__(reason)
        self.deaths = deaths


class UnavailableError(Exception):
    """Work cannot be run just now, through no fault of its own."""


def held_up_by(fault: StorageFault) -> Problem | UnavailableError:
    """The outcome of work that could not read its dataset. Any fault but damage may pass."""
    problem = fault.problem()
    return problem if fault is StorageFault.DAMAGED else UnavailableError(problem.detail)


def overran() -> Problem:
    """The answer for work that had to be stopped by force."""
    return Problem(
        504,
        "The solve ran far past its time limit and was stopped with no result. "
        "Raise solver.time_limit, or send a smaller problem.",
    )


class Executor(Protocol):
    """Runs tasks away from the event loop. Cancelling a call stops its work.

    The calls raise the task's `Problem`, `WorkerDiedError` or `UnavailableError`. A task that
    splits gives a `Stage`; `service.execution.stages` takes it from there.
    """

    @property
    def ready(self) -> bool:
        """Whether a warm worker exists."""

    @property
    def job_slots(self) -> int:
        """How many jobs should run at once."""

    @property
    def width(self) -> int:
        """How many parts of one stage should run at once."""

    @property
    def handover_seconds(self) -> float:
        """About how long a task that does nothing takes."""

    async def call(self, task: Task[Result]) -> Result:
        """Run a task that somebody waits for. Jobs never hold it up."""

    async def run_job(self, task: Task[Result], on_progress: OnProgress) -> Result:
        """Run a task in the background."""

    async def run_part(self, task: Task[Result], whole: Whole) -> Result:
        """Run a later task of work that was admitted. It is never refused for lack of room."""
