"""BiCGSTAB on a jump chain, preconditioned by a Gauss-Seidel sweep each way.

The matrix is `A = I − L − U + R`, with `L` and `U` the observed jumps to earlier and to later
states, and `R` the spill and `11ᵀ/d`. By Eisenstat's identity, with `t = (I − U)⁻¹ v`,

    (I − L)⁻¹ A (I − U)⁻¹ v = t + (I − L)⁻¹ (v − t + R t),

so the two sweeps cost no more than one product with `A`. Its transpose is treated alike.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver_core.arrays import FloatArray, IntArray
from solver_core.compiled import kernel

Triangle: TypeAlias = tuple[NDArray[np.uint32], NDArray[np.uint32], FloatArray]
"""Sources, destinations and probabilities, in the order in which a sweep takes them."""


class System(NamedTuple):
    """The matrix `A`, or its transpose."""

    lower: Triangle
    upper: Triangle
    spill: FloatArray
    target: int
    transposed: bool


@kernel
def triangles(starts: IntArray, columns: IntArray, values: FloatArray) -> tuple[Triangle, Triangle]:
    """`L` and `U`, each by ascending row. Flat lists spare a sweep the branches of short rows."""
    below = above = 0
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            below += columns[entry] < row
            above += columns[entry] > row
    rows, reached = np.empty(below + above, np.uint32), np.empty(below + above, np.uint32)
    jumps, earlier, later = np.empty(below + above), 0, below
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            if columns[entry] != row:
                place = earlier if columns[entry] < row else later
                rows[place], reached[place], jumps[place] = row, columns[entry], values[entry]
                earlier += columns[entry] < row
                later += columns[entry] > row
    lower = rows[:below], reached[:below], jumps[:below]
    return lower, (rows[below:], reached[below:], jumps[below:])


@kernel
def swept_bicgstab(
    system: System, right: FloatArray, tolerance: float, steps: int
) -> tuple[FloatArray, int]:
    """The code is 0 if solved, 1 out of steps, −1 broken down."""
    size = len(right)
    residual, solution, direction = right.copy(), np.zeros(size), np.zeros(size)
    image, bent, scratch = np.zeros(size), np.empty(size), np.empty(size)
    _sweep(system, False, residual)
    shadow, goal = residual.copy(), tolerance**2 * _dot(residual, residual)
    before = alpha = omega = 1.0
    code = 1
    for _ in range(steps):
        overlap = _dot(shadow, residual)
        beta, before = overlap / before * alpha / omega, overlap
        for i in range(size):
            direction[i] = residual[i] + beta * (direction[i] - omega * image[i])
        _apply(system, direction, scratch, image)
        alpha = overlap / _dot(shadow, image)
        if not (math.isfinite(alpha) and alpha != 0):
            code = -1
            break
        for i in range(size):
            solution[i] += alpha * direction[i]
            residual[i] -= alpha * image[i]
        if _dot(residual, residual) <= goal:
            code = 0
            break
        _apply(system, residual, scratch, bent)
        omega = _dot(bent, residual) / _dot(bent, bent)
        if not (math.isfinite(omega) and omega != 0):
            code = -1
            break
        for i in range(size):
            solution[i] += omega * residual[i]
            residual[i] -= omega * bent[i]
        if _dot(residual, residual) <= goal:
            code = 0
            break
    _sweep(system, True, solution)
    return solution, code


@kernel
def _apply(system: System, vector: FloatArray, swept: FloatArray, result: FloatArray) -> None:
    _, _, spill, target, transposed = system
    size, mean = len(vector), 0.0
    for i in range(size):
        swept[i] = vector[i]
    _sweep(system, True, swept)
    for i in range(size):
        mean += swept[i]
    mean, spilt = mean / size, 0.0 if transposed else swept[target]
    for i in range(size):
        result[i] = vector[i] - swept[i] + mean - spill[i] * spilt
    if transposed:
        result[target] -= _dot(spill, swept)
    _sweep(system, False, result)
    for i in range(size):
        result[i] += swept[i]


@kernel
def _sweep(system: System, backwards: bool, vector: FloatArray) -> None:
    """Apply `(I − L)⁻¹`, or `(I − U)⁻¹` backwards, in place. Transposed, the two change places."""
    lower, upper, _, _, transposed = system
    rows, columns, values = upper if backwards != transposed else lower
    into, out_of = (columns, rows) if transposed else (rows, columns)
    count = len(values)
    for place in range(count):
        entry = np.uint64(count - 1 - place if backwards else place)
        vector[into[entry]] += values[entry] * vector[out_of[entry]]


@kernel
def _dot(first: FloatArray, second: FloatArray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
