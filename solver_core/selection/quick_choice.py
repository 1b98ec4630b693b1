"""The best selection for given shares, fast enough to be made for a thousand redraws."""

import math
from collections.abc import Callable

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.decisions.highs import Ending, add_rows, first_indices, new_program, run
from solver_core.decisions.limits import Rules
from solver_core.selection.binary_program import BinaryProgram
from solver_core.selection.earnings import Earnings

_IMPROVEMENTS = 10


def ranks_alone(rules: Rules) -> bool:
    """Whether the rules only count, require and exclude brands."""
    kinds = ("max_brands", "min_brands", "required", "excluded")
    return all(rule.place[1] in kinds for rule in rules.rows)


class QuickChoice:
    """A `Chooser`. Under rules other than counts of brands it may offer a fraction of one.

    With substitution, brands are valued by what they add to `best`: the choice for the `nominal`
    shares, improved for as long as that way of valuing them helps.
    """

    def __init__(
        self,
        earnings: Earnings,
        rules: Rules,
        nominal: FloatArray,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._earnings, self._program = earnings, BinaryProgram(rules, seconds_left)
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
        self.best = self._choose((nominal * earnings.prices)[None, :])[0]
        for _ in range(0 if earnings.transfers is None else _IMPROVEMENTS):
            other = self._choose(earnings.gains(nominal[None, :], self.best))[0]
            if nominal @ earnings.loss(other) >= nominal @ earnings.loss(self.best):
                break
            self.best = other

    def __call__(self, laws: FloatArray) -> FloatArray:
        return self._earnings.losses(self._choose(self._earnings.gains(laws, self.best)))

    def is_exact(self) -> bool:
        """Whether `best` is a whole selection that meets the rules."""
        return self._by_rank and not self._program.rules.broken_by(self.best).any()

    def _choose(self, gains: FloatArray) -> FloatArray:
        return self._ranked(gains) if self._by_rank else self._relaxed(gains)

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
