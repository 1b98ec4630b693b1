"""Direction finding: the chain in the ball that is best for a linear objective."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Protocol

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.compiled import kernel
from solver_core.worst_case.rows import tilt_rows

_SLACK = 2e-9
"""The share of the budget that may go unspent."""
_LARGEST_LOG_SCALE = math.log(1e120)
_ENTRIES_FOR_A_THREAD = 100_000


class DirectionOracle(Protocol):
    """Maximises `Σ_i weights_i P_i · bias` subject to `Σ_i n_i KL(Q_i ‖ P_i) ≤ budget`."""

    def __call__(self, weights: FloatArray, bias: FloatArray, budget: float) -> Chain: ...


class NewtonOracle:
    """Exact. For a price `λ` on the budget the rows decouple, at tilts `weights_i / (λ n_i)`.

    A safeguarded Newton iteration on `log λ` then finds the price at which the budget is spent.
    """

    def __init__(self, counts: Counts, threads: Callable[[], int]) -> None:
        self._counts = counts
        self._threads = threads
        self._correction = 0.0  # how far off the last call's first guess was

    def __call__(self, weights: FloatArray, bias: FloatArray, budget: float) -> Chain:
        counts = self._counts
        rows = counts.starts, counts.columns, counts.frequencies, counts.row_totals
        target, tilts, guess, ceiling = _prepare(*rows, weights, bias, float(budget))
        if guess == 0 or budget == 0:
            return Chain.estimate(counts)
        guess = min(0.5 * (math.log(2 * budget) - math.log(guess)), ceiling, _LARGEST_LOG_SCALE)
        values, results = np.empty(len(counts.values)), np.empty((3, counts.size))

        def spend(log_scale: float) -> tuple[float, float]:
            self._sweep(bias, target, tilts, math.exp(log_scale), values, results)
            cost, slope = (results[1:] @ counts.row_totals).tolist()
            return cost, slope

        low, high = _find_price(spend, min(guess + self._correction, _LARGEST_LOG_SCALE), budget)
        if low < high:  # the cost jumps across the budget; by convexity a blend is feasible
            above, _ = spend(high)
            beyond, beyond_spill = values.copy(), results[0].copy()
            below, _ = spend(low)
            share = max(0.0, (budget * (1 - _SLACK) - below) / (above - below))
            values += share * (beyond - values)
            results[0] += share * (beyond_spill - results[0])
        self._correction = low - guess if abs(low - guess) < 20 else 0.0
        return Chain(counts.starts, counts.columns, values, results[0], target)

    def _sweep(
        self,
        bias: FloatArray,
        target: int,
        tilts: FloatArray,
        scale: float,
        values: FloatArray,
        results: FloatArray,
    ) -> None:
        """Each row is solved alone, so the number of threads does not change a digit."""
        counts = self._counts
        rows = counts.starts, counts.columns, counts.frequencies
        arguments = (*rows, bias, target, tilts, scale, values, results)
        useful = len(values) // _ENTRIES_FOR_A_THREAD
        threads = min(useful, self._threads()) if useful > 1 else 1
        if threads == 1:
            tilt_rows(*arguments, 0, counts.size)
            return
        cuts = np.searchsorted(counts.starts, np.linspace(0, len(values), threads + 1)[:-1])
        with ThreadPoolExecutor(threads) as pool:
            spans = pairwise([*cuts.tolist(), counts.size])
            list(pool.map(lambda span: tilt_rows(*arguments, *span), spans))


def _find_price(
    spend: Callable[[float], tuple[float, float]], log_scale: float, budget: float
) -> tuple[float, float]:
    """Return the point last tried, twice, if it is the answer; or else a tight bracket."""
    aim = float(budget) * (1 - _SLACK / 2)
    low, high, reach, last_move = -math.inf, math.inf, 3.0, math.inf
    for _ in range(200):
        cost, slope = spend(log_scale)
        if cost <= budget:
            if cost >= budget * (1 - _SLACK) or log_scale >= _LARGEST_LOG_SCALE:
                return log_scale, log_scale
            low = log_scale
        else:
            high = log_scale
        if high - low <= 1e-14 * max(1.0, abs(log_scale)):
            break
        if cost > 0 and slope > 0:
            # The cost grows as the scale squared at first, and as its logarithm in the end.
            move = 2 * cost * (math.sqrt(aim / cost) - 1) / slope
            if slope > 1.5 * cost:
                move = math.log(aim / cost) * cost / slope
        else:
            move = math.inf
        if abs(move) > reach:
            move = math.copysign(reach, move)
            reach *= 3
        bracketed = math.isfinite(high - low)
        if bracketed and not (low < log_scale + move < high and abs(move) < 0.7 * last_move):
            move = (low + high) / 2 - log_scale
        last_move = abs(move) if bracketed else math.inf
        tiniest = 4e-16 * max(1.0, abs(log_scale))
        log_scale += math.copysign(max(abs(move), tiniest), move)
        log_scale = min(log_scale, _LARGEST_LOG_SCALE)
    return (low, high) if math.isfinite(high) else (low, low)


@kernel
def _prepare(
    starts: IntArray,
    columns: IntArray,
    frequencies: FloatArray,
    totals: FloatArray,
    weights: FloatArray,
    bias: FloatArray,
    budget: float,
) -> tuple[int, FloatArray, float, float]:
    """Return `argmax bias`, the tilts at scale 1, and twice their cost by a quadratic model.

    The tilts are `weights / totals`, with the largest made 1. Last comes the log scale at which
    one row's spill alone would cost about the budget, which that model does not see.
    """
    target = int(np.argmax(bias))
    tilts = np.empty(len(totals))
    largest = 1e-300
    for row in range(len(totals)):
        tilts[row] = weights[row] / max(totals[row], 1e-300) if totals[row] > 0 else 0.0
        largest = max(largest, tilts[row])
    curvature, room, ceiling = 0.0, 0.0, math.inf
    for row in range(len(totals)):
        tilts[row] /= largest
        mean = square = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            rise = bias[np.uint64(columns[entry])] - bias[row]
            mean += frequencies[entry] * rise
            square += frequencies[entry] * rise * rise
        variance = max(square - mean * mean, 0.0)
        curvature += totals[row] * tilts[row] ** 2 * variance
        drop = tilts[row] * (bias[target] - bias[row] - mean)
        if drop > 0.5 * room:
            room, ceiling = max(room, drop), min(ceiling, budget / totals[row] - math.log(drop))
    # Rows with one successor have no variance; they begin to spill when tilt · drop reaches 1.
    return target, tilts, min(max(curvature, room * room * 1e-3), 1e300), ceiling
