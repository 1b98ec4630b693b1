"""Direction finding: the chain in the ball that is best for a linear objective.

    maximise  Σ_i w_i P_i·h   subject to   Σ_i n_i KL(Q_i ‖ P_i) ≤ budget

This is convex, so at the right price `λ` on the budget it splits into one problem of `rows` a
state, at the tilt `w_i / λ n_i`. The cost of their answers rises with the *scale* `1 / λ`. Newton's
method on its logarithm, kept inside a bracket, finds where the cost meets the budget from below.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Protocol

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import CountArrays, Counts
from solver_core.compiled import kernel
from solver_core.worst_case.rows import RowSweep, tilt_rows

_SLACK = 2e-9
"""The share of the budget that may go unspent."""
_LARGEST_LOG_SCALE = math.log(1e120)
"""A budget that is still unspent here cannot be spent, as where every row is at its best."""
_ENTRIES_FOR_A_THREAD = 100_000
"""With fewer, starting a thread costs what it saves: `benchmarks.scale`."""


class DirectionOracle(Protocol):
    """Maximises `Σ_i weights_i P_i · bias` subject to `Σ_i n_i KL(Q_i ‖ P_i) ≤ budget`."""

    def __call__(self, weights: FloatArray, bias: FloatArray, budget: float) -> Chain: ...


class NewtonOracle:
    """Exact, and always feasible."""

    def __init__(self, counts: Counts, threads: Callable[[], int]) -> None:
        self._counts = counts
        self._threads = threads
        self._correction = 0.0  # how far off the last call's first guess was

    def __call__(self, weights: FloatArray, bias: FloatArray, budget: float) -> Chain:
        counts, totals = self._counts, self._counts.row_totals
        target, tilts, guess, ceiling = _prepare(counts.arrays, weights, bias, float(budget))
        if guess == 0 or budget == 0:
            return Chain.estimate(counts)
        guess = min(0.5 * (math.log(2 * budget) - math.log(guess)), ceiling, _LARGEST_LOG_SCALE)
        values, results = np.empty(len(counts.values)), np.empty((3, counts.size))
        sweep = partial(self._sweep, (bias, target, tilts, values, results))
        start = min(guess + self._correction, _LARGEST_LOG_SCALE)
        state = np.array([start, -math.inf, math.inf, 3.0, math.inf])
        scale = math.exp(start)
        for _ in range(200):
            sweep(scale)
            if (scale := _next_scale(state, results, totals, float(budget))) < 0:
                break
        _, low, high, _, _ = state.tolist()
        if low < high < math.inf:  # the cost jumps over the budget; a blend is feasible
            sweep(math.exp(high))
            above, beyond, beyond_spill = (
                results[1] @ totals,
                values.copy(),
                results[0].copy(),
            )
            sweep(math.exp(low))
            below = results[1] @ totals
            share = max(0.0, (budget * (1 - _SLACK) - below) / (above - below))
            values += share * (beyond - values)
            results[0] += share * (beyond_spill - results[0])
        self._correction = low - guess if abs(low - guess) < 20 else 0.0
        return Chain(counts.starts, counts.columns, values, results[0], target)

    def _sweep(self, rows: RowSweep, scale: float) -> None:
        """Solve every row. Each is solved alone, so the number of threads changes no digit."""
        counts, entries = self._counts, len(self._counts.values)
        threads = entries // _ENTRIES_FOR_A_THREAD
        if threads < 2 or (threads := min(threads, self._threads())) == 1:
            tilt_rows(counts.arrays, rows, scale, 0, counts.size)
            return
        cuts = np.searchsorted(counts.starts, np.linspace(0, entries, threads + 1)[:-1])
        with ThreadPoolExecutor(threads) as pool:
            spans = pairwise([*cuts.tolist(), counts.size])
            list(pool.map(lambda span: tilt_rows(counts.arrays, rows, scale, *span), spans))


@kernel
def _next_scale(state: FloatArray, results: FloatArray, totals: FloatArray, budget: float) -> float:
    """The scale to try after the sweep that gave `results`, or −1 to stop.

    `state` holds the log scale, a bracket on it, the longest move allowed and the last one. On
    stopping, the bracket is either tight, or twice the point last tried, which is the answer.
    """
    log_scale, reach, cost, slope = state[0], state[3], 0.0, 0.0
    for row in range(len(totals)):
        cost += results[1, row] * totals[row]
        slope += results[2, row] * totals[row]
    if budget * (1 - _SLACK) <= cost <= budget or (
        cost <= budget and log_scale >= _LARGEST_LOG_SCALE
    ):
        state[1] = state[2] = log_scale
    state[1 if cost <= budget else 2] = log_scale
    low, high, aim, move = state[1], state[2], budget * (1 - _SLACK / 2), math.inf
    if high - low <= 1e-14 * max(1.0, abs(log_scale)):
        return -1.0
    if cost > 0 and slope > 0:
        # The cost grows as the scale squared at first, and as its logarithm in the end.
        move = 2 * cost * (math.sqrt(aim / cost) - 1) / slope
        if slope > 1.5 * cost:
            move = math.log(aim / cost) * cost / slope
    if abs(move) > reach:
        move, state[3] = math.copysign(reach, move), 3 * reach
    if math.isfinite(high - low):
        if not (low < log_scale + move < high and abs(move) < 0.7 * state[4]):
            move = (low + high) / 2 - log_scale
        state[4] = abs(move)
    tiniest = 4e-16 * max(1.0, abs(log_scale))
    state[0] = min(log_scale + math.copysign(max(abs(move), tiniest), move), _LARGEST_LOG_SCALE)
    return math.exp(state[0])


@kernel
def _prepare(
    counts: CountArrays, weights: FloatArray, bias: FloatArray, budget: float
) -> tuple[int, FloatArray, float, float]:
    """Return `argmax bias`, the tilts at scale 1, and twice their cost by a quadratic model.

    The tilts are `weights / totals`, with the largest made 1. Last comes the log scale at which
    one row's spill alone would cost about the budget, which that model does not see.
    """
    starts, columns, _, totals, _, frequencies = counts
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
