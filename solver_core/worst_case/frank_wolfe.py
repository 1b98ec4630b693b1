"""Frank-Wolfe with a line search (the paper's Algorithm 1). It finds a local maximum.

The gain `π(P)·L` has the derivative `π_i h_j` in `P_ij`, where the bias `h` solves
`h = L − gain + P h`. Each step asks the oracle for the chain `S` of the ball that is best for that
linear objective, and moves towards it. The ball is convex, so every iterate is feasible and its
gain is attained. The gap `Σ_i π_i (S_i − P_i)·h` is 0 just where no feasible direction rises.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain, ChainArrays
from solver_core.chains.long_run import LongRun, LongRunSolver
from solver_core.compiled import kernel
from solver_core.control import Control, Status
from solver_core.worst_case.newton_oracle import DirectionOracle


@dataclass(frozen=True, eq=False)
class Ascent:
    """Where a run ended."""

    point: LongRun
    iterations: int
    gap: float
    status: Status


def frank_wolfe(
    start: LongRun,
    evaluate: LongRunSolver,
    oracle: DirectionOracle,
    budget: float,
    control: Control,
    hopeless: Callable[[LongRun, float], bool] | None = None,
) -> Ascent:
    """Climb from a feasible chain, for a loss that lies between 0 and 1.

    The gradient of the gain in `P_ij` is `π_i h_j`. At least one step is tried, whatever the
    clock says. `hopeless(point, gap)` ends a run that is not going to beat an earlier one.
    """
    tolerance = control.settings.tolerance
    ceiling = evaluate.highest
    point, gap, stalls = start, math.inf, 0
    for iteration in range(control.settings.max_iterations):
        if iteration > 0:
            if ceiling - point.gain <= tolerance:
                return Ascent(point, iteration, max(ceiling - point.gain, 0.0), "converged")
            if control.expired():
                return Ascent(point, iteration, gap, "time_limit")
        direction = oracle(point.distribution, point.bias, budget)
        gap = min(max(frank_wolfe_gap(point, direction), 0.0), ceiling - point.gain)
        if iteration > 0 and (gap <= tolerance or (hopeless and hopeless(point, gap))):
            return Ascent(point, iteration, gap, "converged")
        better = _line_search(point, direction, gap, evaluate, tolerance)
        stalls = stalls + 1 if better.gain - point.gain <= 1e-3 * tolerance else 0
        if better is point or stalls == 3:  # no step of a useful length gains
            return Ascent(better, iteration + 1, max(gap, 0.0), "converged")
        point = better
    return Ascent(point, control.settings.max_iterations, gap, "iteration_limit")


def _line_search(
    point: LongRun, direction: Chain, gap: float, evaluate: LongRunSolver, tolerance: float
) -> LongRun:
    """Take the full step if it gains a fair share of the gap, else back off along parabolas."""
    best, step = point, 1.0
    for _ in range(12):
        trial = evaluate(direction if step == 1 else _between(point.chain, direction, step))
        rise = trial.gain - point.gain
        if trial.gain > best.gain and (trial.accurate or not point.accurate):
            best = trial
        if (best is trial and rise >= 0.2 * step * gap) or step * gap <= 1e-3 * tolerance:
            break
        if best is not point and best is not trial:
            break
        step *= min(max(0.5 * step * gap / max(step * gap - rise, 1e-300), 0.1), 0.7)
    return best


def _between(chain: Chain, direction: Chain, step: float) -> Chain:
    """A point on the segment, after moving the old spill to the new state of highest bias.

    That move costs no budget and, as in policy iteration, cannot lower the gain.
    """
    values = (1 - step) * chain.values + step * direction.values
    spill = (1 - step) * chain.spill + step * direction.spill
    return Chain(chain.starts, chain.columns, values, spill, direction.target)


def frank_wolfe_gap(point: LongRun, direction: Chain) -> float:
    """The Frank-Wolfe gap `Σ_i π_i (S_i − P_i)·h`."""
    return _weighted_change(point.chain.arrays, direction.arrays, point.distribution, point.bias)


@kernel
def _weighted_change(
    old: ChainArrays, new: ChainArrays, weights: FloatArray, bias: FloatArray
) -> float:
    starts, columns, old_values, old_spill, old_target = old
    _, _, new_values, new_spill, new_target = new
    old_top, new_top = bias[old_target], bias[new_target]
    total = 0.0
    for row in range(len(bias)):
        here = bias[row]
        change = new_spill[row] * (new_top - here) - old_spill[row] * (old_top - here)
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            rise = bias[np.uint64(columns[entry])] - here
            change += (new_values[entry] - old_values[entry]) * rise
        total += weights[row] * change
    return total
