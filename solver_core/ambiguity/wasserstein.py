"""The baseline in which each row lies within 1-Wasserstein distance `r` of its estimate.

Moving mass from state `i` to state `j` costs `|i − j|`, so the order of the states matters. The
set is a product over rows, so policy iteration finds the global worst case.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from solver_core.ambiguity.conditional_entropy import ConditionalEntropyBall
from solver_core.ambiguity.protocol import AmbiguitySet, Scenario, UnitLoss
from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRunSolver
from solver_core.compiled import kernel
from solver_core.control import Control, Status
from solver_core.errors import InputError

_MOST_STATES = 2000
"""Every iteration passes over all moves for each row, at a cost of up to the cube of this."""
_LEAK_SHARE = 1e-10
"""The share of the radius spent on a leak to one state, which leaves one closed class."""


class WassersteinBall(AmbiguitySet):
    """A row with no observation is free."""

    holds_chains, takes_hub = True, False
    radius_means = (
        "how far, in places in the order of the states, each row's mass may move on average"
    )

    def __init__(self, counts: Counts, radius: float, sample_size: float) -> None:
        if counts.size > _MOST_STATES:
            raise InputError(
                f'The method "wasserstein" works on up to {_MOST_STATES:,} states; use "markov".',
                "method",
            )
        self._counts = counts
        self._radius = min(radius, counts.size)
        self._estimate = Chain.estimate(counts).to_sparse().toarray()
        self._centre = ConditionalEntropyBall(counts, 0.0, sample_size)

    @property
    def nominal_distribution(self) -> FloatArray:
        return self._centre.nominal_distribution

    def resized(self, radius: float) -> "WassersteinBall":
        return WassersteinBall(self._counts, radius, self._counts.total)

    def worst_case(
        self, loss: FloatArray, control: Control, start: Scenario | None = None
    ) -> Scenario:
        if self._radius == 0:
            return self._centre.worst_case(loss, control)
        unit = UnitLoss.of(loss)
        evaluate = LongRunSolver(unit.values)
        leak = np.full(len(loss), _LEAK_SHARE * self._radius / len(loss))
        radius = self._radius * (1 - _LEAK_SHARE)
        matrix = self._best_rows(unit.values, radius)
        status: Status = "converged"
        for iteration in count(1):
            rows = Chain.from_matrix(matrix)
            values = rows.values * (1 - leak[0])
            point = evaluate(Chain(rows.starts, rows.columns, values, leak, int(np.argmax(loss))))
            matrix = self._best_rows(point.bias, radius)
            gap = _ceiling(matrix, unit.values, point.bias) - point.gain
            if gap <= control.settings.tolerance + 1e-14 * np.ptp(point.bias):
                break
            if control.expired() or iteration == control.settings.max_iterations:
                status = "time_limit" if control.expired() else "iteration_limit"
                break
        value, gap = unit.restore(point.gain), min(max(gap, 0.0), 1.0) * unit.span
        return Scenario(value, point.distribution, point.chain, None, iteration, gap, status)

    def certify(self, loss: FloatArray, scenario: Scenario, control: Control) -> Scenario:
        if self._radius == 0:
            return self._centre.certify(loss, scenario, control)
        if control.settings.certify is False:
            return scenario
        unit = UnitLoss.of(loss)
        chain = scenario.chain or self.worst_case(loss, control).chain  # a nominal one has none
        assert chain is not None
        bias = LongRunSolver(unit.values)(chain).bias
        bound = _ceiling(self._best_rows(bias, self._radius), unit.values, bias)
        return replace(
            scenario, bound=max(unit.restore(bound + 1e-14 * np.ptp(bias)), scenario.value)
        )

    def _best_rows(self, bias: FloatArray, radius: float) -> FloatArray:
        moves, rates = _worthwhile_moves(bias)
        ordered = moves[np.argsort(-rates, kind="stable")]
        return _transport(self._estimate, ordered, radius, int(np.argmax(bias)))


def _ceiling(best_rows: FloatArray, loss: FloatArray, bias: FloatArray) -> float:
    """For any `h`, no chain in the set gains more than `max_i L_i + max_p p·h − h_i`."""
    return float((loss + (best_rows * (bias - bias[:, None])).sum(axis=1)).max())


@kernel
def _worthwhile_moves(bias: FloatArray) -> tuple[IntArray, FloatArray]:
    """For mass that starts at each state, the concave hull of bias gained against distance.

    Each move is (origin, from, to), with the bias it gains for a unit of distance.
    """
    size = len(bias)
    moves, rates = np.empty((size * size, 3), np.int64), np.empty(size * size)
    found = 0
    for origin in range(size):
        first = found
        for distance in range(1, max(origin + 1, size - origin)):
            left, right = origin - distance, origin + distance
            to = left if right >= size or (left >= 0 and bias[left] > bias[right]) else right
            at = moves[found - 1, 2] if found > first else origin
            if bias[to] <= bias[at]:
                continue
            rate = (bias[to] - bias[at]) / (distance - abs(at - origin))
            while found > first and rate >= rates[found - 1]:
                found -= 1
                at = moves[found, 1]
                rate = (bias[to] - bias[at]) / (distance - abs(at - origin))
            moves[found, 0], moves[found, 1], moves[found, 2] = origin, at, to
            rates[found] = rate
            found += 1
    return moves[:found], rates[:found]


@kernel
def _transport(estimate: FloatArray, moves: IntArray, radius: float, top: int) -> FloatArray:
    """In each row, make the moves in order until the radius is spent."""
    size = len(estimate)
    matrix = np.zeros((size, size))
    for row in range(size):
        place, whole = np.arange(size), np.ones(size)
        left = radius
        for move in range(len(moves)):
            origin, at, to = moves[move, 0], moves[move, 1], moves[move, 2]
            cost = estimate[row, origin] * (abs(to - origin) - abs(at - origin))
            if cost > left:
                matrix[row, to] = estimate[row, origin] * left / cost
                whole[origin] = 1 - left / cost
                break
            place[origin] = to
            left -= cost
        observed = 0.0
        for origin in range(size):
            matrix[row, place[origin]] += estimate[row, origin] * whole[origin]
            observed += estimate[row, origin]
        if observed == 0:
            matrix[row, top] = 1.0
    return matrix
