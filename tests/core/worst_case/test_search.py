"""The worst case against closed forms, IPOPT and its own defining properties."""

import numpy as np
import pytest
from scipy import optimize, sparse

from benchmarks.certificate import best_rival
from benchmarks.instances import awkward_instance, panel, paper_instance, sparse_instance
from benchmarks.peers import Ipopt, divergence
from solver_core import worst_case_expectation
from solver_core.worst_case import search


def solve(counts, loss, radius, **options):
    return worst_case_expectation(counts, loss, radius=radius, **{"certify": False, **options})


def assert_attained(found, counts, loss, radius):
    matrix, law = found.worst_case_matrix, found.worst_case_distribution
    assert matrix.min() >= 0
    assert matrix.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert divergence(counts, matrix) <= radius * (1 + 1e-9) + 1e-15
    assert law @ matrix == pytest.approx(law, abs=1e-12)
    assert law @ loss == pytest.approx(found.worst_case, abs=1e-12 * np.abs(loss).max())


@pytest.mark.parametrize("seed", range(100))
def test_the_matrix_is_feasible_and_attains_a_value_between_nominal_and_max(seed):
    counts, loss, radius = awkward_instance(seed)
    found = solve(counts, loss, radius)
    assert found.status == "converged"
    assert_attained(found, counts, loss, radius)
    assert found.nominal - 1e-9 <= found.worst_case <= loss.max()


@pytest.mark.parametrize("seed", range(100, 140))
def test_the_value_grows_with_the_radius(seed):
    counts, loss, radius = awkward_instance(seed)
    values = [solve(counts, loss, radius * factor).worst_case for factor in (0, 0.1, 0.5, 1, 3)]
    assert np.diff(values).min() >= -1e-6 * np.ptp(loss)


@pytest.mark.parametrize("seed", range(140, 180))
def test_the_value_follows_relabelling_shifting_and_scaling(seed):
    counts, loss, radius = awkward_instance(seed)
    rng = np.random.default_rng(seed)
    order, scale = rng.permutation(len(loss)), 10.0 ** rng.integers(-9, 10)
    changed = solve(7.5 * counts[order][:, order], scale * (loss[order] + 40), radius)
    expected = solve(counts, loss, radius).worst_case
    assert changed.worst_case / scale - 40 == pytest.approx(expected, abs=1e-5 * np.ptp(loss))


@pytest.mark.parametrize("seed", range(200, 230))
def test_neither_ipopt_nor_random_restarts_beat_the_search_or_the_certificate(seed):
    counts, loss, radius = awkward_instance(seed, most_states=8)
    rival = best_rival(counts, loss, radius, restarts=10)
    assert solve(counts, loss, radius).worst_case >= rival - 1e-5 * np.ptp(loss)
    assert solve(counts, loss, radius, certify="auto").certified_bound >= rival - 1e-12


@pytest.mark.parametrize("radius", [1.35 / 5000, 0.01])
def test_it_agrees_with_ipopt_on_the_papers_chain(radius):
    counts, loss = paper_instance(15, seed=0)
    peer = Ipopt(counts, loss, radius).solve()
    assert solve(counts, loss, radius).worst_case == pytest.approx(peer.value, abs=1e-5)


@pytest.mark.parametrize("count", [1, 1e6, 1e12])
def test_a_periodic_chain_has_a_closed_form_at_any_scale(count):
    """All of the budget goes on a repeat of the costly state, of probability 1 − e^(−2r)."""
    radius = 0.3 / count
    found = solve([[0, count], [count, 0]], [1, 0], radius)
    margin = 1 / (1 + np.exp(-2 * radius)) - 0.5
    assert found.worst_case - 0.5 == pytest.approx(margin, rel=1e-3)


def test_huge_counts_give_the_normal_approximation():
    counts = 1e12 * np.array([[0.3, 0.1], [0.1, 0.5]])
    leave, back = 0.25, 1 / 6
    variance = 0.4 * 0.6 * (2 - leave - back) / (leave + back)
    found = worst_case_expectation(counts, [1, 0])
    assert found.worst_case - 0.4 == pytest.approx(1.644854 * np.sqrt(variance / 1e12), rel=1e-4)
    assert found.worst_case <= found.certified_bound <= found.worst_case + 1e-7


@pytest.mark.parametrize(("stay", "leave"), [(1e12, 1.0), (1.0, 1e-130)])
def test_a_barely_connected_chain_depends_on_its_two_exits_alone(stay, leave):
    """With Poisson exits, rates a and b cost a − 1 − log a + b − 1 − log b, least at a + b = 2."""
    share = optimize.brentq(lambda p: -np.log(4 * p * (1 - p)) - 1.35, 0.5, 1 - 1e-9)
    found = solve([[stay, leave], [leave, stay]], [1, 0], 1.35 * leave / (2 * stay))
    assert found.nominal == pytest.approx(0.5)
    assert found.worst_case == pytest.approx(share, abs=1e-5)


def test_the_worst_closed_class_wins_even_with_the_lower_nominal_value():
    counts = np.zeros((4, 4))
    counts[:2, :2], counts[2:, 2:] = 10_000, [[3, 3], [3, 3]]
    loss, radius = np.array([5, 5.2, 0, 10]), 1.35 / counts.sum()
    alone = solve(counts[2:, 2:], loss[2:], 1.35 / 12).worst_case
    found = solve(counts, loss, radius)
    assert alone > 7
    assert found.worst_case == pytest.approx(alone, abs=1e-5)
    assert_attained(found, counts, loss, radius)


def test_radius_zero_leaves_an_empty_row_free():
    """A → B → Z, and from Z back to the best place: the cycle A, B, Z."""
    found = solve([[0, 1, 0], [0, 0, 1], [0, 0, 0]], [9, 0, 0], 0)
    assert found.worst_case == pytest.approx(3, abs=1e-6)


def test_a_sparse_chain_gives_what_elimination_gives(monkeypatch):
    counts, loss = sparse_instance(500, "mixed")
    iterated = solve(counts, loss, 5 / counts.sum())
    monkeypatch.setattr("solver_core.chains.long_run._ALWAYS_DENSE", 500)
    eliminated = solve(counts.toarray(), loss, 5 / counts.sum())
    assert sparse.issparse(iterated.worst_case_matrix)
    assert iterated.worst_case == pytest.approx(eliminated.worst_case, abs=1e-7)


def test_a_trap_is_found_among_thousands_of_states():
    counts, loss = sparse_instance(3000, "mixed")
    counts = sparse.block_diag([counts, [[0, 2], [2, 0]]], format="lil")
    counts[0, 3000] = counts[3001, 5] = 1
    found = solve(counts, np.r_[loss, 1.9, 1.9], 20 / counts.sum())
    assert found.worst_case == pytest.approx(1.9, abs=0.05)
    assert found.worst_case_distribution[3000:].sum() > 0.99
    assert "not_certified" in [warning.code for warning in found.warnings]


def test_a_slow_chain_is_herded_to_its_costliest_basin_though_every_cut_is_wide(monkeypatch):
    """A broad hill at one end of a path draws the gradient; a narrow peak is worse."""
    size = 80
    counts = 100 * (np.eye(size, k=1) + np.eye(size, k=-1))
    loss = np.zeros(size)
    loss[:14], loss[-6:] = 0.55, 1.0
    found = solve(counts, loss, 16 / counts.sum())
    assert found.worst_case_distribution[size // 2 :].sum() > 0.7
    assert "not_certified" in [warning.code for warning in found.warnings]
    monkeypatch.setattr("solver_core.worst_case.search.basins_possible", lambda *points: False)
    assert solve(counts, loss, 16 / counts.sum()).worst_case < found.worst_case - 0.01


def test_threads_do_not_change_a_digit():
    counts, loss = sparse_instance(12_000, "mixed")
    one, two = (solve(counts, loss, 1e-6, threads=threads) for threads in (1, lambda: 2))
    assert one.worst_case == two.worst_case > one.nominal


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"monitor": lambda progress: True}, "time_limit"),
        ({"max_iterations": 1}, "iteration_limit"),
    ],
)
def test_a_limit_returns_a_feasible_best_so_far_with_a_warning(options, status):
    counts, loss = paper_instance(10, seed=0)
    found = solve(counts, loss, 0.01, **options)
    assert found.status == status
    assert status in [warning.code for warning in found.warnings]
    assert_attained(found, counts, loss, 0.01)
    assert found.nominal < found.worst_case < solve(counts, loss, 0.01).worst_case
    certified = solve(counts, loss, 0.01, certify=True, **options)
    assert certified.certified_bound >= solve(counts, loss, 0.01).worst_case


@pytest.mark.parametrize("seed", range(8))
def test_passing_over_traps_of_a_large_chain_finds_what_climbing_from_all_does(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    counts = panel(90, 400, 5, rng).counts.to_sparse().toarray()
    counts[:, 0] += 1  # no state is closed, so the traps are groups
    loss = rng.normal(size=len(counts)) if seed % 2 else np.eye(len(counts))[-seed]
    sparing = solve(counts, loss, 10 / counts.sum())
    monkeypatch.setattr(search, "_THOROUGH_STATES", len(counts))
    thorough = solve(counts, loss, 10 / counts.sum())
    assert sparing.worst_case == pytest.approx(thorough.worst_case, abs=1e-5 * np.ptp(loss))
    assert sparing.iterations <= thorough.iterations
