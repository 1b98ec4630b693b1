"""The two ways to search a box for a continuous decision: cutting planes and direct search."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, minimize

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import Proposal, Standing, Trial
from solver_core.decisions.direct_search import direct_search
from solver_core.decisions.losses import Formula
from solver_core.decisions.region import Region

_LARGEST_SMOOTH_MODEL = 250
"""Variables and states together, beyond which a dense quadratic solve costs more than it saves."""
_LP_TOLERANCE = 1e-9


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
        self._ended_at: tuple[FloatArray, float] | None = None

    def propose(self, adversary: Adversary, standing: Standing, control: Control) -> Proposal:
        """Run a whole search from the leader, unless the last one ended there and still stands."""
        if self._ended_at is not None:
            point, value = self._ended_at
            noise = standing.tied - standing.value
            if adversary.known_value(self.loss(point)) <= value + noise:
                return Proposal(None)
        origin, region = standing.leader.decision, self._region
        units = region.upper - region.lower
        best = standing.value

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

        search = direct_search(
            objective,
            np.zeros(len(origin)),
            region.walls(origin, units),
            control,
            value_scale=loss_scale(standing),
        )
        self.polls += search.polls
        point = origin + units * search.point
        self._ended_at = point, search.value
        return Proposal(None if standing.has_tried(point) else point, status=search.status)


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
        model = _Model(self._formula, self._region, adversary.cuts[0], standing)
        enough = standing.value - max(control.settings.tolerance, _LP_TOLERANCE) * model.unit

        def promising(point: FloatArray) -> bool:
            known = adversary.known_value(self.loss(point))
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
            if not len(self._formula.curved) or any(
                np.array_equal(point, other) for other in self._tangent_points
            ):
                return Proposal(None, floor)
            self._tangent_points.append(point)
        return Proposal(None, floor, "iteration_limit")


def loss_scale(standing: Standing) -> float:
    """What tolerances are a share of: the range of the leader's loss, unless that vanishes."""
    loss = standing.leader.loss
    largest = max(np.abs(trial.loss).max() for trial in standing.trials)
    return float(max(np.ptp(loss), 1e-4 * np.abs(loss).max(), 1e-9 * largest)) or 1.0


class _Model:
    """The master problem in `y = (x − origin) / steps`, losses in `unit`s from the leader's."""

    def __init__(
        self, formula: Formula, region: Region, cuts: FloatArray, standing: Standing
    ) -> None:
        self.origin, self.unit = standing.leader.decision, loss_scale(standing)
        self._region, self._cuts, self._value = region, cuts, standing.value
        gradients = 2 * formula.matrices @ self.origin
        slopes = formula.slopes.copy()
        for state, gradient in zip(formula.curved, gradients, strict=True):
            slopes[formula.owners == state] += gradient
        curvature = np.abs(formula.matrices).max(axis=0, initial=0.0).diagonal()
        rates = np.abs(slopes).max(axis=0) / self.unit + np.sqrt(curvature / self.unit)
        widths = np.where(region.upper > region.lower, region.upper - region.lower, 1.0)
        self._steps = 1 / np.maximum(rates, 1 / widths)

        pieces = formula.slopes @ self.origin + formula.intercepts
        self._slopes = slopes * self._steps / self.unit
        self._slack = (formula.piecewise(self.origin)[formula.owners] - pieces) / self.unit
        self._owners, self._curved = formula.owners, formula.curved
        self._matrices = formula.matrices * np.outer(self._steps, self._steps) / self.unit
        self._cut_slack = (standing.value - cuts @ standing.leader.loss) / self.unit
        self._walls = region.walls(self.origin, self._steps)

    def minimise_linearly(
        self, tangent_points: Sequence[FloatArray], control: Control
    ) -> tuple[FloatArray, float] | None:
        """The minimiser and the floor, with each quadratic term replaced by tangents."""
        size, curved = len(self.origin), len(self._curved)
        points = (np.array(tangent_points) - self.origin) / self._steps
        halves = np.einsum("sij,pj->psi", self._matrices, points)
        heights = np.einsum("psi,pi->ps", halves, points).ravel()
        each_term = sparse.vstack([sparse.eye_array(curved)] * len(points))
        blocks = [
            [self._walls[0], None, None, None],
            [self._slopes, -self._piece_states(), None, None],
            [2 * halves.reshape(-1, size), None, -each_term, None],
            [None, self._cuts, self._cuts[:, self._curved], -np.ones((len(self._cuts), 1))],
        ]
        matrix = sparse.block_array(blocks)
        limits = np.concatenate([self._walls[1], self._slack, heights, self._cut_slack])
        result = linprog(
            np.eye(1, matrix.shape[1], matrix.shape[1] - 1)[0],
            A_ub=matrix,
            b_ub=np.minimum(limits, 1e19),
            bounds=(None, None),
            options={
                "time_limit": control.seconds_left(),
                "primal_feasibility_tolerance": _LP_TOLERANCE,
                "dual_feasibility_tolerance": _LP_TOLERANCE,
            },
        )
        if result.x is None or result.fun is None:
            return None
        return self._decision(result.x[:size]), self._value + self.unit * result.fun

    def minimise_smoothly(self) -> FloatArray:
        """A near minimiser with the quadratic terms exact. Tangents alone would crawl to it."""
        size, states = len(self.origin), self._cuts.shape[1]
        if size + states > _LARGEST_SMOOTH_MODEL:
            return self.origin
        walls, pieces = self._walls[0], np.hstack([self._slopes, -self._piece_states().toarray()])
        rows = np.vstack(
            [np.pad(walls, [(0, 0), (0, states + 1)]), np.pad(pieces, [(0, 0), (0, 1)])]
        )
        mixed = np.tensordot(self._cuts[:, self._curved], self._matrices, axes=1)
        ones = np.ones((len(self._cuts), 1))

        def room(z: FloatArray) -> FloatArray:
            y, t, theta = z[:size], z[size:-1], z[-1]
            return np.asarray(theta + self._cut_slack - self._cuts @ t - mixed @ y @ y)

        last = np.eye(1, size + states + 1, size + states)[0]
        result = minimize(
            lambda z: z[-1],
            np.zeros(len(last)),
            jac=lambda z: last,
            method="SLSQP",
            constraints=[
                LinearConstraint(rows, ub=np.concatenate([self._walls[1], self._slack])),
                {
                    "type": "ineq",
                    "fun": room,
                    "jac": lambda z: np.hstack([-2 * mixed @ z[:size], -self._cuts, ones]),
                },
            ],
            options={"ftol": 1e-15, "maxiter": 200},
        )
        return self._decision(result.x[:size]) if np.isfinite(result.x).all() else self.origin

    def _piece_states(self) -> "sparse.csr_array[np.float64]":
        return sparse.eye_array(self._cuts.shape[1], format="csr")[self._owners]

    def _decision(self, y: FloatArray) -> FloatArray:
        return np.clip(self.origin + self._steps * y, self._region.lower, self._region.upper)
