import casadi
import numpy as np
import pytest

from benchmarks.instances import awkward_instance, paper_instance
from benchmarks.peers import divergence, frequencies
from solver_core import worst_case_expectation
from solver_core.chains.counts import Counts
from solver_core.worst_case.dual_sgd import DualGradientOracle
from solver_core.worst_case.newton_oracle import NewtonOracle


def direction(oracle, counts, weights, bias, radius):
    matrix = oracle(weights, bias, radius * counts.sum()).to_sparse().toarray()
    assert matrix.min() >= 0
    assert matrix.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert divergence(counts, matrix) <= radius * (1 + 1e-9)
    return weights @ matrix @ bias


def newton(counts):
    return NewtonOracle(Counts.from_matrix(counts), lambda: 1)


@pytest.mark.parametrize("seed", range(10))
def test_newton_solves_the_convex_subproblem_as_ipopt_does(seed):
    counts, bias, radius = awkward_instance(seed, most_states=7)
    size = len(counts)
    weights = np.random.default_rng(seed).dirichlet(np.ones(size))
    problem = casadi.Opti()
    matrix = problem.variable(size, size)
    rows, columns = np.nonzero(counts)
    cost = sum(
        counts[i, j] * (np.log(frequencies(counts)[i, j]) - casadi.log(matrix[i, j]))
        for i, j in zip(rows, columns, strict=True)
    )
    problem.subject_to(
        [casadi.sum2(matrix) == 1, casadi.vec(matrix) >= 0, cost <= radius * counts.sum()]
    )
    problem.minimize(-casadi.dot(weights, matrix @ bias))
    problem.set_initial(matrix, 1 / size)
    problem.solver(
        "ipopt", {"print_time": 0, "detect_simple_bounds": True}, {"print_level": 0, "sb": "yes"}
    )
    expected = -problem.solve().value(problem.f)
    assert direction(newton(counts), counts, weights, bias, radius) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("steps_observed", [60, 5000])
def test_dual_sgd_is_feasible_and_approaches_newton_as_its_steps_grow(steps_observed):
    counts, bias = paper_instance(6, seed=0, steps=steps_observed)
    problem = counts, np.random.default_rng(0).dirichlet(np.full(6, 5.0)), bias, 0.1
    exact = direction(newton(counts), *problem)
    errors = [
        exact
        - direction(DualGradientOracle(Counts.from_matrix(counts), lambda: False, steps), *problem)
        for steps in (1, 100, 10_000, 300_000)
    ]
    assert errors == sorted(errors, reverse=True) or errors[-2] < 1e-7
    assert -1e-8 < errors[-1] < 0.02 * errors[0]


@pytest.mark.parametrize("seed", range(15))
def test_dual_sgd_reaches_the_worst_case_or_says_that_it_has_not(seed):
    counts, loss, radius = awkward_instance(seed, most_states=6)
    exact, found = (
        worst_case_expectation(counts, loss, radius=radius, oracle=oracle, certify=False)
        for oracle in ("newton", "dual_sgd")
    )
    assert divergence(counts, found.worst_case_matrix) <= radius * (1 + 1e-9)
    warned = "approximate_oracle" in [warning.code for warning in found.warnings]
    assert warned or found.worst_case >= exact.worst_case - 1e-4 * np.ptp(loss)
