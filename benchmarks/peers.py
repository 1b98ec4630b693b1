"""General-purpose solvers on the worst-case problem, for comparison. They share no solver code.

The variables are the matrix P and its law π. A peer's answer is repaired to be exactly feasible
and its value recomputed, so that constraint violations earn it nothing.
"""

import time
import warnings
from dataclasses import dataclass

import casadi
import numpy as np
from scipy import optimize
from scipy.special import rel_entr

from solver_core.arrays import FloatArray


@dataclass(frozen=True)
class PeerAnswer:
    value: float
    seconds: float
    converged: bool
    matrix: FloatArray


def frequencies(counts: FloatArray) -> FloatArray:
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)


def divergence(counts: FloatArray, matrix: FloatArray) -> float:
    """Σ_i α_i KL(Q_i ‖ P_i)."""
    by_row = rel_entr(frequencies(counts), matrix).sum(axis=1)
    return float(counts.sum(axis=1) @ by_row / counts.sum())


def stationary_law(matrix: FloatArray) -> FloatArray:
    """By state reduction, which stays accurate next to a trap. The matrix is irreducible."""
    reduced = matrix.copy()
    for state in range(len(matrix) - 1, 0, -1):
        reduced[:state, state] /= reduced[state, :state].sum()
        reduced[:state, :state] += np.outer(reduced[:state, state], reduced[state, :state])
    law = np.ones(len(matrix))
    for state in range(1, len(matrix)):
        law[state] = law[:state] @ reduced[:state, state]
    return law / law.sum()


def feasible_value(
    counts: FloatArray, loss: FloatArray, radius: float, matrix: FloatArray
) -> float:
    return float(feasible_law(counts, radius, matrix) @ loss)


def feasible_law(counts: FloatArray, radius: float, matrix: FloatArray) -> FloatArray:
    """The law of `matrix`, moved towards the estimate as far as feasibility needs."""
    matrix = np.maximum(np.nan_to_num(matrix), 1e-25)
    matrix /= matrix.sum(axis=1, keepdims=True)
    centre = np.where(counts.any(axis=1, keepdims=True), frequencies(counts), matrix)

    def excess(share: float) -> float:
        return divergence(counts, centre + share * (matrix - centre) + 1e-25) - radius

    share = 1.0 if excess(1.0) <= 0 else optimize.brentq(excess, 0, 1, xtol=1e-15) * (1 - 1e-12)
    return stationary_law((1 - share) * centre + share * matrix + 1e-25)


def interior_start(counts: FloatArray, radius: float) -> FloatArray:
    """A strictly feasible matrix near the estimate."""
    matrix = frequencies(counts) + min(radius / 2, 0.1) / len(counts)
    return matrix / matrix.sum(axis=1, keepdims=True)


class Ipopt:
    """IPOPT with exact sparse first and second derivatives. Building them is not timed."""

    def __init__(self, counts: FloatArray, loss: FloatArray, radius: float, seconds: float = 120):
        self._problem = counts, loss, radius
        size = len(counts)
        matrix, law = casadi.SX.sym("P", size, size), casadi.SX.sym("law", size)
        seen = np.flatnonzero(counts.ravel("F"))
        observed, estimate = counts.ravel("F")[seen], frequencies(counts).ravel("F")[seen]
        cost = casadi.dot(observed, np.log(estimate) - casadi.log(casadi.vec(matrix)[seen]))
        constraints = casadi.vertcat(
            casadi.sum2(matrix) - 1,
            (matrix.T @ law - law)[:-1],
            casadi.sum1(law) - 1,
            cost / (radius * counts.sum()) - 1,
        )
        problem = {
            "x": casadi.vertcat(casadi.vec(matrix), law),
            "f": -casadi.dot(loss, law),
            "g": constraints,
        }
        options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "max_cpu_time": seconds}
        self._solver = casadi.nlpsol(
            "peer",
            "ipopt",
            problem,
            {"ipopt": options, "print_time": 0, "show_eval_warnings": False},
        )
        self._lower = np.r_[np.zeros(2 * size), -np.inf]

    def solve(self, start: FloatArray | None = None) -> PeerAnswer:
        counts, _, radius = self._problem
        start = interior_start(counts, radius) if start is None else start
        guess = np.r_[start.ravel("F"), stationary_law(start)]
        began = time.process_time()
        found = self._solver(x0=guess, lbx=0, lbg=self._lower, ubg=0)
        seconds = time.process_time() - began
        matrix = np.array(found["x"])[: counts.size].reshape(counts.shape, order="F")
        value = feasible_value(*self._problem, matrix)
        return PeerAnswer(value, seconds, bool(self._solver.stats()["success"]), matrix)


def trust_constr(counts: FloatArray, loss: FloatArray, radius: float) -> PeerAnswer:
    """SciPy's interior point method on P alone, with exact gradients."""
    size, weights = len(counts), counts.ravel() / (radius * counts.sum())
    estimate = np.maximum(frequencies(counts).ravel(), 1e-300)

    def objective(entries: FloatArray) -> tuple[float, FloatArray]:
        fundamental = np.linalg.inv(np.eye(size) - entries.reshape(size, size) + 1 / size)
        law = fundamental.mean(axis=0)
        return -float(law @ loss), -np.outer(law, fundamental @ loss).ravel()

    ball = optimize.NonlinearConstraint(
        lambda entries: weights @ np.log(estimate / np.maximum(entries, 1e-300)),
        -np.inf,
        1,
        jac=lambda entries: -(weights / entries)[None, :],
        hess=lambda entries, price: np.diag(price[0] * weights / entries**2),
    )
    rows = optimize.LinearConstraint(np.kron(np.eye(size), np.ones(size)), 1, 1)
    began = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = optimize.minimize(
            objective,
            interior_start(counts, radius).ravel(),
            jac=True,
            method="trust-constr",
            constraints=[ball, rows],
            bounds=optimize.Bounds(0, np.inf, keep_feasible=True),
            options={"maxiter": 500},
        )
    seconds = time.process_time() - began
    value = feasible_value(counts, loss, radius, found.x.reshape(size, size))
    return PeerAnswer(value, seconds, bool(found.success), found.x.reshape(size, size))
