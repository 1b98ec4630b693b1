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
from typing import Any

import numpy as np
from scipy.linalg import lapack

from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.worst_case.chords import (
    BIAS_LIMIT,
    balance,
    bfgs_update,
    bound_gradient,
    chord_matrix,
    greedy_fill,
    levelling_step,
)
from solver_core.worst_case.rows import Chords, Shifted, row_chords, solve_bent_rows
from solver_core.worst_case.shifts import bound_changes

_SMALLEST_PRICE = 1e-200
"""Keeps the tilts finite."""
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

    chords: Chords
    """Those of the last call of `evaluate`."""

    def __init__(self, counts: Counts, budget: float, expired: Callable[[], bool]) -> None:
        self.expired = expired
        self.counts = counts
        self.budget = budget
        self.work = 0.0
        self._factors: tuple[FloatArray, Any] | None = None
        self._flows = np.empty((2, len(counts.values)))

    def evaluate(
        self, loss: FloatArray, box: FloatArray, bias: FloatArray, price: float
    ) -> tuple[float, FloatArray]:
        """The bound, with an allowance for rounding, and the law that attains it."""
        self.work += len(self.counts.values) + _CALL_OVERHEAD
        rows = row_chords(self.counts.arrays, loss, bias, price, box, self._flows)
        values = rows[0]
        bound, law, target = greedy_fill(values, box, loss, bias, price * self.budget)
        self.chords = Chords(
            box, bias, price, target, self._flows, values, rows[1], rows[2], rows[3]
        )
        return bound, law

    def shifted(self, inverse: FloatArray, slopes: FloatArray, slight: float) -> Shifted:
        """What the shifts `inverse @ slopes.T` do to the chords just evaluated.

        Rows whose bend may be more than `slight` are solved exactly.
        """
        self.work += len(slopes) * work_of_a_shift(self.counts) + 6 * _CALL_OVERHEAD
        with np.errstate(all="ignore"):
            shifts = inverse @ slopes.T
        shifted = Shifted(shifts, *bound_changes(self.counts.arrays, self.chords, shifts))
        solve_bent_rows(self.counts.arrays, self.chords, shifted, slight)
        return shifted

    def level(
        self,
        loss: FloatArray,
        box: FloatArray,
        start: Dual,
        precision: float,
        goal: float = math.inf,
        spending: float = 1.0,
    ) -> Dual:
        """Newton steps that give all chords one slope, as they have where the box does not bind.

        The last factors are used for as long as they bring progress, and a bound far above `goal`
        is left rough. The price sought is the one at which this share of the budget is spent.
        """
        best, least = Dual(math.inf, start.bias, start.price, start.law), math.inf
        bias, price, law = _tamed(start.bias), max(start.price, _SMALLEST_PRICE), start.law
        budget, setbacks, reach, last_move = spending * self.budget, 0, 1.5, 0.0
        for _ in range(30):
            bound, _ = self.evaluate(loss, box, bias, price)
            merit = bound - price * (self.budget - budget)
            if self.expired():
                return Dual(bound, bias, price, law) if merit < least else best
            if merit > least and setbacks == 0 and last_move < -0.05:  # a trap began to pay
                bias, price, law, least = best.bias, best.price, best.law, math.inf
                reach, last_move = -last_move / 4, 0.0
                continue
            factors = self._factors
            if factors is None or not merit < least:
                factors = self._factorise(law)
            surplus, _, _ = balance(self.counts.arrays, self.chords, law)
            law = law + lapack.dgetrs(*factors, surplus)[0]
            slopes, move, slack = levelling_step(
                self.counts.arrays, self.chords, law, budget, reach
            )
            self.work += self.counts.size**2 / 10
            setbacks += 1
            if merit < least:
                best, least, setbacks = Dual(bound, bias, price, law), merit, 0
            if not slack > max(precision, 0.2 * (least - goal)) or setbacks == 5:
                break
            if move * last_move < 0:  # the best price is often one at which a trap just pays
                reach = max(abs(last_move), abs(move)) / 2
                move = math.copysign(min(abs(move), reach), move)
            bias = bias + lapack.dgetrs(*factors, slopes, trans=1)[0]
            bias = _tamed(bias - bias @ law.clip(0, 1))
            price, last_move = max(price * math.exp(move), _SMALLEST_PRICE), move
        return best

    def polish(self, loss: FloatArray, box: FloatArray, start: Dual, goal: float) -> Dual:
        """BFGS on `(h, log λ)`, which copes with the kinks where the box binds. Stops at `goal`."""
        size = self.counts.size
        point = np.append(_tamed(start.bias), math.log(max(start.price, _SMALLEST_PRICE)))

        def probe(at: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            price = math.exp(min(max(at[size], -450), 300))
            bound, law = self.evaluate(loss, box, at[:size], price)
            return bound, bound_gradient(self.counts.arrays, self.chords, law, self.budget), law

        value, gradient, law = probe(point)
        if not goal < value < math.inf:
            return Dual(value, point[:size], math.exp(point[size]), law)
        law = np.clip(start.law, box[0], box[1])
        spread = self.invert(law) / np.maximum(box[1] - box[0], 1e-3 * box[1].max())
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
        values, costs, width = self.chords.values, self.chords.costs, box[1] - box[0]
        tangent = (values[1] + dual.price * costs[1]) / np.maximum(box[1], 1e-300)
        place = np.clip((dual.law - box[0]) / np.maximum(width, 1e-300), 0.1, 0.9)
        errors: FloatArray = place * (1 - place) * (tangent * width - (values[1] - values[0]))
        return errors

    def invert(self, law: FloatArray) -> FloatArray:
        """The fundamental matrix of the chords just evaluated."""
        self.work += self.counts.size**3 / 150
        inverse: FloatArray = lapack.dgetri(*self._factorise(law), lwork=64 * len(law))[0]
        return inverse.T

    def invert_estimate(self, law: FloatArray) -> FloatArray:
        """That of the estimate, whose law this is."""
        self._flows[:], box, zero = (
            self.counts.frequencies,
            whole_box(len(law)),
            np.zeros((2, len(law))),
        )
        self.chords = Chords(box, zero[0], 0.0, 0, self._flows, zero, zero, zero, zero)
        return self.invert(law)

    def _factorise(self, law: FloatArray) -> tuple[FloatArray, Any]:
        """LU factors of the chord matrix's transpose."""
        self.work += self.counts.size**3 / 400 + _CALL_OVERHEAD
        lu, pivots, singular = lapack.dgetrf(
            chord_matrix(self.counts.arrays, self.chords, law).T, overwrite_a=1
        )
        if singular or not math.isfinite(lu[-1, -1]):
            lu, pivots, _ = lapack.dgetrf(np.eye(len(law)))
        self._factors = lu, pivots
        return lu, pivots


def whole_box(size: int) -> FloatArray:
    """The box that says nothing."""
    box = np.zeros((2, size))
    box[1] = 1.0
    return box


def work_of_a_shift(counts: Counts) -> float:
    """The work of seeking one limit on one share."""
    return len(counts.values) / 4 + 4 * counts.size + counts.size**2 / 200 + 100


def _tamed(bias: FloatArray) -> FloatArray:
    return np.minimum(np.maximum(bias, -BIAS_LIMIT), BIAS_LIMIT)
