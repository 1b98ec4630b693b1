"""Around a call of the solver: its options going in, its errors and warnings coming out."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

from pydantic import BaseModel

from service.errors import Problem, json_pointer
from service.schemas import common
from service.schemas.backtest import BacktestRequest
from service.schemas.options import (
    AmbiguityOptions,
    CalibrationReport,
    SmoothingAssumption,
    SolverOptions,
    TimeOptions,
)
from service.translation.context import Context
from service.translation.labels import Path, States, identity
from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.kinds import check_method
from solver_core.backtesting.replay import check_settings
from solver_core.errors import InputError
from solver_core.notices import Notice
from solver_core.options import Options, Progress, Settings

_DATA_ARGUMENTS = ("counts", "trajectories", "data")


def solver_options(
    ambiguity: AmbiguityOptions, solver: SolverOptions, context: Context, states: States
) -> Options:
    """The keyword options for a solving function, within the server's limits."""
    return _given(vars(ambiguity) | vars(solver)) | Options(
        time_limit=time_limit(solver, context),
        labels=states.labels,
        monitor=context.monitor,
        threads=context.threads,
        parallel_map=context.parallel_map,
    )


def check_options(request: BaseModel) -> None:
    """Refuse options that the library would, whatever the data."""
    ambiguity = getattr(request, "ambiguity", None)
    given = vars(ambiguity) if ambiguity else {"confidence": getattr(request, "confidence", None)}
    try:
        settings = Settings(**_given(given))
        if isinstance(request, BacktestRequest):
            check_settings(settings)
            for method in request.methods:
                check_method(replace(settings, method=method, radius=0.0))
        else:
            check_method(settings)
    except InputError as error:
        place = ("ambiguity", *error.path) if ambiguity else error.path
        raise Problem.at(place, error.message) from None


def _given(fields: dict[str, Any]) -> Options:
    return cast(Options, {name: value for name, value in fields.items() if value is not None})


def time_limit(solver: TimeOptions, context: Context) -> float:
    """The seconds that a request may still take."""
    seconds = solver.time_limit or context.limits.default_time_limit
    if solver.time_limit is not None and solver.time_limit > context.limits.max_time_limit:
        most = context.limits.max_time_limit
        detail = (
            f"time_limit is {solver.time_limit:g} seconds, and this server allows at most {most:g}."
        )
        raise Problem(422, detail, [("/solver/time_limit", detail)], maximum=most)
    return max(0.0, seconds - context.spent())


def negating_progress(context: Context) -> Context:
    """The context for solving a negated reward: progress is reported as the reward again."""
    monitor = context.monitor
    if monitor is None:
        return context

    def report(progress: Progress) -> bool | None:
        best = progress.best_value
        return monitor(replace(progress, best_value=None if best is None else -best))

    return replace(context, monitor=report)


@contextmanager
def pointing_into(request: BaseModel, states: States, **renamed: Path) -> Iterator[None]:
    """Turn the library's `InputError` into a 422 that points at the place in `request`.

    `renamed` gives the place of each argument that the request calls something else.
    """
    try:
        yield
    except InputError as error:
        paths = getattr(error, "conflicts", None) or [error.path]
        places = dict.fromkeys(_locate(request, path, states, renamed) for path in paths)
        errors = [(json_pointer(place), error.message) for place in places]
        raise Problem(422, error.message, errors) from None


def _locate(request: BaseModel, path: Path, states: States, renamed: dict[str, Path]) -> Path:
    """Follow the library's path for as long as the request has such a place."""
    if path and path[0] in renamed:
        path = (*renamed[str(path[0])], *path[1:])
    elif path and path[0] in AmbiguityOptions.model_fields:
        path = ("ambiguity", *path)
    elif path and path[0] in SolverOptions.model_fields:
        path = ("solver", *path)
    node: Any = request
    place: Path = ()
    for step in path:
        if isinstance(node, BaseModel):
            if step in _DATA_ARGUMENTS and getattr(node, "data", None) is not None:
                return (*place, "data")
            node = vars(node)
            if step not in node:
                break
        elif isinstance(node, dict) and isinstance(step, int) and step < len(states):
            wanted = identity(states.labels[step])
            return (*place, *(label for label in node if identity(label) == wanted))
        elif not (isinstance(node, list) and isinstance(step, int) and step < len(node)):
            break
        node, place = node[step], (*place, step)
    return place


def answer_warnings(notices: Iterable[Notice]) -> list[common.Notice]:
    """An answer's `warnings`."""
    return [common.Notice(code=notice.code, message=notice.message) for notice in notices]


def calibration_report(calibration: Calibration, states: States) -> CalibrationReport:
    """An answer's `calibration`."""
    assumptions = [
        SmoothingAssumption(
            states=states.pick(assumption.states),
            added_transitions=assumption.added_transitions,
            reason=assumption.reason,
        )
        for assumption in calibration.assumptions
    ]
    return CalibrationReport(
        promise=calibration.promise,
        derivation=calibration.derivation,
        method=calibration.method,
        radius=calibration.radius,
        guarantee=calibration.guarantee,
        confidence=calibration.confidence,
        uncorrected_radius=calibration.uncorrected_radius,
        design_effect=calibration.design_effect,
        customers=calibration.customers,
        assumptions=assumptions,
        turnover=calibration.turnover,
        money_radius=calibration.money_radius,
    )
