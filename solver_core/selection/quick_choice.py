"""The best selection for given shares, fast enough to be made for a thousand redraws.

With the shares given, each brand earns its price times its share, whatever else is offered. So
where the rules only count brands, the best selection is the top of the ranking. Other rules take a
linear program, whose few fractional brands hardly change the optimism that is being measured.
"""

import math
from collections.abc import Callable

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.decisions.highs import Ending, add_rows, first_indices, new_program, run
from solver_core.decisions.limits import Rules
from solver_core.selection.binary_program import BinaryProgram


def ranks_alone(rules: Rules) -> bool:
    """Whether the rules only count, require and exclude brands."""
    kinds = ("max_brands", "min_brands", "required", "excluded")
    return all(rule.place[1] in kinds for rule in rules.rows)


class QuickChoice:
    """A `Chooser`. Under rules other than counts of brands it may offer a fraction of one."""

    def __init__(
        self,
        prices: FloatArray,
        rules: Rules,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._prices, self._program = prices, BinaryProgram(rules, seconds_left)
        self._least, self._most = 0, rules.size
        self._required = np.zeros(rules.size, dtype=bool)
        self._by_rank = ranks_alone(rules)
        for rule in rules.rows:
            kind = rule.place[1]
            if kind == "max_brands":
                self._most = int(rule.limit)
            elif kind == "min_brands":
                self._least = int(-rule.limit)
            elif kind == "required":
                self._required[rule.columns] = True

    def __call__(self, laws: FloatArray) -> FloatArray:
        choose = self._ranked if self._by_rank else self._relaxed
        return -self._prices * choose(laws * self._prices)

    def best_for(self, law: FloatArray) -> FloatArray | None:
        """The best whole selection that meets the rules, if ranking the brands finds it."""
        best = self._ranked((law * self._prices)[None, :])[0]
        return best if self._by_rank and not self._program.rules.broken_by(best).any() else None

    def _ranked(self, gains: FloatArray) -> FloatArray:
        allowed = self._program.selectable > 0
        gains = np.where(self._required, np.inf, np.where(allowed, gains, -np.inf))
        ranks = np.argsort(np.argsort(-gains, axis=1, kind="stable"), axis=1)
        wanted = (gains > 0) | (ranks < self._least)
        return np.asarray((ranks < self._most) & allowed & wanted, dtype=np.float64)

    def _relaxed(self, gains: FloatArray) -> FloatArray:
        size, program = self._program.rules.size, self._program
        highs = new_program(np.zeros(size), np.zeros(size), program.selectable)
        add_rows(highs, program.matrix, program.limits)
        chosen = np.zeros(gains.shape)
        for row, costs in zip(chosen, -1e3 * gains / (np.abs(gains).max() or 1), strict=True):
            highs.changeColsCost(size, first_indices(size), costs)
            ending = run(highs, program.seconds_left())
            if ending == Ending.kTimeLimit:
                break
            if ending == Ending.kOptimal:
                row[:] = highs.getSolution().col_value
        return chosen
