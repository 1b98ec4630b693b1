"""The certificate: a proved bound on the global worst case.

On well-observed data `sole_peak` proves that the best chain found is the worst case. Otherwise the
`relaxation` is solved on a `box` of shares that holds over the whole ball. While its gap is too
wide, the box is tightened to the chains that could beat the best one, and then split. Each of these
gives a valid bound alone, so the effort decides only how close the bound is. Effort is counted in
work and not in seconds, so that answers repeat.
"""

import heapq
import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.structure import classify
from solver_core.control import Control, Status
from solver_core.worst_case.box import ShareLimits
from solver_core.worst_case.relaxation import Dual, Relaxation, whole_box, work_of_a_shift
from solver_core.worst_case.search import Search
from solver_core.worst_case.sole_peak import prove_sole_peak

# All of these trade time against the gap. `benchmarks.certificate` shows a wrong value on small
# chains, and `benchmarks.real_proofs` on large ones.
_CHEAP_STATES = 200
"""Up to this many states, "auto" always gives a bound."""
_DENSE_STATES = 2200
"""Past this many, a dense factorisation takes seconds, and none is made."""
_BRANCHING_STATES = 60
"""Past this many, splitting one share of the box hardly moves the bound."""
# A work of 1e8 takes about a second; gaps are shares of the margin over the nominal gain.
_NEGLIGIBLE_GAP = 0.001
"""What is left to a sole peak, or below the largest loss, without trying a box."""
_REQUESTED_GAP, _WORK_WITHOUT_TIME_LIMIT = 0.01, 3e8
"""Where `certify` is true."""
_AUTO_GAP, _AUTO_WORK = 0.03, 3e6
_USABLE_GAP, _AUTO_WORK_UNTIL_USABLE = 0.2, 1.5e8
"""What "auto" seeks at first and for how long, and what it then settles for."""
_WORK_BEFORE_JUDGING = 5e7
"""After this, branching goes on only while it narrows the gap. Going on regardless costs half as
much again with `certify` true, for the same gaps."""
_DEAREST_AUTO_PASS, _PASSES = 2e8, 8
"""A pass seeks both limits of every share. A large chain gets the work of this many."""


def worth_certifying(counts: Counts, budget: float, control: Control) -> bool:
    """Whether the settings ask for a certificate.

    On a large chain, "auto" asks only if a pass is affordable and no state is a plain trap.
    """
    certify = control.settings.certify
    if certify != "auto" or counts.size <= _CHEAP_STATES:
        return bool(certify)
    affordable = counts.size <= _DENSE_STATES and _work_of_a_pass(counts) <= _DEAREST_AUTO_PASS
    return affordable and bool(counts.exits.min() >= budget)


def _work_of_a_pass(counts: Counts) -> float:
    return 2 * counts.size * work_of_a_shift(counts)


@dataclass(frozen=True, eq=False)
class Certificate:
    """`bound` is None where "auto" gave up. `status` says if the time limit cut the work short."""

    bound: float | None
    status: Status
    largest_shares: FloatArray | None = None
    """Upper limits on the law of any chain that is worse than the search's best."""


class Proof:
    """Bounds the gain over the ball around `counts`. Worse chains that it finds go to `search`."""

    def __init__(self, counts: Counts, budget: float, search: Search, nominal: FloatArray) -> None:
        self._search = search
        self._loss = search.loss
        self._nominal_law, self._nominal = nominal, float(nominal @ search.loss)
        self._relaxation = Relaxation(counts, max(budget, 1e-40 * counts.total), self._spent)
        settings = search.control.settings
        self._auto = settings.certify == "auto"
        self._optional = self._auto and counts.size > _CHEAP_STATES
        """Such a proof may give up, and running out of time in it leaves the answer finished."""
        unhurried = _WORK_WITHOUT_TIME_LIMIT if settings.time_limit is None else math.inf
        most_work = _AUTO_WORK_UNTIL_USABLE if self._auto else unhurried
        self._most_work = max(most_work, _PASSES * _work_of_a_pass(counts))
        self._status: Status = "converged"

    def run(self) -> Certificate:
        """Work until the gap is narrow enough, or the effort is spent."""
        point = self._search.ascent.point
        counts, budget = self._relaxation.counts, self._relaxation.budget
        if 1 - point.gain <= _NEGLIGIBLE_GAP * (point.gain - self._nominal):
            return Certificate(1.0, "converged")
        price = max(point.gain - self._nominal, 1e-9) / (2 * budget)
        start = Dual(math.inf, point.bias, price, point.distribution)
        if counts.size > _DENSE_STATES or (counts.size > _CHEAP_STATES and self._spent()):
            bound = None if self._optional else min(self._without_box(start), 1.0)
            return Certificate(bound, self._status)
        one_class = counts is self._search.landscape.counts
        if one_class and classify(counts).irreducible and (sole := self._sole_peak()):
            return sole
        limits = ShareLimits(self._relaxation)
        box = limits.first_box(self._nominal_law) if one_class else None
        if box is None and self._optional:
            return Certificate(None, self._status)
        box = whole_box(counts.size) if box is None else box
        box, dual = self._tighten(limits, box, self._solve(box, start))
        bound, largest = dual.bound, box[1]
        if counts.size <= _BRANCHING_STATES and self._open(dual):
            bound, largest = self._branch(limits, box, dual)
        bound = min(max(bound, self._search.ascent.point.gain + 1e-12), 1.0)
        return Certificate(bound, self._status, largest)

    def _sole_peak(self) -> Certificate | None:
        point, ball = self._search.ascent.point, self._relaxation
        tolerance = self._search.control.settings.tolerance
        goal = point.gain + max(_NEGLIGIBLE_GAP * (point.gain - self._nominal), tolerance)
        found = prove_sole_peak(
            ball.counts, ball.budget, self._loss, self._nominal_law, point, goal
        )
        if found is None:
            return None
        bound, largest = found
        return Certificate(min(max(bound, point.gain + 1e-12), 1.0), "converged", largest)

    @property
    def _goal(self) -> float:
        gain = self._search.ascent.point.gain
        tolerance = self._search.control.settings.tolerance
        share = _REQUESTED_GAP
        if self._auto:
            share = _AUTO_GAP if self._relaxation.work < _AUTO_WORK else _USABLE_GAP
        return gain + max(share * (gain - self._nominal), tolerance)

    def _spent(self) -> bool:
        expired = self._search.control.expired()
        if expired and not self._optional:
            self._status = "time_limit"
        return expired or self._relaxation.work > self._most_work

    def _open(self, dual: Dual) -> bool:
        return min(dual.bound, 1.0) > self._goal and not self._spent()

    def _solve(self, box: FloatArray, start: Dual) -> Dual:
        precision = 0.1 * (self._goal - self._search.ascent.point.gain)
        return self._relaxation.level(self._loss, box, start, precision, self._goal)

    def _without_box(self, start: Dual) -> float:
        """With no fundamental matrix there is no box, and only the price is searched."""
        box, bound = whole_box(len(self._loss)), math.inf
        for power in range(-2, 20):
            price = start.price * 2.0**power
            bound = min(bound, self._relaxation.evaluate(self._loss, box, start.bias, price)[0])
            if price * self._relaxation.budget > bound or self._spent():
                break
        return bound

    def _tighten(self, limits: ShareLimits, box: FloatArray, dual: Dual) -> tuple[FloatArray, Dual]:
        """A smaller gap leaves fewer chains that could beat the best one, so a smaller box.

        They are closest to a centre that spends less of the budget than `dual` does.
        """
        relaxation, stalls, first = self._relaxation, 0, True
        while self._open(dual):
            point = self._search.ascent.point
            gap, width = min(dual.bound, 1.0) - point.gain, float((box[1] - box[0]).sum())
            excess = min((dual.bound - point.gain) / dual.price / relaxation.budget, 1e6)
            start = Dual(math.inf, dual.bias, dual.price * (1 + excess), dual.law)
            centre = relaxation.level(self._loss, box, start, 0.1 * gap, spending=1 / (1 + excess))
            needed = 1 - 0.6 * (self._goal - point.gain) / gap if first else 1.0
            box, first = limits.tighten(self._loss, point.gain, box, centre, needed), False
            dual = min(self._solve(box, dual), dual, key=lambda found: found.bound)
            stalls += dual.bound - point.gain > 0.9 * gap and (box[1] - box[0]).sum() > 0.97 * width
            if stalls == 3:
                self._look_for_worse(dual)
                if point is self._search.ascent.point:
                    break
                stalls = 0
        return box, dual

    def _branch(self, limits: ShareLimits, box: FloatArray, dual: Dual) -> tuple[float, FloatArray]:
        """Best-first branch, tighten and bound. It gives up once fourfold work hardly helps.

        Return the bound, and the upper limits over the boxes that may hold a worse chain.
        """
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
            for _ in range(2):
                box = limits.tighten(loss, self._search.ascent.point.gain, box, dual)
            for half in _split(box, relaxation.chord_errors(loss, box, dual), dual.law):
                found = relaxation.polish(loss, half, dual, self._goal)
                heapq.heappush(nodes, (max(-found.bound, ceiling), next(ticket), half, found))
        gain = self._search.ascent.point.gain
        uppers = [box[1] for ceiling, _, box, _ in nodes if -ceiling >= gain]
        return -nodes[0][0], np.max([np.zeros(len(loss)), *uppers], axis=0)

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
