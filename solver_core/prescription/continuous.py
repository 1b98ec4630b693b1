"""The two ways to search a box for a continuous decision: cutting planes and direct search.

The worst case of a decision `x` is `max_π π·L(x)`. Where each state's loss is convex in `x`, so is
that maximum, and the known scenarios give a model below it: cutting planes then close in on the
global optimum. Otherwise the paper's direct search finds a local one, and the known scenarios only
spare it the solves of points that they already rule out.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import Proposal, Standing, Trial
from solver_core.prescription.convex_model import LP_TOLERANCE, ConvexModel, loss_scale
from solver_core.prescription.direct_search import Search, direct_search
from solver_core.prescription.losses import Formula
from solver_core.prescription.region import Region

_WIDEST_UNIT = 1e3
"""A direct search ends in units of at most about so many times the size of its point."""


class _Continuous:
    def __init__(self, loss: Callable[[FloatArray], FloatArray], region: Region) -> None:
        self._loss = loss
        self._region = region

    def loss(self, decision: FloatArray) -> FloatArray:
        """The loss in each state."""
        return self._loss(decision)

    def break_tie(self, tied: Sequence[Trial], adversary: Adversary) -> Trial:
        """The least value; near a continuous optimum, near ties are not ties."""
        return min(tied, key=lambda trial: float(adversary.known_value(trial.loss)))


class DirectSearchMaster(_Continuous):
    """Any loss. It is asked only about feasible points, and may call one infeasible with +∞."""

    def __init__(self, loss: Callable[[FloatArray], FloatArray], region: Region) -> None:
        super().__init__(loss, region)
        self.polls = 0
        self._units = region.upper - region.lower
        self._ended_at: tuple[FloatArray, float] | None = None

    def propose(self, adversary: Adversary, standing: Standing, control: Control) -> Proposal:
        """Run a whole search from the leader, unless the last one ended there and still stands."""
        if self._ended_at is not None:
            point, value = self._ended_at
            noise = standing.tied - standing.value
            if adversary.known_value(self.loss(point)) <= value + noise:
                return Proposal(None)
        point, best = standing.leader.decision, standing.value
        while True:
            search = self._search(point, best, adversary, control)
            self.polls += search.polls
            point, best = point + self._units * search.point, min(best, search.value)
            # The last step is a share of the box, which in a wide one is no fine step at all.
            wanted = _WIDEST_UNIT * np.maximum(np.abs(point), 1.0)
            if search.status != "converged" or (self._units <= 2 * wanted).all():
                break
            self._units = np.minimum(self._units, np.maximum(wanted, self._units / _WIDEST_UNIT))
        self._ended_at = point, search.value
        return Proposal(None if standing.has_tried(point) else point, status=search.status)

    def _search(
        self, origin: FloatArray, best: float, adversary: Adversary, control: Control
    ) -> Search:
        region, units = self._region, self._units

        def objective(scaled: FloatArray, target: float) -> float:
            nonlocal best
            point = origin + units * scaled
            if not region.contains(point) or np.isinf(loss := self.loss(point)).any():
                return math.inf
            if (known := float(adversary.known_value(loss))) >= target:
                return known
            value = adversary.value(adversary.respond(loss, control))
            if control.expired() and math.isfinite(target):
                return math.inf
            best = min(best, value)
            control.report("direct search", best)
            return value

        return direct_search(
            objective,
            np.zeros(len(origin)),
            region.walls(origin, units),
            control,
            value_scale=loss_scale(self.loss(origin)),
        )


class ConvexMaster(_Continuous):
    """A convex formula, in one ambiguity set. The floor comes from the linear program

        minimise θ   with   θ ≥ π·(t + q) for each known π,
        t_i ≥ each piece of state i,   q_i ≥ tangents of its quadratic term.

    It is written around the leader, in units that make its coefficients of order one.
    """

    def __init__(self, formula: Formula, region: Region) -> None:
        super().__init__(formula, region)
        self._formula = formula
        self._tangent_points: list[FloatArray] = []

    def propose(self, adversary: Adversary, standing: Standing, control: Control) -> Proposal:
        """The minimiser against the known scenarios, until it is no better than the leader."""
        model = ConvexModel(self._formula, self._region, adversary.cuts[0], standing)
        enough = standing.value - max(control.settings.tolerance, LP_TOLERANCE) * model.unit

        def promising(point: FloatArray) -> bool:
            known = float(adversary.known_value(self.loss(point)))
            return self._region.contains(point) and known < enough and not standing.has_tried(point)

        if len(self._formula.curved):
            point = model.minimise_smoothly()
            if promising(point):
                self._tangent_points = [point]
                return Proposal(point)
            self._tangent_points.append(point)
        floor = -math.inf
        for _ in range(control.settings.max_iterations):
            found = model.minimise_linearly([model.origin, *self._tangent_points], control)
            if found is None or control.expired():
                return Proposal(
                    None, floor, "time_limit" if control.expired() else "iteration_limit"
                )
            point, floor = found
            if floor >= enough:
                return Proposal(None, floor)
            if promising(point):
                return Proposal(point, floor)
            untried = [
                each
                for each in (model.towards(point), point)
                if not any(np.array_equal(each, other) for other in self._tangent_points)
            ]
            if not len(self._formula.curved) or not untried:
                return Proposal(None, floor)
            self._tangent_points.append(untried[0])
        return Proposal(None, floor, "iteration_limit")
