"""The row problem, and the sweeps over rows that are built on it.

For observed frequencies `q`, drops `g_j = max h − h_j` and a tilt `t`, the row problem is

    minimise  t · p·g + KL(q ‖ p)  over distributions p.

Its answer is `p_j = q_j / (ν + t g_j)` with `ν ≥ 0` such that `p` sums to one. If the sum is below
one even at `ν = 0`, the rest spills to the state `argmax h`, a transition never observed.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import CountArrays
from solver_core.compiled import kernel

DEEPEST_CUT = 1e100
"""No observed probability is divided by more than this, so none underflows to zero."""

RowSweep: TypeAlias = tuple[FloatArray, int, FloatArray, FloatArray, FloatArray]
"""One call of the oracle: `h`, `argmax h` and each row's tilt at scale 1; then room for the
probabilities, and three rows for each state's spill, its KL and the KL's derivative in log t."""


class Chords(NamedTuple):
    """`f_i(w) = max_p w (L_i + p·h − h_i) − price · n_i KL(Q_i ‖ p)` at both ends of a `box`.

    The arrays from `flows` on are indexed by the end first: 0 for the lower limit, 1 for the upper.
    """

    box: FloatArray
    bias: FloatArray
    price: float
    target: int
    """`argmax h`, to which the rows spill."""
    flows: FloatArray
    """The best `p`, on the observed transitions."""
    values: FloatArray
    """`f_i`."""
    costs: FloatArray
    """`n_i KL`."""
    cost_slopes: FloatArray
    """The cost's derivative in log t."""
    spills: FloatArray


class Shifted(NamedTuple):
    """What adding each column `y` of `shifts` to the bias does to some `Chords`."""

    shifts: FloatArray
    changes: FloatArray
    """By quantity, end, state and column; the module `shifts` has the quantities."""
    peaks: FloatArray
    """By column: `max (h + y) − max h`, the `y` there, and `max |y|`."""


@kernel
def _tilt_row(
    q: FloatArray, columns: IntArray, h: FloatArray, top: float, t: float, p: FloatArray
) -> tuple[float, float, float]:
    """Write the answer into `p`; return the spill, the KL, and the KL's derivative in log t."""
    size = len(q)
    if size == 0:
        return 1.0, 0.0, 0.0
    if t == 0:
        for j in range(size):
            p[j] = q[j]
        return 0.0, 0.0, 0.0
    best = -math.inf
    for j in range(size):
        p[j] = h[np.uint64(columns[j])]
        best = p[j] if p[j] > best else best
    # From here `p` holds t (g_j − min g), and `shift` is ν + t min g, so nothing cancels.
    floor = min(t * (top - best), DEEPEST_CUT)
    mean = lowest = widest = 0.0
    for j in range(size):
        p[j] = min(t * (best - p[j]), DEEPEST_CUT)
        mean += q[j] * p[j]
    for j in range(size):
        lowest = q[j] - p[j] if q[j] - p[j] > lowest else lowest
        widest = p[j] if p[j] > widest else widest
    shift = max(floor, lowest, 1 - mean)
    for attempt in range(100):  # Newton on 1/sum − 1, which rises to its root from the left
        total = curvature = 0.0
        for j in range(size):
            inverse = 1 / (shift + p[j])
            total += q[j] * inverse
            curvature += q[j] * inverse * inverse
        if total < 1 + 1e-10 or attempt == 99:
            break
        shift += total * (total - 1) / curvature
    spill = 1 - total if shift == floor and total < 1 else 0.0
    scale = 1.0 if spill > 0 else 1 / total

    # KL = spill + Σ q (x − log(1 + x)) with x = p/q − 1: no term is negative.
    divergence = variance = 0.0
    if widest < 0.05 and spill < 0.01:
        for j in range(size):
            ratio = scale / (shift + p[j])
            p[j] = q[j] * ratio
            divergence += q[j] * _series(ratio - 1)
            variance += q[j] * (ratio - 1) ** 2
    else:
        for j in range(size):
            ratio = scale / (shift + p[j])
            p[j] = max(q[j] * ratio, 1e-300)
            x = ratio - 1
            divergence += q[j] * (_series(x) if abs(x) < 0.06 else x - math.log(ratio))
            variance += q[j] * x * x
    return spill, divergence + spill, 1.0 if spill > 0 else variance / (1 + variance)


@kernel
def _series(x: float) -> float:
    """x − log(1 + x) for |x| < 0.06, to 13 digits."""
    tail = 1 / 7 - x * (1 / 8 - x * (1 / 9 - x * (1 / 10 - x * (1 / 11 - x / 12))))
    return x * x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x * (1 / 6 - x * tail)))))


@kernel
def tilt_rows(counts: CountArrays, sweep: RowSweep, scale: float, first: int, last: int) -> None:
    """Solve rows `first` to `last` at tilt `scale · tilts[i]`."""
    starts, columns, _, _, _, frequencies = counts
    bias, target, tilts, values, results = sweep
    for row in range(first, last):
        span = slice(starts[row], starts[row + 1])
        tilt = min(scale * tilts[row], 1e150)
        results[0, row], results[1, row], results[2, row] = _tilt_row(
            frequencies[span], columns[span], bias, bias[target], tilt, values[span]
        )


@kernel
def row_chords(
    counts: CountArrays,
    loss: FloatArray,
    bias: FloatArray,
    price: float,
    box: FloatArray,
    flows: FloatArray,
) -> FloatArray:
    """Write the `flows` of `Chords`, and return its last four fields."""
    starts, columns, _, totals, _, frequencies = counts
    size = len(totals)
    top = -math.inf
    for row in range(size):
        top = max(top, bias[row])
    results = np.empty((4, 2, size))
    for row in range(size):
        span = slice(starts[row], starts[row + 1])
        q, reached = frequencies[span], columns[span]
        for end in range(2):
            weight, p = box[end, row], flows[end, span]
            tilt = min(weight / max(price * totals[row], 1e-300), 1e150)
            spill, divergence, slope = _tilt_row(q, reached, bias, top, tilt, p)
            rise = spill * (top - bias[row])
            for j in range(len(p)):
                rise += p[j] * (bias[np.uint64(reached[j])] - bias[row])
            cost = totals[row] * divergence
            results[0, end, row] = weight * (loss[row] + rise) - price * cost
            results[1, end, row] = cost
            results[2, end, row] = totals[row] * slope
            results[3, end, row] = spill
    return results


@kernel
def solve_bent_rows(counts: CountArrays, chords: Chords, shifted: Shifted, slight: float) -> None:
    """Put exact figures into `changes` where `shifts.bound_changes` may have been far too high.

    That is everywhere but where a bend is at most `slight`, or is mild and nearly quadratic.
    """
    starts, columns, _, totals, _, frequencies = counts
    box, bias, price, flows = chords.box, chords.bias, chords.price, chords.flows
    shifts, changes, peaks = shifted
    size, count = shifts.shape
    top = bias.max()
    places, moved, p = np.arange(size), np.empty(size), np.empty(size)
    for row in range(size):
        first, length = starts[row], starts[row + 1] - starts[row]
        q, reached = frequencies[first : first + length], columns[first : first + length]
        for end in range(2):
            weight, bends = box[end, row], changes[1, end, row]
            tilt = min(weight / max(price * totals[row], 1e-300), 1e150)
            mild = 0.05 * price * totals[row]
            for k in range(count):
                quadratic = abs(changes[2, end, row, k] - bends[k]) < 0.1 * bends[k]
                if bends[k] <= slight or (quadratic and bends[k] < mild):
                    continue
                for j in range(length):
                    moved[j] = bias[reached[j]] - top + shifts[reached[j], k]
                spill, divergence, _ = _tilt_row(
                    q, places[:length], moved, peaks[0, k], tilt, p[:length]
                )
                rise, drift = spill * peaks[0, k], spill * peaks[1, k]
                for j in range(length):
                    rise += p[j] * moved[j] - flows[end, first + j] * (bias[reached[j]] - top)
                    drift += p[j] * shifts[reached[j], k]
                dearer = price * (totals[row] * divergence - chords.costs[end, row])
                change = weight * (rise - shifts[row, k]) - dearer
                bends[k] = change - changes[0, end, row, k]
                changes[2, end, row, k] = weight * (drift - shifts[row, k]) - change
