"""Directional direct search with the extreme barrier (the paper's Algorithm 3; Vicente, 2013).

It needs no gradient. From the present point it tries a step in each of some directions, among
which one must descend wherever a smooth function can. A step is taken only if it gains a constant
times its length squared, and otherwise the length shrinks. As the gains are bounded in all, the
length tends to 0, and it can do so only where no direction descends. The *extreme barrier* gives
an infeasible point the value +∞.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from solver_core.arrays import FloatArray
from solver_core.control import Control, Status

_FORCING = 1e-4
"""That constant, as a share of the loss range. Any positive one converges."""
_WIDEN, _SHRINK = 2.0, 0.5
"""The usual factors on the step, after a poll that succeeds and after one that fails."""


@dataclass(frozen=True, eq=False)
class Search:
    """Where a direct search ended."""

    point: FloatArray
    value: float
    polls: int
    status: Status


def direct_search(
    objective: Callable[[FloatArray, float], float],
    start: FloatArray,
    walls: tuple[FloatArray, FloatArray],
    control: Control,
    *,
    value_scale: float,
    step: float = 0.25,
) -> Search:
    """Find a local minimum from a feasible `start`, in variables that are of order one.

    `objective(x, target)` is infinite where `x` is infeasible. It may return any value from
    `target` up as soon as it knows that `x` does not get below `target`.

    A poll succeeds on a decrease of a constant times step². The step then widens, and otherwise
    shrinks, until it is below the tolerance. The directions are the axes, a fresh random basis,
    and those that run along and away from the nearby `walls`, `matrix @ x <= limits`.
    """
    rng = np.random.default_rng(control.settings.seed)
    point, value = start, objective(start, math.inf)
    successes: list[FloatArray] = []
    for poll in range(control.settings.max_iterations):
        if step < control.settings.tolerance:
            return Search(point, value, poll, "converged")
        target = value - _FORCING * value_scale * step**2
        for direction in _directions(point, step, walls, successes, rng):
            if control.expired():
                return Search(point, value, poll, "time_limit")
            candidate = point + step * direction
            if (reached := objective(candidate, target)) < target:
                successes = [*successes[-2 * len(point) :], candidate - point]
                point, value, step = candidate, reached, min(step * _WIDEN, 1.0)
                break
        else:
            step *= _SHRINK
    return Search(point, value, control.settings.max_iterations, "iteration_limit")


def _directions(
    point: FloatArray,
    step: float,
    walls: tuple[FloatArray, FloatArray],
    successes: list[FloatArray],
    rng: np.random.Generator,
) -> Iterator[FloatArray]:
    """Unit vectors that span the space positively, the most promising first."""
    size = len(point)
    # The sum of the last moves follows a narrow valley that single directions cross.
    groups = [np.array([successes[-1], sum(successes)])] if successes else []
    matrix, limits = walls
    near = matrix[limits - matrix @ point <= step * np.linalg.norm(matrix, axis=1)]
    along = null_space(near).T if len(near) else np.eye(size)
    if len(near):
        groups += [np.linalg.pinv(near).T * sign for sign in (-1, 1)]
    if len(along) > 1:
        along = np.linalg.qr(rng.standard_normal((len(along),) * 2))[0] @ along
    groups += [along, -along]
    if size > 1:
        groups += [np.eye(size), -np.eye(size)]
    for direction in np.vstack(groups):
        if (length := np.linalg.norm(direction)) > 0:
            yield direction / length
