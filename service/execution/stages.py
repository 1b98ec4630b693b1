"""Seeing work through all its stages on the server's workers.

A worker hands a `Split` back as a `Stage`, in which every part is bytes. The server opens one lane
for each worker. A lane takes the next part, waits its turn for a worker, and takes another when
that is done. So however many parts a stage has, it has only one task for each lane in the
executor's line, and other work comes in between two parts.

Time. Each lane has a clock, which runs only while a worker is at its part. The stage ends at the
latest of the lanes' clocks. On an idle server that is the time on the wall, and on a busy one the
same limit buys the same work.

Batches. A part may take less time than handing it over, so a lane sends several at once, and
doubles their number while they come back quickly. The worker returns what it has done when the
batch's time is up, and the rest goes back in line. Results are kept by the part's place, so
neither batches nor the number of workers can change the answer.

Failures. A part that fails gives `then` its `Problem` in place of a result. If a batch takes its
worker down, its parts run again one by one, so that only the part at fault fails.
"""

import asyncio
import logging
import pickle
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from service.errors import Problem
from service.execution.protocol import (
    Crash,
    Executor,
    OnProgress,
    Result,
    Stage,
    Task,
    UnavailableError,
    Whole,
    WorkerDiedError,
    outcome_of,
    overran,
    settle,
)
from service.host.log_format import log
from service.settings import ServiceSettings
from service.translation.context import Context
from service.translation.split import PartProgress

_HANDOVERS_A_BATCH = 10
"""Quick parts go to a worker together, for as long as so many handovers take. More would save
little, and put more finished work at risk when a worker dies. See benchmarks/split_work.py."""
_MOST_BYTES_A_BATCH = 2**20
"""Beyond this, copying outweighs the handover, and parts that are not reached are sent twice."""


async def see_through(
    executor: Executor,
    settings: ServiceSettings,
    task: Task[Result],
    on_progress: OnProgress | None = None,
    admit: Callable[[int], None] = lambda _: None,
) -> Result:
    """Run a task and the stages that follow from it. It is a job if it has `on_progress`.

    `admit` is told the bytes of the first stage, which the server must hold, and may refuse them.
    Otherwise this raises as an `Executor` does.
    """
    outcome: Any = await (
        executor.call(task) if on_progress is None else executor.run_job(task, on_progress)
    )
    if isinstance(outcome, Stage):
        admit(sum(map(len, outcome.parts)) + len(outcome.then))
    whole = Whole(is_job=on_progress is not None)
    while isinstance(outcome, Stage):
        run = _StageRun(outcome, task.owner, executor, whole, settings, on_progress)
        outcome = await run.finish()
    result: Result = outcome
    return result


@dataclass
class _Lane:
    spent: float
    batch_size: int = 1


class _StageRun:
    def __init__(
        self,
        stage: Stage,
        owner: str,
        executor: Executor,
        whole: Whole,
        settings: ServiceSettings,
        on_progress: OnProgress | None,
    ) -> None:
        self._stage, self._owner, self._settings = stage, owner, settings
        self._run: Callable[[Task[Any]], Awaitable[Any]] = partial(executor.run_part, whole=whole)
        self._handover = executor.handover_seconds
        self._on_progress = on_progress
        self._lanes = [_Lane(stage.spent) for _ in range(max(1, executor.width))]
        self._left = deque(range(len(stage.parts)))
        self._running: list[int] = []
        self._results: dict[int, bytes | Problem] = {}
        self._suspects: set[int] = set()
        """Parts of a batch that was stopped. Each runs alone, to find the one at fault."""

    async def finish(self) -> Any:
        """Run the parts, and return what `then` makes of them."""
        try:
            async with asyncio.TaskGroup() as group:
                for lane in self._lanes:
                    group.create_task(self._drive(lane))
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None
        # A part with no result was never started, because every lane had passed the backstop.
        results = [self._results.get(at) or overran() for at in range(len(self._stage.parts))]
        latest = max(lane.spent for lane in self._lanes)
        return await self._retrying(self._task(latest, _run_then, self._stage.then, results))

    async def _drive(self, lane: _Lane) -> None:
        backstop = self._stage.limit + self._settings.overrun_seconds
        while self._left and lane.spent <= backstop:
            batch = self._take(lane)
            self._running.append(batch[0])
            self._tell(batch[0])
            await self._run_batch(lane, batch)
            self._running.remove(batch[0])
            self._left.extendleft(at for at in reversed(batch) if at not in self._results)
            self._tell(self._running[0] if self._running else batch[0])

    def _take(self, lane: _Lane) -> list[int]:
        """The next part, and as many more as are likely to be quick. Some are left for others."""
        most = min(lane.batch_size, len(self._left) // (2 * len(self._lanes)))
        batch, size = [self._left.popleft()], 0
        while len(batch) < most and self._suspects.isdisjoint((batch[0], self._left[0])):
            if (size := size + len(self._stage.parts[self._left[0]])) > _MOST_BYTES_A_BATCH:
                break
            batch.append(self._left.popleft())
        return batch

    async def _run_batch(self, lane: _Lane, batch: list[int]) -> None:
        seconds, began = _HANDOVERS_A_BATCH * self._handover, time.monotonic()
        task = self._task(lane.spent, _run_parts, [self._stage.parts[at] for at in batch], seconds)
        try:
            outcomes, spent = await (self._retrying if len(batch) == 1 else self._run)(task)
        except (Problem, WorkerDiedError) as error:
            self._stopped(lane, batch, error)
            return
        worked = spent - lane.spent  # the wait for a worker is in `began` alone, and not charged
        lane.spent += min(worked + self._handover, time.monotonic() - began)
        lane.batch_size = len(outcomes) * (2 if worked < seconds / 2 else 1)
        for at, outcome in zip(batch, outcomes, strict=False):
            try:
                self._results[at] = settle(outcome)
            except Problem as problem:
                self._results[at] = problem.with_traceback(None)

    def _stopped(self, lane: _Lane, batch: list[int], error: Problem | WorkerDiedError) -> None:
        """Deal with parts whose worker died, or was stopped by force."""
        if len(batch) > 1:
            self._suspects.update(batch)
        elif isinstance(error, WorkerDiedError):
            detail = f"This was given up after its worker died {error.deaths} times. {error}"
            self._results[batch[0]] = Problem(500, detail)
        else:
            self._results[batch[0]] = error.with_traceback(None)
        if isinstance(error, Problem) and error.status == overran().status:
            # Time is up. Charging all the overrun would let one part fail the rest, and charging
            # none would let any number of them overrun in turn.
            share = self._settings.overrun_seconds / (self._settings.job_tries + 1)
            lane.spent = max(lane.spent, self._stage.limit) + share

    async def _retrying(self, task: Task[Any]) -> Any:
        deaths = 0
        while True:
            try:
                return await self._run(task)
            except WorkerDiedError as error:
                log("part lost its worker", logging.WARNING)
                if (deaths := deaths + error.deaths) >= self._settings.job_tries:
                    raise WorkerDiedError(str(error), deaths) from None

    def _task(self, spent: float, function: Callable[..., Any], *arguments: Any) -> Task[Any]:
        return Task(function, arguments, self._owner, spent, self._stage.limit)

    def _tell(self, at: int) -> None:
        if self._on_progress is not None:
            stage, done = self._stage, len(self._results)
            self._on_progress(
                PartProgress.of(stage.name, stage.span, stage.names[at], done, len(stage.parts))
            )


def _run_parts(
    parts: list[bytes], seconds: float, context: Context
) -> tuple[list[bytes | Problem | Crash | UnavailableError], float]:
    """In a worker: the first part, more while `seconds` last, and the clock after them."""

    def run(part: bytes) -> bytes:
        return pickle.dumps(pickle.loads(part).run(context))

    outcomes, until = [], context.spent() + seconds
    for part in parts:
        outcomes.append(outcome_of(partial(run, part), context.limits))
        if context.spent() >= until:
            break
    return outcomes, context.spent()


def _run_then(then: bytes, results: list[bytes | Problem], context: Context) -> Any:
    opened = [pickle.loads(each) if isinstance(each, bytes) else each for each in results]
    return pickle.loads(then)(opened, context)
