"""Work in stages, whose parts may run side by side.

In place of its result, an operation may return a `Split`. Its parts are run, and `then` is given
their results, from which it makes the result or the next `Split`. `run_here` does so in this
process, and `service.execution.stages` on the server's workers.

The operation returns its parts and does not wait for them, so it holds no worker meanwhile, and
one worker is enough to run it. A part gets copies of its arguments wherever it runs, so the answer
is the same bytes everywhere.
"""

import logging
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from service.errors import Problem
from service.host.log_format import describe, log
from service.translation.context import Context, internal_error, out_of_memory
from solver_core.options import Progress

Result = TypeVar("Result")
Final = TypeVar("Final")


@dataclass(frozen=True)
class Part:
    """The call `function(*arguments, context)`. It and its result can be pickled."""

    name: str
    """Shown in a job's progress, and never logged."""
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = field(default=(), repr=False)

    def run(self, context: Context) -> Any:
        """Make the call. Progress is told by part, so the monitor only says whether to stop."""
        return self.function(*self.arguments, replace(context, parallel_map=None))


@dataclass(frozen=True)
class Split(Generic[Result]):
    """One stage. All stages share one time limit, and see it through `context.spent`."""

    stage: str
    parts: Sequence[Part]
    """They start in this order. Each is run even after the time limit, and must then be quick."""
    then: Callable[[list[Any], Context], "Result | Split[Result]"]
    """Takes each part's result in order, or the `Problem` with which it failed for good."""
    span: tuple[float, float] = (0.0, 1.0)
    """The share of the whole work that is done when this stage begins, and when it ends."""


@dataclass(frozen=True, kw_only=True)
class PartProgress(Progress):
    """How far a stage has come."""

    step: str
    part: str
    parts_done: int
    parts: int

    @classmethod
    def of(
        cls, stage: str, span: tuple[float, float], part: str, done: int, parts: int
    ) -> "PartProgress":
        """The progress while `part` runs."""
        return cls(
            f"{stage}: {part} ({done:,} of {parts:,} done)",
            fraction=span[0] + (span[1] - span[0]) * done / parts,
            step=stage,
            part=part,
            parts_done=done,
            parts=parts,
        )


def followed_by(
    outcome: Result | Split[Result], finish: Callable[[Result, Context], Final], context: Context
) -> Final | Split[Final]:
    """`finish(result, context)`: now, or after the last stage."""
    if isinstance(outcome, Split):
        then = partial(_then_finish, outcome.then, finish)
        return Split(outcome.stage, outcome.parts, then, outcome.span)
    return finish(outcome, context)


def _then_finish(
    then: Callable[[list[Any], Context], Any],
    finish: Callable[[Any, Context], Any],
    results: list[Any],
    context: Context,
) -> Any:
    return followed_by(then(results, context), finish, context)


def run_here(outcome: Result | Split[Result], context: Context) -> Result:
    """Run every stage in this process, one part at a time."""
    while isinstance(outcome, Split):
        split, results = outcome, []
        for done, part in enumerate(split.parts):
            progress = PartProgress.of(split.stage, split.span, part.name, done, len(split.parts))
            results.append(_run_part(part, progress, context))
        outcome = _as_sent(split.then)(results, context)
    return outcome


def _run_part(part: Part, progress: Progress, context: Context) -> Any:
    if (monitor := context.monitor) is not None:
        monitor(progress)
        context = replace(context, monitor=lambda _: monitor(progress))
    part = _as_sent(part)
    try:
        return _as_sent(part.run(context))
    except Problem as problem:
        return _as_sent(problem)
    except MemoryError:
        return out_of_memory(context.limits)
    except Exception as error:
        log("task crashed", logging.ERROR, **describe(error))
        failure = internal_error()
        failure.__cause__ = error
        return failure


def _as_sent(value: Result) -> Result:
    """What a worker would get: a copy, whose arrays are laid out anew, and so round as there."""
    copy: Result = pickle.loads(pickle.dumps(value))
    return copy
