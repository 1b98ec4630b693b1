"""A table of candidate decisions as a master problem.

Every known scenario is a member of the set, so the worst that they do to a row is a floor under
its worst case. The row of lowest floor is solved next, which adds a scenario and raises the other
floors. Once none lies below the best solved row, that row is the best of all.
"""

from collections.abc import Sequence

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import (
    NOMINAL_TIE,
    Proposal,
    Standing,
    Trial,
    nominally_best,
)


class TableMaster:
    """One loss a row; a decision holds a row's index. Rows that cuts rule out are never solved.

    Among equal worst cases the least nominal loss wins, and then the first row.
    """

    def __init__(self, losses: FloatArray) -> None:
        self._losses = losses

    def loss(self, decision: FloatArray) -> FloatArray:
        """The row."""
        return np.asarray(self._losses[int(decision[0])])

    def best_losses(self, laws: FloatArray) -> FloatArray:
        """For each row of shares, the loss of the candidate that is best if they are true."""
        return np.asarray(self._losses[np.argmin(laws @ self._losses.T, axis=1)])

    def non_robust(self, adversary: Adversary) -> FloatArray:
        """The row of least nominal loss."""
        return self._preferred(adversary, np.zeros(len(self._losses)))

    def break_tie(self, tied: Sequence[Trial], adversary: Adversary) -> Trial:
        """The least nominal loss, and then the first row."""
        return min(nominally_best(tied, adversary), key=lambda trial: trial.decision[0])

    def propose(self, adversary: Adversary, standing: Standing, control: Control) -> Proposal:
        """The row that does best against the known scenarios, and still does after a glance."""
        known = adversary.known_value(self._losses)
        glanced = set()
        while (row := int(np.argmin(known))) not in glanced and not control.expired():
            if standing.has_tried(np.array([row])):
                break
            glanced.add(row)
            adversary.glance(self._losses[row], control)
            known = adversary.known_value(self._losses)
        floor = float(known.min())
        if adversary.known_value(standing.leader.loss) > standing.tied:
            return Proposal(standing.leader.decision, floor)  # it is worse than was thought
        decision = np.array([float(np.argmin(known))])
        if floor >= 2 * standing.value - standing.tied or standing.has_tried(decision):
            decision = self._preferred(adversary, np.where(known <= standing.tied, 0, np.inf))
        return Proposal(None if standing.has_tried(decision) else decision, floor)

    def _preferred(self, adversary: Adversary, barrier: FloatArray) -> FloatArray:
        nominal = self._losses @ adversary.nominal + barrier
        least = nominal.min()
        return np.array([float(np.argmax(nominal <= least + NOMINAL_TIE * abs(least)))])
