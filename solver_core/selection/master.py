"""The master problem of brand selection: the best selection against the known scenarios.

    minimise θ   with   θ ≥ Σ_k w_k θ_k                for each known set of weights w,
                        θ_k ≥ −Σ_j prices_j π_j x_j   for each known π of segment k

Among selections with equal worst cases, the one with the highest nominal revenue wins, and then
the one that includes the earliest brand on which they differ.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control, Status
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.conflicts import conflict_in
from solver_core.decisions.cutting_planes import (
    NOMINAL_TIE,
    Proposal,
    Standing,
    Trial,
    nominally_best,
)
from solver_core.decisions.limits import Rules
from solver_core.errors import InputError
from solver_core.selection.binary_program import BinaryProgram, Requirement, Solution
from solver_core.selection.quick_choice import QuickChoice, ranks_alone
from solver_core.selection.tree import Tree

_LARGEST_COEFFICIENT = 1e3
"""HiGHS stops at an absolute gap of 1e-6; at this scale that is a billionth."""
_TRIALS_BEFORE_THE_TREE = 3
"""Most selections are settled by then, and each further integer program is slower than the last.
`benchmarks.brand_selection` shows a wrong value as time."""
_BRANDS_ORDERED_AT_ONCE = 16
"""The tie rule weighs brands by powers of two, and HiGHS's tolerances resolve about this many."""
_SECONDS_FOR_A_FIRST_ANSWER = 1.0
"""Granted past the time limit, so that there is a selection to return."""


class SelectionMaster:
    """Selections of brands under `rules`. `non_robust` is the best for the `nominal` shares.

    With a `slack`, a long search ends once no selection can be better by that share of the margin,
    or by more if it drags on (see `tree`), and ties are left as they fall.
    """

    def __init__(
        self,
        prices: FloatArray,
        rules: Rules,
        nominal: FloatArray,
        control: Control,
        slack: float = 0.0,
    ) -> None:
        left = _with_grace(control)
        self._program, self._all_prices, self._slack = BinaryProgram(rules, left), prices, slack
        self._prices = prices * self._program.selectable
        self._tree: Tree | None = None
        self._nominal = -self._prices * nominal
        ranked = slack > 0 and ranks_alone(rules)
        best = QuickChoice(prices, rules).best_for(nominal) if ranked else None
        if best is not None:
            found = Solution(best, float(self._nominal @ best) / _unit(self._nominal), True)
        else:
            found = self._preferred(self._program.minimise, lambda: left() == 0, free=0)
        if found.selection is None:
            raise _nothing_found(rules, found, control)
        self.non_robust = found.selection
        self.status: Status = "converged" if found.finished else "time_limit"
        unlimited = float(np.minimum(self._nominal, 0).sum())
        self.floor = max(found.floor * _unit(self._nominal), unlimited)
        """No selection's nominal loss is lower, and so no selection's worst case."""

    def loss(self, decision: FloatArray) -> FloatArray:
        """What a purchase of each brand earns, negated."""
        return -self._all_prices * decision

    def break_tie(self, tied: Sequence[Trial], adversary: Adversary) -> Trial:
        """The highest nominal revenue, and then the earliest brands."""
        return max(nominally_best(tied, adversary), key=lambda trial: trial.decision.tolist())

    def propose(self, adversary: Adversary, standing: Standing, control: Control) -> Proposal:
        """A rival to the leader or, if rivals can only tie, the preferred one of the tie."""
        enough = standing.value - max(
            control.settings.tolerance * abs(standing.value), standing.tied - standing.value
        )
        floor = max(standing.floor, self.floor)
        if floor < enough:
            rival = self._rival(adversary, standing, enough, control)
            floor = min(rival.floor, float(standing.values.min()))
            if rival.selection is not None or not rival.finished:
                return Proposal(
                    rival.selection, floor, "converged" if rival.finished else "time_limit"
                )
            if rival.floor > standing.tied:
                return Proposal(None, floor)
        if self._slack > 0 or np.array_equal(standing.leader.decision, self.non_robust):
            return Proposal(None, floor)

        among_tied = _Model(self._prices, adversary, standing).at_most(standing.tied)
        minimise = partial(self._program.minimise, model=among_tied)
        found = self._preferred(minimise, control.expired, free=len(adversary.sets) + 1)
        if not found.finished:
            return Proposal(None, floor, "time_limit")
        if found.selection is None or standing.has_tried(found.selection):
            return Proposal(None, floor)
        return Proposal(found.selection, floor)

    def _rival(
        self, adversary: Adversary, standing: Standing, enough: float, control: Control
    ) -> Solution:
        """A selection worth trying, if any, and a floor under all but the leaders."""
        if self._slack > 0 or len(standing.trials) > _TRIALS_BEFORE_THE_TREE:
            return self._from_tree(adversary, standing, enough, control)

        # Leaving out the leaders shows in the same solve whether anything ties with them.
        model = _Model(self._prices, adversary, standing)
        leaders = compress(standing.trials, standing.values <= standing.tied)
        found = self._program.minimise(
            model.total,
            control.expired,
            model=model.cuts,
            other_than=[trial.decision for trial in leaders],
        )
        if found.selection is None or not found.finished:
            return Solution(None, found.floor * model.unit, found.finished)
        floor = model.value(found.selection)
        return Solution(found.selection if floor < enough else None, floor, finished=True)

    def _from_tree(
        self, adversary: Adversary, standing: Standing, enough: float, control: Control
    ) -> Solution:
        if self._tree is None or not self._tree.serves(adversary, standing):
            unit = _unit(self._nominal)
            self._tree = Tree(self._program, self._all_prices, adversary, unit, self._slack)
        return self._tree.rival(standing, enough, control)

    def _preferred(
        self, minimise: Callable[..., Solution], stop: Callable[[], bool], free: int
    ) -> Solution:
        """The tie rule's choice among the selections that `minimise` allows."""
        unit = _unit(self._nominal)
        objective = np.pad(self._nominal / unit, (0, free))
        best = minimise(objective, stop)
        if best.selection is None or not best.finished:
            return best
        selection, least = best.selection, float(self._nominal @ best.selection)
        tied = least + NOMINAL_TIE * abs(least)
        second = minimise(objective, stop, other_than=[selection])
        if second.selection is None or self._nominal @ second.selection > tied:
            return replace(best, finished=second.finished)

        size = len(selection)
        among_equals = Requirement(
            objective[None, :], np.array([tied / unit]), lambda x: bool(self._nominal @ x <= tied)
        )
        for first in range(0, size, _BRANDS_ORDERED_AT_ONCE):
            block = np.arange(first, min(size, first + _BRANDS_ORDERED_AT_ONCE))
            order = np.zeros(size + free)
            order[block] = -np.exp2(block[-1] - block)
            found = minimise(order, stop, also=among_equals, prefix=selection[:first])
            if found.selection is None or not found.finished:
                return Solution(selection, best.floor, found.finished)
            selection = found.selection
        return Solution(selection, best.floor, finished=True)


class _Model:
    """The cuts as rows over the brands, one θ a segment and their mean, in `unit`s of loss.

    Only the cuts that bind at a trial are taken. The rest could raise the floor, but a tree leaves
    thousands of them.
    """

    def __init__(self, prices: FloatArray, adversary: Adversary, standing: Standing) -> None:
        losses = np.array([trial.loss for trial in standing.trials])
        nominal = adversary.weights.nominal
        self._blocks = []
        for weight, cuts in zip(nominal, adversary.cuts, strict=True):
            binding = np.unique(np.append(0, np.argmax(losses @ cuts.T, axis=1)))
            self._blocks.append(-weight * prices * cuts[binding])
        worst = [adversary.weights.worst(values) for values in adversary.known_values(losses)]
        self._multiples = np.unique(worst, axis=0) / np.where(nominal > 0, nominal, 1)
        self.unit = _unit(np.vstack(self._blocks))
        sizes = [len(block) for block in self._blocks]
        owners = np.repeat(np.eye(len(sizes), len(sizes) + 1), sizes, axis=0)
        means = np.pad(
            self._multiples, [(0, 0), (len(prices), 1)], constant_values=[(0, 0), (0, -1)]
        )
        matrix = np.vstack([np.hstack([np.vstack(self._blocks) / self.unit, -owners]), means])
        self.cuts = Requirement(matrix, np.zeros(len(matrix)))
        self.total = np.eye(1, matrix.shape[1], matrix.shape[1] - 1)[0]

    def value(self, selection: FloatArray) -> float:
        return float(
            np.max(self._multiples @ [(block @ selection).max() for block in self._blocks])
        )

    def at_most(self, value: float) -> Requirement:
        return Requirement(
            np.vstack([self.cuts.matrix, self.total]),
            np.append(self.cuts.limits, value / self.unit),
            lambda selection: self.value(selection) <= value,
        )


def _unit(coefficients: FloatArray) -> float:
    return float(np.abs(coefficients).max()) / _LARGEST_COEFFICIENT or 1.0


def _with_grace(control: Control) -> Callable[[], float]:
    """The seconds left; never so few that there would be no selection to return."""
    end = time.monotonic() + _SECONDS_FOR_A_FIRST_ANSWER
    return lambda: max(0.0 if control.expired() else control.seconds_left(), end - time.monotonic())


def _nothing_found(rules: Rules, found: Solution, control: Control) -> InputError:
    if not found.finished:
        return InputError(
            "The time limit came before any selection that meets the constraints was found. "
            "Raise it, or simplify the constraints.",
            "time_limit",
        )
    left = _with_grace(control)

    def stop() -> bool:
        return left() == 0

    def impossible(some: Rules) -> bool:
        attempt = BinaryProgram(some, left).minimise(np.zeros(some.size), stop)
        return attempt.finished and attempt.selection is None

    return conflict_in(rules, impossible, "selection", "constraints", stop)
