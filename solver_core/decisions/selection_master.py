"""The master problem of brand selection: the best selection against the known scenarios.

    minimise Σ_k w_k θ_k   with   θ_k ≥ −Σ_j prices_j π_j x_j   for each known π of segment k

Among selections with equal worst cases, the one with the highest nominal revenue wins, and then
the one that includes the earliest brand on which they differ.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control, Status
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.binary_program import BinaryProgram, Requirement, Solution
from solver_core.decisions.conflicts import conflict_in
from solver_core.decisions.constraints import Rules
from solver_core.decisions.cutting_planes import (
    NOMINAL_TIE,
    Proposal,
    Standing,
    Trial,
    nominally_best,
)
from solver_core.errors import InputError

_LARGEST_COEFFICIENT = 1e3
"""HiGHS stops at an absolute gap of 1e-6; at this scale that is a billionth."""
_BRANDS_ORDERED_AT_ONCE = 16
_SECONDS_FOR_A_FIRST_ANSWER = 1.0


class SelectionMaster:
    """Selections of brands under `rules`. `non_robust` is the best for the `nominal` shares."""

    def __init__(
        self, prices: FloatArray, rules: Rules, nominal: FloatArray, control: Control
    ) -> None:
        self._program = BinaryProgram(rules)
        self._prices = prices * self._program.selectable
        self._nominal = -self._prices * nominal
        unit = _unit(self._nominal)
        found = self._preferred(self._program.minimise, _with_grace(control), free=0)
        if found.selection is None:
            raise _nothing_found(rules, found, control)
        self.non_robust = found.selection
        self.status: Status = "converged" if found.finished else "time_limit"
        self.floor = max(found.floor * unit, float(np.minimum(self._nominal, 0).sum()))
        """No selection's nominal loss is lower, and so no selection's worst case."""

    def loss(self, decision: FloatArray) -> FloatArray:
        """A purchase of a selected brand earns its price."""
        return -self._prices * decision

    def break_tie(self, tied: Sequence[Trial], adversary: Adversary) -> Trial:
        """The highest nominal revenue, and then the earliest brands."""
        return max(nominally_best(tied, adversary), key=lambda trial: trial.decision.tolist())

    def propose(self, adversary: Adversary, standing: Standing, control: Control) -> Proposal:
        """The leader's strongest rival or, if that only ties, the preferred one of the tie."""

        def known(selection: FloatArray) -> float:
            return float(adversary.known_value(self.loss(selection)))

        blocks = [
            -weight * self._prices * cuts
            for weight, cuts in zip(adversary.weights, adversary.cuts, strict=True)
        ]
        unit = _unit(np.vstack(blocks))
        owners = np.repeat(np.eye(len(blocks)), [len(block) for block in blocks], axis=0)
        cuts = np.hstack([np.vstack(blocks) / unit, -owners])
        total = np.concatenate([np.zeros(len(self._prices)), np.ones(len(blocks))])
        enough = standing.value - max(
            control.settings.tolerance * abs(standing.value), standing.tied - standing.value
        )

        floor = max(standing.floor, self.floor)
        if floor < enough:
            # Leaving out the leaders shows in the same solve whether anything ties with them.
            leaders = np.flatnonzero(standing.values <= standing.tied)
            rival = self._program.minimise(
                total,
                control.seconds_left,
                model=Requirement(cuts, np.zeros(len(cuts))),
                other_than=[standing.trials[index].decision for index in leaders],
            )
            floor = min(rival.floor * unit, float(standing.values.min()))
            if not rival.finished:
                return Proposal(None, floor, "time_limit")
            if rival.selection is None or known(rival.selection) > standing.tied:
                return Proposal(None, standing.value)
            if known(rival.selection) < enough:
                return Proposal(rival.selection, floor)

        if np.array_equal(standing.leader.decision, self.non_robust):
            return Proposal(None, floor)
        among_tied = partial(
            self._program.minimise,
            model=Requirement(
                np.vstack([cuts, total]),
                np.append(np.zeros(len(cuts)), standing.tied / unit),
                lambda selection: known(selection) <= standing.tied,
            ),
        )
        found = self._preferred(among_tied, control.seconds_left, free=len(blocks))
        if not found.finished:
            return Proposal(None, floor, "time_limit")
        if found.selection is None or standing.has_tried(found.selection):
            return Proposal(None, floor)
        return Proposal(found.selection, floor)

    def _preferred(
        self, minimise: Callable[..., Solution], seconds_left: Callable[[], float], free: int
    ) -> Solution:
        """The tie rule's choice among the selections that `minimise` allows."""
        unit = _unit(self._nominal)
        objective = np.pad(self._nominal / unit, (0, free))
        best = minimise(objective, seconds_left)
        if best.selection is None or not best.finished:
            return best
        selection, least = best.selection, float(self._nominal @ best.selection)
        tied = least + NOMINAL_TIE * abs(least)
        second = minimise(objective, seconds_left, other_than=[selection])
        if second.selection is None or self._nominal @ second.selection > tied:
            return replace(best, finished=second.finished)

        size = len(selection)
        among_equals = Requirement(
            objective[None, :], np.array([tied / unit]), lambda x: self._nominal @ x <= tied
        )
        for first in range(0, size, _BRANDS_ORDERED_AT_ONCE):
            block = np.arange(first, min(size, first + _BRANDS_ORDERED_AT_ONCE))
            order = np.zeros(size + free)
            order[block] = -np.exp2(block[-1] - block)
            found = minimise(order, seconds_left, also=among_equals, prefix=selection[:first])
            if found.selection is None or not found.finished:
                return Solution(selection, best.floor, found.finished)
            selection = found.selection
        return Solution(selection, best.floor, finished=True)


def _unit(coefficients: FloatArray) -> float:
    return float(np.abs(coefficients).max()) / _LARGEST_COEFFICIENT or 1.0


def _with_grace(control: Control) -> Callable[[], float]:
    """The time left, but enough at first to have some selection to return."""
    end = time.monotonic() + _SECONDS_FOR_A_FIRST_ANSWER
    return lambda: max(control.seconds_left(), end - time.monotonic())


def _nothing_found(rules: Rules, found: Solution, control: Control) -> InputError:
    if not found.finished:
        return InputError(
            "The time limit came before any selection that meets the constraints was found. "
            "Raise it, or simplify the constraints.",
            "time_limit",
        )
    seconds_left = _with_grace(control)

    def impossible(some: Rules) -> bool:
        attempt = BinaryProgram(some).minimise(np.zeros(some.size), seconds_left)
        return attempt.finished and attempt.selection is None

    return conflict_in(rules, impossible, "selection", "constraints")
