"""One window of a backtest: every method and radius, trained and then tested."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.backtesting.radius_sweep import sweep_radii
from solver_core.backtesting.results import WindowResult, WindowSize
from solver_core.backtesting.splits import Window
from solver_core.chains.trajectories import transition_count
from solver_core.control import Control, Status, worst_status
from solver_core.decisions.adversary import Scenarios
from solver_core.decisions.cutting_planes import Outcome
from solver_core.options import Method
from solver_core.selection.problem import SelectionProblem, brand_indices, revenue_of

Cell: TypeAlias = tuple[Method, float]
"""A method and a radius."""

_SHORTFALL_IGNORED = 1e-12
"""Of the highest price. It is rounding, and no disappointment."""


@dataclass(frozen=True, eq=False)
class WindowTask:
    """One window. Selections see `problem`, which holds the training data and nothing else."""

    problem: SelectionProblem
    trips: FloatArray
    """To test on, by segment. With default weights, also the segments not trained on."""
    purchases: FloatArray
    """Those by brand. In money, what they paid for it as a multiple of its price."""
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
        if len(data.states if control.settings.turnover else data.departures)
        and problem.weights[index] > 0
    ]
    if not window.purchases[kept].any():
        return None
    training = replace(
        problem,
        segments=tuple(window.training[index] for index in kept),
        names=tuple(problem.names[index] for index in kept),
        given_weights=None if problem.given_weights is None else problem.given_weights[kept],
    )
    tested = slice(None) if problem.given_weights is None else kept
    trips, purchases = window.purchases.sum(axis=1), window.purchases
    if problem.in_money and window.spend is not None:
        purchases = window.spend / np.where(problem.prices > 0, problem.prices, np.inf)
    return WindowTask(training, trips[tested], purchases[tested], cells, control, {})


def run_window(task: WindowTask) -> WindowRun:
    """Select and test at every cell."""
    problem, control = task.problem, task.control
    transitions = sum(map(transition_count, problem.segments))
    size = WindowSize(int(transitions), int(task.trips.sum()))
    hints: dict[Method, Scenarios] = {}
    results, statuses = {}, []
    for method in dict.fromkeys(method for method, _ in task.cells):
        radii = [radius for other, radius in task.cells if other == method]
        sweep = sweep_radii(problem, method, radii, control, task.hints.get(method))
        for radius, outcome in zip(radii, sweep, strict=False):
            results[method, radius] = _test(outcome, task)
            statuses.append(outcome.status)
            if radius > 0:
                hints.setdefault(method, outcome.scenarios)
    if len(results) < len(task.cells):
        return WindowRun({}, size, "time_limit", {})
    return WindowRun(results, size, worst_status(statuses), hints)


def _test(outcome: Outcome, task: WindowTask) -> WindowResult:
    """With default weights every test purchase counts alike. Given ones are kept, among the
    segments that bought anything in the test."""
    problem, purchases, totals, shares = (
        task.problem,
        task.purchases,
        task.trips,
        task.problem.weights,
    )
    if problem.given_weights is None:
        earned = revenue_of(purchases.sum(axis=0) @ outcome.loss / totals.sum())
    else:
        shares = shares * (totals > 0) / (shares @ (totals > 0))
        earned = revenue_of(shares @ (purchases @ outcome.loss / np.maximum(totals, 1)))
    promised = revenue_of(shares @ [scenario.value for scenario in outcome.scenarios])
    rounding = _SHORTFALL_IGNORED * float(np.abs(outcome.loss).max())
    return WindowResult(
        brand_indices(outcome.decision),
        promised,
        earned,
        earned < promised - rounding,
        revenue_of(shares @ problem.observed @ outcome.loss),
    )
