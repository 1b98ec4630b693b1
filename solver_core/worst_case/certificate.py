"""The certificate: a proved bound on the global worst case.

The relaxation is solved on a box in closed form. While its gap is too wide, the box is tightened,
and then split. Effort is counted in work and not in seconds, so that answers repeat exactly.
"""

import heapq
import math
from itertools import count

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.control import Control, Status
from solver_core.worst_case.box import BoxTightener, first_box, whole_box
from solver_core.worst_case.relaxation import Dual, Relaxation
from solver_core.worst_case.search import Search

_CHEAP_STATES = 200
_DENSE_STATES = 1500
_BRANCHING_STATES = 60
# Effort. A work of 1e8 takes about a second; gaps are shares of the margin over the nominal gain.
_REQUESTED_GAP, _WORK_WITHOUT_TIME_LIMIT = 0.01, 3e8
_AUTO_GAP, _AUTO_WORK = 0.03, 3e6
_USABLE_GAP, _AUTO_WORK_UNTIL_USABLE = 0.2, 1.5e8
_WORK_BEFORE_JUDGING = 5e7


def worth_certifying(size: int, control: Control) -> bool:
    """Whether the settings ask for a certificate on this many states."""
    certify = control.settings.certify
    return size <= _CHEAP_STATES if certify == "auto" else bool(certify)


class Proof:
    """Bounds the gain over the ball around `counts`. Worse chains that it finds go to `search`."""

    def __init__(self, counts: Counts, budget: float, search: Search, nominal: float) -> None:
        self._search = search
        self._loss = search.loss
        self._nominal = nominal
        self._relaxation = Relaxation(counts, max(budget, 1e-40 * counts.total), self._spent)
        settings = search.control.settings
        self._auto = settings.certify == "auto"
        unhurried = _WORK_WITHOUT_TIME_LIMIT if settings.time_limit is None else math.inf
        self._most_work = _AUTO_WORK_UNTIL_USABLE if self._auto else unhurried
        self._status: Status = "converged"

    def run(self) -> tuple[float, Status]:
        """Return the bound, and whether the time limit cut its tightening short."""
        point = self._search.ascent.point
        counts, budget = self._relaxation.counts, self._relaxation.budget
        price = max(point.gain - self._nominal, 1e-9) / (2 * budget)
        start = Dual(math.inf, point.bias, price, point.distribution)
        if counts.size > _DENSE_STATES or (counts.size > _CHEAP_STATES and self._spent()):
            return min(self._without_box(start), 1.0), self._status
        one_class = counts is self._search.landscape.counts
        box = first_box(counts, budget) if one_class else whole_box(counts.size)
        dual = self._solve(box, start)
        if self._open(dual):
            box, dual = self._tighten(box, dual)
        bound = dual.bound
        if counts.size <= _BRANCHING_STATES and self._open(dual):
            bound = self._branch(box, dual)
        return min(max(bound, self._search.ascent.point.gain + 1e-12), 1.0), self._status

    @property
    def _goal(self) -> float:
        gain = self._search.ascent.point.gain
        tolerance = self._search.control.settings.tolerance
        share = _REQUESTED_GAP
        if self._auto:
            share = _AUTO_GAP if self._relaxation.work < _AUTO_WORK else _USABLE_GAP
        return gain + max(share * (gain - self._nominal), tolerance)

    def _spent(self) -> bool:
        if self._search.control.expired():
            self._status = "time_limit"
        return self._status == "time_limit" or self._relaxation.work > self._most_work

    def _open(self, dual: Dual) -> bool:
        return min(dual.bound, 1.0) > self._goal and not self._spent()

    def _solve(self, box: FloatArray, start: Dual) -> Dual:
        precision = 0.1 * (self._goal - self._search.ascent.point.gain)
        return self._relaxation.level(self._loss, box, start, precision)

    def _without_box(self, start: Dual) -> float:
        """With no fundamental matrix there is no box, and only the price is searched."""
        box, bound = whole_box(len(self._loss)), math.inf
        for power in range(-2, 20):
            price = start.price * 2.0**power
            bound = min(bound, self._relaxation.evaluate(self._loss, box, start.bias, price)[0])
            if price * self._relaxation.budget > bound or self._spent():
                break
        return bound

    def _tighten(self, box: FloatArray, dual: Dual) -> tuple[FloatArray, Dual]:
        point = None
        while self._open(dual):
            if point is not self._search.ascent.point:
                point = self._search.ascent.point
                tightener = BoxTightener(self._relaxation, self._loss, point)
            gap, width = min(dual.bound, 1.0) - point.gain, float((box[1] - box[0]).sum())
            box = tightener.tighten(box, gap, self._spent)
            dual = min(self._solve(box, dual), dual, key=lambda found: found.bound)
            if dual.bound - point.gain > 0.8 * gap and (box[1] - box[0]).sum() > 0.97 * width:
                self._look_for_worse(dual)
                if point is self._search.ascent.point:
                    break
        return box, dual

    def _branch(self, box: FloatArray, dual: Dual) -> float:
        """Best-first branch and bound. It gives up once fourfold work has hardly helped."""
        relaxation, loss = self._relaxation, self._loss
        ticket = count()
        dual = min(relaxation.polish(loss, box, dual, self._goal), dual, key=lambda d: d.bound)
        nodes = [(-dual.bound, next(ticket), box, dual)]
        checkpoint, earlier_gap = _WORK_BEFORE_JUDGING, math.inf
        for splits in count(1):
            ceiling, _, box, dual = nodes[0]
            if relaxation.work > checkpoint:
                gap = min(-ceiling, 1.0) - self._search.ascent.point.gain
                if gap > 0.85 * earlier_gap:
                    break
                checkpoint, earlier_gap = 4 * checkpoint, gap
            if min(-ceiling, 1.0) <= self._goal or self._spent():
                break
            heapq.heappop(nodes)
            if splits & (splits - 1) == 0 or splits % 32 == 0:
                self._look_for_worse(dual)
            for half in _split(box, relaxation.chord_errors(loss, box, dual), dual.law):
                found = relaxation.polish(loss, half, dual, self._goal)
                heapq.heappush(nodes, (max(-found.bound, ceiling), next(ticket), half, found))
        return -nodes[0][0]

    def _look_for_worse(self, dual: Dual) -> None:
        """Where the relaxation peaks, there may be a trap that the search missed."""
        if np.isfinite(dual.law).all():
            self._search.climb_towards(np.clip(dual.law, 1e-12, 1), dual.bias)


def _split(box: FloatArray, errors: FloatArray, law: FloatArray) -> list[FloatArray]:
    """Cut the state with the worst chord, and pass the cut on through `Σ π = 1`."""
    state = int(np.argmax(errors))
    lower, upper = box[:, state]
    cut = (lower + upper) / 2
    if lower < law[state] < upper:
        cut = 0.5 * cut + 0.5 * law[state]
    halves = [box.copy(), box.copy()]
    for end, half in enumerate(halves):
        half[end, state] = cut
        spare, excess = 1 - half[0].sum() + 1e-12, half[1].sum() - 1 + 1e-12
        if spare >= 0 and excess >= 0:
            half[:] = np.maximum(half[0], half[1] - excess), np.minimum(half[1], half[0] + spare)
    return halves
