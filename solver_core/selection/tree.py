"""One search tree for a large selection, in place of a new integer program every round.

With many brands near the margin, a cut made at one selection flatters all its neighbours, and
closing the gap takes thousands of cuts. Here they are made where the tree needs them, also at
fractional points, each by one cheap step of a segment's worst case. Every cut is a member of the
ambiguity set, so a node's linear program is a true floor under its selections.

Among ties the floor is weak: a little of every brand spreads the risk as no whole selection can,
and only a tree of exponential size shows that. The leader is found long before. So a tree with a
*slack* seeks only gains of more than that share of the leader's margin. When it drags on, it tries
the leader's neighbours, and if none is better it widens the slack. The floor that it reports is
never above a cutoff at which it has pruned, so the gap is always a true one.
"""

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import Standing, Trial
from solver_core.selection.binary_program import BinaryProgram, Solution
from solver_core.selection.fractional_program import Fractional, FractionalProgram
from solver_core.selection.swaps import better_neighbour

# These trade cuts against nodes, and change no floor's truth. `benchmarks.brand_selection` shows a
# wrong value as time, at 200 brands.
_CUTS_AT_ROOT, _CUTS_AT_NODE = 40, 10
_WORTHWHILE = 0.02
"""A cut must close this share of the way from a node's floor to the leader."""
_CUTS_IN_FORCE = 60
"""Past this many, a linear program keeps only those that bind."""
_OPTIMISM = 1.2
"""The segments not yet stepped are hoped to add this many times what the others did. Without these
two, the benchmark's hardest trees take 40% longer; its easy ones show no difference."""
_DIVES_AMONG_TIES = 200
"""Exact ties can be countless. After so many, the tie rule is left to an integer program."""

# The rest trade time against the gap that is reported: `benchmarks.ties`.
_WORK_BEFORE_EASING = 8000
"""The search is exact for this long. A cut counts as its number of brands."""
_TOO_MANY_TIED = 8.0
"""The entropy of the root's fractions is about the logarithm of the number of selections in doubt.
Above this, an exact search is not begun."""
_PATIENCE = 80
"""Linear programs between one widening of the slack and the next."""
_CONCESSION, _GROWTH, _MOST_SLACK = 0.7, 1.2, 0.4
"""The slack goes to this share of the gap that is left, and grows by at least this factor."""


class Tree:
    """Best-first branch and cut. It can be resumed for as long as the leader gets no worse.

    A node is a box: a row of lower bounds and a row of upper bounds, each 0 or 1.
    """

    def __init__(
        self,
        program: BinaryProgram,
        prices: FloatArray,
        adversary: Adversary,
        unit: float,
        slack: float,
    ) -> None:
        self._rules, self._prices, self._adversary = program.rules, prices, adversary
        self._fractional = FractionalProgram(program, unit)
        self._tickets = count()
        self._open: list[tuple[float, int, bytes, tuple[FloatArray, ...]]] = []
        root = np.array([np.zeros(program.rules.size), program.selectable])
        self._push(-math.inf, root, (-prices * adversary.nominal,))
        self._heaviest_first = np.argsort(-adversary.weights.nominal, kind="stable").tolist()
        self._unit = unit
        self._pruned_above = math.inf
        self._started = False
        self._slack = slack
        self._work = min(_CUTS_AT_ROOT * program.rules.size, 2 * _WORK_BEFORE_EASING)
        self._dives_among_ties = 0
        self._solves = 0
        """Linear programs since the slack was last widened."""
        self._swapped: Trial | None = None
        """The last leader whose neighbours were tried."""

    def serves(self, adversary: Adversary, standing: Standing) -> bool:
        """Whether all that was pruned is still ruled out."""
        return adversary is self._adversary and self._eased(standing).value <= self._pruned_above

    def rival(self, standing: Standing, enough: float, control: Control) -> Solution:
        """An untried selection that may equal the leader.

        None if there is none, or if the floor is `enough` and a great many nodes seem to tie.
        """
        found, exact = None, standing
        while found is None:
            if self._drags_on and self._floor() < self._eased(exact).value:
                found = self._swap_or_concede(exact, control)
                if found is not None:
                    break
            standing = self._eased(exact)
            enough = min(enough, standing.value) if self._has_eased else enough
            self._pruned_above = min(self._pruned_above, standing.tied)
            if self._floor() > standing.tied:
                break
            if self._floor() >= enough:
                self._dives_among_ties += 1
                if self._dives_among_ties > _DIVES_AMONG_TIES:
                    break
            if control.expired():
                return Solution(None, self._floor_of_all(), finished=False)
            floor, _, packed, cuts = heapq.heappop(self._open)
            self._fractional.replace(cuts)
            box = np.frombuffer(packed, dtype=np.bool_).reshape(2, -1).astype(np.float64)
            found = self._dive(floor, box, standing, enough, control)
        return Solution(found, self._floor_of_all(), finished=True)

    @property
    def _has_eased(self) -> bool:
        """Whether it has stopped looking for gains of less than the slack times the margin."""
        return self._slack > 0 and self._work > _WORK_BEFORE_EASING

    @property
    def _drags_on(self) -> bool:
        return self._has_eased and self._solves >= _PATIENCE

    def _swap_or_concede(self, standing: Standing, control: Control) -> FloatArray | None:
        """A better neighbour of the leader; failing that, give up part of the gap that is left."""
        if standing.leader is not self._swapped:
            self._swapped = standing.leader
            rival = better_neighbour(standing, self._prices, self._rules, self._adversary, control)
            if rival is not None:
                return rival
        gap = (standing.value - self._floor()) / (self._margin(standing) or math.inf)
        wider = min(max(_CONCESSION * gap, _GROWTH * self._slack), (1 + 1e-9) * gap, _MOST_SLACK)
        self._slack, self._solves = max(self._slack, wider), 0
        return None

    def _margin(self, standing: Standing) -> float:
        return max(standing.value - float(self._adversary.nominal @ standing.leader.loss), 0.0)

    def _eased(self, standing: Standing) -> Standing:
        if not self._has_eased:
            return standing
        cutoff = standing.value - self._slack * self._margin(standing)
        return replace(standing, value=cutoff, tied=cutoff)

    def _floor_of_all(self) -> float:
        return min(self._floor(), self._pruned_above) if self._has_eased else self._floor()

    def _floor(self) -> float:
        return self._open[0][0] if self._open else math.inf

    def _push(self, floor: float, box: FloatArray, cuts: tuple[FloatArray, ...]) -> None:
        packed = box.astype(np.bool_).tobytes()
        heapq.heappush(self._open, (floor, -next(self._tickets), packed, cuts))

    def _dive(
        self, floor: float, box: FloatArray, standing: Standing, enough: float, control: Control
    ) -> FloatArray | None:
        """Follow one branch to its end, leaving the others open. Mere ties wait for their turn."""
        could_win, at_root = floor < enough, not self._started
        while (solved := self._tighten(box, standing, control)) is not None:
            floor, point = max(floor, solved.floor), solved.point
            if at_root and (special.entr(point) + special.entr(1 - point)).sum() > _TOO_MANY_TIED:
                self._work, self._solves = self._work + _WORK_BEFORE_EASING, _PATIENCE
            selection, at_root = point.round() + 0.0, False
            is_rival = (
                _is_whole(point)
                and not self._rules.broken_by(selection).any()
                and not standing.has_tried(selection)
            )
            put_off = control.expired() or (could_win and (floor >= enough or self._drags_on))
            if is_rival or put_off:
                self._push(floor, box, solved.binding)
                return None if put_off else selection
            room = standing.tied - solved.floor
            box[1] = np.where(solved.reduced_costs > room, box[0], box[1])
            box[0] = np.where(solved.reduced_costs < -room, box[1], box[0])
            free = box[0] < box[1]
            if free.any():
                stakes = np.abs(self._fractional.cuts).max(axis=0) / self._unit
                doubt = np.sqrt(point * (1 - point)) * stakes**3
                brand = int(np.argmax(np.where(free, doubt, -1)))
                other = box.copy()
                other[:, brand], box[:, brand] = 1 - selection[brand], selection[brand]
                self._push(floor, other, solved.binding)
            elif np.array_equal(box[0], point):
                return None
            if len(self._fractional.cuts) > _CUTS_IN_FORCE:
                self._fractional.replace(solved.binding)
        return None

    def _tighten(self, box: FloatArray, standing: Standing, control: Control) -> Fractional | None:
        """Solve the box, adding cuts for as long as they may rule it out. None if they do.

        Scenarios are sought at a running mean of the solutions, which swing about too widely to
        be good places for a cut.
        """
        at_root, self._started = not self._started, True
        centre, hopeful, added = None, True, 0
        while True:
            solved, self._solves = self._fractional.solve(*box), self._solves + 1
            if solved is None or solved.floor > standing.tied:
                return None
            point, whole = solved.point, _is_whole(solved.point)
            insist = at_root or whole
            most = _CUTS_AT_ROOT if insist else _CUTS_AT_NODE if hopeful else 0
            if added >= most or control.expired():
                return solved
            centre = point if centre is None or whole else (centre + point) / 2
            cut = self._cut(point, centre, standing.tied, insist, control)
            lifted = float(cut @ point)
            if lifted <= solved.floor + _WORTHWHILE * (standing.tied - solved.floor):
                return solved
            self._fractional.add(cut)
            hopeful, added = lifted > standing.tied, added + 1

    def _cut(
        self, point: FloatArray, centre: FloatArray, target: float, insist: bool, control: Control
    ) -> FloatArray:
        """A cut that lifts the loss at `point` towards `target`; known scenarios come first.

        Unless told to `insist`, it stops when the segments so far show the target out of reach.
        """
        adversary, loss = self._adversary, -self._prices * point
        worst = np.array([cuts[(cuts @ loss).argmax()] for cuts in adversary.cuts])
        weights = adversary.weights.worst(worst @ loss)
        needed, attacked = target - weights @ worst @ loss, -self._prices * centre
        gained = covered = 0.0
        for segment in self._heaviest_first:
            if gained > needed or (not insist and _OPTIMISM * gained < covered * needed):
                break
            self._work += len(point)
            found = adversary.step(segment, attacked, control)
            if (rise := (found - worst[segment]) @ loss) > 0:
                worst[segment] = found
                gained += weights[segment] * rise
            covered += weights[segment]
        return np.asarray(-self._prices * (weights @ worst))


def _is_whole(point: FloatArray) -> bool:
    return bool(np.abs(point - point.round()).max() < 1e-6)
