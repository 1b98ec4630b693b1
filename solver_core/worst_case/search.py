"""The search for the global worst case: one climb from the data, then one from each likely trap.

The gain is not concave in the chain, and a local maximum understates the risk. Other maxima arise
where a costly group of states is cheap to close (`traps`), or where a slow chain can be herded
(`basins`). Likely ones get a climb, and the best is kept. That is a heuristic: every value is
attained by a chain of the ball, and only the `certificate` says that none is higher.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.groups import Groups, fewest_exits, level_sets, tight_groups
from solver_core.chains.long_run import LongRun, LongRunSolver
from solver_core.chains.nominal import NominalLaw
from solver_core.control import Control
from solver_core.worst_case.basins import basins_possible, by_promise, centre_of, herd
from solver_core.worst_case.dual_sgd import DualGradientOracle
from solver_core.worst_case.frank_wolfe import Ascent, frank_wolfe
from solver_core.worst_case.newton_oracle import DirectionOracle, NewtonOracle
from solver_core.worst_case.traps import EXITS_PER_BUDGET, Screen, Trap, spring, threshold

_THOROUGH_STATES = 40
"""Up to this many states a climb is cheap, and every likely trap gets one. Beyond, a trap is passed
over if it resembles one that failed, or starts too low."""
_WORTH_A_CLIMB = 0.4
"""The share of the best margin that a trap must reach once sprung. On real categories those that
won began above 0.6, and most others under 0.3. It trades time against traps missed."""


class Landscape:
    """The ball `Σ_i n_i KL(Q_i ‖ P_i) ≤ budget` around counts with one closed class."""

    def __init__(self, counts: Counts, budget: float) -> None:
        self.counts = counts
        self.budget = budget
        self.trap_free = fewest_exits(counts) > EXITS_PER_BUDGET * budget
        self.law: NominalLaw | None = None
        """The estimate's stationary law, kept from the first search so it is solved for once."""

    @cached_property
    def groups(self) -> Groups:
        """The small groups that could be traps, whatever the loss."""
        return tight_groups(self.counts, EXITS_PER_BUDGET * self.budget)


class Search:
    """Maximises the gain of a loss that lies between 0 and 1, keeping the best point found."""

    def __init__(self, landscape: Landscape, loss: FloatArray, control: Control) -> None:
        self.landscape = landscape
        self.loss = loss
        self.control = control
        counts = landscape.counts
        self.evaluate = LongRunSolver(loss, control.expired)
        self.newton = NewtonOracle(counts, control.threads)
        self.oracle: DirectionOracle = self.newton
        if control.settings.oracle == "dual_sgd":
            self.oracle = DualGradientOracle(counts, control.expired)
        self.best: Ascent | None = None
        self.traps_possible = False
        self._first: LongRun | None = None
        self._restarts = min(max(200_000 // (len(counts.values) + 300), 4), 48)
        """About equal work at any size. Too few show in `benchmarks.certificate`, as misses."""

    def run(self, hint: Chain | None = None) -> None:
        """Search from the estimate, from the worst chain of a similar problem, and from traps."""
        if self._finished():
            return
        nominal = self.evaluate(Chain.estimate(self.landscape.counts))
        self.landscape.law = NominalLaw(nominal.distribution, nominal.accurate)
        families = []
        if not self.landscape.trap_free:
            families = [self.landscape.groups, *self._level_sets(nominal.bias, self.loss)]
        self.traps_possible = any(map(len, families))
        if hint is None or self.traps_possible:
            self.climb(nominal)
        if hint is not None and not self._finished():
            near = self.evaluate(hint)
            self.climb_towards(near.distribution, near.bias)
        basins = basins_possible(self.landscape.counts, nominal, self.ascent.point)
        missed_nominal = hint is not None and not self.traps_possible
        if missed_nominal and (basins or self.ascent.point.gain < nominal.gain):
            self.climb(nominal)
        if self.traps_possible:
            self._search_traps(families, nominal)
        if basins:
            self.traps_possible = True
            self._search_basins(nominal)

    @property
    def ascent(self) -> Ascent:
        """The best run so far."""
        if self.best is None:
            raise RuntimeError("No climb has been made.")
        return self.best

    def climb_towards(self, weights: FloatArray, bias: FloatArray) -> None:
        """Climb from the oracle's answer for a guess at the worst case's law and bias."""
        self.climb(self.evaluate(self.newton(weights, bias, self.landscape.budget)))

    def climb(self, start: LongRun) -> None:
        """Run Frank-Wolfe from a feasible point, and keep the result if it is the best."""
        budget = self.landscape.budget
        self.keep(
            frank_wolfe(start, self.evaluate, self.oracle, budget, self.control, self._hopeless)
        )

    def keep(self, ascent: Ascent) -> None:
        """Count a run's iterations, and keep its point if it is the best."""
        self.evaluate.accurate &= ascent.point.accurate
        earlier = self.best
        if earlier is None:
            self.best, self._first = ascent, ascent.point
            return
        rise = ascent.point.gain - earlier.point.gain
        best = ascent if ascent.point.accurate and rise > 1e-12 else earlier
        self.best = Ascent(
            best.point,
            earlier.iterations + ascent.iterations,
            best.gap,
            "time_limit" if "time_limit" in (earlier.status, ascent.status) else best.status,
        )

    def _level_sets(self, *heights: FloatArray) -> list[Groups]:
        most_exits = EXITS_PER_BUDGET * self.landscape.budget
        return [level_sets(self.landscape.counts, height, most_exits) for height in heights]

    def _search_traps(self, families: list[Groups], nominal: LongRun) -> None:
        """Climb from the likeliest traps, and screen again around each new best point."""
        counts, budget, loss = self.landscape.counts, self.landscape.budget, self.loss
        screen = Screen(counts, budget, loss, nominal)
        tried: set[frozenset[int]] = set()
        failed: list[Trap] = []
        thorough, tolerance = counts.size <= _THOROUGH_STATES, self.control.settings.tolerance
        while not self._finished():
            point = self.ascent.point
            families += self._level_sets(point.bias, point.distribution)
            for trap in screen.likeliest(families, point.gain, self._restarts):
                states, best = frozenset(trap.states.tolist()), self.ascent.point.gain
                if trap.estimate <= threshold(nominal.gain, best) or self._finished():
                    break
                if states in tried or any(
                    trap.resembles(each, counts.row_totals) for each in failed
                ):
                    continue
                tried.add(states)
                start = self.evaluate(spring(trap, counts, budget, loss, self.newton))
                if thorough or start.gain - nominal.gain >= _WORTH_A_CLIMB * (best - nominal.gain):
                    self.climb(start)
                if not thorough and self.ascent.point.gain <= best + tolerance:
                    failed.append(trap)
            if self.ascent.point.gain <= point.gain + tolerance:
                return

    def _search_basins(self, nominal: LongRun) -> None:
        """Climb from chains herded towards costly states, those in fresh regions first."""
        budget, loss = self.landscape.budget, self.loss
        covered = centre_of(self.ascent.point.distribution, nominal)
        waiting = by_promise(nominal, loss)
        for _ in range(self._restarts // 3):
            waiting = waiting[loss[waiting] > self.ascent.point.gain]
            if len(waiting) == 0 or self._finished():
                return
            state = int(waiting[np.argmin(covered[waiting])])
            waiting = waiting[waiting != state]
            chain = herd(state, nominal.chain, self.newton, budget, self.control.expired)
            start = self.evaluate(chain)
            covered |= centre_of(start.distribution, nominal)
            self.climb(start)

    def _finished(self) -> bool:
        """Whether the largest loss is reached, or the time is up."""
        if self.best is None:
            return False
        if self.evaluate.highest - self.best.point.gain <= self.control.settings.tolerance:
            return True
        if self.control.expired():
            self.best = replace(self.best, status="time_limit")
        return self.best.status == "time_limit"

    def _hopeless(self, point: LongRun, gap: float) -> bool:
        """Whether a run has all but settled below the best, or is nearing a known summit."""
        if self.best is None or point.gain >= self.best.point.gain:
            return False
        if point.gain + 100 * gap < self.best.point.gain:
            return True
        law = point.distribution
        return any(
            summit.gain >= point.gain and np.abs(summit.distribution - law).sum() < 0.02
            for summit in (self._first or self.best.point, self.best.point)
        )
