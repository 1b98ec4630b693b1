"""Kernels for the `relaxation`: its value, its gradient, and steps that lower it.

The bound is `λ · budget + Σ_i chord_i(π_i)` at the law `π` that a greedy fill gives. Each chord's
point is a mixture of its row's answers at the two ends of the box, so by the envelope theorem the
bound's derivative in `h_j` is that mixture's inflow to `j` less `π_j`, and its derivative in `λ` is
the budget less the mixture's cost. The bound is least where both vanish.
"""

import math

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.counts import CountArrays
from solver_core.compiled import kernel
from solver_core.worst_case.rows import Chords

BIAS_LIMIT = 1e11
"""Beyond this, the allowance for rounding would swamp the bound."""


@kernel
def rounding_allowance(loss: FloatArray, bias: FloatArray, constant: float) -> float:
    """More than rounding can take from a bound made of these terms."""
    magnitude = constant
    for i in range(len(bias)):
        magnitude = max(magnitude, abs(bias[i]) + abs(loss[i]))
    return 1e-14 * (len(bias) + 10) * magnitude if magnitude < 1e13 else np.inf


@kernel
def greedy_fill(
    values: FloatArray, box: FloatArray, loss: FloatArray, bias: FloatArray, constant: float
) -> tuple[float, FloatArray, int]:
    """Start from the lower limits and fill the steepest chords first; −∞ if no law fits."""
    size = len(bias)
    law, slopes = box[0].copy(), np.empty(size)
    bound, left, room, target = constant, 1.0, 0.0, 0
    for i in range(size):
        bound += values[0, i]
        left -= box[0, i]
        room += box[1, i] - box[0, i]
        slopes[i] = (values[0, i] - values[1, i]) / max(box[1, i] - box[0, i], 1e-300)
        if bias[i] > bias[target]:
            target = i
    if left < -1e-9 or left > room + 1e-9:
        return -np.inf, law, target
    for i in np.argsort(slopes):
        taken = min(max(left, 0.0), box[1, i] - box[0, i])
        bound -= taken * slopes[i]
        law[i] += taken
        left -= taken
    bound += rounding_allowance(loss, bias, constant)
    return (bound if bound < np.inf else np.inf), law, target


@kernel
def balance(
    counts: CountArrays, chords: Chords, law: FloatArray
) -> tuple[FloatArray, float, float]:
    """Mix each row's two ends to match `law`: inflow less law, the cost, and its derivative."""
    (starts, columns), box, flows = counts[:2], chords.box, chords.flows
    surplus = -law
    cost = slope = 0.0
    for row in range(len(law)):
        place = (law[row] - box[0, row]) / max(box[1, row] - box[0, row], 1e-300)
        low, high = (1 - place) * box[0, row], place * box[1, row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            surplus[np.uint64(columns[entry])] += low * flows[0, entry] + high * flows[1, entry]
        surplus[chords.target] += low * chords.spills[0, row] + high * chords.spills[1, row]
        place = min(max(place, 0.0), 1.0)
        cost += (1 - place) * chords.costs[0, row] + place * chords.costs[1, row]
        slope += (1 - place) * chords.cost_slopes[0, row] + place * chords.cost_slopes[1, row]
    return surplus, cost, slope


@kernel
def bound_gradient(
    counts: CountArrays, chords: Chords, law: FloatArray, budget: float
) -> FloatArray:
    """The bound's gradient in `(h, log λ)`, given the law that attains it."""
    surplus, cost, _ = balance(counts, chords, law)
    gradient = np.empty(len(law) + 1)
    for i in range(len(law)):
        gradient[i] = surplus[i]
    gradient[len(law)] = chords.price * (budget - cost)
    return gradient


@kernel
def levelling_step(
    counts: CountArrays, chords: Chords, law: FloatArray, budget: float, reach: float
) -> tuple[FloatArray, float, float]:
    """Return the slopes to level, the move in log price, and a guess at what is left to gain."""
    size, box, price = len(law), chords.box, chords.price
    _, cost, slope = balance(counts, chords, law)
    move = -reach
    if cost > 0 and slope > 0:
        move = min(max(math.log(cost / budget) * cost / slope, -reach), reach)

    slopes, widths = np.empty(size), np.empty(size)
    mean = total = 0.0
    for i in range(size):
        widths[i] = max(box[1, i] - box[0, i], 1e-300)
        slopes[i] = (chords.values[1, i] - chords.values[0, i]) / widths[i]
        mean += widths[i] * slopes[i]
        total += widths[i]
    mean /= total
    slack = abs((cost - budget) * price * math.expm1(move)) / 2
    for i in range(size):
        slack += abs(slopes[i] - mean) * min(widths[i], 1.0) / 2
        dearer = price * math.exp(min(move, 0.0)) * move * (chords.costs[1, i] - chords.costs[0, i])
        slopes[i] -= mean + dearer / widths[i]
    return slopes, move, slack


@kernel
def chord_matrix(counts: CountArrays, chords: Chords, law: FloatArray) -> FloatArray:
    """`I − P + 1 πᵀ`, where `P − I` is the derivative of the chords' slopes in `h`."""
    (starts, columns), box, flows = counts[:2], chords.box, chords.flows
    size = len(law)
    matrix = np.empty((size, size))
    for row in range(size):
        for j in range(size):
            matrix[row, j] = min(max(law[j], 0.0), 1.0)
        matrix[row, row] += 1 + 1e-10
        low = box[0, row] / max(box[1, row] - box[0, row], 1e-9 * box[1, row], 1e-300)
        for entry in range(starts[row], starts[row + 1]):
            matrix[row, columns[entry]] -= (1 + low) * flows[1, entry] - low * flows[0, entry]
        matrix[row, chords.target] -= (1 + low) * chords.spills[1, row] - low * chords.spills[
            0, row
        ]
    return matrix


@kernel
def bfgs_update(inverse: FloatArray, step: FloatArray, change: FloatArray) -> None:
    """The BFGS update of an inverse Hessian, in place."""
    size = len(step)
    image = np.zeros(size)
    overlap = bend = 0.0
    for i in range(size):
        for j in range(size):
            image[i] += inverse[i, j] * change[j]
        overlap += step[i] * change[i]
        bend += change[i] * image[i]
    if overlap > 0:
        stretch = (1 + bend / overlap) / overlap
        for i in range(size):
            for j in range(size):
                cross = (step[i] * image[j] + image[i] * step[j]) / overlap
                inverse[i, j] += stretch * step[i] * step[j] - cross
