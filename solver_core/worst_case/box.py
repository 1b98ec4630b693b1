"""Limits on each state's long-run share, which make the relaxation tight."""

import math
from collections.abc import Callable

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRun, state_biases
from solver_core.compiled import kernel
from solver_core.worst_case.relaxation import Dual, Relaxation


def whole_box(size: int) -> FloatArray:
    """The box that says nothing."""
    box = np.zeros((2, size))
    box[1] = 1.0
    return box


def first_box(counts: Counts, budget: float) -> FloatArray:
    """Limits in closed form that hold over the whole ball, for counts with one closed class.

    For the loss `±e_k`, with `V_i` the variance of its nominal bias under row `i` and `b_i` the
    bias's greatest rise above its mean there, `−log(1 − y) − y ≤ y² / 2(1 − y)` gives

        ±π_k ≤ nominal + √(2 budget Σ_i π_i² V_i / n_i) + budget · max_i π_i b_i / n_i.

    The right side grows with `π`, so upper limits can be put in, starting from 1, and repeated.
    """
    biases = np.ascontiguousarray(state_biases(Chain.estimate(counts)).T)
    rows = counts.starts, counts.columns, counts.frequencies, counts.row_totals
    return _bernstein_box(*rows, biases, budget)


class BoxTightener:
    """Shrinks a box to the chains that could beat the incumbent, a small cap of the ball.

    For `μ ≥ 0`, those chains have `±π_k ≤ max (±e_k + μ (L − incumbent))·π`, which the relaxation
    bounds. A smaller box narrows the gap, and a narrower gap shrinks the cap.
    """

    def __init__(self, relaxation: Relaxation, loss: FloatArray, incumbent: LongRun) -> None:
        self._relaxation = relaxation
        self._excess = loss - incumbent.gain
        self._incumbent = incumbent
        counts, law = relaxation.counts, incumbent.distribution
        self._biases = np.clip(state_biases(incumbent.chain), -1e9, 1e9)
        self._biases -= (self._biases @ law)[:, None]
        self._inverse = np.ascontiguousarray(self._biases.T) + law
        # The covariance of the estimated shares, to first order.
        rows = (Chain.estimate(counts).to_sparse() + incumbent.chain.to_sparse()).toarray() / 2
        scale = law**2 / np.maximum(counts.row_totals, 1e-3 * counts.values.min())
        noise = np.diag(scale @ rows) - rows.T @ (scale[:, None] * rows)
        self._covariance = self._biases @ noise @ self._biases.T
        self._earlier: dict[tuple[int, int], Dual] = {}

    def tighten(self, box: FloatArray, gap: float, stop: Callable[[], bool]) -> FloatArray:
        """One pass over the limits, widest first. `gap` is the bound less the incumbent."""
        relaxation, excess, law = self._relaxation, self._excess, self._incumbent.distribution
        box = box.copy()
        with_loss = self._covariance @ excess
        loss_variance = max(float(excess @ with_loss), 1e-30 / relaxation.counts.total)
        loss_bias = excess @ self._biases
        # In the quadratic model the ball is round, and the cap's edge lies at this angle.
        secant = 1 + gap / math.sqrt(2 * relaxation.budget) / math.sqrt(loss_variance)
        tangent = math.sqrt(max(min(secant, 1e9) ** 2 - 1, 1e-12))
        for state in np.argsort(box[0] - box[1], kind="stable").tolist():
            along = with_loss[state] / loss_variance
            across = max(self._covariance[state, state] - along * with_loss[state], 0.0)
            for end, sign in ((1, 1), (0, -1)):
                width = box[1, state] - box[0, state]
                if stop() or width < 1e-9:
                    break
                weight = max(math.sqrt(across / loss_variance) / tangent - sign * along, 0.0)
                weight = min(weight, 1e6) if secant < 3 else 0.0
                objective = weight * excess
                objective[state] += sign
                variance = across + (weight + sign * along) ** 2 * loss_variance
                bias = sign * self._biases[state] + weight * loss_bias
                price = math.sqrt(variance / (2 * relaxation.budget))
                start = Dual(math.inf, bias, max(price, 0.1 / relaxation.counts.total), law)
                if weight == 0 and (state, end) in self._earlier:
                    start = self._earlier[state, end]
                precision = 0.05 * width
                dual = relaxation.level(objective, box, start, precision, self._inverse)
                if weight == 0:
                    self._earlier[state, end] = dual
                limit = sign * min(dual.bound, sign * box[end, state])
                box[end, state] = max(limit, box[0, state]) if end else min(limit, box[1, state])
        return box


@kernel
def _bernstein_box(
    starts: IntArray,
    columns: IntArray,
    frequencies: FloatArray,
    totals: FloatArray,
    biases: FloatArray,
    budget: float,
) -> FloatArray:
    """`biases[j, k]` is the bias of `e_k` at state `j`; it need not solve anything exactly."""
    size = len(totals)
    means, variances = np.zeros((size, size)), np.zeros((size, size))
    top, bottom = np.zeros(size), np.zeros(size)
    highest, lowest = np.full(size, -np.inf), np.full(size, np.inf)
    for i in range(size):
        mean, variance = means[i], variances[i]
        for entry in range(starts[i], starts[i + 1]):
            there, q = biases[columns[entry]], frequencies[entry]
            for k in range(size):
                mean[k] += q * (there[k] - biases[i, k])
                variance[k] += q * (there[k] - biases[i, k]) ** 2
        for k in range(size):
            variance[k] = max(variance[k] * (1 + 1e-12) - mean[k] ** 2, 0.0)
            nominal = mean[k] + (i == k)
            highest[k], lowest[k] = max(highest[k], nominal), min(lowest[k], nominal)
            top[k], bottom[k] = max(top[k], biases[i, k]), min(bottom[k], biases[i, k])
            mean[k] += biases[i, k]

    box = np.zeros((2, size))
    box[1] = 1.0
    work = np.empty((4, size))
    summed, largest, rise, fall = work[0], work[1], work[2], work[3]
    for _ in range(30):
        work[:] = 0.0
        for i in range(size):
            upper = box[1, i]
            ratio = upper / totals[i]
            for k in range(size):
                term = ratio * variances[i, k]
                summed[k] += upper * term
                largest[k] = max(largest[k], term)  # Σ π_i² v_i ≤ max π_i v_i, as Σ π = 1
                rise[k] = max(rise[k], ratio * (top[k] - means[i, k]))
                fall[k] = max(fall[k], ratio * (means[i, k] - bottom[k]))
        shrinking = False
        for k in range(size):
            spread = math.sqrt(2 * budget * min(summed[k], largest[k]))
            spread += 1e-14 * (size + 10) * (1 + top[k] - bottom[k])
            upper, lower = (
                highest[k] + spread + budget * rise[k],
                lowest[k] - spread - budget * fall[k],
            )
            shrinking |= upper < box[1, k] - 0.02 * (box[1, k] - box[0, k])
            if upper < box[1, k]:
                box[1, k] = upper
            if lower > box[0, k]:
                box[0, k] = lower
        if not shrinking:
            break
    return box
