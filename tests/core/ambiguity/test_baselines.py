"""Each baseline against an independent formulation."""

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.instances import awkward_instance
from benchmarks.peers import frequencies
from solver_core import Constraints, InputError, select_brands, worst_case_expectation


def wasserstein_by_linear_program(counts, loss, radius):
    """Variables x[i, j, k]: the long-run flow from i that the data sends to j and we send to k."""
    size, estimate = len(counts), frequencies(counts)
    i, j, k = np.indices((size,) * 3).reshape(3, -1)
    seen = np.flatnonzero(counts.any(axis=1))
    equalities = [np.ones(size**3)]
    equalities += [(i == state) * 1.0 - (k == state) for state in range(size)]
    equalities += [(i == a) * ((j == b) - estimate[a, b]) for a in seen for b in range(size)]
    found = optimize.linprog(
        -loss[i],
        A_ub=[(i == state) * (np.abs(j - k) - radius) for state in seen],
        b_ub=np.zeros(len(seen)),
        A_eq=equalities,
        b_eq=np.eye(1, len(equalities))[0],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return -found.fun


@pytest.mark.parametrize("seed", range(40))
def test_wasserstein_agrees_with_a_linear_program(seed):
    counts, loss, _ = awkward_instance(seed, most_states=7)
    radius = [0, 1e-3, 0.02, 0.1, 0.4, 1.5, 10][seed % 7]
    found = worst_case_expectation(counts, loss, method="wasserstein", radius=radius)
    expected = wasserstein_by_linear_program(counts, loss, radius)
    assert found.status == "converged"
    assert found.worst_case == pytest.approx(expected, abs=1e-6)
    assert found.certified_bound >= expected - 1e-8
    assert radius == 0 or found.certified_bound <= expected + 1e-4
    places = np.arange(len(loss))
    for observed, row in zip(counts, found.worst_case_matrix, strict=True):
        if observed.any():
            assert stats.wasserstein_distance(places, places, observed, row) <= radius + 1e-10


@pytest.mark.parametrize("seed", range(20))
def test_iid_agrees_with_its_one_dimensional_dual(seed):
    counts, loss, radius = awkward_instance(seed)
    shares = counts.sum(axis=1) / counts.sum()

    def dual(log_height):
        room = loss.max() - loss + np.exp(log_height)
        return loss.max() + np.exp(log_height) - np.exp(shares @ np.log(room) - radius)

    expected = optimize.minimize_scalar(dual, bounds=(-40, 12), options={"xatol": 1e-10}).fun
    expected = min(expected, *map(dual, np.linspace(-40, 12, 5000)))
    found = worst_case_expectation(counts, loss, method="iid", radius=radius)
    assert found.worst_case == pytest.approx(expected, abs=1e-6)
    assert found.certified_bound == pytest.approx(expected, abs=1e-6)
    assert stats.entropy(shares, found.worst_case_distribution) <= radius * (1 + 1e-9)
    assert found.worst_case_matrix is None


def test_saa_is_the_mean_over_departures():
    found = worst_case_expectation([[1, 2], [6, 1]], [10, 0], method="saa", radius=3)
    assert [found.worst_case, found.nominal] == pytest.approx([3, 3])
    assert found.radius == 0


@pytest.mark.parametrize("method", ["wasserstein", "saa"])
def test_a_confidence_without_meaning_asks_for_a_radius(method):
    with pytest.raises(InputError, match="give a radius"):
        worst_case_expectation([[1, 2], [6, 1]], [10, 0], method=method, confidence=0.9)


def test_a_wasserstein_selection_is_certified_when_its_worst_case_is_the_estimate():
    counts, prices = np.array([[0, 7, 5], [6, 3, 7], [0, 0, 5]]), np.array([3, 4, 1])
    rules = Constraints(max_brands=2)
    result = select_brands([counts], prices, constraints=rules, method="wasserstein", radius=0.01)
    loss = -prices * np.isin(range(3), result.selected)
    exact = -wasserstein_by_linear_program(counts, loss, 0.01)
    assert result.certified_revenue == pytest.approx(exact, abs=1e-5)
