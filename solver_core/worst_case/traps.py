"""Traps: costly groups of states that the adversary can close for little of the budget.

Dividing a group's `x` observed exits by `e^z` costs about `x (z − 1 + e^−z)` and multiplies its
odds by `e^z`. That trade is concave only up to `z = log 2`, which costs `0.19 x`. So a group with
over six times the budget in exits makes no second local maximum, and is never looked at.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.groups import Groups
from solver_core.chains.long_run import LongRun
from solver_core.compiled import kernel
from solver_core.worst_case.newton_oracle import DirectionOracle

EXITS_PER_BUDGET = 6.0
"""Derived above: `1 / 0.19`, rounded up."""
_PROMISING = 0.55
"""A trap is tried if its estimated margin over the nominal gain is this share of the incumbent's.

The estimate leans high. On random chains, 99 in 100 traps that won were estimated above 0.85.
"""
_SHORTFALLS = 6.0
"""Near the largest loss every trap has nearly the whole margin, and what tells them apart is how
far each falls short. A trap is tried if its estimated shortfall is within this many of the
incumbent's. Winners' were hardly over 1. `benchmarks.speed` at r = 1 shows the cost of more."""
_VAST = 0.8
"""Of the groups that hold this share of the data, only the likeliest is tried. Trying them all
doubles the time of `benchmarks.speed --radii 0.01 1` past 10 states, and finds nothing higher."""
_ALIKE = 0.5
"""Two groups are alike if they share this much of the larger's data. Real chains have hundreds
that differ by a rare state. A higher share tries more of them: `benchmarks.operations`."""


@dataclass(frozen=True, eq=False)
class Trap:
    """`estimate` guesses the gain with the trap closed; `entry_budget` goes on entering it."""

    states: IntArray
    estimate: float
    entry_budget: float
    exits: float

    def resembles(self, other: "Trap", totals: FloatArray) -> bool:
        """Whether it is much the same data as the other, and not much cheaper to close."""
        if self.exits < _ALIKE * other.exits:
            return False
        own = np.zeros(len(totals))
        own[self.states] = totals[self.states]
        larger = max(own.sum(), totals[other.states].sum())
        return bool(own[other.states].sum() >= _ALIKE * larger)


def threshold(nominal: float, incumbent: float) -> float:
    """The estimate that a trap needs to be worth a climb, for a loss whose largest value is 1."""
    return max(nominal + _PROMISING * (incumbent - nominal), 1 - _SHORTFALLS * (1 - incumbent))


class Screen:
    """Ranks groups of states as traps for one loss, without climbing from any."""

    def __init__(self, counts: Counts, budget: float, loss: FloatArray, nominal: LongRun) -> None:
        law, totals = nominal.distribution, counts.row_totals
        self._sums = np.array([totals, counts.column_totals, law, totals * loss, law * loss])
        self._loss, self._whole = loss, (counts.total, budget, nominal.gain)

    def likeliest(self, families: list[Groups], incumbent: float, most: int) -> list[Trap]:
        """The `most` likeliest of the groups that might beat the incumbent gain, best first."""
        total, _, nominal = self._whole
        traps: dict[frozenset[int], Trap] = {}
        for groups in filter(len, families):
            sums, top_loss = (
                groups.reduce(np.add, self._sums),
                groups.reduce(np.maximum, self._loss),
            )
            estimates, entry_budget = _score(groups.exits, sums, top_loss, self._whole, incumbent)
            hopeful = np.flatnonzero(estimates > threshold(nominal, incumbent))
            hopeful = hopeful[np.argsort(-estimates[hopeful], kind="stable")]
            # Groups that hold nearly all the data hardly differ, from each other or from no trap.
            vast = sums[0, hopeful] > _VAST * total
            room = len(traps) + most
            for index in hopeful[~vast | (np.cumsum(vast) == 1)].tolist():
                states = groups.members(index)
                trap = Trap(states, estimates[index], entry_budget[index], groups.exits[index])
                traps.setdefault(frozenset(states.tolist()), trap)
                if len(traps) == room:
                    break
        return sorted(traps.values(), key=lambda trap: -trap.estimate)[:most]


def spring(
    trap: Trap, counts: Counts, budget: float, loss: FloatArray, oracle: DirectionOracle
) -> Chain:
    """A feasible chain that spends the budget on entering the trap and on not leaving it."""
    inside = np.zeros(counts.size)
    inside[trap.states] = 1.0
    weights = inside * (counts.row_totals + 1e-9 * counts.total)
    closed = oracle(weights, inside * (1 + 1e-9 * loss), budget - trap.entry_budget)
    target = int(trap.states[np.argmax(loss[trap.states])])
    outside_total = max(float((1 - inside) @ counts.row_totals), 1e-300)
    entering = (1 - inside) * -math.expm1(-min(trap.entry_budget, outside_total) / outside_total)
    values = closed.values * (1 - entering)[counts.rows]
    return Chain(counts.starts, counts.columns, values, closed.spill + entering, target)


@kernel
def _score(
    exits: FloatArray,
    sums: FloatArray,
    top_loss: FloatArray,
    whole: tuple[float, float, float],
    incumbent: float,
) -> tuple[FloatArray, FloatArray]:
    """Model the chain as two states, the group and the rest, and try a few splits of the budget."""
    total, budget, nominal = whole
    estimates, entry_budget = np.zeros(len(exits)), np.zeros(len(exits))
    for k in range(len(exits)):
        if top_loss[k] <= incumbent:
            continue
        visits, arrivals, share = max(sums[0, k], 1e-300), sums[1, k], min(sums[2, k], 1 - 1e-12)
        leaving = min(max(exits[k], 1e-13 * visits), visits)
        entries = max(leaving + arrivals - visits, 0.0)
        within = sums[4, k] / share if share > 1e-12 else sums[3, k] / visits
        beyond = min(max((nominal - sums[4, k]) / (1 - share), 0.0), 1.0)
        odds_per_entry = visits / max(total - visits, 1e-12 * total) / leaving
        entry_budget[k] = min(max(leaving - entries, 1e-3 * budget), 0.5 * budget)
        for part in (0.95, 0.8, 0.6, 0.35):
            spare = (1 - part) * budget
            depth = part * budget / leaving + 1
            rate = min(leaving / visits, 1 - 1e-12)
            for _ in range(4):
                kept = math.log1p(-rate * math.exp(-depth)) - math.log1p(-rate)
                depth = (part * budget + (visits - leaving) * kept) / leaving
            odds = odds_per_entry * (entries + 0.7 * spare + math.sqrt(2 * entries * spare))
            odds = max(odds, share / (1 - share)) * math.exp(min(depth, 200.0))
            held = odds / (1 + odds)
            inside = within + min(1.0, math.sqrt(2 * spare / visits)) * (top_loss[k] - within)
            estimates[k] = max(estimates[k], held * inside + (1 - held) * beyond)
    return estimates, entry_budget
