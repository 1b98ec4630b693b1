"""Kernels that evaluate the relaxation at many biases `h + y` at once, one column of `y` each.

Let `c = λ n_i`, and let `p` solve row `i` at weight `w` and bias `h`. Its multipliers
`ν_j = (η − w h_j) / c` are not negative, equal `Q_ij / p_j` on observed transitions, and vanish
where the row spills. Weak duality holds with `η + w m` in place of `η`, for any level `m` at which
`x_j = w (y_j − m) / (c ν_j)` is at most 1 for every state `j`. It gives

    f_i(w; h + y) − f_i(w; h) ≤ w (p·y − y_i) + bend,
    bend = w · spill · (m − y_target) + c Σ_j Q_ij (−log(1 − x_j) − x_j).

For `x < 1`, `−log(1 − x) − x ≤ x² (3 − x) / 6(1 − x)`, as the difference has the derivative
`x³ / 3(1 − x)²`. So a row costs two passes, with no logarithm and no iteration.

`changes[quantity, end, state, column]` holds the linear term, the bend, and the price of the
divergence between the shifted row and `p`. The last only steers the search.
"""

import math

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import CountArrays
from solver_core.compiled import kernel
from solver_core.worst_case.chords import BIAS_LIMIT
from solver_core.worst_case.rows import Chords, Shifted

ROW_ACCURACY = 1e-9
"""Ten times the relative error that the row problem leaves in its multipliers."""


@kernel
def bound_changes(
    counts: CountArrays, chords: Chords, shifts: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the `changes` and the `peaks` of `Shifted`.

    A bend that this cannot bound is infinite or not a number. Wild shifts are zeroed, in place.
    """
    starts, columns, _, totals, _, frequencies = counts
    box, bias, price, target, flows = chords[:5]
    size, count = shifts.shape
    peaks = np.full((3, count), -np.inf)
    for j in range(size):
        drop = bias[target] - bias[j]
        for k in range(count):
            y = shifts[j, k] if abs(shifts[j, k]) < BIAS_LIMIT else 0.0
            higher = y - drop > peaks[0, k]
            shifts[j, k] = y
            peaks[0, k] = y - drop if higher else peaks[0, k]
            peaks[1, k] = y if higher else peaks[1, k]
            peaks[2, k] = abs(y) if abs(y) > peaks[2, k] else peaks[2, k]

    changes = np.empty((3, 2, size, count))
    mean, level, second, third = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(size):
        for end in range(2):
            weight, spill, dear = box[end, i], chords.spills[end, i], price * totals[i]
            for k in range(count):
                mean[k] = second[k] = third[k] = 0.0
            if weight == 0:
                for k in range(count):
                    changes[0, end, i, k] = changes[1, end, i, k] = changes[2, end, i, k] = 0.0
                continue
            tilt = weight / max(dear, 1e-300)
            stiffness = room = 0.0  # `room` is `c ν_target / w`, or a little less
            for entry in range(starts[i], starts[i + 1]):
                p, j = flows[end, entry], columns[entry]
                ratio = tilt * p / frequencies[entry]
                stiffness += p * ratio
                room = max(room, (1 - ROW_ACCURACY) / ratio - (bias[target] - bias[j]))
                for k in range(count):
                    mean[k] += p * shifts[j, k]
            observed, relief = 1 / (1 - spill), spill / stiffness
            for k in range(count):
                free, lowest = mean[k] * observed - relief, peaks[0, k] - room
                level[k] = free if free > lowest else lowest
            for entry in range(starts[i], starts[i + 1]):
                q, j = frequencies[entry], columns[entry]
                ratio = tilt * flows[end, entry] / q
                for k in range(count):
                    x = ratio * (shifts[j, k] - level[k])
                    x = x if x < 1 else 1.0
                    term = q * x * x / (1 - x)
                    second[k] += term
                    third[k] += term * x
            spilt = weight * spill if tilt < 1e50 else math.nan
            for k in range(count):
                linear = mean[k] + spill * shifts[target, k] - shifts[i, k]
                changes[0, end, i, k] = weight * linear
            for k in range(count):
                seen = dear * (second[k] / 2 - third[k] * (1 / 6))
                changes[1, end, i, k] = seen + spilt * (level[k] - shifts[target, k])
            for k in range(count):
                unseen = weight * stiffness * (level[k] - mean[k] * observed + relief)
                seen = dear * (second[k] / 2 + third[k] * (1 / 6))
                changes[2, end, i, k] = seen + unseen * (peaks[1, k] - level[k])
    return changes, peaks


@kernel
def read_limits(
    chords: Chords, shifted: Shifted, laws: FloatArray, limits: IntArray, constant: float
) -> FloatArray:
    """For each column, a proved limit on its state's share, and the limit if all chords were level.

    With `F_i` the chord at the shifted bias, and any `γ`, a chain that is not ruled out has

        0 ≤ constant + γ + Σ_{i ≠ k} max_ends (F_i(w) − γ w) + F_k(π_k) − γ π_k,

    which is linear in `π_k`. A limit may lie outside the box. `laws` guesses where each peaks.
    """
    box, values, changes, peaks = chords.box, chords.values, shifted.changes, shifted.peaks
    size, count = laws.shape
    slopes, base, spare = np.empty((size, count)), np.empty(count), 1.0
    least, most = np.empty(count), np.empty(count)
    for k in range(count):
        base[k], least[k], most[k] = constant + ROW_ACCURACY * peaks[2, k], np.inf, -np.inf
    for i in range(size):
        scale = 1 / max(box[1, i] - box[0, i], 1e-300)
        at_lower, at_upper = values[0, i], values[1, i]
        spare -= box[0, i]
        for k in range(count):
            low = at_lower + changes[0, 0, i, k] + changes[1, 0, i, k]
            slopes[i, k] = (at_upper + changes[0, 1, i, k] + changes[1, 1, i, k] - low) * scale
            base[k] += low
        for k in range(count):
            least[k] = slopes[i, k] if slopes[i, k] < least[k] else least[k]
            most[k] = slopes[i, k] if slopes[i, k] > most[k] else most[k]
    own, filled = np.empty(count), np.empty(count)
    for k in range(count):
        end, i = divmod(limits[k], size)
        own[k], slopes[i, k] = slopes[i, k], -np.inf
        filled[k] = spare - end * (box[1, i] - box[0, i])
    level, mass = np.empty(count), np.empty(count)
    for _ in range(14):  # γ, the slope at which a greedy fill would end
        for k in range(count):
            level[k], mass[k] = (least[k] + most[k]) / 2, 0.0
        for i in range(size):
            width = box[1, i] - box[0, i]
            for k in range(count):
                mass[k] += width if slopes[i, k] > level[k] else 0.0
        for k in range(count):
            least[k] = level[k] if mass[k] > filled[k] else least[k]
            most[k] = most[k] if mass[k] > filled[k] else level[k]

    found = np.empty((2, count))
    for k in range(count):
        slopes[limits[k] % size, k] = level[k]
        found[0, k] = found[1, k] = base[k] + level[k] * spare
    for i in range(size):
        lower, width = box[0, i], box[1, i] - box[0, i]
        for k in range(count):
            steep = slopes[i, k] - level[k]
            found[0, k] += 0.0 if steep < 0 else steep * width
            found[1, k] += steep * (laws[i, k] - lower)
    for k in range(count):
        end, i = divmod(limits[k], size)
        sign, fall = 2 * end - 1, level[k] - own[k]
        for kind in range(2):
            limit = box[0, i] + found[kind, k] / fall
            found[kind, k] = limit if sign * fall > 0 and math.isfinite(limit) else sign * np.inf
    return found
