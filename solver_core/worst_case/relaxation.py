"""A proved bound on the gain of every chain in the ball whose law lies in a box.

A stationary law has `π·L = Σ_i π_i (L_i + P_i·h − h_i)` for any `h`. So for any price `λ > 0`,

    gain ≤ λ · budget + max { Σ_i f_i(π_i) : l ≤ π ≤ u, Σ π = 1 },
    f_i(w) = max_p  w (L_i + p·h − h_i) − λ n_i KL(Q_i ‖ p).

`f_i` is convex, so its chord lies above it, and the maximum over chords is a greedy fill. Every
`(h, λ)` gives a valid bound: the searches below only make it smaller, and cannot make it wrong.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.worst_case.chords import (
    BIAS_LIMIT,
    bfgs_update,
    bound_gradient,
    chord_matrix,
    greedy_fill,
    levelling_step,
)
from solver_core.worst_case.rows import row_chords

_SMALLEST_PRICE = 1e-200
_QUICK_STATES = 100
"""Up to this size a search is over too soon to be worth interrupting."""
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

    def __init__(self, counts: Counts, budget: float, expired: Callable[[], bool]) -> None:
        self._expired = expired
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
        bound, law, self._target = greedy_fill(self._rows[0], box, loss, bias, price * self.budget)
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
            if self.counts.size > _QUICK_STATES and self._expired():
                return Dual(bound, bias, price, law) if bound < best.bound else best
            if inverse is None or not stale:
                inverse = self._inverse(box, law)
            new_bias, move, law, slack = levelling_step(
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
            return bound, bound_gradient(*self._state(box), law, price, self.budget), law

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
            bfgs_update(curvature, trial - point, new_gradient - gradient)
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
        matrix = chord_matrix(*self._state(box), law)
        try:
            return np.asarray(np.linalg.inv(matrix), dtype=np.float64)
        except np.linalg.LinAlgError:
            return np.eye(len(law))


def _tamed(bias: FloatArray) -> FloatArray:
    return np.minimum(np.maximum(bias, -BIAS_LIMIT), BIAS_LIMIT)
