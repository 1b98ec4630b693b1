"""One window of a backtest: every method and radius, trained and then tested."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.backtesting.radius_sweep import sweep_radii
from solver_core.backtesting.results import WindowResult, WindowSize
from solver_core.backtesting.splits import Window
from solver_core.chains.trajectories import as_counts
from solver_core.control import Control, Status, worst_status
from solver_core.decisions.adversary import Scenarios
from solver_core.decisions.cutting_planes import Outcome
from solver_core.options import Method
from solver_core.selection.problem import (
    SelectionProblem,
    brand_indices,
    revenue_of,
)

Cell: TypeAlias = tuple[Method, float]
"""A method and a radius."""

_SHORTFALL_IGNORED = 1e-12


@dataclass(frozen=True, eq=False)
class WindowTask:
    """One window. Selections see `problem`, which holds the training data and nothing else."""

    problem: SelectionProblem
    purchases: FloatArray
    cells: Sequence[Cell]
    control: Control
    hints: dict[Method, Scenarios]


@dataclass(frozen=True, eq=False)
class WindowRun:
    """`results` is empty if time ran out."""

    results: dict[Cell, WindowResult]
    size: WindowSize
    status: Status
    hints: dict[Method, Scenarios]


def plan_window(
    problem: SelectionProblem, window: Window, cells: Sequence[Cell], control: Control
) -> WindowTask | None:
    """The window, for the segments that have something to train on. None if it tests nothing."""
    kept = [
        index
        for index, data in enumerate(window.training)
        if len(data.departures) and problem.weights[index] > 0
    ]
    if not window.purchases[kept].any():
        return None
    training = replace(
        problem,
        segments=tuple(window.training[index] for index in kept),
        names=tuple(problem.names[index] for index in kept),
        given_weights=None if problem.given_weights is None else problem.given_weights[kept],
    )
    return WindowTask(training, window.purchases[kept], cells, control, {})


def run_window(task: WindowTask) -> WindowRun:
    """Select and test at every cell."""
    problem, control = task.problem, task.control
    transitions = sum(as_counts(data).total for data in problem.segments)
    size = WindowSize(int(transitions), int(task.purchases.sum()))
    hints: dict[Method, Scenarios] = {}
    results, statuses = {}, []
    for method in dict.fromkeys(method for method, _ in task.cells):
        radii = [radius for other, radius in task.cells if other == method]
        sweep = sweep_radii(problem, method, radii, control, task.hints.get(method))
        for radius, outcome in zip(radii, sweep, strict=False):
            results[method, radius] = _test(outcome, problem.weights, task.purchases)
            statuses.append(outcome.status)
            if radius > 0:
                hints.setdefault(method, outcome.scenarios)
    if len(results) < len(task.cells):
        return WindowRun({}, size, "time_limit", {})
    return WindowRun(results, size, worst_status(statuses), hints)


def _test(outcome: Outcome, weights: FloatArray, purchases: FloatArray) -> WindowResult:
    """Compare promise and outcome over the segments that bought anything in the test."""
    totals = purchases.sum(axis=1)
    shares = weights * (totals > 0) / (weights @ (totals > 0))
    promised = revenue_of(shares @ [scenario.value for scenario in outcome.scenarios])
    earned = revenue_of(shares @ (purchases @ outcome.loss / np.maximum(totals, 1)))
    rounding = _SHORTFALL_IGNORED * float(np.abs(outcome.loss).max())
    return WindowResult(
        brand_indices(outcome.decision), promised, earned, earned < promised - rounding
    )
