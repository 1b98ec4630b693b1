"""The master problem of a convex continuous decision, as a linear and as a smooth program.

    minimise θ   with   θ ≥ π·L(x) for each known scenario π

Tangents lie below a convex quadratic, so the linear program, which has them in its place, gives a
true floor. The smooth program keeps the quadratics and proves nothing, but shows where the next
tangent should be laid.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, minimize

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.cutting_planes import Standing
from solver_core.prescription.losses import Formula
from solver_core.prescription.region import Region

_LARGEST_SMOOTH_MODEL = 250
"""Variables and states together, beyond which a dense quadratic solve costs more than it saves."""
LP_TOLERANCE = 1e-9
"""Of the loss range. HiGHS takes none below 1e-10, and no smaller gap than this is sought."""
_FARTHEST_MOVE, _FARTHEST_TANGENT = 1e9, 1e3
"""In steps. Further out, the linear program's numbers differ too much in size to be solved."""


def loss_scale(loss: FloatArray, terms: float = 0.0) -> float:
    """What tolerances are a share of: the range of a loss, unless rounding in its `terms` is more.

    Only the decision at hand counts. In a wide box, others have losses of any size.
    """
    return float(max(np.ptp(loss), 1e-4 * np.abs(loss).max(), 1e-6 * terms)) or 1.0


class ConvexModel:
    """The master problem in `y = (x − origin) / steps`, losses in `unit`s from the leader's."""

    def __init__(
        self, formula: Formula, region: Region, cuts: FloatArray, standing: Standing
    ) -> None:
        self.origin = standing.leader.decision
        widths = np.where(region.upper > region.lower, region.upper - region.lower, 1.0)
        terms = formula.term_size(self.origin, least=1e-3 * np.minimum(widths, 1.0))
        self.unit = loss_scale(standing.leader.loss, terms)
        self._region, self._cuts, self._value = region, cuts, standing.value
        gradients = 2 * formula.matrices @ self.origin
        slopes = formula.slopes.copy()
        for state, gradient in zip(formula.curved, gradients, strict=True):
            slopes[formula.owners == state] += gradient
        curvature = np.abs(formula.matrices).max(axis=0, initial=0.0).diagonal()
        rates = np.abs(slopes).max(axis=0) / self.unit + np.sqrt(curvature / self.unit)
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
        points = points[np.abs(points).max(axis=1) <= 2 * _FARTHEST_MOVE]
        halves = np.einsum("sij,pj->psi", self._matrices, points)
        heights = np.einsum("psi,pi->ps", halves, points).ravel()
        each_term = sparse.vstack([sparse.eye_array(curved)] * len(points))
        blocks: list[list[Any]] = [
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
            bounds=[(-_FARTHEST_MOVE, _FARTHEST_MOVE)] * size
            + [(None, None)] * (matrix.shape[1] - size),
            options={
                "time_limit": control.seconds_left(),
                "primal_feasibility_tolerance": LP_TOLERANCE,
                "dual_feasibility_tolerance": LP_TOLERANCE,
            },
        )
        if result.x is None or result.fun is None:
            return None
        held_back = result.lower.marginals.any() or result.upper.marginals.any()
        floor = -math.inf if held_back else self._value + self.unit * result.fun
        return self._decision(result.x[:size]), floor

    def towards(self, point: FloatArray) -> FloatArray:
        """The point, or a nearer one on the way there, whose tangents will mostly do as well."""
        y = (point - self.origin) / self._steps
        length = float(np.abs(y).max())
        return (
            point if length <= _FARTHEST_TANGENT else self._decision(y * _FARTHEST_TANGENT / length)
        )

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
        result = minimize(  # type: ignore[call-overload]  # the stubs lack this option set
            lambda z: z[-1],
            np.zeros(len(last)),
            jac=lambda z: last,
            method="SLSQP",
            constraints=[
                LinearConstraint(rows, ub=np.concatenate([self._walls[1], self._slack])),
                NonlinearConstraint(
                    room, 0, np.inf, lambda z: np.hstack([-2 * mixed @ z[:size], -self._cuts, ones])
                ),
            ],
            options={"ftol": 1e-15, "maxiter": 200},
        )
        return self._decision(result.x[:size]) if np.isfinite(result.x).all() else self.origin

    def _piece_states(self) -> "sparse.csr_array[np.float64]":
        return sparse.eye_array(self._cuts.shape[1], format="csr")[self._owners]

    def _decision(self, y: FloatArray) -> FloatArray:
        point: FloatArray = self.origin + self._steps * y
        return point.clip(self._region.lower, self._region.upper)
