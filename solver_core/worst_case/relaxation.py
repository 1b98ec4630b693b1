"""A proved bound on the gain of every chain in the ball whose law lies in a box.

A stationary law has `π·L = Σ_i π_i (L_i + P_i·h − h_i)` for any `h`. So for any price `λ > 0`,

    gain ≤ λ · budget + max { Σ_i f_i(π_i) : l ≤ π ≤ u, Σ π = 1 },
    f_i(w) = max_p  w (L_i + p·h − h_i) − λ n_i KL(Q_i ‖ p).

`f_i` is convex, so its chord lies above it, and the maximum over chords is a greedy fill. Every
`(h, λ)` gives a valid bound: the searches below only make it smaller, and cannot make it wrong.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.compiled import kernel
from solver_core.worst_case.rows import row_chords

_LARGEST_BIAS = 1e11
_SMALLEST_PRICE = 1e-200
_CALL_OVERHEAD = 1500
"""The fixed cost of one evaluation, in observed transitions: the unit of `work`."""


@dataclass(frozen=True, eq=False)
class Dual:
    """A bound and the `(h, λ)` that prove it. `law` is where the relaxation peaks, roughly."""

    bound: float
    bias: FloatArray
    price: float
    law: FloatArray


class Relaxation:
    """A `box` is a 2 × d array of lower and upper limits on the law."""

    def __init__(self, counts: Counts, budget: float) -> None:
        self.counts = counts
        self.budget = budget
        self.work = 0.0
        self._flows = np.empty((2, len(counts.values)))
        self._rows = np.empty((4, 2, counts.size))
        self._target = 0

    def evaluate(
        self, loss: FloatArray, box: FloatArray, bias: FloatArray, price: float
    ) -> tuple[float, FloatArray]:
        """The bound, with an allowance for rounding, and the law that attains it."""
        counts = self.counts
        self.work += len(counts.values) + _CALL_OVERHEAD
        rows = counts.starts, counts.columns, counts.frequencies, counts.row_totals
        self._rows = row_chords(*rows, loss, bias, price, box, self._flows)
        bound, law, self._target = _fill(self._rows[0], box, loss, bias, price * self.budget)
        return bound, law

    def level(
        self,
        loss: FloatArray,
        box: FloatArray,
        start: Dual,
        precision: float,
        inverse: FloatArray | None = None,
    ) -> Dual:
        """Newton steps that give all chords one slope, as they have where the box does not bind.

        `inverse` is a fundamental matrix to use for as long as it brings progress.
        """
        best = Dual(math.inf, start.bias, start.price, start.law)
        bias, price, law = _tamed(start.bias), max(start.price, _SMALLEST_PRICE), start.law
        stale, setbacks, reach, last_move = inverse is not None, 0, 1.5, 0.0
        for _ in range(30):
            bound, _ = self.evaluate(loss, box, bias, price)
            if bound >= best.bound:
                stale, setbacks = False, setbacks + 1
            if inverse is None or not stale:
                inverse = self._inverse(box, law)
            new_bias, move, law, slack = _newton(
                *self._state(box), inverse, law, bias, price, self.budget, reach
            )
            self.work += self.counts.size**2 / 20
            if bound < best.bound:
                best, setbacks = Dual(bound, bias, price, law), 0
            if not slack > precision or setbacks == 5:
                break
            if move * last_move < 0:  # the best price is often one at which a trap just pays
                reach = max(abs(last_move), abs(move)) / 2
                move = math.copysign(min(abs(move), reach), move)
            bias, price, last_move = new_bias, max(price * math.exp(move), _SMALLEST_PRICE), move
        return best

    def polish(self, loss: FloatArray, box: FloatArray, start: Dual, goal: float) -> Dual:
        """BFGS on `(h, log λ)`, which copes with the kinks where the box binds. Stops at `goal`."""
        size = self.counts.size
        point = np.append(_tamed(start.bias), math.log(max(start.price, _SMALLEST_PRICE)))

        def probe(at: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            price = math.exp(min(max(at[size], -450), 300))
            bound, law = self.evaluate(loss, box, at[:size], price)
            return bound, _gradient(*self._state(box), law, price, self.budget), law

        value, gradient, law = probe(point)
        if not goal < value < math.inf:
            return Dual(value, point[:size], math.exp(point[size]), law)
        law = np.clip(start.law, box[0], box[1])
        spread = self._inverse(box, law) / np.maximum(box[1] - box[0], 1e-3 * box[1].max())
        curvature = np.zeros((size + 1, size + 1))
        curvature[:size, :size] = spread @ spread.T * (value - goal) / size
        curvature[size, size] = 1 / (math.exp(point[size]) * self.budget + value - goal)
        history = [value]
        for _ in range(12 * size):
            direction = -(curvature @ gradient)
            descent = float(direction @ gradient)
            if not descent < 0:
                break
            low, high, step = 0.0, math.inf, min(1.0, 3 * (goal - value) / descent)
            for _ in range(12):  # weak Wolfe conditions, by bisection
                trial = point + step * direction
                new_value, new_gradient, peak = probe(trial)
                if not new_value <= value + 1e-4 * step * descent:
                    high = step
                elif new_value > goal and new_gradient @ direction < 0.9 * descent:
                    low = step
                else:
                    break
                step = 3 * low if high == math.inf else low + (high - low) * 0.4
            if not new_value < value:
                break
            _update(curvature, trial - point, new_gradient - gradient)
            self.work += size**2 / 10
            point, value, gradient = trial, new_value, new_gradient
            law = law + (peak - law) * 2 / (size + 2)
            history.append(value)
            if value <= goal or (
                len(history) > size and history[-size - 1] - value < 0.05 * (value - goal)
            ):
                break
        return Dual(value, point[:size], math.exp(min(max(point[size], -450), 300)), law)

    def chord_errors(self, loss: FloatArray, box: FloatArray, dual: Dual) -> FloatArray:
        """Roughly how far each chord lies above its `f_i` at the dual's law."""
        self.evaluate(loss, box, dual.bias, dual.price)
        values, costs, width = self._rows[0], self._rows[1], box[1] - box[0]
        tangent = (values[1] + dual.price * costs[1]) / np.maximum(box[1], 1e-300)
        place = np.clip((dual.law - box[0]) / np.maximum(width, 1e-300), 0.1, 0.9)
        errors: FloatArray = place * (1 - place) * (tangent * width - (values[1] - values[0]))
        return errors

    def _state(
        self, box: FloatArray
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray, int, FloatArray]:
        counts = self.counts
        return counts.starts, counts.columns, self._flows, self._rows, self._target, box

    def _inverse(self, box: FloatArray, law: FloatArray) -> FloatArray:
        self.work += self.counts.size**3 / 100 + _CALL_OVERHEAD
        matrix = _chord_matrix(*self._state(box), law)
        try:
            return np.asarray(np.linalg.inv(matrix), dtype=np.float64)
        except np.linalg.LinAlgError:
            return np.eye(len(law))


def _tamed(bias: FloatArray) -> FloatArray:
    return np.minimum(np.maximum(bias, -_LARGEST_BIAS), _LARGEST_BIAS)


@kernel
def _fill(
    values: FloatArray, box: FloatArray, loss: FloatArray, bias: FloatArray, constant: float
) -> tuple[float, FloatArray, int]:
    """Start from the lower limits and fill the steepest chords first; −∞ if no law fits."""
    size = len(bias)
    law, slopes = box[0].copy(), np.empty(size)
    bound, left, room, magnitude, target = constant, 1.0, 0.0, constant, 0
    for i in range(size):
        bound += values[0, i]
        left -= box[0, i]
        room += box[1, i] - box[0, i]
        slopes[i] = (values[0, i] - values[1, i]) / max(box[1, i] - box[0, i], 1e-300)
        magnitude = max(magnitude, abs(bias[i]) + abs(loss[i]))
        if bias[i] > bias[target]:
            target = i
    if left < -1e-9 or left > room + 1e-9:
        return -np.inf, law, target
    for i in np.argsort(slopes):
        taken = min(max(left, 0.0), box[1, i] - box[0, i])
        bound -= taken * slopes[i]
        law[i] += taken
        left -= taken
    bound += 1e-14 * (size + 10) * magnitude
    return (bound if bound < np.inf and magnitude < 1e13 else np.inf), law, target


@kernel
def _balance(
    starts: IntArray,
    columns: IntArray,
    flows: FloatArray,
    rows: FloatArray,
    target: int,
    box: FloatArray,
    law: FloatArray,
) -> tuple[FloatArray, float, float]:
    """Mix each row's two ends to match `law`: inflow less law, the cost, and its derivative."""
    surplus = -law
    cost = slope = 0.0
    for row in range(len(law)):
        place = (law[row] - box[0, row]) / max(box[1, row] - box[0, row], 1e-300)
        low, high = (1 - place) * box[0, row], place * box[1, row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            surplus[np.uint64(columns[entry])] += low * flows[0, entry] + high * flows[1, entry]
        surplus[target] += low * rows[3, 0, row] + high * rows[3, 1, row]
        place = min(max(place, 0.0), 1.0)
        cost += (1 - place) * rows[1, 0, row] + place * rows[1, 1, row]
        slope += (1 - place) * rows[2, 0, row] + place * rows[2, 1, row]
    return surplus, cost, slope


@kernel
def _gradient(
    starts: IntArray,
    columns: IntArray,
    flows: FloatArray,
    rows: FloatArray,
    target: int,
    box: FloatArray,
    law: FloatArray,
    price: float,
    budget: float,
) -> FloatArray:
    surplus, cost, _ = _balance(starts, columns, flows, rows, target, box, law)
    gradient = np.empty(len(law) + 1)
    for i in range(len(law)):
        gradient[i] = surplus[i]
    gradient[len(law)] = price * (budget - cost)
    return gradient


@kernel
def _newton(
    starts: IntArray,
    columns: IntArray,
    flows: FloatArray,
    rows: FloatArray,
    target: int,
    box: FloatArray,
    inverse: FloatArray,
    law: FloatArray,
    bias: FloatArray,
    price: float,
    budget: float,
    reach: float,
) -> tuple[FloatArray, float, FloatArray, float]:
    """Return the next bias, the move in log price, the law, and a guess at what is left to gain."""
    size = len(law)
    surplus, _, _ = _balance(starts, columns, flows, rows, target, box, law)
    law = law.copy()
    for i in range(size):
        for j in range(size):
            law[j] += surplus[i] * inverse[i, j]
    _, cost, slope = _balance(starts, columns, flows, rows, target, box, law)
    move = -reach
    if cost > 0 and slope > 0:
        move = min(max(math.log(cost / budget) * cost / slope, -reach), reach)

    slopes, widths = np.empty(size), np.empty(size)
    mean = total = 0.0
    for i in range(size):
        widths[i] = max(box[1, i] - box[0, i], 1e-300)
        slopes[i] = (rows[0, 1, i] - rows[0, 0, i]) / widths[i]
        mean += widths[i] * slopes[i]
        total += widths[i]
    mean /= total
    slack = abs((cost - budget) * price * math.expm1(move)) / 2
    for i in range(size):
        slack += abs(slopes[i] - mean) * min(widths[i], 1.0) / 2
        dearer = price * math.exp(min(move, 0.0)) * move * (rows[1, 1, i] - rows[1, 0, i])
        slopes[i] -= mean + dearer / widths[i]
    bias = bias.copy()
    centre = 0.0
    for i in range(size):
        change = 0.0
        for j in range(size):
            change += inverse[i, j] * slopes[j]
        bias[i] += change
        centre += bias[i] * min(max(law[i], 0.0), 1.0)
    for i in range(size):
        bias[i] = min(max(bias[i] - centre, -_LARGEST_BIAS), _LARGEST_BIAS)
    return bias, move, law, slack


@kernel
def _chord_matrix(
    starts: IntArray,
    columns: IntArray,
    flows: FloatArray,
    rows: FloatArray,
    target: int,
    box: FloatArray,
    law: FloatArray,
) -> FloatArray:
    """`I − P + 1 πᵀ`, where `P − I` is the derivative of the chords' slopes in `h`."""
    size = len(law)
    matrix = np.empty((size, size))
    for row in range(size):
        for j in range(size):
            matrix[row, j] = min(max(law[j], 0.0), 1.0)
        matrix[row, row] += 1 + 1e-10
        low = box[0, row] / max(box[1, row] - box[0, row], 1e-9 * box[1, row], 1e-300)
        for entry in range(starts[row], starts[row + 1]):
            matrix[row, columns[entry]] -= (1 + low) * flows[1, entry] - low * flows[0, entry]
        matrix[row, target] -= (1 + low) * rows[3, 1, row] - low * rows[3, 0, row]
    return matrix


@kernel
def _update(inverse: FloatArray, step: FloatArray, change: FloatArray) -> None:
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
